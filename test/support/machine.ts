// A cluster's state machine with made-up stages, and the laws that its state must keep.
import { expect } from "vitest";
import { residentBytes } from "../../coordinator/copies.js";
import { handle } from "../../coordinator/machine.js";
import { emptyCluster, subdomainsOn, workersOf } from "../../coordinator/state.js";
import { InputError } from "../../src/core/errors.js";
import { workerBytes } from "../../src/jobs/stage.js";

/** Each subdomain's factors take 10 bytes. */
export function stageOf({ subdomains = 1, frequency = 0, ...rest }) {
  const each = (bytes) => Array(subdomains).fill(bytes);
  return {
    ...{ frequency, workersPerCopy: 1, blockSize: 2, blocksInFlight: 1, reason: "" },
    ...{ factorSeconds: 10, solveSeconds: 1 },
    system: { decomposition: { cuts: [[...Array(subdomains + 1).keys()]] } },
    memory: { residentBytes: each(10), solveBytes: each(0), factorBytes: 0, baseBytes: 0 },
    ...rest,
  };
}

/** A job whose planner spreads each stage over `span` workers, or over as many as there are. */
export function jobOf(id, options = {}) {
  const { stages = 1, shots = 4, span = 1, model = id, stage, fallback, ...spec } = options;
  const plan = (workers) => {
    const workersPerCopy = Math.min(span, workers.length);
    const needed = 10 * Math.ceil((stage?.subdomains ?? 1) / workersPerCopy);
    if (workers.every(({ memoryBytes }) => memoryBytes < needed)) throw new InputError("Too big");
    return Array.from({ length: stages }, (_, frequency) =>
      stageOf({ frequency, workersPerCopy, key: `${model} ${frequency}`, ...stage }),
    );
  };
  return {
    ...{ id, shots, keep: false, minWorkers: 1, patient: false },
    todo: Array(stages).fill([{ first: 0, count: shots }]),
    planner: { plan, fallback: fallback ?? (() => undefined) },
    ...spec,
  };
}

export function assertInvariants(cluster) {
  const laws = [];
  for (const worker of cluster.workers.values()) {
    const { active, copies, memoryBytes } = worker;
    const held = [...copies].map((copy) =>
      copy === active
        ? workerBytes(copy.stage, subdomainsOn(copy, worker))
        : residentBytes(copy, worker),
    );
    laws.push(["within its budget", held.reduce((a, b) => a + b, 0) <= memoryBytes]);
    for (const copy of copies) {
      laws.push(["holds live copies", cluster.copies.get(copy.id) === copy]);
      laws.push(["serves one copy", (copy === active) === (copy.task !== undefined)]);
    }
  }
  for (const copy of cluster.copies.values()) {
    laws.push(["has owners", copy.owners.every((w) => w && cluster.workers.get(w.id) === w)]);
    laws.push(["is known to them", workersOf(copy).every((w) => w.copies.has(copy))]);
    laws.push(["is busy or whole", copy.task ? copy.runs.size > 0 : copy.unfactored.size === 0]);
    laws.push(["serves a live job", !copy.task || cluster.jobs.has(copy.task.job.spec.id)]);
  }
  for (const run of cluster.runs.values()) laws.push(["has a copy", run.copy.runs.has(run)]);
  expect(laws.filter(([, holds]) => !holds)).toEqual([]);
}

export class Simulation {
  /** Every instruction so far, and the replies that workers have yet to send. */
  log = [];
  replies = [];

  constructor(workers = {}, maxIdleCopies = Infinity) {
    this.cluster = emptyCluster(maxIdleCopies);
    this.join(workers);
  }

  send(event) {
    const instructions = handle(this.cluster, event);
    assertInvariants(this.cluster);
    this.log.push(...instructions);
    for (const { kind, worker, copy, run, subdomains } of instructions) {
      if (kind !== "factor" && kind !== "solve") continue;
      this.replies.push({ kind: "work-started", worker, copy, run });
      if (kind === "solve")
        this.replies.push({ kind: "run-finished", worker, run, parts: subdomains, missed: false });
      else
        for (const subdomain of subdomains)
          this.replies.push({ kind: "subdomain-factored", worker, copy, subdomain });
    }
    return instructions;
  }

  /** Takes the memory of each by name. */
  join(memories) {
    const workers = Object.entries(memories).map(([id, memoryBytes]) => {
      return { id, name: id, threads: 1, memoryBytes };
    });
    return this.send({ kind: "workers-joined", workers });
  }

  submit(id, options) {
    return this.send({ kind: "job-submitted", job: jobOf(id, options) });
  }

  lose(worker, left = false) {
    return this.send({ kind: "worker-lost", worker, cause: "it died", left });
  }

  /** Delivers the replies that are waiting now, of these kinds. */
  reply(...kinds) {
    const due = this.replies.filter(({ kind }) => kinds.includes(kind));
    this.replies = this.replies.filter((reply) => !due.includes(reply));
    return due.flatMap((reply) => this.send(reply));
  }

  /** Brings every run that is under way to the middle of its solve. */
  startSolving() {
    this.reply("work-started", "subdomain-factored");
  }

  finish() {
    while (this.replies.length > 0) this.send(this.replies.shift());
  }

  all(kind, job) {
    return this.log.filter((item) => item.kind === kind && (!job || item.job === job));
  }
}
