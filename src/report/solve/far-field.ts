import { seriesColour } from "../colours.js";
import type { Sketch } from "../output.js";
import type { Series } from "../plot.js";
import { polarPlot } from "../polar-plot.js";
import { rounded } from "../wording.js";
import { type SolveResults, spread } from "./results.js";

/** Rings, and the decibels from one to the next. */
const [RINGS, STEP] = [5, 10];
/** With fewer directions, or across a wider gap, a line would make up what lies between. */
const [FEWEST, WIDEST_GAP] = [24, Math.PI / 8];

/** The pattern in the x–z plane, for a few frequencies and sources. */
export function farFieldSketch({ farField, report, model }: SolveResults): Sketch {
  const dimensions = model.grid.shape.length;
  const caption =
    `The far-field pattern's intensity |u∞|², in decibels above 1 m${dimensions === 3 ? "²" : ""}. ` +
    "Angles run from x (0°) toward depth (90°), as in the other pictures.";
  if (!farField) return { caption, panels: [] };
  const { shape, values, directions } = farField;
  const [frequencies, sources, count] = shape;
  const inPlane = [...Array(count).keys()]
    .filter((i) => dimensions === 2 || Math.abs(directions[3 * i + 1]) < 1e-9)
    .map((i) => ({
      i,
      angle: Math.atan2(directions[(i + 1) * dimensions - 1], directions[i * dimensions]),
    }))
    .sort((a, b) => a.angle - b.angle);
  if (inPlane.length === 0) return { caption, panels: [] };
  const around = [...inPlane, { ...inPlane[0], angle: inPlane[0].angle + 2 * Math.PI }].flatMap(
    (one, at, all) =>
      one.angle - all[at - 1]?.angle > WIDEST_GAP ? [{ i: NaN, angle: NaN }, one] : [one],
  );
  const shown = [...new Set([0, 1, 2].map((third) => Math.floor((third * sources) / 3)))];

  const panels = spread([...Array(frequencies).keys()], 4).flatMap((frequency) => {
    const series = shown.map((source, at): Series => {
      const start = 2 * (frequency * sources + source) * count;
      const level = (i: number): number =>
        20 * Math.log10(Math.hypot(values[start + 2 * i], values[start + 2 * i + 1]));
      return {
        x: around.map(({ angle }) => angle),
        y: around.map(({ i }) => level(i)),
        colour: seriesColour(at),
        label: `source ${source}`,
        ...(inPlane.length < FEWEST ? { marker: "dot" } : { line: "solid" }),
      };
    });
    const levels = series.flatMap(({ y }) => Array.from(y).filter(Number.isFinite));
    if (levels.length === 0) return [];
    const top = STEP * Math.ceil(levels.reduce((a, b) => Math.max(a, b)) / STEP);
    const title = `Far field at ${rounded(report.frequencies[frequency].hz)} Hz`;
    return polarPlot({ title, range: [top - RINGS * STEP, top], rings: RINGS, unit: "dB", series });
  });
  return { caption, panels };
}
