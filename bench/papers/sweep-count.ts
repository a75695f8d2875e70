// The sweeping papers' count: GMRES preconditioned on the left, from zero, until
// ‖M(f − Ax)‖ ≤ tolerance · ‖Mf‖.
import { type Host, withScope } from "../../src/kernels/host.js";
import { allocateBlock, type Block, scalars } from "../../src/linalg/block.js";
import { gmres } from "../../src/linalg/gmres.js";
import { combine, dots, moveRows } from "../../src/linalg/vectors.js";
import { alone } from "../../src/methods/exchange.js";
import type { Sweep } from "../../src/methods/sweeping/sweep.js";
import type { Measured } from "./table.js";

/** For a sweep on one subdomain, and one right-hand side. */
export function countOnTheLeft(
  outer: Host,
  sweep: Sweep,
  f: Block,
  tolerance: number,
  maxIterations = 40,
): Promise<Measured> {
  return withScope(outer, async (host) => {
    const { operator } = sweep.share.layers;
    const precondition = await sweep.preconditioner({ host, exchange: alone }, 1);
    const norm = async (block: Block): Promise<number> =>
      Math.sqrt((await dots(host, [block], block))[0]);
    const [b, x] = [0, 1].map(() => allocateBlock(host.heap, f.rows, 1));
    await precondition(f, b);
    const system = {
      async step(v: Block, z: Block, w: Block): Promise<void> {
        await moveRows(host, { block: z }, { block: v });
        await operator.apply(host, v, w);
        await precondition(w, w);
      },
      sum: async (values: Float64Array) => values,
    };
    const limits = { targets: [tolerance * (await norm(b))], maxIterations };
    const { iterations } = await gmres(host, system, b, x, limits);
    await operator.apply(host, x, b);
    await combine(host, b, [[scalars(1, () => -1), f]], "add");
    return { iterations: iterations[0], residual: (await norm(b)) / (await norm(f)) };
  });
}
