// One slab of the sparsified system, with pads that let waves leave it, and its part in a sweep.
import { type Box, forEachLine, grow, nodesOf, volume, wholeBox } from "../../core/box.js";
import { sparsify } from "../../equations/lippmann-schwinger/sparsified.js";
import type { Stencils } from "../../equations/lippmann-schwinger/stencils.js";
import { type Host, withScope } from "../../kernels/host.js";
import type { Precision } from "../../kernels/layout.js";
import { allocateBlock, type Block, type SparseBlock } from "../../linalg/block.js";
import { type SparseMatrix, SparseRows } from "../../linalg/sparse.js";
import { factorSparse } from "../../multifrontal/sparse.js";
import { factoredGreen } from "../polarized-traces/green.js";
import { type Jumps, Layer, Outline } from "../polarized-traces/layer.js";
import { TraceTransfer } from "../polarized-traces/program.js";
import type { Equation } from "./sparsifying.js";

/** q on a padded slab. In the pads it fades to zero, and an absorbing shift rises and fades with it. */
function taperedPotential(
  { heap }: Host,
  { lattice, q }: Omit<Equation, "K">,
  { owned, axis }: Outline,
  padded: Box,
  pad: number,
): Float64Array {
  const local = heap.float64(2 * volume(padded.shape));
  const nz = padded.shape.at(-1)!;
  forEachLine(padded, wholeBox(lattice.shape), (from, to) =>
    local.set(q.subarray(2 * from, 2 * (from + nz)), 2 * to),
  );
  const [first, last] = [owned.lo[axis], owned.lo[axis] + owned.shape[axis] - 1];
  const step = volume(padded.shape.slice(axis + 1));
  for (let node = 0; 2 * node < local.length; node++) {
    const plane = padded.lo[axis] + (Math.floor(node / step) % padded.shape[axis]);
    const t = Math.min(1, (Math.max(first - plane, plane - last) - 1) / (pad - 2));
    if (t <= 0) continue;
    const taper = 1 - t * t * (3 - 2 * t);
    local[2 * node] *= taper;
    local[2 * node + 1] = taper * (local[2 * node + 1] - (lattice.wavenumber * t) ** 2);
  }
  return local;
}

/** The entries of P between the two planes of a pair, negative in the rows that are inside. */
function jumpsOf(P: SparseMatrix, outline: Outline, padded: Box): Jumps {
  return (side, inside) => {
    const nodes = outline.nodes(side, padded);
    const placeOf = new Map(Array.from(nodes, (node, place) => [node, place]));
    const rows = new SparseRows();
    nodes.forEach((node, place) => {
      const sign = inside(place) ? -1 : 1;
      for (let e = P.start[node]; e < P.start[node + 1]; e++) {
        const other = placeOf.get(P.columns[e]);
        if (other !== undefined && inside(other) !== inside(place))
          rows.add(other, sign * P.values[2 * e], sign * P.values[2 * e + 1]);
      }
      rows.endRow();
    });
    return rows.finish();
  };
}

export interface Slab {
  readonly layer: Layer;
  /** Its fields cover this box, and the owned nodes have these places in it. */
  readonly box: Box;
  readonly ownedNodes: Int32Array;
}

/** Factors onto the host's heap. Each slab is a rectangle with the whole grid's stencils. */
export function factorSlab(
  host: Host,
  equation: Omit<Equation, "K">,
  stencils: Stencils,
  { owned, axis, pad, precision }: { owned: Box; axis: number; pad: number; precision: Precision },
): Promise<Slab> {
  const [box, padded] = [1, pad].map((planes) => grow(owned, planes, equation.lattice.shape));
  const outline = new Outline(owned, box, axis);
  return withScope(host, async (scoped) => {
    const { shape } = padded;
    const q = taperedPotential(scoped, equation, outline, padded, pad);
    const P = await sparsify(scoped, { shape, stencils, q });
    const factors = await factorSparse(host, P, { shape }, precision);
    const green = factoredGreen(host.heap, factors, outline, padded);
    const layer = new Layer(host.heap, outline, jumpsOf(P, outline, padded), green);
    return { layer, box, ownedNodes: host.heap.copy(nodesOf(owned, box)) };
  });
}

/** A sweep down and back up, which is exact where the pads do not reflect. */
export class RoundTrip extends TraceTransfer {
  async solve(f: SparseBlock, v: Block): Promise<void> {
    const { host, layer } = this;
    const traces = allocateBlock(host.heap, layer.traceRows, this.width);
    const [top, bottom] = [layer.pairOf(traces, "top"), layer.pairOf(traces, "bottom")];
    const d = await this.receive("top");
    if (bottom.rows > 0) {
      await layer.sources(host, "top", d, top);
      bottom.values.fill(0);
      await layer.solveVolume(host, f, traces); // w ← G(f + T(d))
      this.send("bottom", bottom);
    }
    await layer.sources(host, "bottom", await this.receive("bottom"), bottom);
    await layer.sources(host, "top", d, top);
    await layer.solveVolume(host, f, traces, { x: v, mode: "overwrite" }); // v ← G(f + T(d) + B(u))
    // Without the wave that entered, which the slab above would otherwise count twice.
    await this.polarize("top", top, d);
    this.send("top", top);
  }
}
