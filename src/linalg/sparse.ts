/** A complex matrix in compressed rows. Row i has the entries start[i] ≤ e < start[i + 1]. */
export interface SparseMatrix {
  readonly start: Int32Array;
  readonly columns: Int32Array;
  /** Interleaved real and imaginary parts. */
  readonly values: Float64Array;
}

/** A sparse matrix that touches few nodes of a box: its column j stands for `nodes[j]`. */
export interface NodeMatrix extends SparseMatrix {
  /** Distinct and increasing. */
  readonly nodes: Int32Array;
}
