// The life of a copy of a stage's factors: placed, repaired, put aside, taken up again, released.
import { type AnyStage, workerBytes } from "../src/jobs/stage.js";
import { subdomainCount } from "../src/methods/method.js";
import { including } from "./ranges.js";
import type { Cluster, Copy, Instruction, Job, Task, Worker } from "./state.js";
import { subdomainsOn, workersOf } from "./state.js";

/** The cluster while one event is handled, and the instructions so far. */
export interface Turn {
  readonly cluster: Cluster;
  readonly out: Instruction[];
}

function fits(stage: AnyStage, subdomains: number[], worker: Worker): boolean {
  return workerBytes(stage, subdomains) <= worker.memoryBytes;
}

/** What a copy's factors take on a worker. */
export function residentBytes(copy: Copy, worker: Worker): number {
  const { residentBytes } = copy.stage.memory;
  return subdomainsOn(copy, worker).reduce((sum, subdomain) => sum + residentBytes[subdomain], 0);
}

function idleCopies(worker: Worker): Copy[] {
  return [...worker.copies].filter((copy) => !copy.task).sort((a, b) => a.lastUsed - b.lastUsed);
}

function idleBytes(worker: Worker): number {
  return idleCopies(worker).reduce((sum, copy) => sum + residentBytes(copy, worker), 0);
}

/** An owner for each subdomain, consecutive ones together, or nothing if these workers won't do. */
export function chooseOwners(stage: AnyStage, workers: Worker[]): Worker[] | undefined {
  const subdomains = subdomainCount(stage.system.decomposition);
  const shares = Math.min(stage.workersPerCopy, subdomains);
  if (workers.length < shares) return undefined;
  const held = new Map(workers.map((worker) => [worker, idleBytes(worker)]));
  const left = workers.toSorted((a, b) => b.threads - a.threads || held.get(a)! - held.get(b)!);
  const edge = (share: number): number => Math.round((share * subdomains) / shares);
  const neediestFirst = Array.from({ length: shares }, (_, share) =>
    Array.from({ length: edge(share + 1) - edge(share) }, (_, i) => edge(share) + i),
  ).sort((a, b) => workerBytes(stage, b) - workerBytes(stage, a));

  const owners = new Array<Worker>(subdomains);
  for (const share of neediestFirst) {
    const at = left.findIndex((worker) => fits(stage, share, worker));
    if (at < 0) return undefined;
    owners.fill(left.splice(at, 1)[0], share[0], share[0] + share.length);
  }
  return owners;
}

/**
 * For nested layers, the owners of the latest idle copy that differs only in its model, if they are
 * free. They hold the factors of every cell that has not changed.
 */
export function formerOwners(cluster: Cluster, stage: AnyStage): Worker[] | undefined {
  if (!stage.system.decomposition.nesting) return undefined;
  const system = JSON.stringify(stage.system);
  const [latest] = [...cluster.copies.values()]
    .filter((copy) => JSON.stringify(copy.stage.system) === system)
    .filter((copy) => copy.stage.workersPerCopy === stage.workersPerCopy)
    .filter((copy) => canServe(copy, { ...stage, key: copy.stage.key }))
    .sort((a, b) => b.lastUsed - a.lastUsed);
  return latest?.owners.map((owner) => owner!);
}

export function createCopy(turn: Turn, task: Task, owners: Worker[]): void {
  const copy: Copy = {
    id: ++turn.cluster.counter,
    stage: task.stage!,
    owners,
    unfactored: new Set(owners.keys()),
    factoring: { attempt: task.attempt, started: new Set() },
    runs: new Set(),
    cutOff: new Set(),
    reused: false,
    keep: false,
    lastUsed: 0,
  };
  turn.cluster.copies.set(copy.id, copy);
  activate(turn, copy, task);
  orderFactoring(turn, copy, [...owners.keys()]);
}

/** Whether an idle copy can start on this stage now. */
export function canServe(copy: Copy, stage: AnyStage): boolean {
  if (copy.task || copy.stage.key !== stage.key) return false;
  return workersOf(copy).every((w) => !w.active && fits(stage, subdomainsOn(copy, w), w));
}

