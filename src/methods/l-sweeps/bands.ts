// The lines at a cell's cuts, where all traces, sources and residuals of the iteration live. A
// "post" is a place on the checkerboard's two axes: one node in 2D, and a line along z in 3D. A
// block over the bands has consecutive rows for each post.
import { type Box, nodesOf, relativeTo, volume } from "../../core/box.js";
import type { Heap } from "../../kernels/heap.js";
import type { Selection } from "../../kernels/kernels.js";
import { type Pattern, type StencilMatrix, stencilOffsets } from "../../linalg/stencil.js";
import { select } from "../../multifrontal/selection.js";
import type { Tree } from "../../multifrontal/tree.js";
import type { Place } from "../frame.js";
import { cellBox, coreBox, DIRECTIONS, SHIFT, SIDES } from "./checkerboard.js";
import { type BandTables, downstream, isIn, LINK_SIZE, OWNED, zoneAt } from "./step.js";

/** A cell's boxes, seen from its padded box. Cells of equal outline have equal bands. */
export interface Outline {
  readonly shape: readonly number[];
  readonly owned: Box;
  readonly frame: Box;
  /** Where the cell contributes to a residual: its nodes in any window, and their neighbours. */
  readonly reach: Box;
  readonly windows: boolean;
}

export function outlineOf({ system, owned, box }: Place): Outline {
  const padded = cellBox(system, owned);
  return {
    shape: padded.shape,
    owned: relativeTo(owned, padded),
    frame: relativeTo(box, padded),
    reach: relativeTo(coreBox(system, owned, 1), padded),
    windows: system.decomposition.cells!.windows,
  };
}

type Post = readonly [number, number];

/** Many times faster than `flat`. */
function joined<T>(lists: T[][]): T[] {
  return ([] as T[]).concat(...lists);
}

function holds({ lo, shape }: Box, post: Post): boolean {
  return post.every((at, axis) => at >= lo[axis] && at < lo[axis] + shape[axis]);
}

/** The tables of one outline. Owned rows come first, then the others within reach, then the pads'. */
export class Bands {
  readonly rows: number;
  readonly ownedRows: number;
  readonly reachRows: number;
  readonly tables: BandTables;
  /** For each side with a cut, the rows within reach that the neighbour owns, and its rows here. */
  readonly overlaps: readonly ({ theirs: Int32Array; ours: Int32Array } | undefined)[];
  /** Nodes of the reach: those of the rows within it, and those of the frame. */
  readonly rowsInReach: Int32Array;
  readonly frameInReach: Int32Array;
  /** For each node of the frame, its node in the padded box, and its owned row or −1. */
  readonly frameInBox: Int32Array;
  readonly rowOfFrameNode: Int32Array;
  /** The rows with sources, for each direction. */
  readonly sources: readonly Selection[];
  readonly selections: Record<"bands" | "reach", Selection>;

  private readonly depth: number;
  /** For each side, the first line past its cut, or NaN without one. */
  private readonly cuts: number[];
  private readonly posts: Post[];
  /** For each place of the padded box, its number in `posts`. */
  private readonly numbers: Int32Array;

  constructor(
    heap: Heap,
    readonly outline: Outline,
    tree: Tree,
    pattern: Pattern,
  ) {
    const { shape, owned, frame, reach } = outline;
    const box = { lo: shape.map(() => 0), shape };
    const depth = (this.depth = volume(shape.slice(2)));
    const shift = outline.windows ? SHIFT : 0;
    this.cuts = SIDES.map(({ axis, sign }) => {
      const cut = owned.lo[axis] + (sign < 0 ? 0 : owned.shape[axis]);
      return cut > 0 && cut < shape[axis] ? cut : NaN;
    });
    const groups: Post[][] = [[], [], []];
    const [alongX, alongY] = [0, 1].map((axis) =>
      Array.from({ length: shape[axis] }, (_, at) => this.isNearCut(axis, at, shift)),
    );
    const everyY = [...alongY.keys()];
    const nearY = everyY.filter((y) => alongY[y]);
    for (let x = 0; x < shape[0]; x++)
      for (const y of alongX[x] ? everyY : nearY)
        groups[holds(owned, [x, y]) ? 0 : holds(reach, [x, y]) ? 1 : 2].push([x, y]);
    const posts = (this.posts = joined(groups));
    this.numbers = new Int32Array(shape[0] * shape[1]).fill(-1);
    posts.forEach(([x, y], number) => (this.numbers[x * shape[1] + y] = number));
    this.rows = posts.length * depth;
    this.ownedRows = groups[0].length * depth;
    this.reachRows = this.rows - groups[2].length * depth;

    const shifts = [0, shift].flatMap((y) => [0, shift].map((x): Post => [x, y]));
    if (!outline.windows) shifts.length = 1;
    const zones = shifts.map((moved) => posts.map((post) => this.zoneOf(post, moved)));
    const links = joined(zones.map((zone, window) => this.linksOf(pattern, zone, window)));
    const windowOf = posts.map((post, number) => {
      const [x, y] = post.map((at, axis) => Number(shift > 0 && this.isNearCut(axis, at, 0)));
      return isIn(OWNED, zones[x + 2 * y][number]) ? x + 2 * y : -1;
    });
    const ints = (values: ArrayLike<number>): Int32Array => heap.copy(new Int32Array(values));
    const traces = SIDES.flatMap(({ axis }, side) =>
      shifts.map((moved) => this.lines(box, axis, this.cuts[side] + moved[axis] - 1, 2)),
    );
    const traceStart = [0];
    for (const trace of traces) traceStart.push(traceStart.at(-1)! + trace.length);
    this.tables = {
      depth,
      windows: shifts.length,
      zones: ints(joined(zones)),
      windowOf: ints(windowOf),
      links: ints(links),
      traces: ints(joined(traces)),
      traceStart,
    };

    this.overlaps = SIDES.map(({ axis, sign }, side) => {
      const cut = this.cuts[side];
      if (Number.isNaN(cut)) return undefined;
      const [below, above] = [
        this.lines(reach, axis, cut - 1, 1),
        this.lines(reach, axis, cut, 1 + shift),
      ].map((numbers) => ints(this.expand(numbers)));
      return sign < 0 ? { theirs: below, ours: above } : { theirs: above, ours: below };
    });
    this.rowsInReach = ints(this.nodesIn(reach, this.reachRows));
    this.frameInReach = ints(nodesOf(frame, reach));
    this.frameInBox = nodesOf(frame, box);
    this.rowOfFrameNode = new Int32Array(volume(frame.shape)).fill(-1);
    this.nodesIn(frame, this.ownedRows).forEach((node, row) => (this.rowOfFrameNode[node] = row));

    const nodes = this.nodesIn(box, this.rows);
    this.sources = DIRECTIONS.map((towards, direction) => {
      const fed = windowOf.map((window) => direction === 0 && window >= 0);
      const chi = downstream(towards);
      for (let at = 0; at < links.length; at += LINK_SIZE)
        if (isIn(chi, links[at + 1]) !== isIn(chi, links[at + 2]))
          fed[Math.floor(links[at + 3] / depth)] = fed[Math.floor(links[at + 4] / depth)] = true;
      const rows = this.expand([...fed.keys()].filter((number) => fed[number]));
      return select(
        heap,
        tree,
        rows.map((row) => nodes[row]),
        rows,
      );
    });
    const onReach = select(heap, tree, nodesOf(reach, box));
    this.selections = { bands: select(heap, tree, nodes), reach: onReach };
  }

