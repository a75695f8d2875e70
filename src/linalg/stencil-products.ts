// What is computed with a StencilMatrix. Regions count from the matrix's first node.
import {
  asThreeAxes,
  type Box,
  forEachLine,
  slab,
  strides,
  volume,
  wholeBox,
} from "../core/box.js";
import { computeSized, type Host, type Task, withScope } from "../kernels/host.js";
import { kernels } from "../kernels/index.js";
import { type Block, rowsOf, type Scalars, type SparseBlock } from "./block.js";
import { type SparseMatrix, SparseRows } from "./sparse.js";
import { stencilLength, type StencilMatrix, stencilOffsets } from "./stencil.js";
import { moveRange, sumParts } from "./vectors.js";

/** The first place in an increasing list whose value is at least `value`. */
export function lowerBound(list: Int32Array, value: number): number {
  let low = 0;
  for (let high = list.length; low < high;) {
    const middle = (low + high) >> 1;
    if (list[middle] < value) low = middle + 1;
    else high = middle;
  }
  return low;
}

interface Product {
  readonly matrix: StencilMatrix;
  readonly region: Box;
  readonly x: Block;
  readonly out: Block;
  /** Turns the product into the residual f − Ax, with room for each range's ⟨out, out⟩. */
  readonly residual?: { readonly f: SparseBlock; readonly partial: Float64Array };
}

function planesPerRange({ matrix, x }: Product): number {
  return Math.ceil(16_384 / (x.width * volume(matrix.shape.slice(1))));
}

/** Zeroes the nodes of some x planes that lie outside the region. */
function clearAround(out: Block, planes: Box, region: Box, shape: readonly number[]): void {
  const [size, area, nz] = [2 * out.width, volume(shape.slice(1)), region.shape.at(-1)!];
  let done = planes.lo[0] * area;
  forEachLine(region, wholeBox(shape), (start) => {
    if (start > done) out.values.fill(0, done * size, start * size);
    done = start + nz;
  });
  out.values.fill(0, done * size, (planes.lo[0] + planes.shape[0]) * area * size);
}

const productTask: Task<Product> = {
  name: "stencil product",
  shared: true,
  run(product, team) {
    const { matrix, region, x, out, residual } = product;
    const { shape } = matrix;
    const offsets = stencilOffsets(shape.length, matrix.pattern).flatMap((d) => asThreeAxes(d, 0));
    const job = {
      matrix: matrix.values,
      offsets: Int32Array.from(offsets),
      shape: asThreeAxes(shape, 1),
      width: x.width,
      scale: residual ? -1 : 1,
      x: x.values,
      out: out.values,
    };
    const [grain, area, size] = [planesPerRange(product), volume(shape.slice(1)), 2 * x.width];
    team.shareRange(shape[0], grain, (from, to) => {
      const first = Math.max(from, region.lo[0]);
      const part = slab(
        region,
        0,
        first,
        Math.max(0, Math.min(to, region.lo[0] + region.shape[0]) - first),
      );
      const hi = part.lo.map((low, axis) => low + part.shape[axis]);
      kernels.applyStencil({ ...job, lo: asThreeAxes(part.lo, 0), hi: asThreeAxes(hi, 1) });
      if (residual) {
        const { block, nodes } = residual.f;
        const [start, end] = [from * area, to * area].map((node) =>
          nodes ? lowerBound(nodes, node) : node,
        );
        moveRange({ block: out, nodes }, { block }, "add", start, end);
      }
      clearAround(out, slab(region, 0, from, to - from), part, shape);
      if (residual) {
        const { values } = rowsOf(out, from * area, to * area);
        const at = (from / grain) * size;
        kernels.addDots(residual.partial.subarray(at, at + size).fill(0), values, values);
      }
    });
  },
};

/** out ← Ax on the region, and zero around it. */
export function applyStencil(
  host: Host,
  matrix: StencilMatrix,
  region: Box,
  x: Block,
  out: Block,
): Promise<void> {
  return computeSized(host, productTask, { matrix, region, x, out }, 4 * x.values.length);
}

/** out ← f − Ax on the region, and zero around it. Returns ⟨out, out⟩. */
export function stencilResidual(
  host: Host,
  matrix: StencilMatrix,
  region: Box,
  f: SparseBlock,
  x: Block,
  out: Block,
): Promise<Scalars> {
  return withScope(host, async ({ heap }) => {
    const product = { matrix, region, x, out };
    const partial = heap.float64(
      Math.ceil(matrix.shape[0] / planesPerRange(product)) * 2 * x.width,
    );
    await computeSized(
      host,
      productTask,
      { ...product, residual: { f, partial } },
      4 * x.values.length,
    );
    return sumParts(partial, 2 * x.width);
  });
}

const cropTask: Task<{ matrix: StencilMatrix; region: Box; values: Float64Array }> = {
  name: "crop",
  shared: false,
  run({ matrix, region, values }) {
    const size = matrix.values.length / volume(matrix.shape);
    const line = size * region.shape.at(-1)!;
    forEachLine(region, wholeBox(matrix.shape), (from, to) =>
      values.set(matrix.values.subarray(from * size, from * size + line), to * size),
    );
  },
};

/** The rows and columns of a region, on the host's heap. */
export async function cropStencil(
  host: Host,
  matrix: StencilMatrix,
  region: Box,
): Promise<StencilMatrix> {
  const values = host.heap.float64(stencilLength(region.shape, matrix.pattern));
  await computeSized(host, cropTask, { matrix, region, values }, values.length);
  return { shape: region.shape, pattern: matrix.pattern, values };
}

/**
 * The commutator Aχ − χA on a list of nodes, where χ is 1 on the nodes that are `inside`. Applied to
 * a field's values on both sides of χ's edge, it gives the sources that radiate that field inside
 * and nothing outside. Rows and columns count in the list, and links that leave it are dropped.
 */
export function jumpSources(
  matrix: StencilMatrix,
  nodes: Int32Array,
  inside: (place: number) => boolean,
): SparseMatrix {
  const { shape, values } = matrix;
  const offsets = stencilOffsets(shape.length, matrix.pattern);
  const step = strides(shape);
  const steps = offsets.map((offset) => offset.reduce((sum, d, axis) => sum + d * step[axis], 0));
  const placeOf = new Int32Array(volume(shape)).fill(-1);
  const side = new Int8Array(nodes.length);
  nodes.forEach((node, place) => {
    placeOf[node] = place;
    side[place] = Number(inside(place));
  });
  const rows = new SparseRows();
  const point = new Int32Array(shape.length);
  nodes.forEach((node, place) => {
    for (let axis = 0; axis < shape.length; axis++)
      point[axis] = Math.floor(node / step[axis]) % shape[axis];
    for (let e = 1; e < offsets.length; e++)
      for (let sign = -1; sign <= 1; sign += 2) {
        const neighbour = node + sign * steps[e];
        const other = neighbour >= 0 && neighbour < placeOf.length ? placeOf[neighbour] : -1;
        if (other < 0 || side[other] === side[place]) continue;
        let within = true;
        for (let axis = 0; axis < shape.length; axis++) {
          const at = point[axis] + sign * offsets[e][axis];
          within &&= at >= 0 && at < shape[axis];
        }
        if (!within) continue;
        const at = 2 * ((sign > 0 ? node : neighbour) * offsets.length + e);
        const jump = side[other] - side[place];
        rows.add(other, jump * values[at], jump * values[at + 1]);
      }
    rows.endRow();
  });
  return rows.finish();
}

export const stencilTasks = [productTask, cropTask];
