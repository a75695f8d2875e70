// The Green's function between some points and the nodes of a tensor grid.
import { extremes } from "../../core/extremes.js";
import { green, greenSlope } from "../../equations/lippmann-schwinger/green.js";
import type { Task } from "../../kernels/host.js";
import type { Block } from "../../linalg/block.js";

export interface Tabulation {
  /** The coordinates along each axis. */
  readonly nodes: readonly (readonly number[])[];
  readonly points: Float64Array;
  readonly k: number;
  /** Whether an error of 10⁻⁶ will do. */
  readonly rough: boolean;
  /** A row for each point, and a column for each node. */
  readonly table: Block;
}

/** Overwrites `out` with the distances from a point to the nodes. */
function distancesTo(nodes: Tabulation["nodes"], point: Float64Array, out: Float64Array): void {
  const [xs, zs, ys = [0]] = nodes.map((along, axis) => along.map((x) => (x - point[axis]) ** 2));
  let at = 0;
  for (const x of xs) for (const z of zs) for (const y of ys) out[at++] = Math.sqrt(x + z + y);
}

/** Turns distances into G, by cubic Hermite interpolation between `count` + 1 of them. */
function interpolated(
  row: Float64Array,
  dimensions: number,
  k: number,
  near: number,
  step: number,
  count: number,
): void {
  const knots = new Float64Array(4 * (count + 1));
  for (let i = 0; i <= count; i++) {
    knots.set(green(dimensions, k, near + i * step), 4 * i);
    knots.set(greenSlope(dimensions, k, near + i * step), 4 * i + 2);
  }
  for (let node = 0, width = row.length / 2; node < width; node++) {
    const place = (row[node] - near) / step;
    const t = place - Math.floor(place);
    const rise = t * t * (3 - 2 * t);
    const bend = step * t * (1 - t);
    for (let part = 0, at = 4 * Math.floor(place); part < 2; part++, at++) {
      const chord = knots[at] + rise * (knots[at + 4] - knots[at]);
      row[node + part * width] = chord + bend * ((1 - t) * knots[at + 2] - t * knots[at + 6]);
    }
  }
}

export const tabulateTask: Task<Tabulation> = {
  name: "diffraction/tabulate-green",
  shared: true,
  run({ nodes, points, k, rough, table: { rows, width, values } }, team) {
    const dimensions = nodes.length;
    team.share(rows, (point) => {
      const row = values.subarray(2 * point * width, 2 * (point + 1) * width);
      distancesTo(nodes, points.subarray(point * dimensions), row);
      const { min: near, max: far } = extremes(row.subarray(0, width));
      const step = Math.min(0.125 / k, near / 24);
      const count = Math.floor((far - near) / step) + 1;
      if (rough && 3 * count < width) return interpolated(row, dimensions, k, near, step, count);
      for (let node = 0; node < width; node++)
        [row[node], row[node + width]] = green(dimensions, k, row[node]);
    });
  },
};
