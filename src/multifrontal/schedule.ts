// Which fronts go to one thread and which to all, and where their work space lies.
import { FirstFit } from "../kernels/first-fit.js";
import type { Subtree } from "./dissection.js";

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
  /** The threads' scratch spaces lie in the common one, from `scratchAt` on. */
  readonly updates: Placement & { readonly scratchAt: number };
  /** So many of the common space's first lines are free by the time that the factors' last are due. */
  readonly overlap: number;
}

export interface SolveSchedule {
  /** From the leaves to the root. The pieces of one level are independent. */
  readonly levels: Piece[][];
  readonly vectors: Placement;
}

export const updateLines = (cell: Subtree): number => cell.front.updateLines;
export const vectorRows = ({ front }: Subtree): number => front.strips * front.lanes;

/** A subtree's root, or a front above those. */
interface Head extends Piece {
  readonly cell: Subtree;
  readonly depth: number;
  /** The lines of the factors up to and including its own. */
  readonly written: number;
  readonly children: Head[];
}

/** The tree above subtrees of at most `nodes` nodes, in postorder. */
function heads(root: Subtree, nodes: number): Head[] {
  const list: Head[] = [];
  function visit(cell: Subtree, first: number, before: number, depth: number): Head {
    const last = first + cell.total.fronts - 1;
    const children: Head[] = [];
    if (cell.split && cell.total.nodes > nodes) {
      const low = visit(cell.split.low, first, before, depth + 1);
      children.push(low, visit(cell.split.high, low.last + 1, low.written, depth + 1));
    }
    const written = before + cell.total.lines;
    list.push({ cell, depth, written, children, first: children.length ? last : first, last });
    return list.at(-1)!;
  }
  visit(root, 0, 0, 0);
  return list;
}

/** The most that a subtree needs. A front's children lie on a stack, each under its descendants. */
function scratchSize(list: Head[], size: (cell: Subtree) => number): number {
  const known = new Map<Subtree, number>();
  function below(cell: Subtree): number {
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

/** An estimate may limit the number of `subtrees`, since the largest boxes take long to schedule. */
export function scheduleFactoring(
  root: Subtree,
  threads: number,
  subtrees = Infinity,
): FactorSchedule {
  // Subtrees stay small, and rounds short, because all of a round's results wait in memory.
  const largest = root.dimensions === 2 ? 32_768 : 4096;
  const share = threads === 1 ? Infinity : root.total.nodes / (16 * threads);
  const list = heads(
    root,
    Math.max(SMALLEST_SHARE, Math.min(largest, share), root.total.nodes / subtrees),
  );
  const perRound = threads === 1 ? 1 : 4 * threads;

  const rounds: { subtrees: Head[]; tops: Head[] }[] = [];
  for (const head of list) {
    const isTop = head.children.length > 0;
    if (!isTop && (rounds.at(-1)?.subtrees.length ?? perRound) === perRound)
      rounds.push({ subtrees: [], tops: [] });
    rounds.at(-1)![isTop ? "tops" : "subtrees"].push(head);
  }

  return {
    rounds: rounds.map(({ subtrees, tops }) => ({
      subtrees: subtrees.map(({ first, last }) => ({ first, last })),
      tops: tops.map(({ last }) => last),
    })),
    ...placeUpdates(root, rounds, scratchSize(list, updateLines), threads),
  };
}

/**
 * Places the update matrices backward in time and from the end of their space, so that those that
 * live longest lie last, and the start of the space is given up as the factors grow.
 */
function placeUpdates(
  root: Subtree,
  rounds: { subtrees: Head[]; tops: Head[] }[],
  scratch: number,
  threads: number,
): Pick<FactorSchedule, "updates" | "overlap"> {
  const space = new FirstFit();
  // How far from the end each one starts, and how far the space has to reach past the factors.
  const depths = new Map<number, number>();
  let beyond = 0;
  const take = (lines: number, written: number): number => {
    const depth = space.take(lines)! + lines;
    beyond = Math.max(beyond, depth - (root.total.lines - written));
    return depth;
  };
  const give = ({ cell, last }: Head): void =>
    space.give(depths.get(last)! - updateLines(cell), updateLines(cell));

  depths.set(root.total.fronts - 1, 0);
  let scratchDepth: number | undefined;
  for (const { subtrees, tops } of rounds.toReversed()) {
    const { written } = subtrees.at(-1)!;
    for (const top of tops.toReversed()) {
      for (const child of top.children)
        depths.set(child.last, take(updateLines(child.cell), Math.max(written, top.written)));
      give(top);
    }
    scratchDepth ??= take(threads * scratch, written);
    subtrees.forEach(give);
  }
  const common = space.peak;
  const offsets = new Map([...depths].map(([front, depth]) => [front, common - depth]));
  return {
    updates: { offsets, common, scratch, scratchAt: common - scratchDepth! },
    overlap: common - beyond,
  };
}

export function scheduleSolving(root: Subtree, threads: number): SolveSchedule {
  const share = threads === 1 ? Infinity : root.total.nodes / (3 * threads);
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
