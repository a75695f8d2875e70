// Householder QR with column pivoting: P. Businger and G. H. Golub, "Linear least squares solutions
// by Householder transformations" (1965). For small dense problems, however ill conditioned.

/** A complex matrix as its columns, each with real and imaginary parts interleaved. */
export type Columns = Float64Array[];

function normFrom(column: Float64Array, from: number): number {
  let sum = 0;
  for (let i = from; i < column.length; i++) sum += column[i] * column[i];
  return Math.sqrt(sum);
}

/** y ← y − (re + i·im)·x on the numbers from ≤ i < to. */
function subtract(
  y: Float64Array,
  re: number,
  im: number,
  x: Float64Array,
  from: number,
  to: number,
): void {
  for (let i = from; i < to; i += 2) {
    y[i] -= re * x[i] - im * x[i + 1];
    y[i + 1] -= re * x[i + 1] + im * x[i];
  }
}

/** y ← (I − scale·vvᴴ)y on the numbers from `from` on. */
function reflect(y: Float64Array, v: Float64Array, scale: number, from: number): void {
  let re = 0;
  let im = 0;
  for (let i = from; i < y.length; i += 2) {
    re += v[i] * y[i] + v[i + 1] * y[i + 1];
    im += v[i] * y[i + 1] - v[i + 1] * y[i];
  }
  subtract(y, scale * re, scale * im, v, from, y.length);
}

/**
 * For each column of B, an x that minimises ‖Ax − b‖, and that minimum. It takes the columns of A
 * from the most independent on, and leaves the rest at zero once they are `tolerance` times the
 * first, or every b is met to that share. Both matrices are overwritten.
 */
export function leastSquares(
  A: Columns,
  B: Columns,
  tolerance: number,
): { solutions: Columns; misfits: number[] } {
  const order = A.map((_, j) => j);
  const smallest = tolerance * Math.max(...A.map((column) => normFrom(column, 0)));
  const enough = B.map((b) => tolerance * normFrom(b, 0));
  let rank = 0;
  for (; rank < A.length; rank++) {
    const at = 2 * rank;
    const norms = order.slice(rank).map((j) => normFrom(A[j], at));
    const norm = Math.max(...norms);
    if (!(norm > smallest) || B.every((b, c) => normFrom(b, at) <= enough[c])) break;
    const pivot = rank + norms.indexOf(norm);
    [order[rank], order[pivot]] = [order[pivot], order[rank]];

    // v ← a + e^{i arg a₀}‖a‖e₀, whose reflection takes a to −e^{i arg a₀}‖a‖e₀.
    const v = A[order[rank]];
    const size = Math.hypot(v[at], v[at + 1]);
    const [re, im] = size > 0 ? [(norm * v[at]) / size, (norm * v[at + 1]) / size] : [norm, 0];
    v[at] += re;
    v[at + 1] += im;
    for (const y of [...order.slice(rank + 1).map((j) => A[j]), ...B])
      reflect(y, v, 1 / (norm * (norm + size)), at);
    [v[at], v[at + 1]] = [-re, -im];
  }

  const misfits = B.map((b) => normFrom(b, 2 * rank));
  const solutions = B.map((b) => {
    const x = new Float64Array(2 * A.length);
    for (let k = rank - 1; k >= 0; k--) {
      const [r, at, to] = [A[order[k]], 2 * k, 2 * order[k]];
      const square = r[at] ** 2 + r[at + 1] ** 2;
      x[to] = (b[at] * r[at] + b[at + 1] * r[at + 1]) / square;
      x[to + 1] = (b[at + 1] * r[at] - b[at] * r[at + 1]) / square;
      subtract(b, x[to], x[to + 1], r, 0, at);
    }
    return x;
  });
  return { solutions, misfits };
}
