import { type Box, nodesOf, slab, volume } from "../../core/box.js";
import type { Heap } from "../../kernels/heap.js";
import { type Host, withScope } from "../../kernels/host.js";
import {
  allocateBlock,
  type Block,
  rowsOf,
  scalars,
  type SparseBlock,
} from "../../linalg/block.js";
import { joined } from "../../linalg/packed.js";
import { shareMatrix, type SparseMatrix } from "../../linalg/sparse.js";
import { jumpSources } from "../../linalg/stencil-products.js";
import { clear, combine, type Mode, moveRows, multiply } from "../../linalg/vectors.js";
import type { Frame } from "../frame.js";

export type Side = "top" | "bottom";

/** The nodes that a layer solves from or to. */
export type Nodes = Side | "traces" | "field";

/** Applies G, the inverse of a layer's padded matrix. The blocks may be the same. */
export type Green = (
  host: Host,
  from: Nodes,
  sources: Block,
  to: Nodes,
  out: Block,
) => Promise<void>;

/** What `jumpSources` gives for a side's pair of planes, where the matrix is not a stencil's. */
export type Jumps = (side: Side, inside: (row: number) => boolean) => SparseMatrix;

/** Where a layer's pairs of planes lie. */
export class Outline {
  readonly planes: Record<Side, number[]>;

  constructor(
    readonly owned: Box,
    /** The owned nodes and the halo. */
    readonly box: Box,
    readonly axis: number,
  ) {
    const [first, end] = [owned.lo[axis], owned.lo[axis] + owned.shape[axis]];
    this.planes = {
      top: box.lo[axis] < first ? [first - 1, first] : [],
      bottom: box.lo[axis] + box.shape[axis] > end ? [end - 1, end] : [],
    };
  }

  /** Nodes in a plane. */
  get area(): number {
    return volume(this.box.shape) / this.box.shape[this.axis];
  }

  /** The places of some nodes in an array over `within`, in the order of a block's rows. */
  nodes(which: Nodes, within: Box): Int32Array {
    const { box, axis, planes } = this;
    if (which === "field") return nodesOf(box, within);
    const list = which === "traces" ? [...planes.top, ...planes.bottom] : planes[which];
    return joined(list.map((plane) => nodesOf(slab(box, axis, plane, 1), within)));
  }
}

/** w ← f, which may have rows for only some nodes. */
export async function spread(host: Host, w: Block, f: SparseBlock): Promise<void> {
  if (f.nodes) await clear(host, w);
  await moveRows(host, { block: w, nodes: f.nodes }, { block: f.block });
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
  readonly fieldRows: number;
  private readonly traceNodes: Int32Array;
  private readonly jumps: Record<Side, SparseMatrix>;

  /** A field covers the outline's box, unless `field` says how many rows it has and which are traces. */
  constructor(
    heap: Heap,
    outline: Outline,
    matrix: Frame["matrix"] | Jumps,
    private readonly green: Green,
    field = { rows: volume(outline.box.shape), traces: outline.nodes("traces", outline.box) },
  ) {
    const { area, planes, box } = outline;
    const jump = (side: Side, inside: (row: number) => boolean): SparseMatrix =>
      shareMatrix(
        heap,
        typeof matrix === "function"
          ? matrix(side, inside)
          : jumpSources(matrix, outline.nodes(side, box), inside),
      );
    this.area = area;
    this.pairRows = { top: planes.top.length * area, bottom: planes.bottom.length * area };
    this.fieldRows = field.rows;
    this.traceNodes = heap.copy(field.traces);
    this.jumps = {
      top: jump("top", (row) => row >= area),
      bottom: jump("bottom", (row) => row < area),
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

  /** G from planes to planes. The blocks may be the same. */
  solveTraces(
    host: Host,
    from: Side | "traces",
    sources: Block,
    to: Side | "traces",
    out: Block,
  ): Promise<void> {
    return this.green(host, from, sources, to, out);
  }

  /** w ← G(f + the sources in `traces`). Replaces those by w's traces, and may keep w in a field. */
  solveVolume(
    host: Host,
    f: SparseBlock,
    traces: Block,
    keep?: { x: Block; mode: Mode },
  ): Promise<void> {
    const { green, traceNodes, fieldRows } = this;
    return withScope(host, async (scoped) => {
      const w =
        keep?.mode === "overwrite" ? keep.x : allocateBlock(scoped.heap, fieldRows, traces.width);
      await spread(host, w, f);
      await moveRows(host, { block: w, nodes: traceNodes }, { block: traces }, "add");
      if (!keep) return green(host, "field", w, "traces", traces);
      await green(host, "field", w, "field", w);
      await moveRows(host, { block: traces }, { block: w, nodes: traceNodes });
      if (w !== keep.x) await combine(host, keep.x, [[scalars(w.width, () => 1), w]], "add");
    });
  }
}