/** Sets a copy to work, and evicts the least recently used factors that are in its way. */
export function activate(turn: Turn, copy: Copy, task: Task): void {
  copy.task = task;
  copy.stage = task.stage!;
  // A job that keeps nothing of its own does not take away what another one kept.
  copy.keep = task.job.spec.keep || copy.keep;
  task.copies.add(copy);
  task.job.started = true;
  for (const worker of workersOf(copy)) {
    worker.active = copy;
    worker.copies.add(copy);
    const room = worker.memoryBytes - workerBytes(copy.stage, subdomainsOn(copy, worker));
    const idle = idleCopies(worker);
    while (idle.length > turn.cluster.maxIdleCopies || (idle[0] && idleBytes(worker) > room))
      release(turn, idle.shift()!);
  }
}

function orderFactoring({ out }: Turn, copy: Copy, wanted: number[]): void {
  const { id, stage, owners, task } = copy;
  for (const worker of new Set(wanted.map((subdomain) => owners[subdomain]!))) {
    const subdomains = wanted.filter((subdomain) => owners[subdomain] === worker);
    const job = task!.job.spec.id;
    out.push({ kind: "factor", worker: worker.id, job, copy: id, stage, subdomains });
  }
}

/**
 * Moves the subdomains that lost their owner to a free worker, or else spreads them over the
 * copy's other workers, which keep what they have factored. Fails if there is no room.
 */
export function repair(turn: Turn, copy: Copy, idle: Worker[]): boolean {
  const free = idle.filter((worker) => !copy.cutOff.has(worker));
  const orphans = [...copy.owners.keys()].filter((subdomain) => !copy.owners[subdomain]);
  const survivors = workersOf(copy);
  const shares = new Map([...free, ...survivors].map((w) => [w, subdomainsOn(copy, w)]));
  const left = [...orphans];
  const evenShare = Math.ceil(orphans.length / survivors.length);
  for (const [takers, most] of [
    [free, Infinity],
    [survivors, evenShare],
    [survivors, Infinity],
  ] as const)
    for (const worker of takers) {
      const share = shares.get(worker)!;
      for (let taken = 0; taken < most && left.length > 0; taken++)
        if (fits(copy.stage, [...share, left[0]], worker)) share.push(left.shift()!);
        else break;
    }
  if (left.length > 0) return false;

  for (const [worker, share] of shares) for (const at of share) copy.owners[at] = worker;
  for (const subdomain of orphans) copy.unfactored.add(subdomain);
  copy.factoring = { attempt: copy.task!.attempt, started: new Set() };
  activate(turn, copy, copy.task!);
  orderFactoring(turn, copy, orphans);
  return true;
}

/** Leaves a worker's subdomains without an owner. */
export function disown(copy: Copy, worker: Worker): void {
  for (const subdomain of subdomainsOn(copy, worker)) copy.owners[subdomain] = undefined;
  worker.copies.delete(copy);
  if (worker.active === copy) worker.active = undefined;
}

/** Abandons a copy's blocks, and returns their shots to its task. */
export function abortRuns({ cluster, out }: Turn, copy: Copy): void {
  for (const { id, first, count, waitingFor } of copy.runs) {
    for (const worker of waitingFor)
      if (cluster.workers.has(worker.id)) out.push({ kind: "abort", worker: worker.id, run: id });
    cluster.runs.delete(id);
    copy.task!.todo = including(copy.task!.todo, { first, count });
  }
  copy.runs.clear();
}

function deactivate(turn: Turn, copy: Copy): void {
  abortRuns(turn, copy);
  copy.task?.copies.delete(copy);
  copy.task = undefined;
  for (const worker of workersOf(copy)) if (worker.active === copy) worker.active = undefined;
}

export function release(turn: Turn, copy: Copy): void {
  deactivate(turn, copy);
  turn.cluster.copies.delete(copy.id);
  for (const worker of workersOf(copy)) {
    worker.copies.delete(copy);
    turn.out.push({ kind: "release", worker: worker.id, copy: copy.id });
  }
}

/** Frees a copy's workers, and leaves its factors resident if they are whole and wanted. */
export function putAside(turn: Turn, copy: Copy): void {
  if (!copy.keep || copy.unfactored.size > 0 || copy.owners.includes(undefined))
    return release(turn, copy);
  deactivate(turn, copy);
  copy.reused = true;
  copy.cutOff.clear();
  copy.lastUsed = ++turn.cluster.counter;
}

export function removeJob(turn: Turn, job: Job): void {
  for (const task of job.tasks) for (const copy of task.copies) putAside(turn, copy);
  turn.cluster.jobs.delete(job.spec.id);
}

export function failJob(turn: Turn, job: Job, error: unknown): void {
  removeJob(turn, job);
  turn.out.push({ kind: "fail", job: job.spec.id, error });
}
