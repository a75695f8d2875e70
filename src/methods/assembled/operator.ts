import { createHash } from "node:crypto";
import { type Box, grow, nodesOf, volume } from "../../core/box.js";
import type { LocalEquation, Pads } from "../../equations/assembled.js";
import { type Host, withScope } from "../../kernels/host.js";
import { shareMatrix, type SparseMatrix } from "../../linalg/sparse.js";
import { multiply } from "../../linalg/vectors.js";
import type { BoxFactors } from "../../multifrontal/factor.js";
import { factorSparse } from "../../multifrontal/sparse.js";
import { absorbInPads, type LayeredOperator } from "../sweeping/operator.js";
import type { AssembledSystem } from "./system.js";

/** A matrix on the owned rows as one on all the rows of a box, the others being empty. */
function amongRows({ heap }: Host, matrix: SparseMatrix, owned: Box, box: Box): SparseMatrix {
  const start = heap.array<Int32Array>(Int32Array, volume(box.shape) + 1).fill(0);
  nodesOf(owned, box).forEach((row, i) => (start[row + 1] = matrix.start[i + 1]));
  for (let row = 1; row < start.length; row++) start[row] ||= start[row - 1];
  return { ...matrix, start };
}

/** An equation as the sweeps see it, on the host's heap. */
export async function layeredOperator(
  home: Host,
  equation: LocalEquation,
  { discretisation: { shape }, decomposition: { precision, damping } }: AssembledSystem,
  owned: Box,
): Promise<LayeredOperator> {
  const box = grow(owned, 1, shape);
  const matrix = amongRows(home, await equation.matrix(home, owned, box), owned, box);
  // Where the medium does not change along the sweep, slabs have the same matrix.
  const factored = new Map<string, Promise<BoxFactors>>();
  return {
    shape,
    reach: 1,
    apply: (host, x, out) => multiply(host, out, matrix, x),
    couple: (host, rows, columns) =>
      withScope(host, async (scoped) =>
        shareMatrix(host.heap, await equation.matrix(scoped, rows, columns)),
      ),
    factor: (host, slab) =>
      withScope(host, async (scoped) => {
        const { padded } = slab;
        if (volume(slab.owned.shape) === volume(shape))
          return factorSparse(host, matrix, equation.layout(padded), precision);
        const pads: Pads = {
          absorb: (stretch, over, wavenumber) =>
            absorbInPads(stretch, over, shape, slab, wavenumber),
          damping,
        };
        const own = await equation.matrix(scoped, padded, padded, pads);
        const key = createHash("sha1").update(own.start).update(own.values).digest("base64");
        if (!factored.has(key))
          factored.set(key, factorSparse(host, own, equation.layout(padded), precision));
        return factored.get(key)!;
      }),
  };
}
