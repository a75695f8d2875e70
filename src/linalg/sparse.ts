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

/** A copy that threads can read. */
export function shareMatrix(heap: Heap, { start, columns, values }: SparseMatrix): SparseMatrix {
  return { start: heap.copy(start), columns: heap.copy(columns), values: heap.copy(values) };
}
