import { type Shape, volume } from "../core/box.js";
import { Front, LINE_BYTES, type Precision, type Tables } from "../kernels/layout.js";
import { type Pattern, stencilOffsets } from "../linalg/stencil.js";
import { type Cell, dissect } from "./dissection.js";
import { buildKinds, type FrontKind, type Kinds } from "./kinds.js";
import {
  type FactorSchedule,
  type Piece,
  scheduleFactoring,
  scheduleSolving,
  type SolveSchedule,
  updateLines,
  vectorRows,
} from "./schedule.js";

/** Everything about a factorization that does not depend on the matrix's values. */
export interface Tree {
  /** What finds a node's front: a box's dissection, or pairs of a front and a pivot of that. */
  readonly places: Cell | Int32Array;
  readonly tables: Tables;
  /** The factors are stored in chunks of consecutive fronts, so that no array is very long. */
  readonly chunks: readonly (Piece & { readonly lines: number })[];
  readonly factoring: FactorSchedule;
  readonly solving: SolveSchedule;
}

const CHUNK_LINES = 2 ** 27 / LINE_BYTES;

export function sharedInts(length: number): Int32Array {
  return new Int32Array(new SharedArrayBuffer(4 * length));
}

function sharedCopy(values: ArrayLike<number>): Int32Array {
  const copy = sharedInts(values.length);
  copy.set(values);
  return copy;
}

/** Turns each front's FACTOR field from its size into its place in a chunk. */
function cutIntoChunks(fronts: Int32Array): Tree["chunks"] {
  const chunks = [];
  for (let next = 0; next * Front.SIZE < fronts.length;) {
    const first = next;
    let lines = 0;
    for (let at = next * Front.SIZE + Front.FACTOR; at < fronts.length; at += Front.SIZE, next++) {
      const size = fronts[at];
      if (lines > 0 && lines + size > CHUNK_LINES) break;
      fronts[at] = lines;
      lines += size;
    }
    chunks.push({ first, last: next - 1, lines });
  }
  return chunks;
}

/** Numbers and schedules the fronts. */
export function buildTree(
  kinds: Kinds,
  matrix: Pick<Tables["extent"], "entries" | "entriesPerNode">,
  threads: number,
): Omit<Tree, "places"> {
  const root = kinds.root.cell;
  const factoring = scheduleFactoring(root, threads);
  const solving = scheduleSolving(root, threads);
  const fronts = sharedInts(root.total.fronts * Front.SIZE);
  const scheduled = new Uint8Array(root.total.fronts);
  for (const { offsets } of [factoring.updates, solving.vectors])
    for (const front of offsets.keys()) scheduled[front] = 1;

  // A front's number follows from the sizes of the subtrees before it. `update` and `vector` are
  // the tops of the scratch stacks, which the schedule's own fronts do not use.
  function place(
    kind: FrontKind,
    index: number,
    parent: number,
    origin: number,
    update: number,
    vector: number,
  ): void {
    const { cell, low, high } = kind;
    const at = index * Front.SIZE;
    const ownUpdate = scheduled[index] ? factoring.updates.offsets.get(index) : undefined;
    const ownVector = scheduled[index] ? solving.vectors.offsets.get(index) : undefined;
    fronts[at + Front.KIND] = kind.id;
    fronts[at + Front.ORIGIN] = origin;
    fronts[at + Front.PARENT] = parent;
    fronts[at + Front.LEFT] = -1;
    fronts[at + Front.UPDATE] = ownUpdate ?? ~update;
    fronts[at + Front.VECTOR] = ownVector ?? ~vector;
    if (low && high) {
      const left = (fronts[at + Front.LEFT] = index - 1 - high.cell.total.fronts);
      if (ownUpdate === undefined) update += updateLines(cell);
      if (ownVector === undefined) vector += vectorRows(cell);
      place(low, left, index, origin, update, vector);
      if (fronts[left * Front.SIZE + Front.UPDATE] < 0) update += updateLines(low.cell);
      if (fronts[left * Front.SIZE + Front.VECTOR] < 0) vector += vectorRows(low.cell);
      place(high, index - 1, index, origin + kind.shift, update, vector);
    }
    fronts[at + Front.FACTOR] = cell.front.factorLines;
  }
  place(kinds.root, root.total.fronts - 1, -1, 0, 0, 0);
  const chunks = cutIntoChunks(fronts);

  const extent = {
    ...matrix,
    nodes: root.total.nodes,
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
  return { tables, chunks, factoring, solving };
}

function build(shape: Shape, pattern: Pattern, precision: Precision, threads: number): Tree {
  const root = dissect(shape, pattern, precision);
  const entriesPerNode = stencilOffsets(shape.length, pattern).length;
  const entries = volume(shape) * entriesPerNode;
  if (entries >= 2 ** 31)
    throw new RangeError(`A box of ${shape.join(" × ")} nodes has more than 2³¹ matrix entries`);
  return {
    places: root,
    ...buildTree(buildKinds(root, pattern), { entries, entriesPerNode }, threads),
  };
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
