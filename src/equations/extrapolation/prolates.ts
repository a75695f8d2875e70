// Prolate spheroidal wave functions ψₙ of bandwidth c: ∫₋₁¹ ψₙ(t)·exp(icxt) dt = λₙψₙ(x). They are
// also the eigenfunctions of −((1 − t²)ψ′)′ + c²t²ψ, which is tridiagonal on the Legendre
// polynomials of each parity.
import { link } from "./legendre.js";

/** The pivots of a symmetric tridiagonal matrix less `shift`. `below[i]` couples i − 1 and i. */
function pivots(diagonal: Float64Array, below: Float64Array, shift: number): Float64Array {
  const out = new Float64Array(diagonal.length);
  for (let i = 0, last = 1; i < out.length; i++)
    last = out[i] = diagonal[i] - shift - below[i] ** 2 / last || Number.EPSILON * shift;
  return out;
}

/** The unit eigenvector of the (index + 1)th least eigenvalue, by bisection and inverse iteration. */
function eigenvector(diagonal: Float64Array, below: Float64Array, index: number): Float64Array {
  let [low, high] = [0, 3 * Math.max(...diagonal)];
  while (high - low > 1e-13 * high) {
    const middle = (low + high) / 2;
    const less = pivots(diagonal, below, middle).reduce((n, pivot) => n + Number(pivot < 0), 0);
    if (less > index) high = middle;
    else low = middle;
  }
  const d = pivots(diagonal, below, low);
  let v = diagonal.map((_, i) => Math.cos(i * i));
  for (let step = 0; step < 3; step++) {
    for (let i = 1; i < v.length; i++) v[i] -= (below[i] / d[i - 1]) * v[i - 1];
    for (let i = v.length - 1, next = 0; i >= 0; i--)
      next = below[i] * (v[i] = (v[i] - next) / d[i]);
    const norm = Math.hypot(...v);
    v = v.map((value) => value / norm);
  }
  return v;
}

/** The Legendre coefficients of ψ₀, ψ₁, …, for as long as λₙ/λ₀ is above rounding. */
export function prolates(c: number): Float64Array[] {
  // The λₙ are level up to n = 2c/π, and then fall over a range that grows as log c.
  const count = Math.ceil((2 * c) / Math.PI + 7 * Math.log(1 + c) + 8);
  const half = Math.ceil(Math.hypot(count, c) / 2 + 3 * Math.cbrt(c) + 15);
  const matrices = [0, 1].map((parity) => {
    const degrees = new Float64Array(half).map((_, i) => 2 * i + parity);
    return {
      diagonal: degrees.map((k) => k * (k + 1) + c * c * (link(k) ** 2 + link(k + 1) ** 2)),
      below: degrees.map((k) => c * c * link(k) * link(k - 1)),
    };
  });
  return Array.from({ length: count }, (_, n) => {
    const { diagonal, below } = matrices[n % 2];
    const coefficients = new Float64Array(2 * half);
    eigenvector(diagonal, below, n >> 1).forEach((v, i) => (coefficients[2 * i + (n % 2)] = v));
    return coefficients;
  });
}
