// Gives work to whoever is free. Jobs are served in the order of the queue, and work splits three
// ways: a copy's subdomains over its workers, stages over copies, and shots over further copies.
import { InputError, messageOf } from "../src/core/errors.js";
import type { Capacity, AnyStage } from "../src/jobs/stage.js";
import { activate, canServe, chooseOwners, createCopy, failJob, putAside } from "./copies.js";
import { formerOwners, release, removeJob, repair, type Turn } from "./copies.js";
import { sizeOf, without } from "./ranges.js";
import type { Cluster, Copy, Job, Run, Task, Worker } from "./state.js";
import { isFinished, subdomainsOn, workersOf } from "./state.js";

export function schedule(turn: Turn): void {
  const { cluster, out } = turn;
  for (const copy of activeCopies(cluster))
    if (copy.runs.size === 0 && copy.task!.todo.length === 0) putAside(turn, copy);
  for (const job of cluster.jobs.values())
    if (job.tasks.every(isFinished)) {
      removeJob(turn, job);
      out.push({ kind: "finish", job: job.spec.id });
    }
  for (const copy of activeCopies(cluster))
    if (copy.owners.includes(undefined) && !repair(turn, copy, freeWorkers(cluster)))
      release(turn, copy);

  // While a job waits for busy workers, none behind it may start, or it could wait for ever.
  const allPlaced = [...cluster.jobs.values()].every((job) => placeJob(turn, job));
  if (allPlaced) while (addFurtherCopy(turn));

  // Copies take blocks in turn, so that the first does not take them all.
  let takers = activeCopies(cluster);
  while (takers.length > 0) takers = takers.filter((copy) => startRun(turn, copy));
  for (const copy of activeCopies(cluster)) if (copy.runs.size === 0) putAside(turn, copy);
}

export function capacities(cluster: Cluster): Capacity[] {
  return [...cluster.workers.values()].map(({ threads, memoryBytes, kernel }) => ({
    threads,
    kernel,
    memoryBytes,
  }));
}

function activeCopies(cluster: Cluster): Copy[] {
  return [...cluster.copies.values()].filter((copy) => copy.task);
}

function freeWorkers(cluster: Cluster): Worker[] {
  return [...cluster.workers.values()].filter((worker) => !worker.active);
}

/** Gives each stage a first copy. False if one of them has to wait for workers that are busy. */
function placeJob(turn: Turn, job: Job): boolean {
  const { cluster } = turn;
  const waiting = job.tasks.filter((task) => task.todo.length > 0 && task.copies.size === 0);
  if (waiting.length === 0) return true;
  if (!job.started && cluster.workers.size < job.spec.minWorkers) return true;
  if (freeWorkers(cluster).length === 0) return false;
  if (waiting.some((task) => task.plannedFor !== cluster.membership)) plan(turn, job);
  if (job.stuck || !cluster.jobs.has(job.spec.id)) return true;

  // Resident factors go first, before anything new can evict them.
  const homeless = waiting.filter((task) => !reuseCopy(turn, task));
  return homeless.every((task) => {
    const owners =
      formerOwners(cluster, task.stage!) ?? chooseOwners(task.stage!, freeWorkers(cluster));
    if (owners) createCopy(turn, task, owners);
    return owners !== undefined;
  });
}

/** Plans, for the present workers, every stage that is not being worked on. */
function plan(turn: Turn, job: Job): void {
  const { cluster, out } = turn;
  const { id, planner, patient, keep } = job.spec;
  const workers = capacities(cluster);
  const resident = new Set([...cluster.copies.values()].map((copy) => copy.stage.key));
  const idle = job.tasks.filter((task) => task.copies.size === 0);
  for (const task of idle) task.plannedFor = cluster.membership;
  job.stuck = undefined;
  try {
    const stages = planner.plan(workers, (key) => resident.has(key));
    for (const task of idle) {
      let stage = stages[task.index];
      for (let i = 0; i < task.fallbacks; i++) stage = planner.fallback(stage, workers) ?? stage;
      task.stage = stage;
      if (task.todo.length > 0 && !isPlaceable(cluster, stage))
        throw new InputError("The subdomains do not fit in the memory of the workers");
    }
  } catch (error) {
    if (!(error instanceof InputError && (patient || job.started)))
      return failJob(turn, job, error);
    job.stuck = messageOf(error);
    out.push({ kind: "tell", job: id, text: `Waiting for more workers. ${job.stuck}` });
    return;
  }
  if (typeof keep !== "string") return;
  const wanted = new Set(job.tasks.map((task) => task.stage!.key));
  for (const copy of cluster.copies.values())
    if (!copy.task && copy.keep === keep && !wanted.has(copy.stage.key)) release(turn, copy);
}

export function isPlaceable(cluster: Cluster, stage: AnyStage): boolean {
  return chooseOwners(stage, [...cluster.workers.values()]) !== undefined;
}

function reuseCopy(turn: Turn, task: Task): boolean {
  const copy = [...turn.cluster.copies.values()].find((idle) => canServe(idle, task.stage!));
  if (copy) activate(turn, copy, task);
  return copy !== undefined;
}

/** Puts spare workers on the stage with most work left for each copy, if that repays factoring. */
function addFurtherCopy(turn: Turn): boolean {
  const free = freeWorkers(turn.cluster);
  if (free.length === 0) return false;
  const secondsLeft = ({ stage, todo, job, copies }: Task): number =>
    (stage!.solveSeconds * sizeOf(todo)) / job.spec.shots / copies.size;
  const tasks = [...new Set(activeCopies(turn.cluster).map((copy) => copy.task!))];

  return tasks
    .sort((a, b) => secondsLeft(b) - secondsLeft(a))
    .some((task) => {
      const stage = task.stage!;
      const copies = [...task.copies];
      const unfed = copies.filter((copy) => copy.runs.size === 0).length;
      if (sizeOf(task.todo) <= unfed * stage.blockSize) return false;
      if (reuseCopy(turn, task)) return true;
      // Factoring beside copies that have only just begun costs no time at all.
      const together = copies.every((copy) => copy.runs.size === 0 && copy.unfactored.size > 0);
      if (!together && secondsLeft(task) <= stage.factorSeconds) return false;
      const owners = chooseOwners(stage, free);
      if (owners) createCopy(turn, task, owners);
      return owners !== undefined;
    });
}

/** Orders go out at once: a worker holds them until its subdomains are factored. */
function startRun({ cluster, out }: Turn, copy: Copy): boolean {
  const { stage } = copy;
  const task = copy.task!;
  if (task.todo.length === 0 || copy.runs.size >= stage.blocksInFlight) return false;
  const range = { first: task.todo[0].first, count: Math.min(task.todo[0].count, stage.blockSize) };
  task.todo = without(task.todo, range);
  const run: Run = {
    ...range,
    id: ++cluster.counter,
    copy,
    attempt: task.attempt,
    started: new Set(),
    waitingFor: new Set(workersOf(copy)),
    parts: [],
  };
  cluster.runs.set(run.id, run);
  copy.runs.add(run);
  const owners = copy.owners.map((owner) => owner!.id);
  const common = { ...range, job: task.job.spec.id, copy: copy.id, run: run.id, stage, owners };
  for (const worker of run.waitingFor)
    out.push({
      kind: "solve",
      ...common,
      worker: worker.id,
      subdomains: subdomainsOn(copy, worker),
    });
  return true;
}
