// The points of a scaling experiment. Each is the job at one frequency, changed in one respect.
import { InputError } from "../../core/errors.js";
import { cellSize, type DiscretisationOptions } from "../../equations/helmholtz/discretisation.js";
import { discretise } from "../../equations/helmholtz/discretise.js";
import { rangeOf } from "../../equations/helmholtz/model.js";
import { shotCount } from "../../equations/helmholtz/survey.js";
import type { MethodName } from "../../methods/method.js";
import { weighOptions } from "../planner.js";
import type { Problem, SolverOptions } from "../problem.js";
import type { Capacity } from "../stage.js";
import type { Experiment } from "./names.js";
import { withShots } from "./shots.js";

export interface Design {
  readonly experiments: readonly Experiment[];
  readonly methods: readonly MethodName[];
  /** Each list is increasing. */
  readonly workers: readonly number[];
  readonly threads: readonly number[];
  readonly sources: readonly number[];
  /** Multiples of the job's frequency. */
  readonly frequencyFactors: readonly number[];
  readonly cores: number;
  /** The job's choices of stencil, grid and boundary. */
  readonly discretising: DiscretisationOptions;
  capacities(workers: number, threads: number): Capacity[];
}

export interface Point {
  readonly workers: number;
  readonly threads: number;
  readonly problem: Problem;
}

/** One method in one experiment. */
export interface Curve {
  readonly experiment: Experiment;
  readonly method: MethodName;
  readonly points: readonly Point[];
  /** What speed-ups are relative to, where that is not the first point. */
  readonly baseline?: Point;
}

/** The job's highest frequency, without the output that is no part of solving. */
function bare(problem: Problem): Problem {
  const { model, survey, discretisations } = problem;
  const highest = discretisations.reduce((a, b) => (b.frequencyHz > a.frequencyHz ? b : a));
  const shots = shotCount(survey.sources, model.grid.shape.length);
  const plain = { wavefields: false, snapshots: false };
  return withShots({ ...problem, ...plain, discretisations: [highest] }, shots);
}

/** Fixes what the planner chooses for these workers, so that every point does the same work. */
export function pinned(problem: Problem, method: MethodName, workers: Capacity[]): Problem {
  const { subdomains } = problem.solver;
  const suits =
    method === "nested-polarized-traces" ||
    (method !== "direct" && Array.isArray(subdomains) === (method === "l-sweeps"));
  const open = {
    ...problem.solver,
    method,
    spread: true,
    subdomains: suits ? subdomains : undefined,
  };
  const [{ stage }] = weighOptions({ ...problem, solver: open }, workers);
  const { cuts, precision, nesting, slabs, strips } = stage.system.decomposition;
  const stack = slabs ?? strips;
  const counts = cuts.map((along) => along.length - 1);
  const axis = stack?.axis ?? counts.indexOf(Math.max(...counts));
  const shape: Partial<SolverOptions> =
    method === "l-sweeps"
      ? { subdomains: [counts[0], counts[1]] }
      : method === "direct"
        ? {}
        : {
            subdomains: nesting ? [counts[axis], nesting.cuts.length - 1] : counts[axis],
            axis: axis === 0 ? "x" : axis === counts.length - 1 ? "z" : "y",
            ...(stack && { slab: stack.thickness, pad: stack.pad }),
          };
  return { ...problem, solver: { ...open, ...shape, precision, blockSize: stage.blockSize } };
}

/** The grid grows with the frequency, and subdomains keep their size along each axis that is cut. */
function atFrequency(problem: Problem, factor: number, workers: number, design: Design): Problem {
  if (factor === 1) return problem;
  const { model, survey, solver, discretisations } = problem;
  const [{ frequencyHz, damping }] = discretisations;
  const wavelength = rangeOf(model.velocity)[0] / Math.hypot(frequencyHz, damping / (2 * Math.PI));
  const grid = { pointsPerWavelength: wavelength / cellSize(discretisations[0]) };
  const options = { ...design.discretising, grid };
  const scaled = (count: number): number =>
    Math.max(Math.min(count, 2), Math.round(count * factor));
  const counts = solver.subdomains;
  let subdomains = counts;
  if (typeof counts === "number") subdomains = Math.max(Math.min(counts, workers), scaled(counts));
  else if (counts) subdomains = [scaled(counts[0]), scaled(counts[1])];
  return {
    ...problem,
    solver: { ...solver, subdomains },
    discretisations: discretise(model, survey, options, [factor * frequencyHz], factor * damping)
      .discretisations,
  };
}

/** Refuses, before anything runs, a design with a point that cannot be discretised or cut up. */
export function curvesOf(job: Problem, design: Design): Curve[] {
  const most = design.workers.at(-1)!;
  const fitting = design.workers.findLast((count) => count <= design.cores) ?? design.workers[0];
  const dimensions = job.model.grid.shape.length;
  const widest = Math.max(most, design.threads.at(-1)!);
  return design.methods.flatMap((method) => {
    const problem = pinned(bare(job), method, design.capacities(widest, 1));
    const on = (workers: number, changed: Problem, threads = 1): Point => {
      const point = { workers, threads, problem: changed };
      weighOptions(changed, design.capacities(workers, threads));
      return point;
    };
    const blockSize = job.solver.blockSize ?? 1;
    const batch = (count: number): Problem =>
      withShots({ ...problem, solver: { ...problem.solver, blockSize } }, count);
    const makers: Record<Experiment, () => Pick<Curve, "points" | "baseline">> = {
      strong: () => ({ points: design.workers.map((count) => on(count, problem)) }),
      threads: () => ({ points: design.threads.map((count) => on(1, problem, count)) }),
      weak: () => ({
        points: design.workers.map((count) =>
          on(count, atFrequency(problem, (count / most) ** (1 / dimensions), count, design)),
        ),
      }),
      frequency: () => ({
        points: design.frequencyFactors.map((factor) =>
          on(fitting, atFrequency(problem, factor, fitting, design)),
        ),
      }),
      pipeline: () => ({
        points: design.sources.map((count) => on(fitting, batch(count))),
        baseline: on(1, batch(blockSize)),
      }),
    };
    return design.experiments.map((experiment) => {
      try {
        return { experiment, method, ...makers[experiment]() };
      } catch (error) {
        if (!(error instanceof InputError)) throw error;
        throw new InputError(`the ${experiment} experiment with ${method}: ${error.message}`);
      }
    });
  });
}
