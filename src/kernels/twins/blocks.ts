import type { Reals } from "../layout.js";
import type { CellProducts, SparseMatrix, StencilProduct } from "../kernels.js";

/** y[to…] += (re + i·im)·x[from…] for `count` real parts, whose imaginary parts lie `gap` further. */
export function addMultiple(
  y: Reals,
  to: number,
  re: number,
  im: number,
  x: Reals,
  from: number,
  count: number,
  gap = count,
): void {
  for (let c = 0; c < count; c++) {
    const xRe = x[from + c];
    const xIm = x[from + gap + c];
    y[to + c] += re * xRe - im * xIm;
    y[to + gap + c] += re * xIm + im * xRe;
  }
}

export function applyStencil(job: StencilProduct): void {
  const { matrix, offsets, shape, lo, hi, width, scale, x, out } = job;
  const entries = offsets.length / 3;
  const row = 2 * width;
  const nodeAt = (i: number, j: number, k: number): number =>
    i < 0 || j < 0 || k < 0 || i >= shape[0] || j >= shape[1] || k >= shape[2]
      ? -1
      : (i * shape[1] + j) * shape[2] + k;
  for (let i = lo[0]; i < hi[0]; i++)
    for (let j = lo[1]; j < hi[1]; j++)
      for (let k = lo[2]; k < hi[2]; k++) {
        const node = nodeAt(i, j, k);
        out.fill(0, node * row, (node + 1) * row);
        for (let signed = 1 - entries; signed < entries; signed++) {
          const sign = Math.sign(signed);
          const e = 3 * Math.abs(signed);
          const other = nodeAt(
            i + sign * offsets[e],
            j + sign * offsets[e + 1],
            k + sign * offsets[e + 2],
          );
          if (other < 0) continue;
          const at = 2 * (Math.min(node, other) * entries + Math.abs(signed));
          addMultiple(
            out,
            node * row,
            scale * matrix[at],
            scale * matrix[at + 1],
            x,
            other * row,
            width,
          );
        }
      }
}

export function cellProducts({ dimensions, shape, lo, hi, width, a, b, out }: CellProducts): void {
  const [corners, row] = [2 ** dimensions, 2 * width];
  const [left, right] = [a, b].map(() => new Float64Array(corners * row));
  function differences(
    block: Float64Array,
    x: number,
    y: number,
    z: number,
    to: Float64Array,
  ): void {
    for (let s = 0; s < corners; s++) {
      const i = x + (s >> (dimensions - 1));
      const j = y + (dimensions === 3 && s & 2 ? 1 : 0);
      const k = z + (s & 1);
      const inside = i >= 0 && j >= 0 && k >= 0 && i < shape[0] && j < shape[1] && k < shape[2];
      const from = ((i * shape[1] + j) * shape[2] + k) * row;
      for (let c = 0; c < row; c++) to[s * row + c] = inside ? block[from + c] : 0;
    }
    for (let bit = 1; bit < corners; bit *= 2)
      for (let s = 0; s < corners; s++)
        if (s & bit) addMultiple(to, s * row, -1, 0, to, (s - bit) * row, width);
  }
  let at = 0;
  for (let x = lo[0]; x < hi[0]; x++)
    for (let y = lo[1]; y < hi[1]; y++)
      for (let z = lo[2]; z < hi[2]; z++) {
        differences(a, x, y, z, left);
        differences(b, x, y, z, right);
        for (let s = 0; s < corners; s++, at += 2) {
          out[at] = out[at + 1] = 0;
          for (let c = s * row; c < s * row + width; c++) {
            out[at] += left[c] * right[c] - left[c + width] * right[c + width];
            out[at + 1] += left[c] * right[c + width] + left[c + width] * right[c];
          }
        }
      }
}

export function addSparseProduct(
  out: Float64Array,
  { start, columns, values }: SparseMatrix,
  x: Float64Array,
  width: number,
): void {
  const row = 2 * width;
  for (let i = 0; i + 1 < start.length; i++)
    for (let e = start[i]; e < start[i + 1]; e++)
      addMultiple(out, i * row, values[2 * e], values[2 * e + 1], x, columns[e] * row, width);
}

export function addDots(out: Float64Array, x: Float64Array, y: Float64Array): void {
  const width = out.length / 2;
  for (let at = 0; at < x.length; at += 2 * width)
    for (let c = 0; c < width; c++)
      addMultiple(out, c, x[at + c], -x[at + width + c], y, at + c, 1, width);
}

export function addScaled(y: Float64Array, a: Float64Array, x: Float64Array): void {
  const width = a.length / 2;
  for (let at = 0; at < x.length; at += 2 * width)
    for (let c = 0; c < width; c++) addMultiple(y, at + c, a[c], a[width + c], x, at + c, 1, width);
}

export function setScaled(y: Float64Array, a: Float64Array, x: Float64Array): void {
  const original = x.slice();
  addScaled(y.fill(0), a, original);
}

export function mixColumns(out: Float64Array, weights: Float64Array, x: Float64Array): void {
  const width = weights.length / 2;
  out.fill(0);
  for (let i = 0; 2 * i < out.length; i++)
    for (let c = 0, at = 2 * width * i; c < width; c++, at++) {
      out[2 * i] += weights[c] * x[at] - weights[width + c] * x[at + width];
      out[2 * i + 1] += weights[c] * x[at + width] + weights[width + c] * x[at];
    }
}
