import type { Box } from "../../core/box.js";
import type { Grid } from "../../core/grid.js";
import type { Discretisation } from "./discretisation.js";

/**
 * A linear map along one axis. Output i is the sum of weights[e] · input[index[e]] over
 * start[i] ≤ e < start[i + 1].
 */
export interface AxisMap {
  readonly start: Int32Array;
  readonly index: Int32Array;
  readonly weights: Float64Array;
}

/** Builds a map from `row`, which calls `add` for each term of output i. */
export function axisMap(
  outputs: number,
  row: (i: number, add: (index: number, weight: number) => void) => void,
): AxisMap {
  const start = new Int32Array(outputs + 1);
  const index: number[] = [];
  const weights: number[] = [];
  const add = (at: number, weight: number): void => {
    index.push(at);
    weights.push(weight);
  };
  for (let i = 0; i < outputs; i++) {
    row(i, add);
    start[i + 1] = index.length;
  }
  return { start, index: Int32Array.from(index), weights: Float64Array.from(weights) };
}

/** Lets one loop nest serve both dimensions, with a single node along y in 2D. */
export function threeMaps(maps: readonly AxisMap[]): readonly AxisMap[] {
  return maps.length === 3 ? maps : [maps[0], axisMap(1, (_, add) => add(0, 1)), maps[1]];
}

/** The model cells, as a real interval with cell j from j to j + 1, that an unknown averages. */
function footprint(
  model: Grid,
  { grid, offset }: Discretisation,
  axis: number,
  unknown: number,
): { low: number; high: number } {
  const ratio = grid.spacing[axis] / model.spacing[axis];
  const centre = (unknown - offset[axis]) * ratio + 0.5;
  const reach = Math.max(1, ratio) / 2;
  return { low: centre - reach, high: centre + reach };
}

const clamp = (cell: number, count: number): number => Math.max(0, Math.min(count - 1, cell));

/** The model's nodes that the unknowns of `box` depend on. */
export function modelBox(model: Grid, discretisation: Discretisation, box: Box): Box {
  const lo = box.lo.map((first, axis) =>
    clamp(Math.floor(footprint(model, discretisation, axis, first).low), model.shape[axis]),
  );
  const shape = box.lo.map((first, axis) => {
    const end = footprint(model, discretisation, axis, first + box.shape[axis] - 1).high;
    return clamp(Math.ceil(end) - 1, model.shape[axis]) + 1 - lo[axis];
  });
  return { lo, shape };
}

/**
 * For each axis, the map from the model's nodes in `from` to the unknowns in `to`. It averages over
 * each new cell, and a window never narrower than a model cell makes that linear interpolation on a
 * finer grid. The model continues its edges outward.
 */
export function averagingMaps(
  model: Grid,
  discretisation: Discretisation,
  from: Box,
  to: Box,
): AxisMap[] {
  return model.shape.map((count, axis) =>
    axisMap(to.shape[axis], (i, add) => {
      const { low, high } = footprint(model, discretisation, axis, to.lo[axis] + i);
      const last = clamp(Math.ceil(high) - 1, count);
      for (let cell = clamp(Math.floor(low), count), left = low; cell <= last; cell++) {
        const right = cell === last ? high : cell + 1;
        add(cell - from.lo[axis], (right - left) / (high - low));
        left = right;
      }
    }),
  );
}

/** Applies a map to one line, writing its outputs from `out[at]` on. */
export function mapLine(map: AxisMap, line: Float64Array, out: Float64Array, at: number): void {
  const { start, index, weights } = map;
  for (let i = 0, e = 0; i < start.length - 1; i++) {
    let sum = 0;
    for (const end = start[i + 1]; e < end; e++) sum += weights[e] * line[index[e]];
    out[at + i] = sum;
  }
}

/**
 * Applies three axis maps to an array of shape `from`, for the output planes first ≤ x < end. The
 * input is read through `addLine`, which adds `weight` times the z line at `start` to `sum`.
 */
export function mapPlanes(
  maps: readonly AxisMap[],
  from: readonly number[],
  addLine: (sum: Float64Array, start: number, weight: number) => void,
  out: Float64Array,
  first = 0,
  end = maps[0].start.length - 1,
): void {
  const { 0: alongX, 1: alongY, 2: alongZ } = maps;
  const ny = alongY.start.length - 1;
  const nz = alongZ.start.length - 1;
  const sum = new Float64Array(from[2]);
  for (let x = first; x < end; x++)
    for (let y = 0; y < ny; y++) {
      sum.fill(0);
      for (let i = alongX.start[x]; i < alongX.start[x + 1]; i++)
        for (let j = alongY.start[y]; j < alongY.start[y + 1]; j++) {
          const start = (alongX.index[i] * from[1] + alongY.index[j]) * from[2];
          addLine(sum, start, alongX.weights[i] * alongY.weights[j]);
        }
      mapLine(alongZ, sum, out, (x * ny + y) * nz);
    }
}
