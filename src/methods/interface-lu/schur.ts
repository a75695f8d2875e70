// The Schur complement on single planes. A layer's last plane is the separator below it, and the
// planes between two separators are factored with a zero field on both.
import { nodesOf, relativeTo, slab, volume, wholeBox } from "../../core/box.js";
import { type Host, withScope } from "../../kernels/host.js";
import type { Selection } from "../../kernels/kernels.js";
import { allocateBlock, type Block, rowsOf } from "../../linalg/block.js";
import { joined } from "../../linalg/packed.js";
import { shareMatrix } from "../../linalg/sparse.js";
import { applyStencil, cropStencil, jumpSources } from "../../linalg/stencil-products.js";
import { moveRows, multiply } from "../../linalg/vectors.js";
import { factorBox } from "../../multifrontal/factor.js";
import { select } from "../../multifrontal/selection.js";
import { solveSelected } from "../../multifrontal/solve.js";
import { allocateField, type Frame } from "../frame.js";
import { Outline, spread } from "../polarized-traces/layer.js";
import { type Reduction, setSum } from "./reduction.js";

export async function schurReduction(host: Host, frame: Frame, axis: number): Promise<Reduction> {
  const { heap } = host;
  const { owned, box, matrix, system } = frame;
  const { planes, area } = new Outline(owned, box, axis);
  const [above, below] = [planes.top.slice(0, 1), planes.bottom.slice(0, 1)];
  const interior = slab(owned, axis, owned.lo[axis], owned.shape[axis] - below.length);
  const edges = [...new Set([...above.map((at) => at + 1), ...below.map((at) => at - 1)])];
  const nodes = (list: number[], within = box): Int32Array =>
    joined(list.map((at) => nodesOf(slab(box, axis, at, 1), within)));
  const rows = { top: above.length * area, bottom: below.length * area };
  const [cut, edge] = [rows.top + rows.bottom, edges.length * area];

  // The commutator has H from the edges to the separators, and −H back.
  const links = jumpSources(matrix, nodes([...above, ...below, ...edges]), (row) => row >= cut);
  const inward = shareMatrix(heap, { ...links, start: links.start.subarray(cut) });
  const outward = shareMatrix(heap, {
    ...links,
    start: links.start.subarray(0, cut + 1),
    columns: links.columns.map((column) => column - cut),
  });
  const [separatorNodes, edgeNodes] = [below, edges].map((list) => heap.copy(nodes(list)));
  const [separator] = await Promise.all(
    below.map((at) => cropStencil(host, matrix, relativeTo(slab(box, axis, at, 1), box))),
  );

  const factors = await withScope(host, async (scoped) => {
    const local = await cropStencil(scoped, matrix, relativeTo(interior, box));
    return factorBox(host, local, system.decomposition.precision);
  });
  const onEdges = select(heap, factors.tree, nodes(edges, interior));
  const inField = select(heap, factors.tree, nodesOf(interior, interior), nodesOf(interior, box));
  const solve = (host: Host, from: Selection, x: Block, to: Selection, out: Block): Promise<void> =>
    solveSelected(host, factors, { selection: from, block: x }, { selection: to, block: out });
  const lower = (block: Block): Block => rowsOf(block, rows.top, cut);

  return {
    rows,
    planes: 1,
    symmetric: true,
    couple: (host, t, out) =>
      withScope(host, async ({ heap }) => {
        const w = allocateBlock(heap, edge, t.width);
        await multiply(host, w, inward, t);
        await solve(host, onEdges, w, onEdges, w);
        out.values.fill(0);
        if (separator)
          await applyStencil(host, separator, wholeBox(separator.shape), lower(t), lower(out));
        await multiply(host, out, outward, w, "add");
      }),
    reduce: (host, f, g) =>
      withScope(host, async (scoped) => {
        const field = allocateBlock(scoped.heap, volume(box.shape), g.width);
        const w = allocateBlock(scoped.heap, edge, g.width);
        await spread(host, field, f);
        await solve(host, inField, field, onEdges, w);
        await multiply(host, g, outward, w);
        await setSum(host, g, [-1, g]);
        await moveRows(host, { block: lower(g) }, { block: field, nodes: separatorNodes }, "add");
      }),
    expand: (host, f, t, x, mode) =>
      withScope(host, async (scoped) => {
        const field = mode === "overwrite" ? x : allocateField(scoped, frame, t.width);
        const w = allocateBlock(scoped.heap, edge, t.width);
        await spread(host, field, f);
        await multiply(host, w, inward, t);
        await moveRows(host, { block: field, nodes: edgeNodes }, { block: w }, "add");
        await solve(host, inField, field, inField, field);
        await moveRows(host, { block: field, nodes: separatorNodes }, { block: lower(t) });
        if (field !== x) await setSum(host, x, [1, x], [1, field]);
      }),
  };
}
