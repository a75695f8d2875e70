// Which fronts go to one thread and which to all, and where their work space lies.
import { volume } from "../core/box.js";
import { FirstFit } from "../kernels/first-fit.js";
import type { Cell } from "./dissection.js";

/** The fronts first ≤ f ≤ last: a whole subtree, or one front near the root. */
export interface Piece {
  readonly first: number;
  readonly last: number;
}

/** Work space: offsets of the fronts that threads pass to each other, and both spaces' sizes. */
export interface Placement {
  readonly offsets: Map<number, number>;
  readonly common: number;
  readonly scratch: number;
}

export interface FactorSchedule {
  /** In turn: threads take the subtrees one each, and then share each of the top fronts. */
  readonly rounds: { readonly subtrees: Piece[]; readonly tops: number[] }[];
  readonly updates: Placement;
}

export interface SolveSchedule {
  /** From the leaves to the root. The pieces of one level are independent. */
  readonly levels: Piece[][];
  readonly vectors: Placement;
}

export const updateLines = (cell: Cell): number => cell.front.updateLines;
export const vectorRows = ({ front }: Cell): number => front.strips * front.lanes;

/** A subtree's root, or a front above those. */
interface Head extends Piece {
  readonly cell: Cell;
  readonly depth: number;
  readonly children: Head[];
}

/** The tree above subtrees of at most `nodes` nodes, in postorder. */
function heads(root: Cell, nodes: number): Head[] {
  const list: Head[] = [];
  (function visit(cell: Cell, first: number, depth: number): Head {
    const last = first + cell.total.fronts - 1;
    const split = volume(cell.shape) > nodes ? cell.split : undefined;
    const children = split
      ? [
          visit(split.low, first, depth + 1),
          visit(split.high, first + split.low.total.fronts, depth + 1),
        ]
      : [];
    list.push({ cell, depth, children, first: split ? last : first, last });
    return list.at(-1)!;
  })(root, 0, 0);
  return list;
}

/** The most that a subtree needs. A front's children lie on a stack, each under its descendants. */
function scratchSize(list: Head[], size: (cell: Cell) => number): number {
  const known = new Map<Cell, number>();
  function below(cell: Cell): number {
    if (!cell.split) return 0;
    const { low, high } = cell.split;
    if (!known.has(cell))
      known.set(cell, size(low) + Math.max(below(low), size(high) + below(high)));
    return known.get(cell)!;
  }
  return list.reduce(
    (most, { children, cell }) => Math.max(most, children.length ? 0 : below(cell)),
    0,
  );
}

/** Below this many nodes, a subtree is not worth handing to another thread. */
const SMALLEST_SHARE = 1500;

export function scheduleFactoring(root: Cell, threads: number): FactorSchedule {
  // Subtrees stay small, and rounds short, because all of a round's results wait in memory.
  const largest = root.shape.length === 2 ? 32_768 : 4096;
  const share = threads === 1 ? Infinity : volume(root.shape) / (16 * threads);
  const list = heads(root, Math.max(SMALLEST_SHARE, Math.min(largest, share)));
  const perRound = threads === 1 ? 1 : 4 * threads;

  const rounds: { subtrees: Head[]; tops: Head[] }[] = [];
  for (const head of list) {
    const isTop = head.children.length > 0;
    if (!isTop && (rounds.at(-1)?.subtrees.length ?? perRound) === perRound)
      rounds.push({ subtrees: [], tops: [] });
    rounds.at(-1)![isTop ? "tops" : "subtrees"].push(head);
  }

  const space = new FirstFit();
  const offsets = new Map<number, number>();
  for (const head of rounds.flatMap(({ subtrees, tops }) => [...subtrees, ...tops])) {
    offsets.set(head.last, space.take(updateLines(head.cell))!);
    for (const child of head.children)
      space.give(offsets.get(child.last)!, updateLines(child.cell));
  }
  return {
    rounds: rounds.map(({ subtrees, tops }) => ({
      subtrees: subtrees.map(({ first, last }) => ({ first, last })),
      tops: tops.map(({ last }) => last),
    })),
    updates: { offsets, common: space.peak, scratch: scratchSize(list, updateLines) },
  };
}

export function scheduleSolving(root: Cell, threads: number): SolveSchedule {
  const share = threads === 1 ? Infinity : volume(root.shape) / (3 * threads);
  const list = heads(root, Math.max(4 * SMALLEST_SHARE, share));
  const deepest = Math.max(...list.map(({ depth }) => depth));
  const levels = Array.from({ length: deepest + 1 }, (): Piece[] => []);
  const offsets = new Map<number, number>();
  let common = 0;
  for (const { cell, depth, children, first, last } of list) {
    levels[children.length ? deepest - depth : 0].push({ first, last });
    offsets.set(last, common);
    common += vectorRows(cell);
  }
  return { levels, vectors: { offsets, common, scratch: scratchSize(list, vectorRows) } };
}
