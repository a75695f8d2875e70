// Beck and Teboulle, "A fast iterative shrinkage-thresholding algorithm for linear inverse problems",
// on all views or on a batch of them in each step.
import { drawBatch } from "./batches.js";
import type { Evaluation } from "./cost.js";
import { nextMomentum, type Penalty, type Warm } from "./penalty.js";
import { dot, plus, type Vector } from "./vectors.js";

/** The mean over views of a smooth misfit, plus a penalty. */
export interface Composite {
  readonly views: number;
  /** The mean over these views. */
  evaluate(x: Vector, views: Int32Array): Promise<Evaluation>;
  readonly penalty: Penalty;
  /** Of the gradient over all views. */
  readonly lipschitz: number;
}

/** One iteration at a time. The state is plain data, so the caller owns loop and checkpoints. */
export interface ProximalOptimiser<State extends { readonly x: Vector } = { readonly x: Vector }> {
  start(x: Vector): State;
  /** The misfit is that of the views which the step looked at, before it. */
  step(problem: Composite, state: State): Promise<{ state: State; misfit: number }>;
}

export interface FistaOptions {
  /** Views in each step. Absent: all. */
  readonly batch?: number;
  readonly seed?: number;
  /** As a multiple of 1/lipschitz. */
  readonly step?: number;
  /** Whether the step shrinks as 1/√iteration, which quietens the noise of batches. */
  readonly decay?: boolean;
}

export interface FistaState {
  readonly x: Vector;
  /** Where the next gradient is taken. */
  readonly s: Vector;
  readonly t: number;
  readonly iteration: number;
  readonly warm: Warm;
}

export function fista(options: FistaOptions = {}): ProximalOptimiser<FistaState> {
  const { batch = Infinity, seed = 1, step = 1, decay = false } = options;
  return {
    start: (x) => ({ x, s: x, t: 1, iteration: 0, warm: [] }),
    async step(problem, { x: last, s, t, iteration, warm: lastWarm }) {
      const views = drawBatch(problem.views, Math.min(batch, problem.views), seed, iteration);
      const { value, gradient } = await problem.evaluate(s, views);
      const gamma = step / problem.lipschitz / (decay ? Math.sqrt(iteration + 1) : 1);
      const { x, warm } = problem.penalty.prox(plus(s, -gamma, gradient), gamma, lastWarm);
      const move = plus(x, -1, last);
      // O'Donoghue and Candès's restart, where momentum has run uphill. A batch cannot tell.
      const overshot = batch >= problem.views && dot(plus(s, -1, x), move) > 0;
      const next = overshot ? 1 : nextMomentum(t);
      const ahead = overshot ? x : plus(x, (t - 1) / next, move);
      return { state: { x, s: ahead, t: next, iteration: iteration + 1, warm }, misfit: value };
    },
  };
}
