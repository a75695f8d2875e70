// What an inversion has cost so far, and the report made from that and its history.
import type { InversionState, IterationRecord } from "../../inverse/fwi/inversion.js";
import type { Operation } from "../../methods/linearised/orders.js";
import type { FrequencyReport, PhaseReport, Report, Status, WorkerReport } from "../report.js";
import { buildReport, type Outcome } from "../results.js";
import { version } from "../../core/package.js";
import type { FwiJob } from "./load.js";

export interface Iteration extends IterationRecord {
  /** Since the run began, without the time between an interruption and its resumption. */
  readonly seconds: number;
}

/** The content of an inversion's report.json. Each of `frequencies` tells of its latest solves. */
export interface InversionReport extends Report {
  readonly inversion: {
    readonly groups: {
      readonly hz: readonly number[];
      /** Fewer than asked for, in a finished group, if its misfit could not be lowered further. */
      readonly iterations: number;
    }[];
    readonly history: Iteration[];
    /** Once it has finished: the last model's misfit at each of `frequencies`, over all shots. */
    readonly misfits?: number[];
    readonly gradients: number;
    readonly hessianProducts: number;
    /** How often, in the whole run, a shot missed the solver's tolerance. */
    readonly missedSolves: number;
  };
}

/** Plain data. */
export interface Accounts {
  readonly seconds: number;
  /** When each entry of the history was made. */
  readonly times: readonly number[];
  readonly gradients: number;
  readonly hessianProducts: number;
  readonly missedSolves: number;
  /** For each of the job's frequencies; null until it has been solved. */
  readonly frequencies: readonly (FrequencyReport | null)[];
  readonly workers: readonly WorkerReport[];
  readonly phases: Report["phases"];
}

export function openAccounts({ problem }: FwiJob): Accounts {
  const none = { seconds: 0, coordinatorBytes: 0, workerBytes: 0 };
  return {
    ...{ seconds: 0, times: [], gradients: 0, hessianProducts: 0, missedSolves: 0 },
    frequencies: problem.discretisations.map(() => null),
    workers: [],
    phases: { factor: none, solve: none },
  };
}

/** Adds a finished job, which had these of the inversion's frequencies. */
export function charge(
  accounts: Accounts,
  operation: Operation,
  solved: readonly number[],
  outcome: Outcome,
): Accounts {
  const { frequencies, workers, phases } = buildReport(outcome, undefined, 0);
  const phase = (name: keyof typeof phases): PhaseReport => {
    const [a, b] = [accounts.phases[name], phases[name]];
    return {
      seconds: a.seconds + b.seconds,
      coordinatorBytes: a.coordinatorBytes + b.coordinatorBytes,
      workerBytes: a.workerBytes + b.workerBytes,
    };
  };
  const byPeak = [...accounts.workers, ...workers].sort(
    (a, b) => a.peakMemoryBytes - b.peakMemoryBytes,
  );
  const named = new Map(byPeak.map((worker) => [worker.name, worker]));
  return {
    ...accounts,
    gradients: accounts.gradients + Number(operation === "gradient"),
    hessianProducts: accounts.hessianProducts + Number(operation === "gauss-newton"),
    missedSolves: frequencies.reduce((n, f) => n + f.unconverged.length, accounts.missedSolves),
    frequencies: accounts.frequencies.map((old, at) => frequencies[solved.indexOf(at)] ?? old),
    workers: [...named.keys()].sort().map((name) => named.get(name)!),
    phases: { factor: phase("factor"), solve: phase("solve") },
  };
}

export function inversionReport(
  job: FwiJob,
  { history }: InversionState,
  accounts: Accounts,
  ending: { status: Status; error?: string; misfits?: number[] },
): InversionReport {
  const { seconds, times, gradients, hessianProducts, missedSolves, workers, phases } = accounts;
  const { misfits, ...outcome } = ending;
  return {
    format: 1,
    ...outcome,
    seconds,
    peakMemoryBytes: Math.max(0, ...workers.map((worker) => worker.peakMemoryBytes)),
    inversion: {
      groups: job.inversion.strategy.groups.map(({ hz }, group) => ({
        hz,
        iterations: history.findLast((entry) => entry.group === group)?.iteration ?? 0,
      })),
      history: history.map((entry, at) => ({ ...entry, seconds: times[at] })),
      ...{ misfits, gradients, hessianProducts, missedSolves },
    },
    frequencies: accounts.frequencies.filter((frequency) => frequency !== null),
    job: job.resolved,
    version,
    kernel: [...new Set(workers.map((worker) => worker.kernel))].join(", "),
    workers: [...workers],
    phases,
  };
}
