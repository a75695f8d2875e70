// Partitions a matrix into dense and low-rank leaves: the PLR form of L. Zepeda-Núñez, "Fast and
// scalable solvers for the Helmholtz equation" (2015), with pivoted Gram–Schmidt in place of an SVD.
import { kernels } from "../kernels/index.js";
import type { Block } from "./block.js";
import type { SparseMatrix } from "./sparse.js";

/** A matrix with its rows and columns in another order: entry (i, j) is at `rows[i]`, `columns[j]`. */
export interface Ordered {
  readonly block: Block;
  readonly rows: Int32Array;
  readonly columns: Int32Array;
}

export interface Window {
  readonly row: number;
  readonly rows: number;
  readonly column: number;
  readonly columns: number;
}

export interface Leaf extends Window {
  /** Present where the leaf is stored as UᵀV. Both have a row for each unit of rank. */
  readonly factors?: readonly [u: Block, v: Block];
}

/** Windows with a side this short are not split again. */
const SMALLEST = 48;

/** A dense column of complex numbers, or a dense row, for the sparse kernel. */
export function denseLine(length: number, kind: "row" | "column"): SparseMatrix {
  const counting = Int32Array.from({ length: length + 1 }, (_, i) => i);
  const values = new Float64Array(2 * length);
  return kind === "row"
    ? { start: Int32Array.of(0, length), columns: counting.subarray(0, length), values }
    : { start: counting, columns: new Int32Array(length), values };
}

function copyOf({ block, rows, columns }: Ordered, window: Window): Float64Array {
  const [{ values, width }, n] = [block, window.columns];
  const copy = new Float64Array(2 * window.rows * n);
  for (let i = 0; i < window.rows; i++) {
    const start = 2 * width * rows[window.row + i];
    for (let j = 0; j < n; j++) {
      const at = start + columns[window.column + j];
      copy[2 * n * i + j] = values[at];
      copy[2 * n * i + n + j] = values[at + width];
    }
  }
  return copy;
}

/** The longest column of a block's values, and its norm. */
export function longestColumn(values: Float64Array, width: number): [column: number, norm: number] {
  const squares = new Float64Array(2 * width);
  kernels.addDots(squares, values, values);
  let best = 0;
  for (let j = 1; j < width; j++) if (squares[j] > squares[best]) best = j;
  return [best, Math.sqrt(squares[best])];
}

/** Factors that leave no column longer than `threshold`, if there are any of rank `most` or less. */
function factorise(
  matrix: Ordered,
  window: Window,
  threshold: number,
  most: number,
): Leaf["factors"] {
  const { rows: m, columns: n } = window;
  const rest = copyOf(matrix, window);
  const [u, v] = [m, n].map((width) => new Float64Array(2 * width * most));
  const [adjoint, negated] = [denseLine(m, "row"), denseLine(m, "column")];
  for (let rank = 0; ; rank++) {
    const [pivot, norm] = longestColumn(rest, n);
    if (norm <= threshold)
      return [
        { rows: rank, width: m, values: u.slice(0, 2 * m * rank) },
        { rows: rank, width: n, values: v.slice(0, 2 * n * rank) },
      ];
    if (rank === most) return undefined;
    for (let i = 0; i < m; i++) {
      const re = (u[2 * m * rank + i] = rest[2 * n * i + pivot] / norm);
      const im = (u[2 * m * rank + m + i] = rest[2 * n * i + n + pivot] / norm);
      adjoint.values[2 * i] = re;
      negated.values[2 * i] = -re;
      adjoint.values[2 * i + 1] = negated.values[2 * i + 1] = -im;
    }
    const row = v.subarray(2 * n * rank, 2 * n * (rank + 1));
    kernels.addSparseProduct(row, adjoint, rest, n); // v ← uᴴR
    kernels.addSparseProduct(rest, negated, row, n); // R ← R − uv
  }
}

/** Splits at whole strips, which saves padding. */
function halves(start: number, length: number): [number, number][] {
  const first = 16 * Math.round(length / 32);
  return [
    [start, first],
    [start + first, length - first],
  ];
}

/** The leaves of a window. Of a symmetric matrix, those below the diagonal are left out. */
export function partition(
  matrix: Ordered,
  window: Window,
  threshold: number,
  symmetric: boolean,
): Leaf[] {
  const { row, rows, column, columns } = window;
  if (symmetric && row > column) return [];
  const small = Math.min(rows, columns) <= SMALLEST;
  // At this rank, factors are as large as the window. Splitting usually beats half of it.
  const even = (rows * columns) / (rows + columns);
  const factors =
    symmetric && row === column
      ? undefined
      : factorise(matrix, window, threshold, Math.floor(even * (small ? 0.8 : 0.5)));
  if (factors) return factors[0].rows > 0 ? [{ ...window, factors }] : [];
  if (small) return [window];
  return halves(row, rows).flatMap(([row, rows]) =>
    halves(column, columns).flatMap(([column, columns]) =>
      partition(matrix, { row, rows, column, columns }, threshold, symmetric),
    ),
  );
}
