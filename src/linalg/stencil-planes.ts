// The blocks of a StencilMatrix between planes.
import { asThreeAxes, type Box, strides, volume } from "../core/box.js";
import type { Heap } from "../kernels/heap.js";
import type { SparseMatrix } from "./sparse.js";
import { type StencilMatrix, stencilOffsets } from "./stencil.js";

/**
 * The block between two boxes of one shape, which are the same plane or neighbouring ones, on a
 * heap. Its rows and columns count in their own box.
 */
export function planeBlock(
  heap: Heap,
  matrix: StencilMatrix,
  rows: Box,
  columns: Box,
): SparseMatrix {
  const stored = stencilOffsets(matrix.shape.length, matrix.pattern);
  const [step, shift] = [strides(matrix.shape), columns.lo.map((low, a) => low - rows.lo[a])];
  const along = (offset: readonly number[]): number =>
    offset.reduce((sum, d, a) => sum + d * step[a], 0);
  // For each link: the way to its column within the plane, and to its value from the row's first.
  const links = stored.flatMap((offset, e) =>
    (e === 0 ? [1] : [-1, 1]).flatMap((sign) => {
      const within = offset.map((d, a) => sign * d - shift[a]);
      if (within.some((d, a) => Math.abs(d) >= rows.shape[a])) return [];
      return [...asThreeAxes(within, 0), e - (sign < 0 ? along(offset) * stored.length : 0)];
    }),
  );
  const [nx, ny, nz] = asThreeAxes(rows.shape, 1);
  const [stepX, stepY, origin] = [...asThreeAxes(step, 0).slice(0, 2), along(rows.lo)];
  const most = (volume(rows.shape) * links.length) / 4;
  const start = heap.array<Int32Array>(Int32Array, volume(rows.shape) + 1);
  const [found, values] = [heap.array<Int32Array>(Int32Array, most), heap.float64(2 * most)];
  const source = matrix.values;
  let [row, count] = [0, 0];
  for (let x = 0; x < nx; x++)
    for (let y = 0; y < ny; y++)
      for (let z = 0; z < nz; z++) {
        start[row++] = count;
        const first = (origin + x * stepX + y * stepY + z) * stored.length;
        for (let l = 0; l < links.length; l += 4) {
          const i = x + links[l];
          const j = y + links[l + 1];
          const k = z + links[l + 2];
          if (i < 0 || j < 0 || k < 0 || i >= nx || j >= ny || k >= nz) continue;
          values[2 * count] = source[2 * (first + links[l + 3])];
          values[2 * count + 1] = source[2 * (first + links[l + 3]) + 1];
          found[count++] = (i * ny + j) * nz + k;
        }
      }
  start[row] = count;
  return { start, columns: found.subarray(0, count), values: values.subarray(0, 2 * count) };
}
