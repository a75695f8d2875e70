// The coordinator's one entry point: an event goes in, the state changes, instructions come out.
// Whatever names a worker, copy or run that is no longer there is late, and is ignored.
import { abortRuns, disown, failJob, release, removeJob, type Turn } from "./copies.js";
import { including } from "./ranges.js";
import { capacities, isPlaceable, schedule } from "./schedule.js";
import type { Assignment, Cluster, ClusterEvent, Copy, Instruction, Job } from "./state.js";
import { type JobSpec, type Run, subdomainsOn, type Worker } from "./state.js";

/** A job fails when the same piece of it has cost this many workers. */
export const MAX_STRIKES = 3;

type EventOf<Kind> = Extract<ClusterEvent, { kind: Kind }>;

export function handle(cluster: Cluster, event: ClusterEvent): Instruction[] {
  const turn: Turn = { cluster, out: [] };
  if (apply(turn, event)) schedule(turn);
  return turn.out;
}

/** Returns whether there may be anything new to schedule. */
function apply(turn: Turn, event: ClusterEvent): boolean {
  const { cluster } = turn;
  if (event.kind === "workers-joined") {
    for (const worker of event.workers)
      cluster.workers.set(worker.id, { ...worker, copies: new Set() });
    cluster.membership++;
    return true;
  }
  if (event.kind === "job-submitted") {
    cluster.jobs.set(event.job.id, newJob(event.job));
    return true;
  }
  if (event.kind === "job-stopped") {
    const job = cluster.jobs.get(event.job);
    if (job) removeJob(turn, job);
    return job !== undefined;
  }

  const worker = cluster.workers.get(event.worker);
  if (!worker) return false;
  if (event.kind === "worker-lost") return loseWorker(turn, worker, event);
  const copy = worker.active;
  if (!copy || ("copy" in event && event.copy !== copy.id)) return false;
  const runId = "run" in event ? event.run : undefined;
  const run = runId === undefined ? undefined : cluster.runs.get(runId);
  if (runId !== undefined && !run?.waitingFor.has(worker)) return false;

  switch (event.kind) {
    case "work-started":
      (run ?? copy.factoring).started.add(worker.id);
      return false;
    case "subdomain-factored":
      if (copy.owners[event.subdomain] === worker) copy.unfactored.delete(event.subdomain);
      if (copy.unfactored.size === 0) copy.task!.strikes.delete("factoring");
      return false;
    case "work-failed": {
      const { job } = copy.task!;
      release(turn, copy);
      failJob(turn, job, new Error(`${event.cause} (on worker ${worker.name})`));
      return true;
    }
    case "peer-lost":
      return losePeer(turn, worker, copy, event);
    case "run-finished":
      return finishRun(turn, worker, run!, event);
  }
}

function newJob(spec: JobSpec): Job {
  const job: Job = { spec, tasks: [], started: false };
  for (const [index, todo] of spec.todo.entries())
    job.tasks.push({
      job,
      index,
      todo,
      fallbacks: 0,
      attempt: 0,
      copies: new Set(),
      strikes: new Map(),
    });
  return job;
}

function finishRun(turn: Turn, worker: Worker, run: Run, event: EventOf<"run-finished">): boolean {
  const { cluster, out } = turn;
  const { copy, first, count, parts } = run;
  subdomainsOn(copy, worker).forEach((subdomain, at) => (parts[subdomain] = event.parts[at]));
  run.waitingFor.delete(worker);
  if (run.waitingFor.size > 0) return false;

  const task = copy.task!;
  const { id: job, planner } = task.job.spec;
  cluster.runs.delete(run.id);
  copy.runs.delete(run);
  task.strikes.delete(first);
  const fallback = event.missed ? planner.fallback(copy.stage, capacities(cluster)) : undefined;
  if (!fallback || !isPlaceable(cluster, fallback)) {
    out.push({ kind: "record", job, stage: copy.stage, first, count, parts, reused: copy.reused });
    return true;
  }
  for (const outdone of task.copies) release(turn, outdone);
  task.todo = including(task.todo, { first, count });
  task.stage = fallback;
  task.fallbacks++;
  out.push({ kind: "tell", job, text: `A block missed its tolerance. ${fallback.reason}` });
  return true;
}

function loseWorker(turn: Turn, worker: Worker, { cause, left }: EventOf<"worker-lost">): true {
  const { cluster } = turn;
  const { active } = worker;
  const suspect = active && suspectOn(active, worker);
  cluster.workers.delete(worker.id);
  cluster.membership++;
  for (const copy of worker.copies) {
    disown(copy, worker);
    if (copy !== active) release(turn, copy);
  }
  if (!active) return true;
  const what = left ? `Worker ${worker.name} left` : `Worker ${worker.name} was lost (${cause})`;
  interrupt(turn, active, what, left ? undefined : suspect);
  if (active.task && active.owners.every((owner) => !owner)) release(turn, active);
  return true;
}

/**
 * Two workers that both still answer the coordinator cannot reach each other, so one of them gives
 * up its subdomains: the one that was not reached, unless the other has been in such a pair before.
 */
function losePeer(turn: Turn, worker: Worker, copy: Copy, event: EventOf<"peer-lost">): boolean {
  const peer = turn.cluster.workers.get(event.peer);
  if (peer?.active !== copy) return false;
  const what = `Worker ${worker.name} cannot reach worker ${peer.name} (${event.cause})`;
  const suspect = suspectOn(copy, peer);
  const dropped = copy.cutOff.has(worker) && !copy.cutOff.has(peer) ? worker : peer;
  copy.cutOff.add(worker).add(peer);
  disown(copy, dropped);
  turn.out.push({ kind: "release", worker: dropped.id, copy: copy.id });
  interrupt(turn, copy, what, suspect);
  return true;
}

type Suspect = number | "factoring";

/**
 * What a worker was known to be doing. One that died before it was given the work never confirmed
 * it, so losing every worker at once, which is noticed one at a time, earns one strike only.
 */
function suspectOn(copy: Copy, worker: Worker): Suspect | undefined {
  const confirmed = ({ attempt, started }: Assignment): boolean =>
    attempt === copy.task!.attempt && started.has(worker.id);
  if (subdomainsOn(copy, worker).some((subdomain) => copy.unfactored.has(subdomain)))
    return confirmed(copy.factoring) ? "factoring" : undefined;
  const firsts = [...copy.runs].filter(confirmed).map((run) => run.first);
  return firsts.length > 0 ? Math.min(...firsts) : undefined;
}

function interrupt(turn: Turn, copy: Copy, what: string, suspect: Suspect | undefined): void {
  const task = copy.task!;
  abortRuns(turn, copy);
  if (suspect !== undefined) {
    task.attempt++;
    task.strikes.set(suspect, (task.strikes.get(suspect) ?? 0) + 1);
    if (task.strikes.get(suspect)! >= MAX_STRIKES) {
      const doing = suspect === "factoring" ? "Factoring" : `The block from source ${suspect} of`;
      const story = `${doing} frequency number ${task.index} was cut off ${MAX_STRIKES} times`;
      return failJob(turn, task.job, new Error(`${story}, so it is given up. Last: ${what}`));
    }
  }
  const text = `${what}. Unfinished blocks will run again.`;
  turn.out.push({ kind: "tell", job: task.job.spec.id, text });
}
