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
