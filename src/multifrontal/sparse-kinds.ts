// The index tables of a dissected pattern, where every front is a kind of its own. Rows are known
// here by their ranks in the order of elimination.
import { FrontShape, Kind, lanesOf, type Precision } from "../kernels/layout.js";
import { totalOf } from "./dissection.js";
import type { Graph, Links, Part } from "./graph.js";
import { type FrontKind, Indices, type Kinds } from "./kinds.js";
import { sharedInts } from "./tree.js";

interface Built {
  readonly kind: FrontKind;
  /** Increasing. */
  readonly boundary: Int32Array;
}

/** The tables, and for each row its front and its place among that front's pivots. */
export function sparseKinds(graph: Graph, precision: Precision): Kinds & { places: Int32Array } {
  const { order, sides } = graph;
  const rank = new Int32Array(order.length);
  order.forEach((row, at) => (rank[row] = at));
  const kinds: number[] = [];
  const indices = new Indices(2 * sides[0].columns.length + 8 * order.length);
  const places = sharedInts(2 * order.length);
  // By rank: the last front that had it in its boundary, and its column in the front in hand.
  const seenBy = new Int32Array(order.length).fill(-1);
  const column = new Int32Array(order.length);
  const found = new Int32Array(order.length);

  /** The later rows that the pivots or the children are coupled to. */
  function boundaryOf(id: number, { pivots, end }: Part, children: Built[]): Int32Array {
    let count = 0;
    const add = (later: number): void => {
      if (later >= end && seenBy[later] !== id) seenBy[(found[count++] = later)] = id;
    };
    for (const { boundary } of children) boundary.forEach(add);
    for (const { start, columns } of sides)
      for (let at = pivots; at < end; at++)
        for (let e = start[order[at]]; e < start[order[at] + 1]; e++) add(rank[columns[e]]);
    return found.slice(0, count).sort();
  }

  function addList(list: Int32Array): number {
    const start = indices.reserve(list.length);
    indices.values.set(list, start);
    indices.length += list.length;
    return start;
  }

  /** The entries between a pivot and itself or a later column. Returns their number. */
  function addEntries(
    { start, columns, numbers }: Links,
    { pivots, end }: Part,
    front: FrontShape,
  ): number {
    const before = indices.length;
    for (let at = pivots; at < end; at++) {
      const row = order[at];
      indices.reserve(2 * (start[row + 1] - start[row]));
      for (let e = start[row]; e < start[row + 1]; e++) {
        if (rank[columns[e]] < at) continue;
        indices.values[indices.length++] = front.inFactor(at - pivots, column[rank[columns[e]]]);
        indices.values[indices.length++] = numbers ? numbers[e] : e;
      }
    }
    return (indices.length - before) / 2;
  }

  function build(part: Part): Built {
    const children = part.split ? [build(part.split.low), build(part.split.high)] : [];
    const id = kinds.length / Kind.SIZE;
    const boundary = boundaryOf(id, part, children);
    const pivots = order.subarray(part.pivots, part.end);
    const front = new FrontShape(pivots.length, boundary.length, lanesOf(precision));
    for (let i = 0; i < pivots.length; i++) {
      column[part.pivots + i] = places[2 * pivots[i] + 1] = i;
      places[2 * pivots[i]] = id;
    }
    for (let i = 0; i < boundary.length; i++) column[boundary[i]] = front.firstBoundary + i;

    const record = new Array<number>(Kind.SIZE).fill(0);
    record[Kind.PIVOTS] = front.pivots;
    record[Kind.BOUNDARY] = front.boundary;
    children.forEach((child, side) => {
      record[side ? Kind.RIGHT_MAP : Kind.LEFT_MAP] = addList(
        child.boundary.map((at) => column[at]),
      );
    });
    record[Kind.NODES] = addList(pivots);
    record[Kind.ENTRIES] = indices.length;
    record[Kind.ENTRY_COUNT] = addEntries(sides[0], part, front);
    if (sides[1]) record[Kind.MIRROR_COUNT] = addEntries(sides[1], part, front);
    kinds.push(...record);

    const [low, high] = children.map(({ kind }) => kind);
    const split = low && { low: low.cell, high: high.cell };
    const cell = {
      front,
      split,
      dimensions: graph.layout.shape.length,
      total: totalOf(front, split),
    };
    return { kind: { id, cell, low, high, shift: 0 }, boundary };
  }

  const root = build(graph.root).kind;
  return { root, kinds, indices: indices.values.subarray(0, indices.length), places };
}
