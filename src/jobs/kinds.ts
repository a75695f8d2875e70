// The kinds of job that the service runs.
import type { Simulation } from "../inverse/fwi/simulator.js";
import type { AssembledProblem, AssembledResult } from "./assembled/problem.js";
import type { ForwardResult } from "./forward.js";
import type { LinearisedWork } from "./fwi/workload.js";
import type { PiecesResult, PiecesWork } from "./imaging/workload.js";
import type { ScatteringResult, ScatteringWork } from "./lippmann-schwinger/workload.js";
import type { PeriodicWork } from "./periodic/workload.js";
import type { Problem } from "./problem.js";
import { cheapestWorkload } from "./reciprocity.js";
import type { AnyWorkload } from "./work.js";

type ForwardWork = {
  readonly kind: "forward";
  readonly problem: Problem;
  /** Plans for all the shots, but solves only the first: enough to leave the factors resident. */
  readonly warmUp?: boolean;
};

interface Kinds {
  forward: { work: ForwardWork; result: ForwardResult };
  scattering: { work: ScatteringWork; result: ScatteringResult };
  assembled: { work: { kind: "assembled"; problem: AssembledProblem }; result: AssembledResult };
  linearised: { work: LinearisedWork; result: Simulation };
  periodic: { work: PeriodicWork; result: ForwardResult };
  pieces: { work: PiecesWork; result: PiecesResult };
}

/** A job as it crosses the wire: plain data that needs no file system. */
export type Work = Kinds[keyof Kinds]["work"];
export type ResultOf<W extends Work> = Kinds[W["kind"]]["result"];

type Builder<W> = (work: W) => AnyWorkload;

const loaders: { [Kind in keyof Kinds]: () => Promise<Builder<Kinds[Kind]["work"]>> } = {
  forward: async () => (work) => cheapestWorkload(work.problem, work.warmUp),
  scattering: async () => (await import("./lippmann-schwinger/workload.js")).scatteringWorkload,
  assembled: async () => (await import("./assembled/workload.js")).assembledWorkload,
  linearised: async () => (await import("./fwi/workload.js")).linearisedWorkload,
  periodic: async () => (await import("./periodic/workload.js")).periodicWorkload,
  pieces: async () => (await import("./imaging/workload.js")).piecesWorkload,
};

/** Loads only the code that this kind of job needs. */
export async function workloadFor(work: Work): Promise<AnyWorkload> {
  return (await loaders[work.kind]())(work as never);
}

/** Loads every kind, for a service, which has to start a job without waiting. */
export async function loadWorkloads(): Promise<Builder<Work>> {
  const builders = new Map<string, Builder<never>>();
  for (const [kind, load] of Object.entries(loaders)) builders.set(kind, await load());
  return (work) => builders.get(work.kind)!(work as never);
}
