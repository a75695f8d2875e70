// L. Ying, "Sparsifying preconditioner for the Lippmann–Schwinger equation". The sparse Q turns the
// dense I + Kq into the nearly sparse P, which nested dissection factors. So (I + Kq)⁻¹ ≈ P⁻¹Q.
import type { Lattice } from "../../equations/lippmann-schwinger/kernel.js";
import { fitMask } from "../../equations/lippmann-schwinger/mask.js";
import { type Mask, sparsify } from "../../equations/lippmann-schwinger/sparsified.js";
import { stencilsTask } from "../../equations/lippmann-schwinger/stencils.js";
import { type Host, withScope } from "../../kernels/host.js";
import type { Precision } from "../../kernels/layout.js";
import { convolveBlock } from "../../linalg/block-convolution.js";
import { allocateBlock } from "../../linalg/block.js";
import type { Convolution } from "../../linalg/convolution.js";
import { counting } from "../../linalg/packed.js";
import { clear, moveRows, multiply } from "../../linalg/vectors.js";
import { select } from "../../multifrontal/selection.js";
import { solveSelected } from "../../multifrontal/solve.js";
import { factorSparse } from "../../multifrontal/sparse.js";
import { type Inverse, iterate, type KrylovName, type Operator } from "../iteration.js";

/** An equation on the whole grid, with its arrays on a heap. */
export interface Equation {
  readonly lattice: Lattice;
  readonly K: Convolution;
  readonly q: Float64Array;
}

/** r ↦ P⁻¹Qr, on the host's heap. With a mask, it reads and gives only the nodes of that. */
export async function sparsifyingPreconditioner(
  host: Host,
  { lattice, q }: Omit<Equation, "K">,
  precision: Precision,
  mask?: Mask,
): Promise<Operator> {
  const { shape } = lattice;
  const stencils = await host.compute(stencilsTask, lattice);
  const Q = await sparsify(host, { shape, stencils, mask });
  const factors = await withScope(host, async (scoped) => {
    const P = await sparsify(scoped, { shape, stencils, mask, q });
    return factorSparse(host, P, { shape, nodes: mask?.nodes }, precision);
  });
  const rows = select(host.heap, factors.tree);
  const nodes = mask ? select(host.heap, factors.tree, counting(rows.rows), mask.nodes) : rows;
  return (run, r, z) =>
    withScope(run.host, async (scoped) => {
      const block = mask ? allocateBlock(scoped.heap, rows.rows, r.width) : z;
      await multiply(scoped, block, Q, r);
      if (mask) await clear(scoped, z);
      await solveSelected(
        scoped,
        factors,
        { selection: rows, block },
        { selection: nodes, block: z },
      );
    });
}

/** Iterates on the nodes of a mask alone. The others have no potential, and so follow from those. */
export async function maskedInverse(
  host: Host,
  equation: Equation,
  precision: Precision,
  krylov: KrylovName,
): Promise<Inverse> {
  const { K, q } = equation;
  const mask = await fitMask(host, K, q);
  const { nodes, rowOf } = mask;
  const [inside, outside] = [0, 1].map(() => host.heap.float64(rowOf.length));
  rowOf.forEach((row, node) => (outside[node] = 1 - (inside[node] = Number(row >= 0))));
  const others = host.heap.copy(counting(rowOf.length).filter((node) => rowOf[node] < 0));
  const inverse = iterate({
    krylov,
    apply: (run, x, out) =>
      convolveBlock(run.host, K, x, out, { before: q, after: inside, add: x }),
    ...(nodes.length > 0 && {
      precondition: await sparsifyingPreconditioner(host, equation, precision, mask),
    }),
  });
  return (run, b, x, limits) =>
    withScope(run.host, async (scoped) => {
      const block = allocateBlock(scoped.heap, b.rows, b.width);
      await clear(scoped, block);
      await moveRows(scoped, { block, nodes }, { block: b, nodes });
      const outcome = await inverse(run, block, x, limits);
      // x ← b − Kqx outside
      await moveRows(scoped, { block: x, nodes: others }, { block: b, nodes: others });
      await convolveBlock(scoped, K, x, x, { before: q, after: outside, scale: -1, add: x });
      return outcome;
    });
}
