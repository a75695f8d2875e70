import { type Box, nodesOf, slab, volume } from "../../core/box.js";
import { type Host, withScope } from "../../kernels/host.js";
import type { Selection } from "../../kernels/kernels.js";
import { type Block, rowsOf, scalars, type SparseBlock } from "../../linalg/block.js";
import { shareMatrix, type SparseMatrix } from "../../linalg/sparse.js";
import { jumpSources } from "../../linalg/stencil-products.js";
import { clear, combine, type Mode, moveRows, multiply } from "../../linalg/vectors.js";
import type { BoxFactors } from "../../multifrontal/factor.js";
import { select } from "../../multifrontal/selection.js";
import { solveSelected } from "../../multifrontal/solve.js";
import { allocateField, type Frame } from "../frame.js";

export type Side = "top" | "bottom";

function joined(lists: Int32Array[]): Int32Array {
  const all = new Int32Array(lists.reduce((sum, list) => sum + list.length, 0));
  lists.reduce((at, list) => (all.set(list, at), at + list.length), 0);
  return all;
}

/**
 * A factored layer that owns the planes 1 to n. A pair is a block over the two planes at a cut, the
 * upper one first. Traces are the top pair (planes 0, 1) and then the bottom pair (n, n + 1). At an
 * end of the grid there is no cut, and that pair has no rows.
 */
export class Layer {
  /** Nodes in a plane. */
  readonly area: number;
  readonly pairRows: Record<Side, number>;
  private readonly traceNodes: Int32Array;
  private readonly jumps: Record<Side, SparseMatrix>;
  private readonly selections: Record<Side | "traces" | "frame", Selection>;

  constructor(
    { heap }: Host,
    readonly frame: Frame,
    private readonly factors: BoxFactors,
    padded: Box,
    axis: number,
  ) {
    const { owned, box, matrix } = frame;
    const area = (this.area = volume(box.shape) / box.shape[axis]);
    const [first, end] = [owned.lo[axis], owned.lo[axis] + owned.shape[axis]];
    const planes = {
      top: box.lo[axis] < first ? [first - 1, first] : [],
      bottom: box.lo[axis] + box.shape[axis] > end ? [end - 1, end] : [],
    };
    const both = [...planes.top, ...planes.bottom];
    const nodes = (list: number[], within: Box): Int32Array =>
      joined(list.map((plane) => nodesOf(slab(box, axis, plane, 1), within)));
    this.pairRows = { top: planes.top.length * area, bottom: planes.bottom.length * area };
    this.traceNodes = heap.copy(nodes(both, box));
    this.jumps = {
      top: shareMatrix(
        heap,
        jumpSources(matrix, nodes(planes.top, box), (row) => row >= area),
      ),
      bottom: shareMatrix(
        heap,
        jumpSources(matrix, nodes(planes.bottom, box), (row) => row < area),
      ),
    };
    this.selections = {
      top: select(heap, factors.tree, nodes(planes.top, padded)),
      bottom: select(heap, factors.tree, nodes(planes.bottom, padded)),
      traces: select(heap, factors.tree, nodes(both, padded)),
      frame: select(heap, factors.tree, nodesOf(box, padded)),
    };
  }

  get traceRows(): number {
    return this.traceNodes.length;
  }

  pairOf(traces: Block, side: Side): Block {
    const { top } = this.pairRows;
    return side === "top" ? rowsOf(traces, 0, top) : rowsOf(traces, top, traces.rows);
  }

  /** T(t) or B(t): the sources on a cut that radiate the wave with traces t into the layer only. */
  sources(host: Host, side: Side, pair: Block, out: Block): Promise<void> {
    return multiply(host, out, this.jumps[side], pair);
  }

  /** G from planes to planes, visiting only the fronts that matter. The blocks may be the same. */
  solveTraces(
    host: Host,
    from: Side | "traces",
    sources: Block,
    to: Side | "traces",
    out: Block,
  ): Promise<void> {
    const { factors, selections } = this;
    return solveSelected(
      host,
      factors,
      { selection: selections[from], block: sources },
      { selection: selections[to], block: out },
    );
  }

  /** w ← G(f + the sources in `traces`). Replaces those by w's traces, and may keep w in a field. */
  solveVolume(
    host: Host,
    f: SparseBlock,
    traces: Block,
    keep?: { x: Block; mode: Mode },
  ): Promise<void> {
    const { factors, selections, traceNodes } = this;
    return withScope(host, async (scoped) => {
      const w =
        keep?.mode === "overwrite" ? keep.x : allocateField(scoped, this.frame, traces.width);
      if (f.nodes) await clear(host, w);
      await moveRows(host, { block: w, nodes: f.nodes }, { block: f.block });
      await moveRows(host, { block: w, nodes: traceNodes }, { block: traces }, "add");
      const field = { selection: selections.frame, block: w };
      if (!keep)
        return solveSelected(host, factors, field, { selection: selections.traces, block: traces });
      await solveSelected(host, factors, field, field);
      await moveRows(host, { block: traces }, { block: w, nodes: traceNodes });
      if (w !== keep.x) await combine(host, keep.x, [[scalars(w.width, () => 1), w]], "add");
    });
  }
}
