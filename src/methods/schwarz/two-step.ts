// The survey's global method, which is exact after two parallel steps on any partition, cross
// points included. Every part factors all of its exterior, so this is a reference for small grids.
import { nodesOf, strides, volume, wholeBox } from "../../core/box.js";
import { type Host, withScope } from "../../kernels/host.js";
import { allocateBlock, type Block, scalars } from "../../linalg/block.js";
import { denseOf, invert } from "../../linalg/dense.js";
import { applyPacked, PackedMatrix } from "../../linalg/packed.js";
import { applyStencil } from "../../linalg/stencil-products.js";
import { type StencilMatrix, stencilOffsets } from "../../linalg/stencil.js";
import { clear, combine, moveRows } from "../../linalg/vectors.js";
import { solveBox } from "../../multifrontal/solve.js";
import { assembleFrame, type Place } from "../frame.js";
import { ownedBox } from "../method.js";
import type { Solver } from "../solver.js";
import { HelmholtzOperator } from "../sweeping/helmholtz.js";
import { range } from "../sweeping/program.js";
import { inFull } from "../sweeping/sweep.js";

/** The matrix with the identity in place of some nodes' rows and columns. */
function without({ heap }: Host, matrix: StencilMatrix, nodes: Int32Array): StencilMatrix {
  const [values, step] = [heap.copy(matrix.values), strides(matrix.shape)];
  const offsets = stencilOffsets(step.length, matrix.pattern);
  offsets.forEach((offset, e) => {
    const distance = offset.reduce((sum, d, axis) => sum + d * step[axis], 0);
    for (const node of nodes)
      for (const from of node < distance ? [node] : [node, node - distance])
        values.set([Number(e === 0), 0], 2 * (from * offsets.length + e));
  });
  return { ...matrix, values };
}

export async function twoStepSolver(host: Host, place: Place): Promise<Solver> {
  const { discretisation, decomposition } = place.system;
  const frame = await assembleFrame(host, place);
  const operator = new HelmholtzOperator(frame);
  const grid = wholeBox(discretisation.shape);
  const [nodes, inFrame] = [grid, place.box].map((box) =>
    host.heap.copy(nodesOf(place.owned, box)),
  );
  const A = await operator.matrix(host, grid);
  const exterior = await operator.factorMatrix(host, without(host, A, nodes));

  /** The field that is v on this part and has no sources outside it. */
  async function extend(host: Host, v: Block): Promise<Block> {
    const [w, t] = [0, 1].map(() => allocateBlock(host.heap, volume(grid.shape), v.width));
    await clear(host, w);
    await moveRows(host, { block: w, nodes }, { block: v });
    await applyStencil(host, A, grid, w, t);
    await combine(host, t, [[scalars(v.width, () => -1), t]], "overwrite");
    await moveRows(host, { block: t, nodes }, { block: v });
    await solveBox(host, exterior, { block: t }, { block: w });
    return w;
  }

  // K is the Schur complement of A on this part.
  const [K, inverse] = await withScope(host, async (scoped) => {
    const dense = await denseOf(scoped, nodes.length, nodes.length, async (host, v, out) => {
      const w = await extend(host, v);
      const product = allocateBlock(host.heap, w.rows, w.width);
      await applyStencil(host, A, grid, w, product);
      await moveRows(host, { block: out }, { block: product, nodes });
    });
    const packed = await PackedMatrix.of(host, dense);
    await invert(scoped, dense);
    return [packed.part(), (await PackedMatrix.of(host, dense)).part()];
  });

  return {
    frame,
    correct: ({ host, exchange }, r, x, mode) =>
      withScope(host, async (host) => {
        const others = range(0, exchange.subdomains).filter((part) => part !== exchange.self);
        const [f, v] = [0, 1].map(() => allocateBlock(host.heap, nodes.length, x.width));
        await moveRows(
          host,
          { block: f },
          { block: await inFull(host, r, x.rows), nodes: inFrame },
        );
        await applyPacked(host, v, inverse, f); // v = K⁻¹f
        const w = await extend(host, v);
        for (const other of others) {
          const theirs = host.heap.copy(nodesOf(ownedBox(decomposition, other), grid));
          const block = allocateBlock(host.heap, theirs.length, x.width);
          await moveRows(host, { block }, { block: w, nodes: theirs });
          exchange.send(other, "extension", block.values);
        }
        for (const other of others) {
          v.values.set(await exchange.receive(other, "extension"));
          await applyPacked(host, f, K, v, "add"); // f += λ = Kw
        }
        await applyPacked(host, v, inverse, f);
        await moveRows(host, { block: x, nodes: inFrame }, { block: v }, mode);
      }),
  };
}
