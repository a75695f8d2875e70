import type { Grid } from "../../core/grid.js";
import type { DiscretisationOptions, Face } from "./discretisation.js";
import { type Model, rangeOf } from "./model.js";
import type { Survey } from "./survey.js";

export function surveyFaces(model: Model, _: Survey, options: DiscretisationOptions): number {
  return (options.velocityBounds ?? rangeOf(model.velocity))[1];
}

export function chooseFaces(
  fastest: number,
  grid: Grid,
  frequencyHz: number,
  damping: number,
  options: DiscretisationOptions,
): [Face, Face][] {
  const nodes = options.pml === "auto" ? 10 : options.pml;
  return grid.spacing.map((h, axis) => {
    const kappa = (Math.hypot(2 * Math.PI * frequencyHz, damping) * h) / fastest;
    const face = { nodes, peak: 25 / (kappa * nodes) };
    const free = options.top === "free" && axis === grid.shape.length - 1;
    return [free ? { nodes: 0, peak: 0 } : face, face];
  });
}
