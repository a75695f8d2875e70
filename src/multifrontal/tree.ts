import { type Shape, strides, volume } from "../core/box.js";
import { Front, LINE_BYTES, type Precision, type Tables } from "../kernels/layout.js";
import { type Pattern, stencilOffsets } from "../linalg/stencil.js";
import { type Cell, dissect } from "./dissection.js";
import { buildKinds, type FrontKind } from "./kinds.js";
import {
  type FactorSchedule,
  type Piece,
  scheduleFactoring,
  scheduleSolving,
  type SolveSchedule,
  updateLines,
  vectorRows,
} from "./schedule.js";

/** Everything about a box's factorization that does not depend on the matrix's values. */
export interface Tree {
  readonly root: Cell;
  readonly tables: Tables;
  /** The factors are stored in chunks of consecutive fronts, so that no array is very long. */
  readonly chunks: readonly (Piece & { readonly lines: number })[];
  readonly factoring: FactorSchedule;
  readonly solving: SolveSchedule;
}

const CHUNK_LINES = 2 ** 27 / LINE_BYTES;

function sharedInts(length: number): Int32Array {
  return new Int32Array(new SharedArrayBuffer(4 * length));
}

function sharedCopy(values: ArrayLike<number>): Int32Array {
  const copy = sharedInts(values.length);
  copy.set(values);
  return copy;
}

function build(shape: Shape, pattern: Pattern, precision: Precision, threads: number): Tree {
  const root = dissect(shape, pattern, precision);
  const entriesPerNode = stencilOffsets(shape.length, pattern).length;
  if (volume(shape) * entriesPerNode >= 2 ** 31)
    throw new RangeError(`A box of ${shape.join(" × ")} nodes has more than 2³¹ matrix entries`);
  const factoring = scheduleFactoring(root, threads);
  const solving = scheduleSolving(root, threads);
  const kinds = buildKinds(root, pattern);
  const step = strides(shape);
  const fronts = sharedInts(root.total.fronts * Front.SIZE);
  const chunks = [{ first: 0, last: 0, lines: 0 }];

  // `update` and `vector` are the tops of the scratch stacks. Returns nothing: a front's number
  // follows from the sizes of the subtrees before it.
  function place(
    kind: FrontKind,
    index: number,
    origin: number,
    update: number,
    vector: number,
  ): void {
    const { cell, low, high } = kind;
    const at = index * Front.SIZE;
    fronts[at + Front.KIND] = kind.id;
    fronts[at + Front.ORIGIN] = origin;
    fronts[at + Front.LEFT] = high ? index - 1 - high.cell.total.fronts : -1;
    for (let side = 0; low && high && side < 2; side++) {
      const { axis } = cell.split!;
      const child = side ? high : low;
      const number = side ? index - 1 : fronts[at + Front.LEFT];
      const ownUpdate = factoring.updates.offsets.get(number);
      const ownVector = solving.vectors.offsets.get(number);
      fronts[number * Front.SIZE + Front.PARENT] = index;
      fronts[number * Front.SIZE + Front.UPDATE] = ownUpdate ?? ~update;
      fronts[number * Front.SIZE + Front.VECTOR] = ownVector ?? ~vector;
      if (ownUpdate === undefined) update += updateLines(child.cell);
      if (ownVector === undefined) vector += vectorRows(child.cell);
      place(child, number, origin + side * (cell.pivots.lo[axis] + 1) * step[axis], update, vector);
    }
    const lines = cell.front.factorLines;
    let chunk = chunks[chunks.length - 1];
    if (chunk.lines > 0 && chunk.lines + lines > CHUNK_LINES)
      chunks.push((chunk = { first: index, last: index, lines: 0 }));
    fronts[at + Front.FACTOR] = chunk.lines;
    chunk.lines += lines;
    chunk.last = index;
  }

  const last = root.total.fronts - 1;
  place(kinds.root, last, 0, 0, 0);
  fronts[last * Front.SIZE + Front.PARENT] = -1;
  fronts[last * Front.SIZE + Front.VECTOR] = solving.vectors.offsets.get(last)!;

  const extent = {
    nodes: volume(shape),
    entriesPerNode,
    updateLines: factoring.updates.common,
    scratchLines: factoring.updates.scratch,
    vectorRows: solving.vectors.common,
    scratchRows: solving.vectors.scratch,
  };
  const tables = {
    fronts,
    kinds: sharedCopy(kinds.kinds),
    indices: sharedCopy(kinds.indices),
    extent,
  };
  return { root, tables, chunks, factoring, solving };
}

const RECENT_TREES = 24;
const recent = new Map<string, Tree>();

/** The tree of a box. Boxes of equal shape get the same one. */
export function analyse(
  shape: Shape,
  pattern: Pattern,
  precision: Precision,
  threads: number,
): Tree {
  const key = `${shape} ${pattern} ${precision} ${threads}`;
  const tree = recent.get(key) ?? build(shape, pattern, precision, threads);
  recent.delete(key);
  recent.set(key, tree);
  if (recent.size > RECENT_TREES) recent.delete(recent.keys().next().value!);
  return tree;
}

/** Splits a piece where chunks meet. */
export function inChunks<Chunk extends Piece>(
  chunks: readonly Chunk[],
  piece: Piece,
): (Piece & { chunk: Chunk })[] {
  return chunks
    .filter(({ first, last }) => first <= piece.last && piece.first <= last)
    .map((chunk) => ({
      chunk,
      first: Math.max(chunk.first, piece.first),
      last: Math.min(chunk.last, piece.last),
    }));
}
