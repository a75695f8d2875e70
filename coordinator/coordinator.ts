// The shell around the state machine: it turns workers' messages into events, and carries out the
// instructions. A local run and the service both use it as it is.
import type { Progress } from "../src/jobs/report.js";
import { misses, type Outcome } from "../src/jobs/results.js";
import { addEntry } from "../src/jobs/timeline/log.js";
import type { Keep, AnyWorkload } from "../src/jobs/work.js";
import { type Link, MAX_MESSAGE_BYTES } from "../src/protocol/link.js";
import type { Log } from "../src/protocol/log.js";
import { type FromWorker, fromWorker, parse, type Peer } from "../src/protocol/messages.js";
import type { ToWorker, Usage, WorkerHello } from "../src/protocol/messages.js";
import type { FieldStore } from "./fields.js";
import type { Journal } from "./journal.js";
import { Ledger } from "./ledger.js";
import { handle } from "./machine.js";
import { type Cluster, type ClusterEvent, emptyCluster, type Instruction } from "./state.js";

export interface JobOrder {
  readonly id: string;
  readonly workload: AnyWorkload;
  readonly keep: Keep;
  readonly minWorkers: number;
  /** Whether an earlier process had it. Its workers are on their way back, but maybe not all. */
  readonly restored?: boolean;
  /** Whether it continues earlier jobs, and so waits for workers rather than failing to fit. */
  readonly underWay?: boolean;
  readonly journal?: Journal;
  /** Needed if the workload has fields. */
  readonly fields?: FieldStore;
  onProgress?(progress: Progress): void;
  /** Something that the job's owner should be told. */
  onMessage?(text: string): void;
}

export interface RunningJob extends JobOrder {
  readonly ledger: Ledger;
  readonly outcome: Promise<Outcome>;
  progress: Progress;
}

interface OpenJob extends RunningJob {
  readonly resolve: (outcome: Outcome) => void;
  /** Blocks on their way into the journal. */
  readonly recording: Set<Promise<void>>;
  readonly told: Set<string>;
  reason?: Parameters<Ledger["close"]>[0];
}

export interface Member {
  readonly link: Link;
  readonly hello: WorkerHello;
  readonly peer: Peer;
  usage?: Usage;
}

export interface CoordinatorOptions {
  readonly log: Log;
  readonly leaseMs: number;
  readonly maxIdleCopies?: number;
  /** Workers that join within this time are seen together, so that no plan is made for the first. */
  readonly gatherMs?: number;
}

export class Coordinator {
  readonly cluster: Cluster;
  readonly members = new Map<string, Member>();
  workersLost = 0;
  private readonly jobs = new Map<string, OpenJob>();
  private readonly peerKeys = new Set<string>();
  private readonly events: ClusterEvent[] = [];
  private readonly newcomers: WorkerHello[] = [];

  constructor(private readonly options: CoordinatorOptions) {
    this.cluster = emptyCluster(options.maxIdleCopies);
  }

  /** Queues a job. Throws, and changes nothing, if its journal cannot be opened or resumed. */
  start(order: JobOrder): RunningJob {
    const { id, workload, keep, restored = false, underWay = false } = order;
    const { shots, stages } = workload;
    const ledger = new Ledger(workload, order.journal);
    let resolve!: OpenJob["resolve"];
    const outcome = new Promise<Outcome>((settle) => (resolve = settle));
    const total = shots * stages;
    const progress: Progress = { phase: "queued", solved: ledger.solved, total, fraction: 0 };
    const books = { ledger, outcome, resolve, progress };
    const job: OpenJob = { ...order, ...books, recording: new Set(), told: new Set() };
    this.jobs.set(id, job);
    if (ledger.solved > 0) job.onMessage?.(`Resuming with ${ledger.solved} of ${total} solved.`);
    const minWorkers = restored && ledger.solved > 0 ? 1 : order.minWorkers;
    const spec = { id, planner: workload, shots, todo: [...ledger.todo], keep, minWorkers };
    this.dispatch({ kind: "job-submitted", job: { ...spec, patient: restored || underWay } });
    return job;
  }

  /** Cancels a job, or with an error fails it. Its finished blocks stay in its journal. */
  stop(id: string, failure?: { error: unknown }): void {
    this.end(id, failure ?? "cancelled");
    this.dispatch({ kind: "job-stopped", job: id });
  }

  /** Forgets every worker without counting it as lost. */
  disband(): void {
    this.members.clear();
  }

