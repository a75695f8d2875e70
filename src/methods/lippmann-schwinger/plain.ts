// Krylov iteration on (I + Kq)u = g, whose solution is the scattered field for g = −Kq·u_inc.
import { type Host, withScope } from "../../kernels/host.js";
import type { Reals } from "../../kernels/layout.js";
import { convolveBlock } from "../../linalg/block-convolution.js";
import { allocateBlock, type Block } from "../../linalg/block.js";
import type { Convolution } from "../../linalg/convolution.js";
import { moveRows } from "../../linalg/vectors.js";
import { alone } from "../exchange.js";
import { iterate, type Operator, restarted } from "../iteration.js";
import type { Stopping } from "../method.js";
import { type Refinable, solveField } from "../refinement.js";
import type { Solution } from "../solver.js";

/** I + Kq */
export function integralOperator(K: Convolution, q: Reals): Operator {
  return ({ host }, x, out) => convolveBlock(host, K, x, out, { before: q, add: x });
}

/** I + q̄K̄, since K is symmetric. */
export function integralAdjoint(K: Convolution, q: Reals): Operator {
  return ({ host }, x, out) =>
    convolveBlock(host, K, x, out, { after: q, add: x, conjugate: true });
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
