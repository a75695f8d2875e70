// Krylov iteration on (I + Kq)u = g, whose solution is the scattered field for g = −Kq·u_inc.
import type { Host } from "../../kernels/host.js";
import { withScope } from "../../kernels/host.js";
import type { Reals } from "../../kernels/layout.js";
import { bicgstab } from "../../linalg/bicgstab.js";
import { convolveBlock } from "../../linalg/block-convolution.js";
import { allocateBlock, type Block, normsFrom, scalars } from "../../linalg/block.js";
import { cgnr } from "../../linalg/cgnr.js";
import type { Convolution } from "../../linalg/convolution.js";
import { gmres, type KrylovLimits, type KrylovOutcome } from "../../linalg/gmres.js";
import { stationary } from "../../linalg/stationary.js";
import { combine, dots, type Mode, moveRows, type Term } from "../../linalg/vectors.js";
import { alone, sumOverSubdomains } from "../exchange.js";
import type { Run } from "../frame.js";
import type { Stopping } from "../method.js";
import { type Refinable, solveField } from "../refinement.js";
import type { Solution } from "../solver.js";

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

/** I + Kq */
export function integralOperator(K: Convolution, q: Reals): Operator {
  return ({ host }, x, out) => convolveBlock(host, K, x, out, { before: q, add: x });
}

/** I + q̄K̄, since K is symmetric. */
export function integralAdjoint(K: Convolution, q: Reals): Operator {
  return ({ host }, x, out) =>
    convolveBlock(host, K, x, out, { after: q, add: x, conjugate: true });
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

export interface PlainOptions extends Stopping {
  /** A first approximation. The tolerance remains relative to g. */
  readonly start?: Block;
  /** Default: gmres, which is restarted after 100 iterations. */
  readonly method?: "gmres" | "bicgstab";
}

/** Solves (I + Kq)u = g onto the host's heap, without a preconditioner. All arrays are on a heap. */
export function solveScattering(
  host: Host,
  K: Convolution,
  q: Reals,
  g: Block,
  { start, method = "gmres", ...stopping }: PlainOptions,
): Promise<Solution> {
  const apply = integralOperator(K, q);
  const inverse = iterate({ krylov: method, apply });
  const system = restarted(g.rows, apply, inverse, method === "gmres" ? 100 : Infinity);
  const correct: Refinable["correct"] = (run, r, x, mode, limits) =>
    withScope(run.host, async ({ heap }) => {
      if (!start || mode === "add") return system.correct(run, r, x, mode, limits);
      const block = allocateBlock(heap, g.rows, g.width);
      await moveRows(host, { block: x }, { block: start });
      await system.residual(run, r, x, block);
      return system.correct(run, { block }, x, "add", limits);
    });
  return solveField({ host, exchange: alone }, { ...system, correct }, { block: g }, stopping);
}