  /** Takes over the link of a worker that has said hello and, where there are keys, proved one. */
  admit(link: Link, hello: WorkerHello): void {
    const { log, leaseMs, gatherMs } = this.options;
    const { id, name, address, threads, memoryBytes } = hello;
    if (this.members.has(id)) throw new Error("another worker has this id");
    const publicKey = hello.credentials?.publicKey;
    const member: Member = { link, hello, peer: { id, name, address, publicKey } };
    this.members.set(id, member);
    link.maxMessageBytes = MAX_MESSAGE_BYTES;
    link.onMessage = (message, bytes) => this.hear(member, parse(fromWorker, message), bytes);
    void link.closed.then((cause) => this.dismiss(member, cause, false));

    const isNewKey = publicKey !== undefined && !this.peerKeys.has(publicKey);
    if (isNewKey) this.peerKeys.add(publicKey);
    for (const worker of isNewKey ? this.members.keys() : [id])
      this.send(worker, { type: "welcome", peerKeys: [...this.peerKeys], leaseMs });
    log.info({ worker: name, threads, memoryBytes, address }, "worker joined");

    const announce = (): void => {
      const workers = this.newcomers
        .splice(0)
        .filter(({ id }) => this.members.has(id))
        .map(({ id, name, threads, memoryBytes, kernel }) => ({
          id,
          name,
          threads,
          memoryBytes,
          kernel,
        }));
      this.dispatch({ kind: "workers-joined", workers });
    };
    if (this.newcomers.push(hello) > 1) return;
    if (gatherMs) setTimeout(announce, gatherMs).unref();
    else announce();
  }

  private dismiss({ hello: { id, name } }: Member, cause: string, left: boolean): void {
    if (!this.members.delete(id)) return;
    if (!left) this.workersLost++;
    if (left) this.options.log.info({ worker: name }, "worker left");
    else this.options.log.warn({ worker: name, cause }, "worker lost");
    this.dispatch({ kind: "worker-lost", worker: id, cause, left });
  }

  private hear(member: Member, message: FromWorker, bytes: number): void {
    const { id: worker, name, threads, kernel, warning } = member.hello;
    const copy = this.cluster.workers.get(worker)?.active;
    const job = copy && this.jobs.get(copy.task!.job.spec.id);
    if ("usage" in message) member.usage = message.usage;
    if (job && (message.type === "factored" || message.type === "solved")) {
      const { peakMemoryBytes } = message.usage;
      job.ledger.workers.set(worker, { name, threads, kernel, peakMemoryBytes });
      if (warning && !job.told.has(warning)) job.onMessage?.(warning);
      if (warning) job.told.add(warning);
    }
    if (job && message.type !== "log" && ("copy" in message || "run" in message)) {
      const solving = "run" in message && message.run !== undefined;
      job.ledger.phases[solving ? "solve" : "factor"].coordinatorBytes += bytes;
    }

    switch (message.type) {
      case "started":
        return this.dispatch({ kind: "work-started", worker, ...message });
      case "factored":
        return this.dispatch({ kind: "subdomain-factored", worker, ...message });
      case "failed":
        return this.dispatch({ kind: "work-failed", worker, ...message });
      case "peer-lost":
        return this.dispatch({ kind: "peer-lost", worker, ...message });
      case "leaving":
        return this.dismiss(member, "", true);
      case "log": {
        const { subdomain, log } = message;
        const run = this.cluster.runs.get(message.run ?? -1);
        if (!job?.ledger.timeline || message.copy !== copy?.id) return;
        if (!run && subdomain === undefined) return;
        const block = run && { run: run.id, first: run.first, count: run.count };
        const { frequency } = copy.stage;
        return addEntry(job.ledger.timeline, {
          worker: name,
          threads,
          frequency,
          subdomain,
          block,
          log,
        });
      }
      case "piece": {
        const run = this.cluster.runs.get(message.run);
        if (!job || run?.copy !== copy) return;
        return this.guard(job, () => {
          if (message.piece.shot >= run.count) throw new Error("A piece lies outside its block");
          job.fields!.write(copy.stage.frequency, run.first, message.piece);
        });
      }
      case "solved": {
        const { run, parts, peerBytes } = message;
        if (!job || !this.cluster.runs.has(run)) return;
        job.ledger.phases.solve.workerBytes += peerBytes;
        return this.guard(job, () => {
          const missed = parts[0].convergence.residuals.some((residual) =>
            misses(residual, job.workload.tolerance),
          );
          this.dispatch({ kind: "run-finished", worker, run, parts, missed });
        });
      }
    }
  }

