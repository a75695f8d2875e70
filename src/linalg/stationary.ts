// The preconditioner on its own, which is Richardson's iteration. It converges only where all
// eigenvalues of I − AM⁻¹ lie inside the unit circle.
import { withScope } from "../kernels/host.js";
import { allocateBlock } from "./block.js";
import type { KrylovMethod } from "./gmres.js";
import { Iterate } from "./iterate.js";

/** Stores four vectors, however many iterations it takes. */
export const stationary: KrylovMethod = (outer, system, b, x, limits) =>
  withScope(outer, async (host) => {
    const iterate = await Iterate.start(host, system, b, x, limits);
    const [z, w] = [x, b].map(({ rows, width }) => allocateBlock(host.heap, rows, width));
    const ones = limits.targets.map(() => [1, 0] as const);
    while (!iterate.finished) {
      await system.step(iterate.r, z, w); // z ← M⁻¹r, w ← Az
      await iterate.advance(ones, z, w); // x ← x + z, r ← r − w
    }
    return iterate.outcome;
  });
