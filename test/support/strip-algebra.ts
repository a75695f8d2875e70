// The original source-transfer and single-layer algorithms on a 2D grid with the five-point stencil,
// by dense algebra and with Robin conditions. They share no code with the engine.
import { stencilTimes } from "./algebra.js";

const plus = (a, b, scale = 1) => a.map((value, i) => value + scale * b[i]);

/** Gaussian elimination with partial pivoting, on rows of interleaved numbers with b as the last. */
function eliminate(rows) {
  const n = rows.length;
  for (let k = 0; k < n; k++) {
    const size = (row) => Math.hypot(row[2 * k], row[2 * k + 1]);
    const best = rows.reduce(
      (most, row, i) => (i > k && size(row) > size(rows[most]) ? i : most),
      k,
    );
    [rows[k], rows[best]] = [rows[best], rows[k]];
    const [pivot, square] = [rows[k].slice(), size(rows[k]) ** 2];
    rows.forEach((row, i) => {
      const [a, b] = [row[2 * k] - Number(i === k), row[2 * k + 1]];
      const re = (a * pivot[2 * k] + b * pivot[2 * k + 1]) / square;
      const im = (b * pivot[2 * k] - a * pivot[2 * k + 1]) / square;
      for (let j = 2 * k; j < row.length; j += 2) {
        row[j] -= re * pivot[j] - im * pivot[j + 1];
        row[j + 1] -= re * pivot[j + 1] + im * pivot[j];
      }
    });
  }
  return rows.flatMap((row) => [...row.subarray(-2)]);
}

/** Strips across x. `kappa(x, z)` is kh at a node. */
export function stripAlgebra(matrix, kappa) {
  const [nx, nz] = matrix.shape;
  const times = (values) => stencilTimes(matrix, { width: 1, values });
  const zero = () => new Float64Array(2 * nx * nz);
  const columns = Array.from({ length: nx * nz }, (_, j) =>
    times(zero().fill(1, 2 * j, 2 * j + 1)),
  );
  /** The field on the planes from `first` to `last`, and zero elsewhere. */
  const only = (field, first, last) =>
    zero().map((_, i) => (i >= 2 * nz * first && i < 2 * nz * (last + 1) ? field[i] : 0));

  /** Solves on the planes l to r. An inner end has S = A/2 − iκN, unless it is `walled`. */
  function solve(l, r, f, walled = false) {
    const [first, n] = [l * nz, (r - l + 1) * nz];
    const rows = Array.from({ length: n }, (_, i) => {
      const [node, row] = [first + i, new Float64Array(2 * n + 2)];
      for (let j = 0; j < n; j++)
        row.set(columns[node].subarray(2 * (first + j), 2 * (first + j + 1)), 2 * j);
      row.set(f.subarray(2 * node, 2 * node + 2), 2 * n);
      const x = Math.floor(node / nz);
      if ((x === l && l > 0) || (x === r && r < nx - 1 && !walled)) {
        for (let j = 2 * (x - l) * nz; j < 2 * (x - l + 1) * nz; j++) row[j] /= 2;
        const [re, im] = columns[node].subarray(2 * (node + nz));
        row[2 * i] -= kappa(x, node % nz) * im;
        row[2 * i + 1] += kappa(x, node % nz) * re;
      }
      return row;
    });
    const w = zero();
    w.set(eliminate(rows), 2 * first);
    return w;
  }

  /** Z. Chen and X. Xiang. `c` holds 0, the middle planes, and the last plane. */
  function sourceTransfer(c, f) {
    const J = c.length - 2;
    const g = [undefined, only(f, 0, c[1] - 1)];
    for (let j = 1; j < J; j++) {
      const v = solve(c[j - 1], c[j + 1], plus(g[j], only(f, c[j], c[j])));
      const beta = (x) => Math.max(0, Math.min(1, (c[j + 1] - 1 - x) / (c[j + 1] - c[j] - 2)));
      const cut = v.map((value, i) => value * beta(Math.floor(i / (2 * nz))));
      g[j + 1] = only(plus(f, times(cut), -1), c[j] + 1, c[j + 1] - 1);
    }
    let u = zero();
    for (let j = J; j >= 1; j--) {
      const last = j === J ? c[j + 1] : c[j + 1] - 1;
      const sources = plus(plus(g[j], only(f, c[j], last)), only(times(u), last, last), -1);
      u = plus(u, only(solve(c[j - 1], last, sources, true), j === 1 ? 0 : c[j], last));
    }
    return u;
  }

  /** C. Stolk. `c` holds 0, the shared planes, and the last plane. */
  function singleLayer(c, f) {
    const J = c.length - 1;
    const layer = (w, at, behind) =>
      only(times(plus(only(w, at, at), only(w, behind, behind), 2)), at, at);
    let [u, w] = [zero(), zero()];
    for (let j = 0; j < J; j++) {
      const last = j === J - 1 ? c[J] : c[j + 1] - 1;
      w = solve(c[j], c[j + 1], plus(only(f, c[j], last), layer(w, c[j], c[j] - 1), -1));
      u = plus(u, only(w, c[j], last));
    }
    const residual = plus(f, times(u), -1);
    w = zero();
    for (let j = J - 2; j >= 0; j--) {
      const first = j === 0 ? 0 : c[j] + 1;
      w = solve(
        c[j],
        c[j + 1],
        plus(only(residual, first, c[j + 1]), layer(w, c[j + 1], c[j + 1] + 1), -1),
      );
      u = plus(u, only(w, first, c[j + 1]));
    }
    return u;
  }

  return { sourceTransfer, singleLayer };
}
