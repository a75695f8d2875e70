// GMRES on the pseudospectral operator, and the test that tells a singular one.
import { volume } from "../../core/box.js";
import type { Grid } from "../../core/grid.js";
import { seededRandom } from "../../core/random.js";
import {
  applyPeriodic,
  axisEigenvalues,
  type PeriodicModel,
} from "../../equations/periodic/operator.js";
import {
  periodicOperator,
  type PeriodicOperator,
  spectralOperator,
} from "../../equations/periodic/operator.js";
import type { Spread, Tuning } from "../../equations/periodic/operator.js";
import { type Host, withScope } from "../../kernels/host.js";
import type { Precision } from "../../kernels/layout.js";
import { convolveBlock } from "../../linalg/block-convolution.js";
import { allocateBlock, type Block } from "../../linalg/block.js";
import { dots } from "../../linalg/vectors.js";
import { alone } from "../exchange.js";
import { iterate, type Operator, restarted, sum } from "../iteration.js";
import type { Refinable } from "../refinement.js";
import { sparsify } from "./sparsify.js";
import { FINELY_SAMPLED, shiftsFor } from "./stencils.js";

export type PeriodicMethod = "localized" | "single-shift" | "fourier";

export interface PeriodicSystem {
  readonly discretisation: Tuning & {
    readonly shape: Grid["shape"];
    readonly grid: Grid;
    readonly spread: Spread;
  };
  readonly decomposition: {
    readonly method: PeriodicMethod;
    readonly precision: Precision;
    readonly cuts: readonly (readonly number[])[];
    readonly shifts: number;
  };
}

/** GMRES starts again from the true residual after this many iterations. */
export const RESTART = 40;
/** A system is singular if its least singular value is under this share of its greatest. */
export const SINGULAR = 1e-12;

export interface PeriodicSolver extends Refinable {
  readonly apply: Operator;
  readonly precondition: Operator;
}

/** How far the widest rows of a sparsified system reach. */
export function radiusOf(method: PeriodicMethod, { least, most }: Spread): 1 | 2 {
  return method === "localized" && Math.max(-least, most) > 2 * FINELY_SAMPLED ? 2 : 1;
}

async function preconditionerOf(
  host: Host,
  A: PeriodicOperator,
  { discretisation: { grid, spread }, decomposition }: PeriodicSystem,
): Promise<Operator> {
  const { method, precision } = decomposition;
  const shifts = shiftsFor(grid, spread, decomposition.shifts);
  if (method !== "fourier")
    return sparsify(host, grid, A, { shifts, radius: radiusOf(method, spread), precision });
  // A uniform medium has been checked for resonance, and can keep its exact inverse.
  const exact = spread.least === spread.most && A.potential.values[1] === 0;
  const G = spectralOperator(
    host,
    grid,
    (eigenvalue) => 1 / (eigenvalue + (exact ? spread.mean : shifts[0])),
  );
  return (run, r, z) => convolveBlock(run.host, G, r, z);
}

/** On the host's heap. Right-hand sides have a row for every node. */
export async function preparePeriodicSolver(
  host: Host,
  model: PeriodicModel,
  system: PeriodicSystem,
): Promise<PeriodicSolver> {
  const operator = periodicOperator(host, model, system.discretisation);
  const precondition = await preconditionerOf(host, operator, system);
  const apply: Operator = (run, x, out) => applyPeriodic(run.host, operator, x, out);
  const inverse = iterate({ krylov: "gmres", apply, precondition });
  return { ...restarted(volume(model.grid.shape), apply, inverse, RESTART), apply, precondition };
}

/** A bound on ‖A‖ for a real potential. */
export function normOf({
  grid,
  spread,
}: Pick<PeriodicSystem["discretisation"], "grid" | "spread">): number {
  const highest = axisEigenvalues(grid).reduce((sum, along) => sum + along[along.length >> 1], 0);
  return Math.max(Math.abs(spread.least), Math.abs(highest + spread.most));
}

/** A null vector's part in a random one is smaller than this only about once in a thousand draws. */
const UNLIKELY = 3e-4;
const PROBE_ITERATIONS = 200;

/**
 * Looks for a null vector, by taking from a random w whatever A can see: w ← w − A⁻¹Aw. That leaves
 * nothing unless A is singular. True comes with its proof, a w with ‖Aw‖ ≤ SINGULAR·‖A‖·‖w‖.
 */
export function isSingular(outer: Host, solver: PeriodicSolver, norm: number): Promise<boolean> {
  return withScope(outer, async (host) => {
    const [w, image] = [0, 1].map(() => allocateBlock(host.heap, solver.rows, 1));
    const size = async (block: Block): Promise<number> =>
      Math.sqrt((await dots(host, [block], block))[0]);
    const run = { host, exchange: alone };
    const random = seededRandom(1);
    for (let i = 0; i < w.values.length; i++) w.values[i] = i % 2 ? 0 : random() - 0.5;
    for (let left = PROBE_ITERATIONS, before = Infinity; ;) {
      await solver.apply(run, w, image);
      const [length, seen] = [await size(w), await size(image)];
      if (length < UNLIKELY) return false;
      if (seen <= SINGULAR * norm * length) return true;
      if (left <= 0 || !(seen < 0.9 * before)) return false;
      await sum(host, image, [-1], [image]);
      const limits = {
        targets: [Math.max(1e-7 * seen, 0.1 * SINGULAR * norm * length)],
        maxIterations: left,
      };
      const outcome = await solver.correct(run, { block: image }, w, "add", limits);
      [left, before] = [left - Math.max(1, outcome!.iterations[0]), seen];
    }
  });
}
