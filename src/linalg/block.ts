import type { Heap } from "../kernels/heap.js";

/**
 * `width` complex128 vectors side by side. Each row holds its `width` real parts and then its
 * `width` imaginary parts, so that right-hand sides fill the vector lanes. A block of width 1 is an
 * ordinary interleaved complex array.
 */
export interface Block {
  readonly rows: number;
  readonly width: number;
  readonly values: Float64Array;
}

/** A block over a box that is zero except on some nodes: row i belongs to `nodes[i]`. */
export interface SparseBlock {
  /** Distinct and increasing. Absent when the block has a row for every node of the box. */
  readonly nodes?: Int32Array;
  readonly block: Block;
}

/** One complex number for each column of a block, laid out like one of its rows. */
export type Scalars = Float64Array;

/** A block whose values are not set. */
export function allocateBlock(heap: Heap, rows: number, width: number): Block {
  return { rows, width, values: heap.float64(2 * rows * width) };
}

/** A view of the rows from ≤ i < to. */
export function rowsOf({ width, values }: Block, from: number, to: number): Block {
  return { rows: to - from, width, values: values.subarray(2 * width * from, 2 * width * to) };
}

/** Real scalars. */
export function scalars(width: number, value: (column: number) => number): Scalars {
  return new Float64Array(2 * width).map((_, c) => (c < width ? value(c) : 0));
}

/** The norms that go with the products ⟨x, x⟩. */
export function normsFrom(squares: Scalars): number[] {
  return Array.from(squares.subarray(0, squares.length / 2), Math.sqrt);
}
