// Krylov iteration on operators that are given as functions, and shared between subdomains.
import { type Host, withScope } from "../kernels/host.js";
import { bicgstab } from "../linalg/bicgstab.js";
import { allocateBlock, type Block, normsFrom, scalars } from "../linalg/block.js";
import { cgnr } from "../linalg/cgnr.js";
import { gmres, type KrylovLimits, type KrylovOutcome } from "../linalg/gmres.js";
import { stationary } from "../linalg/stationary.js";
import { combine, dots, type Mode, moveRows, type Term } from "../linalg/vectors.js";
import { sumOverSubdomains } from "./exchange.js";
import type { Run } from "./frame.js";
import type { Stopping } from "./method.js";
import type { Refinable } from "./refinement.js";

/** Overwrites `out` with a linear map of the subdomain's rows of x. */
export type Operator = (run: Run, x: Block, out: Block) => Promise<void>;

/** Overwrites x with an approximation of A⁻¹b. */
export type Inverse = (
  run: Run,
  b: Block,
  x: Block,
  limits: KrylovLimits,
) => Promise<KrylovOutcome>;

const krylovMethods = { gmres, bicgstab, cgnr, none: stationary };
export type KrylovName = keyof typeof krylovMethods;

export interface Iteration {
  readonly krylov: KrylovName;
  readonly apply: Operator;
  readonly adjoint?: Operator;
  /** On the right, so that the residual is the true one. With gmres it need not be linear. */
  readonly precondition?: Operator;
}

/** out ← Σ factor·block, or out += that. Only the first term may be `out`. */
export function sum(
  host: Host,
  out: Block,
  factors: readonly number[],
  blocks: readonly Block[],
  mode: Mode = "overwrite",
): Promise<void> {
  const terms = blocks.map((block, i): Term => [scalars(out.width, () => factors[i]), block]);
  return combine(host, out, terms, mode);
}

export function iterate({ krylov, apply, adjoint, precondition }: Iteration): Inverse {
  return (run, b, x, limits) => {
    const system = {
      unpreconditioned: !precondition,
      async step(v: Block, z: Block, w: Block): Promise<void> {
        if (precondition) await precondition(run, v, z);
        else if (z !== v) await moveRows(run.host, { block: z }, { block: v });
        await apply(run, z, w);
      },
      adjoint: adjoint && ((v: Block, z: Block) => adjoint(run, v, z)),
      sum: (values: Float64Array) => sumOverSubdomains(run.exchange, values),
    };
    return krylovMethods[krylov](run.host, system, b, x, limits);
  };
}

/** An inner solve, which stops when each column's residual has fallen by `tolerance`. */
export async function roughly(
  run: Run,
  inverse: Inverse,
  [b, x]: [Block, Block],
  { tolerance, maxIterations }: Stopping,
): Promise<KrylovOutcome> {
  const norms = normsFrom(await sumOverSubdomains(run.exchange, await dots(run.host, [b], b)));
  return inverse(run, b, x, { targets: norms.map((norm) => tolerance * norm), maxIterations });
}

/** A system that is accepted on the residual of `exact`, from which `inverse` also restarts. */
export function restarted(
  rows: number,
  exact: Operator,
  inverse: Inverse,
  every: number,
): Refinable {
  return {
    rows,
    correct: (run, { block: r }, x, mode, { targets, maxIterations }) =>
      withScope(run.host, async (host) => {
        const change = mode === "add" ? allocateBlock(host.heap, rows, x.width) : x;
        const limits = { targets, maxIterations: Math.min(every, maxIterations) };
        const outcome = await inverse(run, r, change, limits);
        if (change !== x) await sum(host, x, [1], [change], "add");
        return outcome;
      }),
    async residual(run, f, x, r) {
      await exact(run, x, r);
      await sum(run.host, r, [-1, 1], [r, f.block]);
      return sumOverSubdomains(run.exchange, await dots(run.host, [r], r));
    },
  };
}
