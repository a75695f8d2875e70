// Small Hermitian matrices, stored whole as [row][column][re, im].

/** G ← G + xxᴴ on and above the diagonal, which is all that the functions below read. */
export function addOuterProduct(gram: Float64Array, x: Float64Array): void {
  for (let i = 0; i < x.length; i += 2) {
    const re = x[i];
    const im = x[i + 1];
    for (let j = i, at = (i * x.length) / 2 + i; j < x.length; j += 2, at += 2) {
      gram[at] += re * x[j] + im * x[j + 1];
      gram[at + 1] += im * x[j] - re * x[j + 1];
    }
  }
}

/** (x, y) ← (cx − s̄y, sx + cy) for `count` pairs of entries that are `step` numbers apart. */
function rotate(
  a: Float64Array,
  [x, y]: [number, number],
  step: number,
  count: number,
  [c, re, im]: [number, number, number],
): void {
  for (let k = 0; k < count; k++, x += step, y += step) {
    const [xr, xi, yr, yi] = [a[x], a[x + 1], a[y], a[y + 1]];
    a[x] = c * xr - re * yr - im * yi;
    a[x + 1] = c * xi - re * yi + im * yr;
    a[y] = c * yr + re * xr - im * xi;
    a[y + 1] = c * yi + re * xi + im * xr;
  }
}

const SWEEPS = 50;

/**
 * The unit eigenvector of the least eigenvalue, by Jacobi's cyclic rotations, which find it however
 * small that eigenvalue is and however close the next.
 */
export function lowestEigenvector(gram: Float64Array): Float64Array {
  const n = Math.sqrt(gram.length / 2);
  const at = (i: number, j: number): number => 2 * (i * n + j);
  const [a, v] = [gram.slice(), new Float64Array(gram.length)];
  for (let i = 0; i < n; i++) {
    v[at(i, i)] = 1;
    for (let j = 0; j < i; j++) [a[at(i, j)], a[at(i, j) + 1]] = [a[at(j, i)], -a[at(j, i) + 1]];
  }
  for (let sweep = 0, turned = true; turned && sweep < SWEEPS; sweep++) {
    turned = false;
    for (let p = 0; p < n; p++)
      for (let q = p + 1; q < n; q++) {
        const [re, im, first, second] = [a[at(p, q)], a[at(p, q) + 1], a[at(p, p)], a[at(q, q)]];
        const size = Math.hypot(re, im);
        if (!(size > 1e-16 * Math.sqrt(Math.abs(first * second)))) continue;
        const cotangent = (second - first) / (2 * size);
        const t = (cotangent < 0 ? -1 : 1) / (Math.abs(cotangent) + Math.hypot(1, cotangent));
        const c = 1 / Math.hypot(1, t);
        const [sr, si] = [(t * c * re) / size, (t * c * im) / size];
        for (const m of [a, v]) rotate(m, [2 * p, 2 * q], 2 * n, n, [c, sr, si]);
        rotate(a, [at(p, 0), at(q, 0)], 2, n, [c, sr, -si]);
        a.fill(0, at(p, q), at(p, q) + 2).fill(0, at(q, p), at(q, p) + 2);
        turned = true;
      }
  }
  let least = 0;
  for (let i = 1; i < n; i++) if (a[at(i, i)] < a[at(least, least)]) least = i;
  return Float64Array.from({ length: 2 * n }, (_, e) => v[at(e >> 1, least) + (e & 1)]);
}

/** R with RᴴR = G + εI, where ε is this share of the trace. Its diagonal is stored inverted. */
function cholesky(gram: Float64Array, n: number, shift: number): Float64Array {
  const r = gram.slice();
  let trace = 0;
  for (let i = 0; i < n; i++) trace += r[2 * i * (n + 1)];
  for (let k = 0; k < n; k++) {
    const row = 2 * k * n;
    const scale = 1 / Math.sqrt(Math.max(0, r[row + 2 * k]) + shift * trace || 1);
    r[row + 2 * k] = scale;
    for (let j = 2 * k + 2; j < 2 * n; j++) r[row + j] *= scale;
    for (let i = 2 * k + 2; i < 2 * n; i += 2)
      for (let j = i; j < 2 * n; j += 2) {
        r[i * n + j] -= r[row + i] * r[row + j] + r[row + i + 1] * r[row + j + 1];
        r[i * n + j + 1] -= r[row + i] * r[row + j + 1] - r[row + i + 1] * r[row + j];
      }
  }
  return r;
}

/** (G + εI)⁻¹b for a semidefinite G, where ε is `shift` times its trace. */
export function solveShifted(gram: Float64Array, b: Float64Array, shift: number): Float64Array {
  const n = b.length / 2;
  const [r, x] = [cholesky(gram, n, shift), b.slice()];
  for (let i = 0; i < 2 * n; i += 2) {
    const re = (x[i] *= r[i * n + i]);
    const im = (x[i + 1] *= r[i * n + i]);
    for (let j = i + 2; j < 2 * n; j += 2) {
      x[j] -= r[i * n + j] * re + r[i * n + j + 1] * im;
      x[j + 1] -= r[i * n + j] * im - r[i * n + j + 1] * re;
    }
  } // x ← R⁻ᴴx
  for (let i = 2 * n - 2; i >= 0; i -= 2) {
    for (let j = i + 2; j < 2 * n; j += 2) {
      x[i] -= r[i * n + j] * x[j] - r[i * n + j + 1] * x[j + 1];
      x[i + 1] -= r[i * n + j] * x[j + 1] + r[i * n + j + 1] * x[j];
    }
    x[i] *= r[i * n + i];
    x[i + 1] *= r[i * n + i];
  } // x ← R⁻¹x
  return x;
}
