// The two-grid iteration of G. Vainikko, "Fast solvers of the Lippmann–Schwinger equation". The field
// y = Kqr is smooth, so a coarse grid can solve for it, and (I + Kq)⁻¹r = r − y + Kq(I + Kq)⁻¹y.
import { asThreeAxes, type Shape, strides, volume } from "../../core/box.js";
import { type Lattice, prepareConvolution } from "../../equations/lippmann-schwinger/kernel.js";
import { LEAST_NODES, MARGIN } from "../../equations/lippmann-schwinger/scatterer.js";
import { type Host, withScope } from "../../kernels/host.js";
import type { Precision } from "../../kernels/layout.js";
import { convolveBlock } from "../../linalg/block-convolution.js";
import { allocateBlock } from "../../linalg/block.js";
import type { Convolution } from "../../linalg/convolution.js";
import { signedIndex } from "../../linalg/fft.js";
import { clear, moveRows } from "../../linalg/vectors.js";
import { iterate, type Operator, roughly, sum } from "../iteration.js";
import { integralOperator } from "./plain.js";
import { type Equation, sparsifyingPreconditioner } from "./sparsifying.js";

/** The coarse solve need only be better than the coarse grid. */
export const COARSE_STOPPING = { tolerance: 1e-2, maxIterations: 20 };

/** Every `ratio`th node from the end of the margin on, with a margin of its own. */
export function coarseShape(shape: Shape, ratio: number): number[] {
  return shape.map((n) => Math.max(LEAST_NODES, Math.ceil((n - 2 * MARGIN) / ratio) + 2 * MARGIN));
}

/** The nodes that the two grids share within their margins, as each numbers them. */
function commonNodes(shape: Shape, ratio: number): [fine: Int32Array, coarse: Int32Array] {
  const steps = [strides(shape), strides(coarseShape(shape, ratio))];
  const [fine, coarse] = [ratio, 1].map((every, grid) =>
    Int32Array.from(
      shape.reduce(
        (nodes, n, axis) => {
          const along = Array.from(
            { length: Math.ceil((n - 2 * MARGIN) / ratio) },
            (_, i) => (MARGIN + every * i) * steps[grid][axis],
          );
          return nodes.flatMap((node) => along.map((step) => node + step));
        },
        [0],
      ),
    ),
  );
  return [fine, coarse];
}

/** K after trigonometric interpolation, for a field that is zero between the coarse nodes. */
function afterInterpolation(host: Host, K: Convolution, ratio: number): Convolution {
  const [wx, wy, wz] = asThreeAxes(K.padded, 1).map((n) =>
    Array.from({ length: n }, (_, i) =>
      n === 1 ? 1 : (ratio * (1 + Math.sign(n - 2 * ratio * Math.abs(signedIndex(i, n))))) / 2,
    ),
  );
  const multiplier = host.heap.copy(K.multiplier);
  let at = 0;
  for (const x of wx)
    for (const y of wy)
      for (const z of wz) {
        multiplier[at++] *= x * y * z;
        multiplier[at++] *= x * y * z;
      }
  return { ...K, multiplier };
}

/** On the host's heap. The coarse grid uses collocation, and the sparsifying preconditioner. */
export async function twoGridPreconditioner(
  host: Host,
  { lattice, K, q }: Equation,
  ratio: number,
  precision: Precision,
): Promise<Operator> {
  const { shape, spacing, wavenumber } = lattice;
  const coarse: Lattice = {
    shape: coarseShape(shape, ratio),
    spacing: ratio * spacing,
    wavenumber,
    rule: "collocation",
  };
  const [fineNodes, coarseNodes] = commonNodes(shape, ratio).map((nodes) => host.heap.copy(nodes));
  const sampled = allocateBlock(host.heap, volume(coarse.shape), 1);
  const potential = { rows: volume(shape), width: 1, values: q };
  await clear(host, sampled);
  await moveRows(
    host,
    { block: sampled, nodes: coarseNodes },
    { block: potential, nodes: fineNodes },
  );
  const inverse = iterate({
    krylov: "gmres",
    apply: integralOperator(await prepareConvolution(host, coarse), sampled.values),
    precondition: await sparsifyingPreconditioner(
      host,
      { lattice: coarse, q: sampled.values },
      precision,
    ),
  });
  const interpolating = afterInterpolation(host, K, ratio);

  return (run, r, z) =>
    withScope(run.host, async (scoped) => {
      const y = allocateBlock(scoped.heap, r.rows, r.width);
      const [b, u] = [0, 1].map(() => allocateBlock(scoped.heap, sampled.rows, r.width));
      await convolveBlock(scoped, K, r, y, { before: q });
      await clear(scoped, b);
      await moveRows(scoped, { block: b, nodes: coarseNodes }, { block: y, nodes: fineNodes });
      await roughly(run, inverse, [b, u], COARSE_STOPPING);
      await sum(scoped, y, [-1, 1], [y, r]);
      await clear(scoped, z);
      await moveRows(scoped, { block: z, nodes: fineNodes }, { block: u, nodes: coarseNodes });
      await convolveBlock(scoped, interpolating, z, z, { before: q, add: y });
    });
}
