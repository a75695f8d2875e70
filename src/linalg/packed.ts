// Dense and partitioned low-rank matrices, laid out for the multiplication kernel.
import { allocateReals, type Heap } from "../kernels/heap.js";
import { computeSized, type Host, type Task, withScope } from "../kernels/host.js";
import { kernels } from "../kernels/index.js";
import type { DenseProducts } from "../kernels/kernels.js";
import { lanesOf, type Precision, type Reals } from "../kernels/layout.js";
import type { Block } from "./block.js";
import { type Leaf, longestColumn, type Ordered, partition, type Window } from "./low-rank.js";
import type { Mode } from "./vectors.js";

export interface Packing {
  /** Default: double. */
  readonly precision?: Precision;
  /** What may be dropped from a leaf's column, relative to the longest column. Absent: nothing. */
  readonly compression?: number;
  /** Keeps only the upper triangle. */
  readonly symmetric?: boolean;
  /**
   * For a square matrix, its rows in groups, each in an order that puts neighbours together. No leaf
   * spans two groups.
   */
  readonly groups?: readonly Int32Array[];
}

/** What `applyPacked` multiplies by. Its arrays are on a heap. */
export type Packed = Pick<DenseProducts, "list" | "values" | "inputs" | "outputs" | "workRows">;

/** A leaf in place: the lines where U and V start, or its transpose if it has no rank. */
interface Placed extends Window {
  readonly rank?: number;
  readonly lines: readonly number[];
}

/** The side of a dense leaf, for which the rows that it reads stay in the first-level cache. */
const TILE = 96;

export function counting(length: number, first = 0): Int32Array {
  return new Int32Array(length).map((_, i) => first + i);
}

export function joined(lists: readonly Int32Array[]): Int32Array {
  const all = new Int32Array(lists.reduce((sum, list) => sum + list.length, 0));
  lists.reduce((at, list) => (all.set(list, at), at + list.length), 0);
  return all;
}

/** The rows of some planes that are stored one after another, in order along the planes. */
export function interleaved(rows: number, planes: number, first = 0): Int32Array {
  return counting(rows).map((i) => first + (i % planes) * (rows / planes) + Math.floor(i / planes));
}

const compressTask: Task<
  { matrix: Ordered; windows: Window[]; compression: number; symmetric: boolean },
  Leaf[]
> = {
  name: "compress",
  shared: false,
  run({ matrix, windows, compression, symmetric }) {
    const [, longest] = longestColumn(matrix.block.values, matrix.block.width);
    return windows.flatMap((window) => partition(matrix, window, compression * longest, symmetric));
  },
};

/** Writes S(k, j) = source[lines[k] + lanes[j]] in strips. Imaginary parts are `width` further on. */
function writeStrips(
  values: Reals,
  line: number,
  { values: source, width }: Block,
  lines: Float64Array,
  lanes: Float64Array,
): void {
  const count = 64 / values.BYTES_PER_ELEMENT;
  for (let first = 0, at = 2 * count * line; first < lanes.length; first += count)
    for (let k = 0; k < lines.length; k++, at += 2 * count)
      for (let c = 0; c < count; c++) {
        const inside = first + c < lanes.length;
        values[at + c] = inside ? source[lines[k] + lanes[first + c]] : 0;
        values[at + count + c] = inside ? source[lines[k] + lanes[first + c] + width] : 0;
      }
}

const packTask: Task<{ matrix: Ordered; leaves: (Leaf & Placed)[]; values: Reals }> = {
  name: "pack",
  shared: true,
  run({ matrix: { block, rows, columns }, leaves, values }, team) {
    const starts = (list: Int32Array, step: number): Float64Array =>
      new Float64Array(list).map((index) => index * step);
    team.share(leaves.length, (i) => {
      const { factors, lines, row, column, ...size } = leaves[i];
      if (!factors) {
        const down = starts(columns.subarray(column, column + size.columns), 1);
        const along = starts(rows.subarray(row, row + size.rows), 2 * block.width);
        return writeStrips(values, lines[0], block, down, along);
      }
      factors.forEach((factor, side) => {
        const down = starts(counting(factor.rows), 2 * factor.width);
        writeStrips(values, lines[side], factor, down, starts(counting(factor.width), 1));
      });
    });
  },
};

function windowsOf(rows: readonly number[], columns: readonly number[], side: number): Window[] {
  const pieces = (sizes: readonly number[]): [number, number][] => {
    const found: [number, number][] = [];
    sizes.reduce((start, size) => {
      for (let at = 0; at < size; at += side) found.push([start + at, Math.min(side, size - at)]);
      return start + size;
    }, 0);
    return found;
  };
  return pieces(rows).flatMap(([row, rows]) =>
    pieces(columns).map(([column, columns]) => ({ row, rows, column, columns })),
  );
}

/** A matrix's leaves on a heap, from which it, its transpose or a part of it can be applied. */
export class PackedMatrix {
  private constructor(
    private readonly heap: Heap,
    readonly values: Reals,
    private readonly leaves: readonly Placed[],
    private readonly order: Omit<Ordered, "block">,
    private readonly symmetric: boolean,
  ) {}

