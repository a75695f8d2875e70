import { asThreeAxes, type Box, forEachLine, intersect, volume } from "../../core/box.js";
import type { NodeMatrix } from "../../linalg/sparse.js";
import { withHalo } from "./coefficients.js";
import { Correction } from "./correction.js";
import type { Discretisation } from "./discretisation.js";
import type { Medium } from "./medium.js";
import { axisWeights, reachAt, SHALLOW } from "./points.js";

/** The unknowns of `owned` that a point's weights reach after B. `point` is in real indices. */
export function reachOf(discretisation: Discretisation, point: Float64Array, owned: Box): Box {
  const spread = discretisation.stencil === "compact" ? 1 : 0;
  const lo: number[] = [];
  const shape: number[] = [];
  for (let axis = 0; axis < point.length; axis++) {
    const reach = reachAt(discretisation, axis, point[axis]) + spread;
    // `| 0` keeps these arrays of small integers, which the loops over them are compiled for.
    lo.push((Math.floor(point[axis] - reach) + 1) | 0);
    shape.push((Math.ceil(point[axis] + reach) - lo[axis]) | 0);
  }
  return intersect({ lo, shape }, owned);
}

function boundsOf(boxes: readonly Box[], { lo: corner }: Box): Box {
  if (boxes.length === 0) return { lo: corner, shape: corner.map(() => 0) };
  const lo = corner.map((_, axis) =>
    boxes.reduce((m, b) => Math.min(m, b.lo[axis]), boxes[0].lo[axis]),
  );
  const shape = lo.map((low, axis) =>
    boxes.reduce((most, b) => Math.max(most, b.lo[axis] + b.shape[axis] - low), 0),
  );
  return { lo, shape };
}

/** One axis's weights each, with room for the widest window and its halo. */
const [alongX, alongY, alongZ] = [0, 1, 2].map(() => new Float64Array(2 * SHALLOW.radius + 4));

/** A point's interpolation weights on a box. */
function weightsOn(
  discretisation: Discretisation,
  point: Float64Array,
  { lo, shape }: Box,
  out: Float64Array,
): void {
  const last = shape.length - 1;
  const [nx, ny, nz] = asThreeAxes(shape, 1);
  axisWeights(discretisation, 0, point[0], lo[0], nx, alongX);
  if (last === 2) axisWeights(discretisation, 1, point[1], lo[1], ny, alongY);
  else alongY[0] = 1;
  axisWeights(discretisation, last, point[last], lo[last], nz, alongZ);
  for (let x = 0, at = 0; x < nx; x++)
    for (let y = 0; y < ny; y++) {
      const weight = alongX[x] * alongY[y];
      for (let z = 0; z < nz; z++) out[at++] = weight * alongZ[z];
    }
}

/**
 * R·B on the columns in `owned`, where row p of R interpolates at point p. Sources use the same rows
 * as columns. Points are in real indices and all reach `owned`; `nodes` count in `frame`.
 */
export function pointRows(
  discretisation: Discretisation,
  medium: Medium,
  points: Float64Array,
  owned: Box,
  frame: Box,
): NodeMatrix {
  const dimensions = owned.shape.length;
  const pointAt = (p: number): Float64Array =>
    points.subarray(p * dimensions, (p + 1) * dimensions);
  const boxes = Array.from({ length: points.length / dimensions }, (_, p) =>
    reachOf(discretisation, pointAt(p), owned),
  );
  const bounds = boundsOf(boxes, owned);
  const most = boxes.reduce((sum, box) => sum + volume(box.shape), 0);
  const largest = boxes.reduce((size, box) => Math.max(size, volume(withHalo(box).shape)), 0);
  const weights = new Float64Array(largest);
  const corrected = new Float64Array(2 * largest);
  const correction = new Correction(discretisation, medium, largest);

  // Columns first count in `bounds`, and are renumbered once all are known.
  const start = new Int32Array(boxes.length + 1);
  const columns = new Int32Array(most);
  const values = new Float64Array(2 * most);
  boxes.forEach((box, p) => {
    weightsOn(discretisation, pointAt(p), withHalo(box), weights);
    correction.moveTo(box);
    correction.apply(weights, corrected);
    start[p + 1] = appendNonzero(corrected, box, bounds, columns, values, start[p]);
  });
  const entries = start[boxes.length];
  const used = columns.subarray(0, entries);
  const nodes = renumber(used, bounds, frame);
  return { nodes, start, columns: used, values: values.subarray(0, 2 * entries) };
}

/** Appends a row given on `box` from `entry` on, and returns where the next one starts. */
function appendNonzero(
  row: Float64Array,
  box: Box,
  bounds: Box,
  columns: Int32Array,
  values: Float64Array,
  entry: number,
): number {
  const [nx, ny, nz] = asThreeAxes(box.shape, 1);
  const [, lines, length] = asThreeAxes(bounds.shape, 1);
  const corner = box.lo.map((low, axis) => low - bounds.lo[axis]);
  const [x0, y0, z0] = asThreeAxes(corner, 0);
  for (let x = 0, i = 0; x < nx; x++)
    for (let y = 0; y < ny; y++)
      for (let z = 0; z < nz; z++, i += 2) {
        if (row[i] === 0 && row[i + 1] === 0) continue;
        columns[entry] = ((x0 + x) * lines + y0 + y) * length + z0 + z;
        values[2 * entry] = row[i];
        values[2 * entry++ + 1] = row[i + 1];
      }
  return entry;
}

/** Replaces places in `bounds` by their rank among those used, and returns these as nodes of `frame`. */
function renumber(columns: Int32Array, bounds: Box, frame: Box): Int32Array {
  const rank = new Int32Array(volume(bounds.shape));
  for (let e = 0; e < columns.length; e++) rank[columns[e]] = 1;
  const nodes = new Int32Array(Math.min(columns.length, rank.length));
  const nz = bounds.shape.at(-1)!;
  let count = 0;
  forEachLine(bounds, frame, (node, place) => {
    for (let z = 0; z < nz; z++)
      if (rank[place + z]) {
        rank[place + z] = count;
        nodes[count++] = node + z;
      }
  });
  for (let e = 0; e < columns.length; e++) columns[e] = rank[columns[e]];
  return nodes.slice(0, count);
}