  /** The rows of a trace at one side, in all windows. */
  traceRows(side: number): number {
    const { traceStart, windows, depth } = this.tables;
    return (traceStart[(side + 1) * windows] - traceStart[side * windows]) * depth;
  }

  /** The stored entries of the padded box's matrix, row by row of the bands. */
  entriesOf(heap: Heap, { shape, values }: StencilMatrix): Float64Array {
    const size = values.length / (shape[0] * shape[1]);
    const entries = heap.float64(this.posts.length * size);
    this.posts.forEach(([x, y], number) => {
      const from = (x * shape[1] + y) * size;
      entries.set(values.subarray(from, from + size), number * size);
    });
    return entries;
  }

  /** Whether a line is one of the two at a cut, or of the `more` after them. */
  private isNearCut(axis: number, at: number, more: number): boolean {
    return this.cuts.slice(2 * axis, 2 * axis + 2).some((cut) => at >= cut - 1 && at <= cut + more);
  }

  private zoneOf(post: Post, moved: Post): number {
    const side = (axis: number): number => {
      const at = post[axis] - moved[axis];
      return at < this.cuts[2 * axis] ? -1 : at >= this.cuts[2 * axis + 1] ? 1 : 0;
    };
    return zoneAt(side(0), side(1));
  }

  /** The links of the stencil whose ends lie in different zones. */
  private linksOf(pattern: Pattern, zones: number[], window: number): number[] {
    const { shape } = this.outline;
    const { depth, numbers } = this;
    const links: number[] = [];
    stencilOffsets(shape.length, pattern).forEach(([dx, dy, dz = 0], entry) =>
      this.posts.forEach(([x, y], a) => {
        if (x + dx >= shape[0] || y + dy < 0 || y + dy >= shape[1]) return;
        const b = numbers[(x + dx) * shape[1] + y + dy];
        if (b < 0 || zones[a] === zones[b]) return;
        const [rowA, rowB] = [a * depth + Math.max(0, -dz), b * depth + Math.max(0, dz)];
        links.push(window, zones[a], zones[b], rowA, rowB, depth - Math.abs(dz), entry);
      }),
    );
    return links;
  }

  /** The posts of some lines across a box, in an order that the neighbour there shares. */
  private lines(across: Box, axis: number, first: number, count: number): number[] {
    if (Number.isNaN(first)) return [];
    const [start, length] = [across.lo[1 - axis], across.shape[1 - axis]];
    const step = [this.outline.shape[1], 1];
    return Array.from({ length: count * length }, (_, i) => {
      const [line, along] = [first + Math.floor(i / length), start + (i % length)];
      return this.numbers[line * step[axis] + along * step[1 - axis]];
    });
  }

  /** From posts to the rows, or nodes, that they stand for. */
  private expand(numbers: number[]): Int32Array {
    const { depth } = this;
    const rows = new Int32Array(numbers.length * depth);
    for (let i = 0; i < rows.length; i++)
      rows[i] = numbers[Math.floor(i / depth)] * depth + (i % depth);
    return rows;
  }

  /** Where the first rows lie in a box. */
  private nodesIn({ lo, shape }: Box, rows: number): Int32Array {
    const posts = this.posts.slice(0, rows / this.depth);
    return this.expand(posts.map(([x, y]) => (x - lo[0]) * shape[1] + y - lo[1]));
  }
}
