import { asThreeAxes, forEachLine } from "../core/box.js";
import type { Heap } from "../kernels/heap.js";
import type { Selection } from "../kernels/kernels.js";
import { Front, Kind } from "../kernels/layout.js";
import { type Cell, pivotTiles } from "./dissection.js";
import type { Tree } from "./tree.js";

const orders = new WeakMap<Cell, Int32Array>();

/** For each of a cell's pivots in C order, its place in the front. */
function pivotOrder(cell: Cell): Int32Array {
  const known = orders.get(cell);
  if (known) return known;
  const order = new Int32Array(cell.front.pivots);
  let next = 0;
  for (const tile of pivotTiles(cell))
    forEachLine(tile, cell.pivots, (start) => {
      for (let i = 0; i < tile.shape.at(-1)!; i++) order[start + i] = next++;
    });
  orders.set(cell, order);
  return order;
}

/** For each node, its front and its place among that front's pivots. */
function locate(root: Cell, nodes: Int32Array): Int32Array {
  const [, ny, nz] = asThreeAxes(root.shape, 1);
  const flat = root.shape.length === 2;
  const places = new Int32Array(2 * nodes.length);
  const point = new Int32Array(3);
  for (let i = 0; i < nodes.length; i++) {
    const line = Math.floor(nodes[i] / nz);
    point[0] = line / ny;
    point[1] = line - point[0] * ny;
    point[flat ? 1 : 2] = nodes[i] - line * nz;
    let cell = root;
    let front = root.total.fronts - 1;
    while (cell.split) {
      const { axis, low, high } = cell.split;
      const beyond = point[axis] - low.shape[axis];
      if (beyond >= 0) point[axis] = Math.max(0, beyond - 1);
      if (beyond === 0) break;
      front -= beyond > 0 ? 1 : 1 + high.total.fronts;
      cell = beyond > 0 ? high : low;
    }
    const { shape } = cell.pivots;
    const pivot = point[0] * shape[1] + point[1];
    places[2 * i] = front;
    places[2 * i + 1] = flat ? pivot : pivotOrder(cell)[pivot * shape[2] + point[2]];
  }
  return places;
}

function lookUp(places: Int32Array, nodes: Int32Array): Int32Array {
  return new Int32Array(2 * nodes.length).map((_, at) => places[2 * nodes[at >> 1] + (at & 1)]);
}

/**
 * Prepares solves from or to some distinct nodes of the box, or all of them. `rows` gives each
 * node's row in the caller's block, where that is not simply its place in the list.
 */
export function select(
  heap: Heap,
  { places: finder, tables }: Tree,
  nodes?: Int32Array,
  rows?: Int32Array,
): Selection {
  const { fronts, kinds } = tables;
  const count = fronts.length / Front.SIZE;
  const saved = heap.array<Int32Array>(Int32Array, count).fill(nodes ? -1 : 0);

  /** Visits the ancestors of every visited front too, and gives each room for its pivots. */
  function closeUpward(): number {
    let next = 0;
    for (let front = 0, at = 0; front < count; front++, at += Front.SIZE) {
      if (saved[front] < 0) continue;
      saved[front] = next;
      next += kinds[fronts[at + Front.KIND] * Kind.SIZE + Kind.PIVOTS];
      if (front < count - 1) saved[fronts[at + Front.PARENT]] = 0;
    }
    return next;
  }

  if (!nodes) return { rows: tables.extent.nodes, saved, savedRows: closeUpward() };

  // A counting sort by front. Filling from the back leaves `start` at each front's first entry.
  const places = finder instanceof Int32Array ? lookUp(finder, nodes) : locate(finder, nodes);
  const start = heap.array<Int32Array>(Int32Array, count + 1).fill(0);
  for (let i = 0; i < nodes.length; i++) start[places[2 * i]]++;
  for (let front = 1; front <= count; front++) start[front] += start[front - 1];
  const entries = heap.array<Int32Array>(Int32Array, 2 * nodes.length);
  let height = 0;
  for (let i = nodes.length - 1; i >= 0; i--) {
    const at = 2 * --start[places[2 * i]];
    saved[places[2 * i]] = 0;
    entries[at] = places[2 * i + 1];
    entries[at + 1] = rows ? rows[i] : i;
    height = Math.max(height, entries[at + 1] + 1);
  }
  return { rows: height, saved, savedRows: closeUpward(), start, entries };
}
