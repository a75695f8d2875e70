// Factors a diagonal block D, with the same pivoting as the native kernels. A row here holds those
// of D and of I side by side: 2n real parts, and then 2n imaginary ones.
import { PANEL, type Reals } from "../layout.js";
import { addMultiple } from "./blocks.js";
import type { FrontView } from "./front.js";

/** The rows of [D | I], from D's upper triangle and that of its transpose. */
function augmented({ shape, factors, mirror }: FrontView, panel: number): Float64Array[] {
  const [n, top] = [shape.height(panel), panel * PANEL];
  return Array.from({ length: n }, (_, i) => {
    const row = new Float64Array(4 * n);
    for (let j = 0; j < n; j++) {
      const at = shape.inFactor(top + Math.min(i, j), top + Math.max(i, j));
      const side = j < i ? mirror : factors;
      [row[j], row[2 * n + j]] = [side[at], side[at + shape.lanes]];
    }
    row[n + i] = 1;
    return row;
  });
}

/** Eliminates below row k, and returns that row over the square root of its pivot. */
function eliminate(rows: Float64Array[], k: number, lanes: number): Float64Array {
  const [row, im] = [rows[k], 2 * rows.length];
  if (row[k] === 0 && row[im + k] === 0) row[k] = lanes === 16 ? 1e-7 : 1e-15;
  const scale = Math.hypot(row[k], row[im + k]) ** -0.5;
  const angle = -Math.atan2(row[im + k], row[k]) / 2;
  const [rootRe, rootIm] = [scale * Math.cos(angle), scale * Math.sin(angle)];
  const unit = new Float64Array(2 * im);
  addMultiple(unit, 0, rootRe, rootIm, row, 0, im);
  for (const other of rows.slice(k + 1)) {
    const [re, imaginary] = [other[k], other[im + k]];
    addMultiple(
      other,
      0,
      imaginary * rootIm - re * rootRe,
      -re * rootIm - imaginary * rootRe,
      unit,
      0,
      im,
    );
  }
  return unit;
}

function storeRow(
  { shape }: FrontView,
  side: Reals,
  panel: number,
  k: number,
  row: Float64Array,
): void {
  const [n, top] = [shape.height(panel), panel * PANEL];
  for (let j = 0; j < n; j++) {
    const at = shape.inFactor(top + k, top + j);
    [side[at], side[at + shape.lanes]] = [row[n + j], row[3 * n + j]];
  }
}

/** Symmetric elimination on [D | I] leaves [I | M]. */
export function factorDiagonal(front: FrontView, panel: number): void {
  const rows = augmented(front, panel);
  const [n, im] = [rows.length, 2 * rows.length];
  rows.forEach((row, k) => {
    const size = (j: number): number => Math.hypot(row[j], row[im + j]);
    for (let attempt = 0; attempt < 4; attempt++) {
      let j = k;
      for (let i = k + 1; i < n; i++) if (size(i) > size(j)) j = i;
      if (size(j) <= 2 * size(k)) break;
      const lean = (row[k] + rows[j][j]) * row[j] + (row[im + k] + rows[j][im + j]) * row[im + j];
      const sign = lean < 0 ? -1 : 1;
      addMultiple(row, 0, sign, 0, rows[j], 0, im);
      for (const other of rows.slice(k)) addMultiple(other, k, sign, 0, other, j, 1, im);
    }
    storeRow(front, front.factors, panel, k, eliminate(rows, k, front.shape.lanes));
  });
}

/** Elimination with row exchanges gives M and U = MD. The same on [Uᵀ | I] gives N. */
export function factorUnsymmetricDiagonal(front: FrontView, panel: number): void {
  const rows = augmented(front, panel);
  const [n, im, { lanes }] = [rows.length, 2 * rows.length, front.shape];
  const columns = rows.map((_, i) => new Float64Array(4 * n).fill(1, n + i, n + i + 1));
  for (let k = 0; k < n; k++) {
    const size = (i: number): number => Math.hypot(rows[i][k], rows[i][im + k]);
    let best = k;
    for (let i = k + 1; i < n; i++) if (size(i) > Math.max(size(best), 2 * size(k))) best = i;
    [rows[k], rows[best]] = [rows[best], rows[k]];
    storeRow(front, front.factors, panel, k, eliminate(rows, k, lanes));
    for (let j = k; j < n; j++) [columns[j][k], columns[j][im + k]] = [rows[k][j], rows[k][im + j]];
    storeRow(front, front.mirror, panel, k, eliminate(columns, k, lanes));
  }
}
