import { type Box, forEachLine, volume } from "../../core/box.js";
import type { NodeMatrix } from "../../linalg/sparse.js";
import { Correction } from "./correction.js";
import { type Discretisation, isCompact } from "./discretisation.js";
import type { Medium } from "./medium.js";
import { haloed, type Patch, patchOf, sizeOf } from "../../core/patch.js";
import { axisWeights, reachAt, SHALLOW } from "./points.js";

/** The unknowns of `owned` that a point's weights reach after B. `point` is in real indices. */
export function reachOf(discretisation: Discretisation, point: Float64Array, owned: Box): Box {
  const spread = isCompact(discretisation.stencil) ? 1 : 0;
  const lo: number[] = [];
  const shape: number[] = [];
  for (let axis = 0; axis < point.length; axis++) {
    const reach = reachAt(discretisation, axis, point[axis]) + spread;
    const first = Math.max(Math.floor(point[axis] - reach) + 1, owned.lo[axis]);
    const end = Math.min(Math.ceil(point[axis] + reach), owned.lo[axis] + owned.shape[axis]);
    lo.push(first | 0);
    shape.push(Math.max(0, end - first) | 0);
  }
  return { lo, shape };
}

function boundsOf(boxes: readonly Box[], empty: Box): Box {
  if (boxes.length === 0) return { lo: empty.lo, shape: empty.lo.map(() => 0) };
  const lo = boxes[0].lo.slice();
  const end = lo.slice();
  for (const box of boxes)
    for (let axis = 0; axis < lo.length; axis++) {
      lo[axis] = Math.min(lo[axis], box.lo[axis]);
      end[axis] = Math.max(end[axis], box.lo[axis] + box.shape[axis]);
    }
  return { lo, shape: end.map((last, axis) => last - lo[axis]) };
}

/** One axis's weights each, with room for the widest window and its halo. */
const [alongX, alongY, alongZ] = [0, 1, 2].map(() => new Float64Array(2 * SHALLOW.radius + 4));

/** A point's interpolation weights on a patch. */
function weightsOn(
  discretisation: Discretisation,
  point: Float64Array,
  { x0, y0, z0, nx, ny, nz, flat }: Patch,
  out: Float64Array,
): void {
  const last = point.length - 1;
  axisWeights(discretisation, 0, point[0], x0, nx, alongX);
  if (flat) alongY[0] = 1;
  else axisWeights(discretisation, 1, point[1], y0, ny, alongY);
  axisWeights(discretisation, last, point[last], z0, nz, alongZ);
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
  const within = patchOf(bounds);
  const patches = boxes.map((box) => patchOf(box));
  const most = patches.reduce((sum, patch) => sum + sizeOf(patch), 0);
  const largest = patches.reduce((size, patch) => Math.max(size, sizeOf(haloed(patch))), 0);
  const weights = new Float64Array(largest);
  const corrected = new Float64Array(2 * largest);
  const correction = new Correction(discretisation, medium, largest);

  // Columns first count in `bounds`, and are renumbered once all are known.
  const start = new Int32Array(boxes.length + 1);
  const columns = new Int32Array(most);
  const values = new Float64Array(2 * most);
  patches.forEach((patch, p) => {
    weightsOn(discretisation, pointAt(p), haloed(patch), weights);
    correction.moveTo(patch);
    correction.apply(weights, corrected);
    start[p + 1] = appendNonzero(corrected, patch, within, columns, values, start[p]);
  });
  const entries = start[boxes.length];
  const used = columns.subarray(0, entries);
  const nodes = renumber(used, bounds, frame);
  return { nodes, start, columns: used, values: values.subarray(0, 2 * entries) };
}

/** Appends a row given on a patch from `entry` on, and returns where the next one starts. */
function appendNonzero(
  row: Float64Array,
  { x0, y0, z0, nx, ny, nz }: Patch,
  bounds: Patch,
  columns: Int32Array,
  values: Float64Array,
  entry: number,
): number {
  for (let x = x0 - bounds.x0, i = 0; x < x0 - bounds.x0 + nx; x++)
    for (let y = y0 - bounds.y0; y < y0 - bounds.y0 + ny; y++) {
      const line = (x * bounds.ny + y) * bounds.nz + z0 - bounds.z0;
      for (let z = 0; z < nz; z++, i += 2) {
        if (row[i] === 0 && row[i + 1] === 0) continue;
        columns[entry] = line + z;
        values[2 * entry] = row[i];
        values[2 * entry++ + 1] = row[i + 1];
      }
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
