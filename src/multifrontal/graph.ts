// Nested dissection of a sparse pattern by planes of its grid. Couplings that cross a plane, such as
// those of a periodic axis or a wide stencil, thicken it, so the separators are always true ones.
import { type Shape, strides, volume } from "../core/box.js";
import type { SparseMatrix } from "../linalg/sparse.js";
import { LEAF_NODES } from "./dissection.js";

/** Where a matrix's unknowns lie. */
export interface SparseLayout {
  readonly shape: Shape;
  /** The node of each row, which need not be distinct. Absent: every node, in C order. */
  readonly nodes?: Int32Array;
  /** Whether the matrix, still given whole, equals its transpose. That halves the work. */
  readonly symmetric?: boolean;
  /** The planes that few couplings cross: those whose index is `phase` modulo `period`. */
  readonly planes?: { readonly period: number; readonly phase?: number };
}

/** A pattern in compressed rows, with each entry's number in the matrix. */
export interface Links {
  readonly start: Int32Array;
  readonly columns: Int32Array;
  /** Absent: its own place. */
  readonly numbers?: Int32Array;
}

/** The rows order[first…end): a low and a high part if it is split, and then the front's pivots. */
export interface Part {
  readonly pivots: number;
  readonly end: number;
  readonly split?: { readonly low: Part; readonly high: Part };
}

function transposedLinks({ start, columns }: Links): Links {
  const next = new Int32Array(start.length);
  for (let e = 0; e < columns.length; e++) next[columns[e] + 1]++;
  for (let j = 1; j < next.length; j++) next[j] += next[j - 1];
  const [rows, numbers] = [new Int32Array(columns.length), new Int32Array(columns.length)];
  const out = { start: next.slice(), columns: rows, numbers };
  for (let i = 0, e = 0; i < start.length - 1; i++)
    for (; e < start[i + 1]; e++) {
      const at = next[columns[e]]++;
      rows[at] = i;
      numbers[at] = e;
    }
  return out;
}

const [LOW, HIGH, CUT] = [0, 1, 2];

export class Graph {
  /** The matrix's own pattern, and its transpose's unless it is symmetric. */
  readonly sides: readonly Links[];
  /** The rows in the order of elimination. */
  readonly order: Int32Array;
  readonly root: Part;
  /** For each axis, each row's index, and the highest among the rows coupled to it. */
  private readonly index: Int32Array[];
  private readonly reach: Int32Array[];
  /** 3 × the number of the split that last saw a row, plus the row's class in that. */
  private readonly marks: Int32Array;
  private readonly spare: Int32Array;
  private splits = 0;

  constructor(
    pattern: Omit<SparseMatrix, "values">,
    readonly layout: SparseLayout,
  ) {
    const { shape, nodes, symmetric } = layout;
    const rows = pattern.start.length - 1;
    if (rows < 1 || rows !== (nodes?.length ?? volume(shape)))
      throw new RangeError(`A matrix of ${rows} rows does not match its layout`);
    if (
      pattern.start[rows] !== pattern.columns.length ||
      pattern.columns.some((j) => j < 0 || j >= rows)
    )
      throw new RangeError(`A matrix of ${rows} rows has entries outside them`);
    this.sides = symmetric ? [pattern] : [pattern, transposedLinks(pattern)];
    this.order = new Int32Array(rows).map((_, row) => row);
    this.index = strides(shape).map((step, axis) =>
      (nodes ?? this.order).map((node) => Math.floor(node / step) % shape[axis]),
    );
    this.reach = this.index.map((index) => this.highestNeighbours(index));
    this.marks = new Int32Array(rows);
    this.spare = new Int32Array(rows);
    this.root = this.dissect(0, rows);
  }

  private highestNeighbours(index: Int32Array): Int32Array {
    const highest = index.slice();
    for (const { start, columns } of this.sides)
      for (let row = 0, e = 0; row < index.length; row++)
        for (; e < start[row + 1]; e++) highest[row] = Math.max(highest[row], index[columns[e]]);
    return highest;
  }

  /** The middle of the longest axis, or the preferred plane that is nearest to it. */
  private plane(first: number, end: number): { axis: number; at: number } {
    const { period = 1, phase = 0 } = this.layout.planes ?? {};
    let best = { axis: 0, at: 0, merit: -1 };
    this.index.forEach((index, axis) => {
      let [lo, hi] = [index[this.order[first]], 0];
      for (let i = first; i < end; i++) {
        lo = Math.min(lo, index[this.order[i]]);
        hi = Math.max(hi, index[this.order[i]]);
      }
      const preferred = phase + period * Math.round(((lo + hi) / 2 - phase) / period);
      const isInside = lo < preferred && preferred < hi;
      const merit = hi - lo + (isInside ? 2 ** 31 : 0);
      if (merit > best.merit) best = { axis, at: isInside ? preferred : (lo + hi + 1) >> 1, merit };
    });
    return best;
  }

  private touches(row: number, mark: number): boolean {
    for (const { start, columns } of this.sides)
      for (let e = start[row]; e < start[row + 1]; e++)
        if (this.marks[columns[e]] === mark) return true;
    return false;
  }

  private dissect(first: number, end: number): Part {
    const { order, marks, spare } = this;
    const leaf = { pivots: first, end };
    if (end - first <= LEAF_NODES[this.index.length]) return leaf;
    const { axis, at } = this.plane(first, end);
    const [index, reach, base] = [this.index[axis], this.reach[axis], 3 * ++this.splits];
    for (let i = first; i < end; i++) {
      const row = order[i];
      marks[row] = base + (index[row] < at ? LOW : index[row] > at ? HIGH : CUT);
    }
    const counts = [0, 0, 0];
    for (let i = first; i < end; i++) {
      const row = order[i];
      if (index[row] < at && reach[row] > at && this.touches(row, base + HIGH))
        marks[row] = base + CUT;
      counts[marks[row] - base]++;
    }
    if (counts[CUT] === 0) {
      // The two parts are not coupled, but a front needs a pivot.
      counts[marks[order[first]] - base]--;
      marks[order[first]] = base + CUT;
      counts[CUT]++;
    }
    if (counts[LOW] === 0 || counts[HIGH] === 0) return leaf;

    const [middle, pivots] = [first + counts[LOW], end - counts[CUT]];
    const next = [first, middle, pivots];
    for (let i = first; i < end; i++) spare[next[marks[order[i]] - base]++] = order[i];
    order.set(spare.subarray(first, end), first);
    return {
      pivots,
      end,
      split: { low: this.dissect(first, middle), high: this.dissect(middle, pivots) },
    };
  }
}
