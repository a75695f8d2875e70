import type { Pages } from "./arena.js";
import type { FourierPass } from "./fourier.js";
import type { FootprintKernels } from "./footprints.js";
import type { Precision, Reals, Tables } from "./layout.js";

/**
 * Allows the kernels to grade the wide panels of a symmetric matrix's chunk, and to leave out rows
 * that are negligible. The twins leave out nothing.
 */
export interface Grades {
  /** GRADES numbers for each PANEL lines of the chunk, which factoring writes. */
  readonly profiles: Float32Array;
  /** On the squared sizes of two strips' rows multiplied, when factoring, and on one, when solving. */
  readonly productLimit: number;
  readonly rowLimit: number;
}

export interface Side {
  /** The chunk that holds the fronts in hand. */
  readonly factors: Reals;
  /** Update matrices that pass between threads, and those of the calling thread's subtree. */
  readonly updates: Reals;
  readonly scratch: Reals;
}

/** The arrays of a factorization, all of one precision except `matrix`. None may overlap. */
export interface Factoring extends Side {
  readonly tables: Tables;
  /** The values of a StencilMatrix or a SparseMatrix. */
  readonly matrix: Float64Array;
  /** Absent for a symmetric matrix. */
  readonly mirror?: Side;
  readonly grades?: Grades;
}

/** A front takes ASSEMBLE, then the other three for each panel. Strips are independent. */
export const Step = {
  /** Sets the pivot rows to the sum of the children's. */
  ASSEMBLE: 0,
  /** D ← M, after adding the matrix's entries if the panel is the first. Takes no strips. */
  PIVOT: 1,
  /** R ← Z = MR. */
  SCALE: 2,
  /**
   * Takes ZᵀZ from all later rows, at once or just before they are needed, and adds the children's
   * remaining rows after the last panel.
   */
  UPDATE: 3,
} as const;

/** Some nodes of a box, and the fronts that a solve from or to them has to visit. */
export interface Selection {
  /** How many nodes, and so rows in the caller's block. */
  readonly rows: number;
  /** For each front, the row where a forward pass saves its pivots, or −1 if it is not visited. */
  readonly saved: Int32Array;
  readonly savedRows: number;
  /** By front, pairs of a pivot and its row in the block. Absent: all nodes, in C order. */
  readonly start?: Int32Array;
  readonly entries?: Int32Array;
}

export interface Solving {
  readonly tables: Tables;
  readonly factors: Reals;
  readonly mirror?: Reals;
  readonly grades?: Grades;
  readonly width: number;
  readonly from: Selection;
  readonly to: Selection;
  /** Blocks' values. They may be the same array, since forward ends before backward begins. */
  readonly input: Float64Array;
  readonly output: Float64Array;
  /** Whether to add to the output rather than overwrite it. */
  readonly accumulate: boolean;
  /** Work space, in rows of `rowLength`. Its layout is the kernels' own. */
  readonly saved: Reals;
  readonly vectors: Reals;
  readonly scratch: Reals;
}

/** out ← scale·A·x on the nodes lo ≤ i < hi of a box of three axes. `out` must not overlap `x`. */
export interface StencilProduct {
  readonly matrix: Float64Array;
  /** [entry][axis] */
  readonly offsets: Int32Array;
  readonly shape: readonly number[];
  readonly lo: readonly number[];
  readonly hi: readonly number[];
  readonly width: number;
  readonly scale: number;
  readonly x: Float64Array;
  readonly out: Float64Array;
}

/**
 * Σ (G_S a)(G_S b) over the columns, without conjugation, for the cells whose first corners are
 * lo ≤ i < hi. G_S is the product of the forward differences along the axes in S, and the blocks are
 * zero outside `shape`, which has three axes.
 */
export interface CellProducts {
  /** In 2D there are no differences along y. */
  readonly dimensions: number;
  readonly shape: readonly number[];
  readonly lo: readonly number[];
  readonly hi: readonly number[];
  readonly width: number;
  readonly a: Float64Array;
  readonly b: Float64Array;
  /** [cell][S][re, im], where S has one bit for each axis, z the lowest. */
  readonly out: Float64Array;
}

/** A complex matrix in compressed rows. Row i has the entries start[i] ≤ e < start[i + 1]. */
export interface SparseMatrix {
  readonly start: Int32Array;
  readonly columns: Int32Array;
  /** Interleaved real and imaginary parts. */
  readonly values: Float64Array;
}

/** The fields of a record in `DenseProducts.list`. Its matrix S is in strips, padded with zeros. */
export const Product = {
  /** Where S starts, and its size. */
  LINE: 0,
  HEIGHT: 1,
  COLUMNS: 2,
  /** Whether to multiply by S rather than by Sᵀ. */
  ACROSS: 3,
  /** Whether the product replaces its rows, rather than being subtracted. Only with ACROSS. */
  SET: 4,
  /** The first rows that it reads and writes in the work space. They may not overlap. */
  FROM: 5,
  TO: 6,
  SIZE: 7,
} as const;

/**
 * Runs a list of products on a work space in the precision of `values`. Its rows are the `inputs` of
 * x, then zeros for the `outputs`, then spare rows. Then out ← −scale·outputs. `out` may be `x`.
 */
export interface DenseProducts {
  readonly list: Int32Array;
  readonly values: Reals;
  readonly inputs: Int32Array;
  readonly outputs: Int32Array;
  readonly workRows: number;
  /** Room for `workRows + 1` lines for each strip of the columns in hand. */
  readonly work: Reals;
  readonly width: number;
  readonly x: Float64Array;
  readonly out: Float64Array;
  readonly scale: number;
  readonly accumulate: boolean;
}

/**
 * Every inner loop. Ranges of fronts include both ends. Blocks are passed as their values, and a
 * number for each column is laid out like one row of a block, which also gives the width.
 */
export interface Kernels extends FootprintKernels, Pages {
  readonly name: string;
  factorFronts(job: Factoring, first: number, last: number): void;
  factorStep(
    job: Factoring,
    front: number,
    step: number,
    panel: number,
    fromStrip: number,
    toStrip: number,
  ): void;
  forward(job: Solving, first: number, last: number): void;
  backward(job: Solving, first: number, last: number): void;
  /** Runs the multiplication kernel in the cache, and returns the operations done. */
  exercise(precision: Precision, repeats: number): number;
  applyStencil(job: StencilProduct): void;
  cellProducts(job: CellProducts): void;
  fourierPass(pass: FourierPass): void;
  /** For the columns first ≤ c < end. */
  denseProducts(job: DenseProducts, first: number, end: number): void;
  /** out += matrix·x */
  addSparseProduct(out: Float64Array, matrix: SparseMatrix, x: Float64Array, width: number): void;
  /** outᶜ += Σᵢ conj(xᵢᶜ)·yᵢᶜ for each column c. */
  addDots(out: Float64Array, x: Float64Array, y: Float64Array): void;
  /** yᶜ += aᶜ·xᶜ, and yᶜ ← aᶜ·xᶜ. `y` may be `x`. */
  addScaled(y: Float64Array, a: Float64Array, x: Float64Array): void;
  setScaled(y: Float64Array, a: Float64Array, x: Float64Array): void;
  /** out ← Σᶜ weightsᶜ·xᶜ, a block of width 1. */
  mixColumns(out: Float64Array, weights: Float64Array, x: Float64Array): void;
}
