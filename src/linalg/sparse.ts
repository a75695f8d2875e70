import type { Heap } from "../kernels/heap.js";
import type { SparseMatrix } from "../kernels/kernels.js";

export type { SparseMatrix };

/** A sparse matrix that touches few nodes of a box: its column j stands for `nodes[j]`. */
export interface NodeMatrix extends SparseMatrix {
  /** Distinct and increasing. */
  readonly nodes: Int32Array;
}

/** Collects a matrix row by row. */
export class SparseRows {
  private readonly start = [0];
  private readonly columns: number[] = [];
  private readonly values: number[] = [];

  add(column: number, re: number, im: number): void {
    this.columns.push(column);
    this.values.push(re, im);
  }

  endRow(): void {
    this.start.push(this.columns.length);
  }

  finish(): SparseMatrix {
    return {
      start: Int32Array.from(this.start),
      columns: Int32Array.from(this.columns),
      values: Float64Array.from(this.values),
    };
  }
}

/** Room on a heap for a matrix of at most this many entries, with nothing set. */
export function allocateMatrix(heap: Heap, rows: number, entries: number): SparseMatrix {
  const indices = (length: number): Int32Array => heap.array<Int32Array>(Int32Array, length);
  return { start: indices(rows + 1), columns: indices(entries), values: heap.float64(2 * entries) };
}

/** A view without the room that is left after the last row. */
export function filledPart({ start, columns, values }: SparseMatrix): SparseMatrix {
  const entries = start.at(-1)!;
  return { start, columns: columns.subarray(0, entries), values: values.subarray(0, 2 * entries) };
}

/** A copy that threads can read. */
export function shareMatrix(heap: Heap, { start, columns, values }: SparseMatrix): SparseMatrix {
  return { start: heap.copy(start), columns: heap.copy(columns), values: heap.copy(values) };
}

/** The transpose of a matrix with this many columns. Nothing is conjugated. */
export function transpose({ start, columns, values }: SparseMatrix, width: number): SparseMatrix {
  const next = new Int32Array(width + 1);
  for (let e = 0; e < columns.length; e++) next[columns[e] + 1]++;
  for (let j = 0; j < width; j++) next[j + 1] += next[j];
  const out = {
    start: next.slice(),
    columns: new Int32Array(columns.length),
    values: new Float64Array(values.length),
  };
  for (let i = 0, e = 0; i < start.length - 1; i++)
    for (; e < start[i + 1]; e++) {
      const at = next[columns[e]]++;
      out.columns[at] = i;
      out.values[2 * at] = values[2 * e];
      out.values[2 * at + 1] = values[2 * e + 1];
    }
  return out;
}
