import { asThreeAxes, type Box, forEachLine, intersect, nodesOf, volume } from "../../core/box.js";
import type { NodeMatrix } from "../../linalg/sparse.js";
import { correctionOn, withHalo } from "./correction.js";
import type { Discretisation } from "./discretisation.js";
import type { Medium } from "./medium.js";
import { axisWeights, reachAt } from "./points.js";

/** The unknowns of `owned` that a point's weights reach after B. `point` is in real indices. */
export function reachOf(discretisation: Discretisation, point: Float64Array, owned: Box): Box {
  const spread = discretisation.stencil === "compact" ? 1 : 0;
  const lo: number[] = [];
  const shape: number[] = [];
  for (let axis = 0; axis < point.length; axis++) {
    const reach = reachAt(discretisation, axis, point[axis]) + spread;
    lo.push(Math.floor(point[axis] - reach) + 1);
    shape.push(Math.ceil(point[axis] + reach) - lo[axis]);
  }
  return intersect({ lo, shape }, owned);
}

function boundsOf(boxes: readonly Box[], { lo: corner }: Box): Box {
  if (boxes.length === 0) return { lo: corner, shape: corner.map(() => 0) };
  const lo = corner.map((_, axis) => boxes.reduce((m, b) => Math.min(m, b.lo[axis]), Infinity));
  const shape = lo.map((low, axis) =>
    boxes.reduce((most, b) => Math.max(most, b.lo[axis] + b.shape[axis] - low), 0),
  );
  return { lo, shape };
}

/** A point's interpolation weights on a box. */
function weightsOn(
  discretisation: Discretisation,
  point: Float64Array,
  box: Box,
  out: Float64Array,
): void {
  const along = box.lo.map((low, axis) =>
    axisWeights(discretisation, axis, point[axis], low, box.shape[axis]),
  );
  const [nx, ny, nz] = asThreeAxes(box.shape, 1);
  const alongZ = along.at(-1)!;
  for (let x = 0, at = 0; x < nx; x++)
    for (let y = 0; y < ny; y++) {
      const weight = along[0][x] * (along.length === 3 ? along[1][y] : 1);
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

  // Columns first count in `bounds`, and are renumbered once all are known.
  const start = new Int32Array(boxes.length + 1);
  const columns = new Int32Array(most);
  const values = new Float64Array(2 * most);
  boxes.forEach((box, p) => {
    weightsOn(discretisation, pointAt(p), withHalo(box), weights);
    correctionOn(discretisation, medium, box)(weights, corrected);
    start[p + 1] = appendNonzero(corrected, nodesOf(box, bounds), columns, values, start[p]);
  });
  const entries = start[boxes.length];
  const used = columns.subarray(0, entries);
  const nodes = renumber(used, bounds, frame);
  return { nodes, start, columns: used, values: values.subarray(0, 2 * entries) };
}

function appendNonzero(
  row: Float64Array,
  places: Int32Array,
  columns: Int32Array,
  values: Float64Array,
  entry: number,
): number {
  for (let i = 0; i < places.length; i++) {
    if (row[2 * i] === 0 && row[2 * i + 1] === 0) continue;
    columns[entry] = places[i];
    values[2 * entry] = row[2 * i];
    values[2 * entry++ + 1] = row[2 * i + 1];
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
