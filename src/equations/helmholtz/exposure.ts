import { type Box, forEachLine, slab, wholeBox } from "../../core/box.js";
import type { Grid } from "../../core/grid.js";
import type { Model } from "./model.js";
import type { Survey } from "./survey.js";

/** What decides the waves that meet one face of the model, at any frequency. In SI units. */
export interface Exposure {
  /** The range of velocities on the face. */
  readonly slowest: number;
  readonly fastest: number;
  /** The nearest source's distance from the face, plus the nearest receiver's. */
  readonly clearance: number;
  /** The lesser of those two distances. */
  readonly nearest: number;
  /** How far waves run along the face: its diagonal, or half of that for a compact survey. */
  readonly run: number;
}

/** For each axis, the least and greatest distance from node 0. No points stand for the whole model. */
function spanOf({ shape, spacing, origin }: Grid, points: ArrayLike<number>): [number, number][] {
  return shape.map((n, axis) => {
    if (points.length === 0) return [0, (n - 1) * spacing[axis]];
    let [least, greatest] = [Infinity, -Infinity];
    for (let i = axis; i < points.length; i += shape.length) {
      least = Math.min(least, points[i]);
      greatest = Math.max(greatest, points[i]);
    }
    return [least - origin[axis], greatest - origin[axis]];
  });
}

function velocitiesOn({ grid, velocity }: Model, face: Box): [number, number] {
  if (typeof velocity === "number") return [velocity, velocity];
  let [slowest, fastest] = [Infinity, 0];
  const nz = face.shape.at(-1)!;
  forEachLine(face, wholeBox(grid.shape), (start) => {
    for (let i = start; i < start + nz; i++) {
      slowest = Math.min(slowest, velocity[i]);
      fastest = Math.max(fastest, velocity[i]);
    }
  });
  return [slowest, fastest];
}

/** The low and the high face of each axis. `bounds` stand in for the model's velocities. */
export function exposuresOf(
  model: Model,
  { sources, receivers }: Survey,
  bounds?: readonly [number, number],
): Exposure[][] {
  const { grid } = model;
  const extents = grid.shape.map((n, axis) => (n - 1) * grid.spacing[axis]);
  const from = spanOf(grid, sources.kind === "points" ? sources.points : []);
  const to = spanOf(grid, receivers.points);
  const offsets = from.map(([low, high], axis) => Math.max(to[axis][1] - low, high - to[axis][0]));
  return extents.map((extent, axis) => {
    const diagonal = Math.hypot(...extents.with(axis, 0));
    // Reflections from inside the model run along a face even where the direct wave does not.
    const run = Math.hypot(...offsets.with(axis, 0)) > diagonal / 2 ? diagonal : diagonal / 2;
    const distances = [
      [from[axis][0], to[axis][0]],
      [extent - from[axis][1], extent - to[axis][1]],
    ];
    return distances.map(([source, receiver], side) => {
      const face = slab(wholeBox(grid.shape), axis, side * (grid.shape[axis] - 1), 1);
      const [slowest, fastest] = bounds ?? velocitiesOn(model, face);
      return {
        slowest,
        fastest,
        clearance: source + receiver,
        nearest: Math.min(source, receiver),
        run,
      };
    });
  });
}
