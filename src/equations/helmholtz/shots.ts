import { isDeepStrictEqual } from "node:util";
import { type Box, volume } from "../../core/box.js";
import type { Grid } from "../../core/grid.js";
import type { SparseBlock } from "../../linalg/block.js";
import type { NodeMatrix } from "../../linalg/sparse.js";
import { lowerBound } from "../../linalg/stencil-products.js";
import { cellSize, type Discretisation } from "./discretisation.js";
import { fieldBlock, type FieldPart, selectFields } from "./field-sources.js";
import type { Medium } from "./medium.js";
import { pointRows, reachOf } from "./point-rows.js";
import { indexAt } from "./points.js";
import type { PointSources, Receivers, Survey } from "./survey.js";

/** Some of a survey's points. */
interface PointPart {
  /** Their numbers in the survey, increasing. */
  readonly numbers: Int32Array;
  /** [point][axis], as real indices of the unknowns. */
  readonly positions: Float64Array;
}

interface SourcePart {
  readonly kind: "points";
  readonly positions: Float64Array;
  /** For each point, its shot within the block and its interleaved complex strength. */
  readonly shots: Int32Array;
  readonly amplitudes: Float64Array;
}

/** What one subdomain needs to know of a block of shots. Plain data. */
export interface Shots {
  readonly count: number;
  readonly sources: SourcePart | FieldPart;
  readonly receivers: PointPart;
}

const range = (from: number, to: number): Int32Array =>
  new Int32Array(to - from).map((_, i) => from + i);

/** Those of the numbered points whose weights reach `owned`. */
function reaching(
  discretisation: Discretisation,
  points: Float64Array,
  candidates: Int32Array,
  owned: Box,
): PointPart {
  const dimensions = owned.shape.length;
  const positions = new Float64Array(candidates.length * dimensions);
  const point = new Float64Array(dimensions);
  let kept = 0;
  const numbers = candidates.filter((number) => {
    for (let axis = 0; axis < dimensions; axis++)
      point[axis] = indexAt(discretisation, axis, points[number * dimensions + axis]);
    if (volume(reachOf(discretisation, point, owned).shape) === 0) return false;
    positions.set(point, dimensions * kept++);
    return true;
  });
  return { numbers, positions: positions.slice(0, kept * dimensions) };
}

function selectSources(
  { points, amplitudes, start }: PointSources,
  discretisation: Discretisation,
  first: number,
  count: number,
  owned: Box,
): SourcePart {
  const startOf = (shot: number): number => start?.[first + shot] ?? first + shot;
  const fired = range(startOf(0), startOf(count));
  const { numbers, positions } = reaching(discretisation, points, fired, owned);
  const shots = new Int32Array(numbers.length);
  const strengths = new Float64Array(2 * numbers.length);
  for (let p = 0, shot = 0; p < numbers.length; p++) {
    while (numbers[p] >= startOf(shot + 1)) shot++;
    shots[p] = shot;
    strengths[2 * p] = amplitudes?.[2 * numbers[p]] ?? 1;
    strengths[2 * p + 1] = amplitudes?.[2 * numbers[p] + 1] ?? 0;
  }
  return { kind: "points", positions, shots, amplitudes: strengths };
}

/** The receiver points that any of these shots records. */
function recording(
  { points, moving }: Receivers,
  dimensions: number,
  first: number,
  count: number,
): Int32Array {
  if (!moving) return range(0, points.length / dimensions);
  return moving.index
    .slice(first * moving.channels, (first + count) * moving.channels)
    .sort()
    .filter((point, i, sorted) => point >= 0 && point !== sorted[i - 1]);
}

/** The shots first ≤ s < first + count, without whatever cannot touch `owned`. */
export function selectShots(
  { sources, receivers }: Survey,
  modelGrid: Grid,
  discretisation: Discretisation,
  first: number,
  count: number,
  owned: Box,
): Shots {
  const recorded = recording(receivers, owned.shape.length, first, count);
  return {
    count,
    sources:
      sources.kind === "fields"
        ? selectFields(sources, modelGrid, discretisation, first, count, owned)
        : selectSources(sources, discretisation, first, count, owned),
    receivers: reaching(discretisation, receivers.points, recorded, owned),
  };
}

/** The shots first ≤ s < first + count of a block of point sources. */
export function someShots({ sources, receivers }: Shots, first: number, count: number): Shots {
  if (sources.kind !== "points") throw new Error("A block of source fields cannot be split");
  const dimensions = sources.positions.length / sources.shots.length || 0;
  const [from, to] = [first, first + count].map((shot) => lowerBound(sources.shots, shot));
  const some: SourcePart = {
    kind: "points",
    positions: sources.positions.subarray(dimensions * from, dimensions * to),
    shots: sources.shots.subarray(from, to).map((shot) => shot - first),
    amplitudes: sources.amplitudes.subarray(2 * from, 2 * to),
  };
  return { count, sources: some, receivers };
}

/** The right-hand sides h²·B·f on `owned`, with nodes that count in `frame`. */
export function sourceBlock(
  discretisation: Discretisation,
  medium: Medium,
  { sources, count: width }: Shots,
  owned: Box,
  frame: Box,
): SparseBlock {
  if (sources.kind === "fields")
    return fieldBlock(discretisation, medium, sources, width, owned, frame);
  const rows = pointRows(discretisation, medium, sources.positions, owned, frame);
  const { nodes, start, columns, values: weights } = rows;
  // A unit source is one over the cell's volume.
  const scale = cellSize(discretisation) ** 2 / volume(discretisation.grid.spacing);
  const values = new Float64Array(2 * nodes.length * width);
  sources.shots.forEach((shot, p) => {
    const re = scale * sources.amplitudes[2 * p];
    const im = scale * sources.amplitudes[2 * p + 1];
    for (let e = start[p]; e < start[p + 1]; e++) {
      const at = 2 * columns[e] * width + shot;
      values[at] += re * weights[2 * e] - im * weights[2 * e + 1];
      values[at + width] += re * weights[2 * e + 1] + im * weights[2 * e];
    }
  });
  return { nodes, block: { rows: nodes.length, width, values } };
}

/** The last receivers asked for on each medium, since most spreads are the same for every block. */
const recent = new WeakMap<Medium, { key: unknown; matrix: NodeMatrix }>();

/**
 * R·B on the columns in `owned`. Row i gives this box's share of receiver point `points[i]`. Calls
 * may share the matrix, so it must not be changed.
 */
export function receiverMatrix(
  discretisation: Discretisation,
  medium: Medium,
  { receivers }: Shots,
  owned: Box,
  frame: Box,
): { points: Int32Array; matrix: NodeMatrix } {
  const key = [discretisation, receivers.positions, owned, frame];
  const last = recent.get(medium);
  const matrix =
    last && isDeepStrictEqual(last.key, key)
      ? last.matrix
      : pointRows(discretisation, medium, receivers.positions, owned, frame);
  recent.set(medium, { key, matrix });
  return { points: receivers.numbers, matrix };
}
