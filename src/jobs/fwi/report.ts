// What an inversion has cost so far, and the report made from that and its history.
import type { InversionState, IterationRecord } from "../../inverse/fwi/inversion.js";
import type { Operation } from "../../methods/linearised/orders.js";
import { addCosts, type Costs, noCosts, reportCosts } from "../costs.js";
import type { FrequencyReport, Report, Status } from "../report.js";
import { buildReport, type Outcome } from "../results.js";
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
export interface Accounts extends Costs {
  readonly seconds: number;
  /** When each entry of the history was made. */
  readonly times: readonly number[];
  readonly gradients: number;
  readonly hessianProducts: number;
  readonly missedSolves: number;
  /** For each of the job's frequencies; null until it has been solved. */
  readonly frequencies: readonly (FrequencyReport | null)[];
}

export function openAccounts({ problem }: FwiJob): Accounts {
  return {
    ...{ seconds: 0, times: [], gradients: 0, hessianProducts: 0, missedSolves: 0 },
    frequencies: problem.discretisations.map(() => null),
    ...noCosts,
  };
}

/** Adds a finished job, which had these of the inversion's frequencies. */
export function charge(
  accounts: Accounts,
  operation: Operation,
  solved: readonly number[],
  outcome: Outcome,
): Accounts {
  const { frequencies } = buildReport(outcome, undefined, 0);
  return {
    ...accounts,
    gradients: accounts.gradients + Number(operation === "gradient"),
    hessianProducts: accounts.hessianProducts + Number(operation === "gauss-newton"),
    missedSolves: frequencies.reduce((n, f) => n + f.unconverged.length, accounts.missedSolves),
    frequencies: accounts.frequencies.map((old, at) => frequencies[solved.indexOf(at)] ?? old),
    ...addCosts(accounts, outcome),
  };
}

export function inversionReport(
  job: FwiJob,
  { history }: InversionState,
  accounts: Accounts,
  ending: { status: Status; error?: string; misfits?: number[] },
): InversionReport {
  const { seconds, times, gradients, hessianProducts, missedSolves } = accounts;
  const { misfits, ...outcome } = ending;
  return {
    format: 1,
    ...outcome,
    seconds,
    ...reportCosts(accounts),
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
  };
}
