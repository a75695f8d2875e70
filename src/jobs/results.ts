// How a job ended, in terms that every kind of job shares, and the report made from that.
import { volume } from "../core/box.js";
import { InputError } from "../core/errors.js";
import { version } from "../core/package.js";
import { type Convergence, subdomainCount } from "../methods/method.js";
import type { FrequencyReport, Report, WorkerReport } from "./report.js";
import type { AnyStage } from "./stage.js";
import type { Timeline } from "./timeline/log.js";
import type { Block } from "./work.js";

/** What the report says of the plan that solved a block. */
export type StageSummary = Omit<FrequencyReport, keyof Convergence | "unconverged">;

export function summarise(stage: AnyStage, reusedFactors: boolean): StageSummary {
  const { discretisation, decomposition } = stage.system;
  return {
    hz: discretisation.frequencyHz,
    ...(discretisation.energy !== undefined && { energy: discretisation.energy }),
    method: decomposition.method,
    precision: decomposition.precision,
    reason: stage.reason,
    unknowns: volume(discretisation.shape),
    subdomains: subdomainCount(decomposition),
    blockSize: stage.blockSize,
    factorFlops: stage.factorFlops,
    grid: discretisation.grid,
    reusedFactors,
    ...(stage.reciprocal && { reciprocal: stage.reciprocal }),
  };
}

/** How the solves of one stage have gone so far. */
export interface Tally {
  /** Absent until the stage has been given to a worker. */
  summary?: StageSummary;
  residualCheck: Convergence["residualCheck"];
  /** One entry for each shot. One that is not solved has −1 iterations. */
  readonly iterations: Int32Array;
  readonly residuals: Float64Array;
  history: number[];
  solved: number;
}

export function emptyTally(shots: number): Tally {
  const iterations = new Int32Array(shots).fill(-1);
  const residuals = new Float64Array(shots);
  return { residualCheck: "each", iterations, residuals, history: [], solved: 0 };
}

export function addToTally(tally: Tally, { first, count }: Block, ending: Convergence): void {
  if (ending.iterations.length !== count || ending.residuals.length !== count)
    throw new Error("A worker returned residuals that do not match the block");
  tally.iterations.set(ending.iterations, first);
  tally.residuals.set(ending.residuals, first);
  if (ending.residualCheck === "block") tally.residualCheck = "block";
  if (first === 0 || tally.solved === 0) tally.history = ending.history;
  tally.solved += count;
}

/** True also of a residual that is not a number. */
export function misses(residual: number, tolerance: number): boolean {
  return !(residual <= tolerance);
}

export type Ending<Result> =
  | { readonly status: "finished"; readonly result: Result }
  | { readonly status: "cancelled" }
  | { readonly status: "failed"; readonly error: string; readonly badInput: boolean };

/** Plain data. */
export type Outcome<Result = unknown> = Ending<Result> & {
  readonly tolerance: number;
  readonly tallies: Tally[];
  readonly workers: WorkerReport[];
  readonly phases: Report["phases"];
  /** For a traced job. */
  readonly timeline?: Timeline;
  /** From its submission to its end. */
  readonly seconds: number;
};

/** The result of a job that finished. Otherwise throws the cause. */
export function resultOf<Result>(outcome: Outcome<Result>, signal?: AbortSignal): Result {
  if (outcome.status === "finished") return outcome.result;
  if (outcome.status === "failed") throw new (outcome.badInput ? InputError : Error)(outcome.error);
  signal?.throwIfAborted();
  throw new Error("The job was cancelled");
}

/** Where the receivers were fired, every source's data depend on all of their solves. */
function bySource(tally: Tally): Tally {
  const sources = tally.summary?.reciprocal?.sources;
  if (sources === undefined) return tally;
  const spread = {
    ...tally,
    ...emptyTally(sources),
    residualCheck: "block" as const,
    history: tally.history,
  };
  if (tally.solved === tally.iterations.length) {
    spread.iterations.fill(tally.iterations.reduce((a, b) => Math.max(a, b)));
    spread.residuals.fill(tally.residuals.reduce((a, b) => Math.max(a, b)));
  }
  return spread;
}

export function buildReport(outcome: Outcome, job: unknown, seconds: number): Report {
  const { workers, phases, tolerance } = outcome;
  const frequencies = outcome.tallies
    .map(bySource)
    .flatMap(({ summary, residualCheck, iterations, residuals, history }): FrequencyReport[] => {
      if (!summary) return [];
      const shots = [...iterations.keys()];
      const solved = (shot: number): boolean => iterations[shot] >= 0;
      return [
        {
          ...summary,
          residualCheck,
          iterations: shots.map((shot) => (solved(shot) ? iterations[shot] : null)),
          residuals: shots.map((shot) => (solved(shot) ? residuals[shot] : null)),
          unconverged: shots.filter((shot) => solved(shot) && misses(residuals[shot], tolerance)),
          history,
        },
      ];
    });
  const verdict = frequencies.some((f) => f.unconverged.length > 0) ? "unconverged" : "converged";
  return {
    format: 1,
    status: outcome.status === "finished" ? verdict : outcome.status,
    ...(outcome.status === "failed" && { error: outcome.error }),
    seconds,
    peakMemoryBytes: Math.max(0, ...workers.map((worker) => worker.peakMemoryBytes)),
    frequencies,
    job,
    version,
    kernel: [...new Set(workers.map((worker) => worker.kernel))].join(", "),
    workers,
    phases,
  };
}