  /** Copies a block, as a matrix with a column for each of its vectors, to the host's heap. */
  static async of(host: Host, block: Block, packing: Packing = {}): Promise<PackedMatrix> {
    const { precision = "double", compression, symmetric = false, groups } = packing;
    const sizes = [block.rows, block.width].map((n) => groups?.map(({ length }) => length) ?? [n]);
    const [rows, columns] = [block.rows, block.width].map((n) => joined(groups ?? [counting(n)]));
    const matrix = { block, rows, columns };
    const windows = windowsOf(sizes[0], sizes[1], compression ? Infinity : TILE).filter(
      ({ row, column }) => !symmetric || row <= column,
    );
    const found: Leaf[] =
      compression && windows.length > 0
        ? await host.compute(compressTask, { matrix, windows, compression, symmetric })
        : windows;

    const lanes = lanesOf(precision);
    let total = 0;
    const reserve = (height: number, width: number): number =>
      (total += height * Math.ceil(width / lanes)) - height * Math.ceil(width / lanes);
    const leaves = found.map((leaf) => ({
      ...leaf,
      rank: leaf.factors?.[0].rows,
      lines: leaf.factors?.map(({ rows, width }) => reserve(rows, width)) ?? [
        reserve(leaf.columns, leaf.rows),
      ],
    }));
    const values = allocateReals(host.heap, precision, 2 * lanes * total);
    await computeSized(host, packTask, { matrix, leaves, values }, values.length);
    const placed = leaves.map((leaf) => ({ ...leaf, factors: undefined }));
    return new PackedMatrix(host.heap, values, placed, { rows, columns }, symmetric);
  }

  /** The matrix, or a window made of whole groups that are each a range of the block's rows. */
  part(window?: Window): Packed {
    const { rows, columns } = this.order;
    return this.compile(
      window ?? { row: 0, rows: rows.length, column: 0, columns: columns.length },
    );
  }

  transposed(): Packed {
    const { rows, columns } = this.order;
    return this.compile({ row: 0, rows: columns.length, column: 0, columns: rows.length }, true);
  }

  private compile({ row, rows, column, columns }: Window, transposed = false): Packed {
    const { heap, values, order } = this;
    const spare = columns + rows;
    const list: number[] = [];
    let most = 0;
    const add = (leaf: Placed, flip: boolean): void => {
      const [i, j] = flip ? [leaf.column, leaf.row] : [leaf.row, leaf.column];
      if (i < row || i >= row + rows || j < column || j >= column + columns) return;
      const [from, to, { rank, lines }] = [j - column, columns + i - row, leaf];
      if (!rank) return void list.push(lines[0], leaf.columns, leaf.rows, +flip, 0, from, to);
      const [widths, first] = [[leaf.rows, leaf.columns], flip ? 0 : 1];
      list.push(lines[first], rank, widths[first], 1, 1, from, spare);
      list.push(lines[1 - first], rank, widths[1 - first], 0, 0, spare, to);
      most = Math.max(most, rank);
    };
    for (const leaf of this.leaves) {
      add(leaf, transposed);
      if (this.symmetric && leaf.row !== leaf.column) add(leaf, !transposed);
    }
    const [down, along] = transposed ? [order.columns, order.rows] : [order.rows, order.columns];
    return {
      values,
      list: heap.copy(Int32Array.from(list)),
      inputs: heap.copy(along.subarray(column, column + columns).map((at) => at - column)),
      outputs: heap.copy(down.subarray(row, row + rows).map((at) => at - row)),
      workRows: spare + most,
    };
  }
}

/** Strips of a block that go through the list together: whole register tiles. */
const STRIPS = 2;

const productsTask: Task<{ job: Omit<DenseProducts, "work">; work: Reals[] }> = {
  name: "dense product",
  shared: true,
  run({ job, work }, team) {
    team.shareRange(job.width, (STRIPS * 64) / job.values.BYTES_PER_ELEMENT, (first, end) =>
      kernels.denseProducts({ ...job, work: work[team.rank] }, first, end),
    );
  },
};

/** out ← scale·matrix·x, or out += that. The blocks may be the same. */
export function applyPacked(
  host: Host,
  out: Block,
  matrix: Packed,
  x: Block,
  mode: Mode = "overwrite",
  scale = 1,
): Promise<void> {
  const { width } = x;
  const precision = matrix.values instanceof Float32Array ? "single" : "double";
  const lanes = lanesOf(precision);
  const job = { ...matrix, width, x: x.values, out: out.values, scale, accumulate: mode === "add" };
  return withScope(host, ({ heap }) => {
    const shared = width > STRIPS * lanes;
    const work = Array.from({ length: shared ? host.threads : 1 }, () =>
      allocateReals(heap, precision, 2 * lanes * STRIPS * (matrix.workRows + 1)),
    );
    const size = matrix.values.length * Math.ceil(width / lanes);
    return computeSized(host, { ...productsTask, shared }, { job, work }, size);
  });
}

export const packedTasks = [compressTask, packTask, productsTask];
