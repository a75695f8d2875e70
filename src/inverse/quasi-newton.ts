// Hong, Pham, Yavneh and Unser, "A mini-batch quasi-Newton proximal method for constrained total-
// variation nonlinear image reconstruction". The views are dealt into K subsets. Each step renews the
// quadratic model of one subset, and minimises the sum of all K models plus the penalty.
import type { ProximalOptimiser } from "./fista.js";
import { solveMetric } from "./metric.js";
import type { Warm } from "./penalty.js";
import { dot, norm, plus, scaled, type Vector } from "./vectors.js";

/** A subset's misfit near x: its gradient there, and the Hessian estimate τI + uuᵀ. */
export interface Quadratic {
  readonly x: Vector;
  readonly gradient: Vector;
  readonly tau: number;
  readonly u?: Vector;
}

export interface QuasiNewtonState {
  readonly x: Vector;
  readonly iteration: number;
  readonly models: readonly Quadratic[];
  readonly warm: Warm;
}

/** Below 1, so that a positive rank-one term is left. */
const GAMMA = 0.8;

/** The symmetric rank-one estimate that takes the step s to the gradient's change m. */
export function rankOneEstimate(s: Vector, m: Vector): Pick<Quadratic, "tau" | "u"> | undefined {
  const tau = (GAMMA * dot(m, m)) / dot(s, m);
  if (!(tau > 0 && tau < Infinity)) return undefined;
  const e = plus(m, -tau, s);
  const es = dot(e, s);
  return es > 1e-8 * norm(s) * norm(e) ? { tau, u: scaled(1 / Math.sqrt(es), e) } : { tau };
}

export interface QuasiNewtonOptions {
  readonly subsets?: number;
  /** The share of the quasi-Newton step that is taken. */
  readonly step?: number;
}

export function quasiNewton(options: QuasiNewtonOptions = {}): ProximalOptimiser<QuasiNewtonState> {
  const { subsets = 5, step: a = 1 } = options;
  return {
    start: (x) => ({ x, iteration: 0, models: [], warm: [] }),
    async step(problem, { x, iteration, models: known, warm }) {
      const K = Math.min(subsets, problem.views);
      const at = iteration % K;
      const views = new Int32Array(Math.ceil((problem.views - at) / K)).map((_, i) => at + K * i);
      const { value, gradient: mean } = await problem.evaluate(x, views);
      // Subsets may differ by a view, and every view has to count the same.
      const gradient = scaled((K * views.length) / problem.views, mean);

      const last = known.at(at);
      const estimate =
        last && rankOneEstimate(plus(x, -1, last.x), plus(gradient, -1, last.gradient));
      const models = known.toSpliced(at, 1, { x, gradient, tau: problem.lipschitz, ...estimate });

      // Until each subset has a model, these are proximal-gradient steps.
      const used = last ? models : [models[at]];
      const tau = used.reduce((sum, model) => sum + model.tau, 0);
      const metric = used.flatMap(({ u }) => (u ? [scaled(1 / Math.sqrt(tau), u)] : []));
      let pull: Vector = new Float64Array(x.length); // Σ (Bᵢxᵢ − a·gᵢ) / τ
      for (const model of used) {
        pull = plus(plus(pull, model.tau / tau, model.x), -a / tau, model.gradient);
        if (model.u) pull = plus(pull, dot(model.u, model.x) / tau, model.u);
      }
      const z = solveMetric(metric, pull);
      const next = problem.penalty.prox(z, (a * used.length) / tau, warm, metric);
      return { state: { ...next, iteration: iteration + 1, models }, misfit: value };
    },
  };
}
