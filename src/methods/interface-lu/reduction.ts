import { type Host, withScope } from "../../kernels/host.js";
import {
  allocateBlock,
  type Block,
  rowsOf,
  scalars,
  type SparseBlock,
} from "../../linalg/block.js";
import { combine, type Mode } from "../../linalg/vectors.js";
import type { Layer, Side } from "../polarized-traces/layer.js";

/**
 * A layer's terms in a system for the unknowns on the cuts. Blocks have the rows of the cut above
 * it and then those of the cut below, and the system is the sum of K t = g over the layers.
 */
export interface Reduction {
  readonly rows: Record<Side, number>;
  /** The planes of unknowns at a cut. */
  readonly planes: number;
  readonly symmetric: boolean;
  /** out ← K t */
  couple(host: Host, t: Block, out: Block): Promise<void>;
  /** g, from the right-hand side in the layer. */
  reduce(host: Host, f: SparseBlock, g: Block): Promise<void>;
  /** Writes or adds the solution in the layer, given that on its cuts. */
  expand(host: Host, f: SparseBlock, t: Block, x: Block, mode: Mode): Promise<void>;
}

/** out ← Σ factor·block. Only the first term may be `out` itself. */
export function setSum(host: Host, out: Block, ...terms: [number, Block][]): Promise<void> {
  const scaled = terms.map(([factor, block]) => [scalars(out.width, () => factor), block] as const);
  return combine(host, out, scaled, "overwrite");
}

/**
 * The surface integral equation of L. Zepeda-Núñez, "Fast and scalable solvers for the Helmholtz
 * equation" (2015): w = G(f + T(t) + B(t)) has to equal the pairs t on the layer's planes 1 and n.
 */
export function greenReduction(layer: Layer): Reduction {
  const { pairRows, traceRows } = layer;
  const radiate = async (host: Host, t: Block, out: Block): Promise<void> => {
    for (const side of ["top", "bottom"] as const)
      await layer.sources(host, side, layer.pairOf(t, side), layer.pairOf(out, side));
  };
  // The equations on planes 0 and n + 1 are the neighbours'.
  const dropHalo = (traces: Block): void => {
    rowsOf(traces, 0, pairRows.top / 2).values.fill(0);
    rowsOf(traces, traceRows - pairRows.bottom / 2, traceRows).values.fill(0);
  };
  return {
    rows: pairRows,
    planes: 2,
    symmetric: false,
    async couple(host, t, out) {
      await radiate(host, t, out);
      await layer.solveTraces(host, "traces", out, "traces", out);
      await setSum(host, out, [-1, out], [1, t]);
      dropHalo(out);
    },
    async reduce(host, f, g) {
      g.values.fill(0);
      await layer.solveVolume(host, f, g);
      dropHalo(g);
    },
    expand: (host, f, t, x, mode) =>
      withScope(host, async ({ heap }) => {
        const sources = allocateBlock(heap, traceRows, t.width);
        await radiate(host, t, sources);
        await layer.solveVolume(host, f, sources, { x, mode });
      }),
  };
}
