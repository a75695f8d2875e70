// What the coordinator knows, what can happen to it, and what it can ask for. The decisions are in
// machine.ts, schedule.ts and copies.ts; none of them touches a socket, a file or a clock.
import type { Capacity, AnyStage } from "../src/jobs/stage.js";
import type { Keep, Planner } from "../src/jobs/work.js";
import type { Range, Ranges } from "./ranges.js";

export interface Worker extends Capacity {
  readonly id: string;
  readonly name: string;
  /** The copies of which it holds subdomains, and the one among them that it is working on. */
  readonly copies: Set<Copy>;
  active?: Copy;
}

export interface JobSpec {
  readonly id: string;
  readonly planner: Planner;
  readonly shots: number;
  /** For each stage, the shots that are left to solve. */
  readonly todo: readonly Ranges[];
  readonly keep: Keep;
  /** It is not planned before this many workers are there. */
  readonly minWorkers: number;
  /** Whether it waits for more workers, instead of failing, when it does not fit at first. */
  readonly patient: boolean;
}

export interface Job {
  readonly spec: JobSpec;
  readonly tasks: Task[];
  /** Whether any of it has been given to a worker. */
  started: boolean;
  /** Why the present workers cannot run it. */
  stuck?: string;
}

/** One stage of one job. */
export interface Task {
  readonly job: Job;
  readonly index: number;
  stage?: AnyStage;
  /** The `Cluster.membership` of the last attempt to plan it. */
  plannedFor?: number;
  /** How many times the planner's choice has been replaced by its fallback. */
  fallbacks: number;
  /** The shots that are neither finished nor running. */
  todo: Ranges;
  readonly copies: Set<Copy>;
  /** Rises with each strike. Work handed out before a strike cannot earn another. */
  attempt: number;
  /** How often workers were lost over factoring, or over the block that starts at a shot. */
  readonly strikes: Map<number | "factoring", number>;
}

/** Work that was handed out, and the workers that have confirmed having it. */
export interface Assignment {
  readonly attempt: number;
  readonly started: Set<string>;
}

/** One set of a stage's factors. */
export interface Copy {
  readonly id: number;
  stage: AnyStage;
  /** For each subdomain. An owner is missing only between its loss and the next scheduling. */
  readonly owners: (Worker | undefined)[];
  readonly unfactored: Set<number>;
  factoring: Assignment;
  /** What it is working on. Without one it is idle, and complete. */
  task?: Task;
  readonly runs: Set<Run>;
  /** Workers that had a broken link to another of its workers. It moves to none of them. */
  readonly cutOff: Set<Worker>;
  /** Whether an earlier job factored it. */
  reused: boolean;
  keep: Keep;
  lastUsed: number;
}

/** One block of shots on one copy. */
export interface Run extends Range, Assignment {
  readonly id: number;
  readonly copy: Copy;
  readonly waitingFor: Set<Worker>;
  /** For each subdomain. */
  readonly parts: unknown[];
}

export interface Cluster {
  readonly workers: Map<string, Worker>;
  /** In the order of the queue. */
  readonly jobs: Map<string, Job>;
  readonly copies: Map<number, Copy>;
  readonly runs: Map<number, Run>;
  /** How many idle copies one worker may hold, however small they are. */
  readonly maxIdleCopies: number;
  /** Rises when workers come or go. */
  membership: number;
  /** The source of ids and of the order of use. */
  counter: number;
}

export function emptyCluster(maxIdleCopies = Infinity): Cluster {
  const maps = { workers: new Map(), jobs: new Map(), copies: new Map(), runs: new Map() };
  return { ...maps, maxIdleCopies, membership: 0, counter: 0 };
}

export type ClusterEvent =
  | { kind: "workers-joined"; workers: (Capacity & { id: string; name: string })[] }
  /** `left` tells an announced departure from a death. */
  | { kind: "worker-lost"; worker: string; cause: string; left?: boolean }
  | { kind: "peer-lost"; worker: string; peer: string; cause: string }
  | { kind: "job-submitted"; job: JobSpec }
  | { kind: "job-stopped"; job: string }
  | { kind: "work-started"; worker: string; copy: number; run?: number }
  | { kind: "work-failed"; worker: string; copy: number; run?: number; cause: string }
  | { kind: "subdomain-factored"; worker: string; copy: number; subdomain: number }
  /** `parts` are those of the worker's subdomains, in order. */
  | { kind: "run-finished"; worker: string; run: number; parts: unknown[]; missed: boolean };

interface Handout {
  worker: string;
  job: string;
  copy: number;
  stage: AnyStage;
  subdomains: number[];
}

export type Instruction =
  | ({ kind: "factor" } & Handout)
  | ({ kind: "solve"; run: number; owners: string[] } & Handout & Range)
  | { kind: "abort"; worker: string; run: number }
  | { kind: "release"; worker: string; copy: number }
  | ({ kind: "record"; job: string; stage: AnyStage; parts: unknown[]; reused: boolean } & Range)
  | { kind: "tell"; job: string; text: string }
  | { kind: "finish"; job: string }
  | { kind: "fail"; job: string; error: unknown };

export function subdomainsOn(copy: Copy, worker: Worker): number[] {
  return [...copy.owners.keys()].filter((subdomain) => copy.owners[subdomain] === worker);
}

export function workersOf(copy: Copy): Worker[] {
  return [...new Set(copy.owners)].filter((worker) => worker !== undefined);
}

export function isFinished(task: Task): boolean {
  return task.todo.length === 0 && [...task.copies].every((copy) => copy.runs.size === 0);
}