  /** A fault in one job's code or files fails that job alone. */
  private guard(job: OpenJob, action: () => void): void {
    try {
      action();
    } catch (error) {
      this.stop(job.id, { error });
    }
  }

  /** Carrying out an instruction may raise further events, which wait their turn. */
  private dispatch(event: ClusterEvent): void {
    if (this.events.push(event) > 1) return;
    try {
      for (const next of this.events)
        for (const instruction of handle(this.cluster, next)) this.perform(instruction);
    } finally {
      this.events.length = 0;
    }
    if (event.kind === "work-started") return;
    const allJobs = event.kind === "workers-joined" || event.kind === "worker-lost";
    for (const [id, { started }] of this.cluster.jobs)
      if (allJobs || started || (event.kind === "job-submitted" && event.job.id === id))
        this.report(id);
  }

  private report(id: string): void {
    const [job, state] = [this.jobs.get(id), this.cluster.jobs.get(id)];
    if (!job || !state || job.reason) return;
    const before = job.progress;
    const now = (job.progress = job.ledger.observe(this.cluster, state));
    const changed = (["phase", "solved", "fraction"] as const).some((at) => now[at] !== before[at]);
    if (changed) this.guard(job, () => job.onProgress?.(now));
  }

  private perform(instruction: Instruction): void {
    if (instruction.kind === "abort")
      return this.send(instruction.worker, { type: "abort", run: instruction.run });
    if (instruction.kind === "release")
      return this.send(instruction.worker, { type: "release", copy: instruction.copy });
    const job = this.jobs.get(instruction.job);
    if (!job) return;

    switch (instruction.kind) {
      case "factor": {
        const { worker, copy, stage } = instruction;
        for (const subdomain of instruction.subdomains)
          this.handOut(job, "factor", worker, () => {
            const setup = job.workload.setup(stage, subdomain);
            return { type: "factor", copy, subdomain, setup, trace: job.workload.trace };
          });
        return;
      }
      case "solve": {
        const { worker, copy, run, stage, first, count } = instruction;
        const ids = [...new Set(instruction.owners)];
        const peers = ids.flatMap((id) => this.members.get(id)?.peer ?? []);
        const owners = instruction.owners.map((id) => ids.indexOf(id));
        return this.handOut(job, "solve", worker, () => {
          const orders = instruction.subdomains.map((subdomain) => {
            return { subdomain, order: job.workload.order(stage, subdomain, first, count) };
          });
          return { type: "solve", run, copy, peers, owners, orders, trace: job.workload.trace };
        });
      }
      case "record": {
        const recording = job.ledger
          .record(instruction)
          .then(() => {
            const { stage, first, count } = instruction;
            this.options.log.debug(
              { job: job.id, stage: stage.frequency, first, count },
              "block recorded",
            );
            this.report(job.id);
          })
          .catch((error) => this.stop(job.id, { error }))
          .finally(() => job.recording.delete(recording));
        job.recording.add(recording);
        return;
      }
      case "tell":
        this.options.log.warn({ job: job.id }, instruction.text);
        return this.guard(job, () => job.onMessage?.(instruction.text));
      case "finish":
        return this.end(job.id, "finished");
      case "fail":
        return this.end(job.id, { error: instruction.error });
    }
  }

  private send(worker: string, message: ToWorker): void {
    void this.members.get(worker)?.link.send(message);
  }

  private handOut(job: OpenJob, phase: "factor" | "solve", to: string, make: () => ToWorker): void {
    this.members
      .get(to)
      ?.link.sendLazily(make)
      .then((bytes) => (job.ledger.phases[phase].coordinatorBytes += bytes))
      .catch((error) => this.stop(job.id, { error }));
  }

  private end(id: string, reason: NonNullable<OpenJob["reason"]>): void {
    const job = this.jobs.get(id);
    if (!job) return;
    const closing = job.reason !== undefined;
    // The last block can still fail to reach the journal after the machine has finished the job.
    if (!closing || (job.reason === "finished" && typeof reason === "object")) job.reason = reason;
    if (closing) return;
    void Promise.all(job.recording).then(async () => {
      const outcome = await job.ledger.close(job.reason!);
      this.jobs.delete(id);
      const { solved } = job.ledger;
      const fraction = outcome.status === "finished" ? 1 : job.progress.fraction;
      job.progress = { phase: "done", solved, total: job.progress.total, fraction };
      if (outcome.status === "finished") this.guard(job, () => job.onProgress?.(job.progress));
      job.resolve(outcome);
    });
  }
}
