// The sweeping papers' count: GMRES preconditioned on the left, from zero, until
// ‖M(f − Ax)‖ ≤ tolerance · ‖Mf‖.
import { type Host, withScope } from "../../src/kernels/host.js";
import { allocateBlock, type Block, scalars } from "../../src/linalg/block.js";
import { gmres } from "../../src/linalg/gmres.js";
import { combine, dots, moveRows } from "../../src/linalg/vectors.js";
import { alone } from "../../src/methods/exchange.js";
import type { Operator } from "../../src/methods/iteration.js";
import type { Sweep } from "../../src/methods/sweeping/sweep.js";
import type { Measured } from "./table.js";

/** For one right-hand side. The preconditioner has to work in place. */
export function countLeftPreconditioned(
  outer: Host,
  { apply, precondition }: Record<"apply" | "precondition", Operator>,
  f: Block,
  tolerance: number,
  maxIterations = 40,
): Promise<Measured> {
  return withScope(outer, async (host) => {
    const run = { host, exchange: alone };
    const norm = async (block: Block): Promise<number> =>
      Math.sqrt((await dots(host, [block], block))[0]);
    const [b, x] = [0, 1].map(() => allocateBlock(host.heap, f.rows, 1));
    await precondition(run, f, b);
    const system = {
      async step(v: Block, z: Block, w: Block): Promise<void> {
        await moveRows(host, { block: z }, { block: v });
        await apply(run, v, w);
        await precondition(run, w, w);
      },
      sum: async (values: Float64Array) => values,
    };
    const limits = { targets: [tolerance * (await norm(b))], maxIterations };
    const { iterations } = await gmres(host, system, b, x, limits);
    await apply(run, x, b);
    await combine(host, b, [[scalars(1, () => -1), f]], "add");
    return { iterations: iterations[0], residual: (await norm(b)) / (await norm(f)) };
  });
}

/** The same for a sweep on one subdomain. */
export function countOnTheLeft(
  outer: Host,
  sweep: Sweep,
  f: Block,
  tolerance: number,
  maxIterations = 40,
): Promise<Measured> {
  return withScope(outer, async (host) => {
    const inverse = await sweep.preconditioner({ host, exchange: alone }, 1);
    const apply: Operator = (run, x, out) => sweep.share.layers.operator.apply(run.host, x, out);
    return countLeftPreconditioned(
      host,
      { apply, precondition: (_, r, z) => inverse(r, z) },
      f,
      tolerance,
      maxIterations,
    );
  });
}
