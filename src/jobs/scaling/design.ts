// The points of a scaling experiment. Each is the job at one frequency, changed in one respect.
import { InputError } from "../../core/errors.js";
import type { Capacity } from "../stage.js";
import type { Experiment } from "./names.js";
import type { Scalable, Subject } from "./subject.js";

export interface Design {
  readonly experiments: readonly Experiment[];
  readonly methods: readonly string[];
  /** Each list is increasing. */
  readonly workers: readonly number[];
  readonly threads: readonly number[];
  readonly sources: readonly number[];
  /** Multiples of the job's frequency. */
  readonly frequencyFactors: readonly number[];
  readonly cores: number;
  readonly subject: Subject;
  capacities(workers: number, threads: number): Capacity[];
}

export interface Point {
  readonly workers: number;
  readonly threads: number;
  readonly subject: Subject;
  readonly problem: Scalable;
}

/** One method in one experiment. */
export interface Curve {
  readonly experiment: Experiment;
  readonly method: string;
  readonly points: readonly Point[];
  /** What speed-ups are relative to, where that is not the first point. */
  readonly baseline?: Point;
}

/** The job's highest frequency, without the output that is no part of solving. */
function bare(problem: Scalable, subject: Subject): Scalable {
  const highest = problem.discretisations.reduce((a, b) => (b.frequencyHz > a.frequencyHz ? b : a));
  const plain = { wavefields: false, snapshots: false };
  return subject.withShots(
    { ...problem, ...plain, discretisations: [highest] },
    subject.shots(problem),
  );
}

/** Refuses, before anything runs, a design with a point that cannot be discretised or cut up. */
export function curvesOf(job: Scalable, design: Design): Curve[] {
  const { subject } = design;
  const most = design.workers.at(-1)!;
  const fitting = design.workers.findLast((count) => count <= design.cores) ?? design.workers[0];
  const dimensions = job.discretisations[0].grid.shape.length;
  const widest = Math.max(most, design.threads.at(-1)!);
  return design.methods.flatMap((method) => {
    const problem = subject.pinned(bare(job, subject), method, design.capacities(widest, 1));
    const on = (workers: number, changed: Scalable, threads = 1): Point => {
      const point = { workers, threads, subject, problem: changed };
      subject.planned(changed, design.capacities(workers, threads));
      return point;
    };
    const blockSize = job.solver.blockSize ?? 1;
    const batch = (count: number): Scalable =>
      subject.withShots({ ...problem, solver: { ...problem.solver, blockSize } }, count);
    const atFrequency = (factor: number, workers: number): Point =>
      on(workers, factor === 1 ? problem : subject.atFrequency(problem, factor, workers));
    const makers: Record<Experiment, () => Pick<Curve, "points" | "baseline">> = {
      strong: () => ({ points: design.workers.map((count) => on(count, problem)) }),
      threads: () => ({ points: design.threads.map((count) => on(1, problem, count)) }),
      weak: () => ({
        points: design.workers.map((count) =>
          atFrequency((count / most) ** (1 / dimensions), count),
        ),
      }),
      frequency: () => ({
        points: design.frequencyFactors.map((factor) => atFrequency(factor, fitting)),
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
