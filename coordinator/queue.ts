// The service's jobs: whose they are, who is watching, and what is left of them when they end.
import { totalmem } from "node:os";
import { InputError, messageOf } from "../src/core/errors.js";
import { formatBytes } from "../src/core/units.js";
import type { Work } from "../src/jobs/kinds.js";
import type { Outcome } from "../src/jobs/results.js";
import type { AnyWorkload } from "../src/jobs/work.js";
import type { Log } from "../src/protocol/log.js";
import type { Submission } from "../src/protocol/requests.js";
import type { ClusterStatus, JobStatus } from "../src/protocol/status.js";
import type { Coordinator, JobOrder, RunningJob } from "./coordinator.js";
import { Journal } from "./journal.js";
import { jobStatus } from "./snapshot.js";
import type { Heading, Store } from "./store.js";

export type Watcher = Pick<JobOrder, "onProgress" | "onMessage">;
export type Owner = Pick<Heading, "owner" | "ownerKey">;

interface Item {
  readonly heading: Heading;
  /** Whether it has a folder in the store. */
  stored: boolean;
  /** Exactly one of these two is set. */
  running?: RunningJob;
  status?: JobStatus;
  readonly watchers: Set<Watcher>;
  /** Its latest messages, for whoever starts to watch later. */
  notices: string[];
  /** The size of its submission, which stays in memory until the job ends. */
  bytes: number;
  /** Resolves when it has ended, to its outcome if the store does not hold that. */
  ended: Promise<Outcome | undefined>;
}

const MAX_OPEN_JOBS = 1000;
/** How many ended jobs without files stay in the status, and how many keep their stages there. */
const REMEMBERED = 100;
const DETAILED = 20;
const NOTICES = 5;

export class Queue {
  readonly totals = { jobs: { converged: 0, unconverged: 0, cancelled: 0, failed: 0 }, solved: 0 };
  private readonly items = new Map<string, Item>();
  /** Submissions on their way to the disk. */
  private readonly arriving = new Map<string, Promise<void>>();
  private closing = false;

  constructor(
    private readonly coordinator: Coordinator,
    private readonly store: Store,
    private readonly log: Log,
    private readonly workloadFor: (work: Work) => AnyWorkload,
  ) {}

  /** Takes up the jobs of an earlier process, in their order. One that is damaged is left alone. */
  restore(): void {
    const attempt = <T>(id: string, action: () => T): T | undefined => {
      try {
        return action();
      } catch (error) {
        this.log.error({ job: id, cause: messageOf(error) }, "cannot restore a job");
      }
    };
    const headings = this.store
      .ids()
      .flatMap((id) => attempt(id, () => this.store.heading(id) ?? this.store.forget(id)) ?? [])
      .sort((a, b) => a.submitted.localeCompare(b.submitted));
    for (const heading of headings)
      attempt(heading.id, () => {
        const item = this.newItem(heading, true, 0);
        item.status = this.store.finalStatus(heading.id);
        if (!item.status) this.restart(item, this.store.submission(heading.id));
        this.items.set(heading.id, item);
      });
    this.tidy();
  }

  /** Runs a job that leaves nothing on disk. */
  async run(submission: Submission, by: Owner, bytes: number, watcher: Watcher): Promise<Outcome> {
    if (this.items.has(submission.id) || this.arriving.has(submission.id))
      throw new InputError(`The id ${submission.id} is taken`);
    const item = this.admit(submission, by, false, bytes);
    item.watchers.add(watcher);
    this.start(item, submission, "new");
    this.items.set(submission.id, item);
    watcher.onProgress?.(item.running!.progress);
    const outcome = await item.ended;
    item.ended = Promise.resolve(undefined);
    item.watchers.clear();
    return outcome!;
  }

  /** Resolves when the job is safely on disk. */
  async submit(submission: Submission, by: Owner, bytes: number): Promise<void> {
    const { id } = submission;
    while (this.arriving.has(id)) await this.arriving.get(id)!.catch(() => {});
    if (this.items.has(id)) return void this.own(id, by);
    const item = this.admit(submission, by, true, bytes);
    const arrival = this.store.saveSubmission(item.heading, submission).then(() => {
      this.start(item, submission, "new");
      this.items.set(id, item);
    });
    this.arriving.set(id, arrival);
    try {
      await arrival;
    } catch (error) {
      this.store.forget(id);
      throw error;
    } finally {
      this.arriving.delete(id);
    }
  }

  /** False if the job, or its folder, is not here. */
  resume(id: string, by: Owner, minWorkers: number): boolean {
    if (!this.items.get(id)?.stored) return false;
    const item = this.own(id, by);
    if (item.status?.state !== "cancelled" && item.status?.state !== "failed") return true;
    this.start(item, { ...this.store.submission(id), minWorkers }, "resumed");
    this.store.reopen(id);
    return true;
  }

  /** Resolves, when the job has ended, to a function that loads its outcome. */
  async wait(id: string, by: Owner, watcher: Watcher, gone: AbortSignal): Promise<() => Outcome> {
    const item = this.withFiles(id, by);
    const unwatch = (): void => void item.watchers.delete(watcher);
    item.watchers.add(watcher);
    gone.addEventListener("abort", unwatch);
    for (const text of item.notices) watcher.onMessage?.(text);
    if (item.running) watcher.onProgress?.(item.running.progress);
    const unsaved = await item.ended;
    gone.removeEventListener("abort", unwatch);
    unwatch();
    if (!item.stored) throw new Error(`Job ${id} was cancelled and deleted`);
    return () => unsaved ?? this.store.outcome(id);
  }

  async cancel(id: string, by: Owner, forget: boolean): Promise<JobStatus> {
    await this.arriving.get(id)?.catch(() => {});
    const item = this.own(id, by);
    if (item.running) this.coordinator.stop(id);
    await item.ended;
    if (forget && !item.running) this.forget(item);
    return this.statusOf(item);
  }

  describe(id: string, by: Owner): { submission: Submission; status: JobStatus } {
    const status = this.statusOf(this.withFiles(id, by));
    return { submission: this.store.submission(id), status };
  }

  readField(id: string, by: Owner, stage: number, offset: number): Uint8Array {
    this.withFiles(id, by);
    return this.store.readField(id, stage, offset);
  }

  statuses(): ClusterStatus["jobs"] {
    return [...this.items.values()].map((item) => this.statusOf(item));
  }

  /** Deletes the jobs that ended before this time. */
  expire(before: Date): void {
    for (const item of this.items.values())
      if (item.stored && item.status && item.status.ended! < before.toISOString())
        this.forget(item);
  }

  /** Stops every job without ending it, so that the next process takes it up. */
  async close(): Promise<void> {
    this.closing = true;
    await Promise.allSettled(this.arriving.values());
    const open = [...this.items.values()].filter((item) => item.running).reverse();
    for (const { heading } of open) this.coordinator.stop(heading.id);
    await Promise.all(open.map((item) => item.ended));
  }

  private statusOf(item: Item): JobStatus {
    return item.status ?? jobStatus(item.heading, item.running!);
  }

  private own(id: string, { ownerKey }: Owner): Item {
    const item = this.items.get(id);
    if (!item) throw new InputError(`The coordinator has no job ${id}`);
    if (item.heading.ownerKey !== ownerKey)
      throw new InputError(`Job ${id} belongs to another key, called ${item.heading.owner}`);
    return item;
  }

  private withFiles(id: string, by: Owner): Item {
    const item = this.own(id, by);
    if (!item.stored) throw new InputError(`The coordinator keeps no files of job ${id}`);
    return item;
  }

  private newItem(heading: Heading, stored: boolean, bytes: number): Item {
    return {
      heading,
      stored,
      bytes,
      notices: [],
      watchers: new Set(),
      ended: Promise.resolve(undefined),
    };
  }

  private admit({ id, name }: Submission, by: Owner, stored: boolean, bytes: number): Item {
    const open = [...this.items.values()].filter((item) => item.running);
    const held = open.reduce((sum, item) => sum + item.bytes, bytes);
    if (open.length + this.arriving.size >= MAX_OPEN_JOBS || held > totalmem() / 2)
      throw new Error(
        `The queue is full, with ${open.length} jobs of ${formatBytes(held - bytes)}; it takes ` +
          `${MAX_OPEN_JOBS} jobs or ${formatBytes(totalmem() / 2)}`,
      );
    return this.newItem({ id, name, ...by, submitted: new Date().toISOString() }, stored, bytes);
  }

  /** A job that cannot be taken up again fails with the cause, and keeps its journal. */
  private restart(item: Item, submission: Submission): void {
    try {
      this.start(item, submission, "restored");
    } catch (cause) {
      const { id, name, owner, submitted } = item.heading;
      const error = messageOf(cause);
      const nothing = { solved: 0, total: 0, fraction: 0, tolerance: 0, stages: [] };
      const ended = new Date().toISOString();
      item.status = { id, name, owner, submitted, ended, state: "failed", error, ...nothing };
      const idle = { seconds: 0, coordinatorBytes: 0, workerBytes: 0 };
      item.ended = Promise.resolve({
        ...({ status: "failed", error, badInput: false, tolerance: 0, seconds: 0 } as const),
        ...{ tallies: [], workers: [], phases: { factor: idle, solve: idle } },
      });
      this.log.error({ job: id, cause: error }, "cannot take a job up again");
    }
  }

  private start(
    item: Item,
    { id, name, work, keep, minWorkers, underWay }: Submission,
    how: "new" | "resumed" | "restored",
  ): void {
    const workload = this.workloadFor(work);
    const journal = item.stored
      ? new Journal(this.store.folderOf(id), workload, how !== "new")
      : undefined;
    if (!journal && workload.fields.length > 0)
      throw new InputError("A job with wavefields has to be submitted, to get a folder");
    item.notices = [];
    const running = this.coordinator.start({
      ...{ id, workload, minWorkers, journal, fields: journal, restored: how === "restored" },
      underWay,
      // One client's labels do not free another's factors.
      keep: typeof keep === "string" ? `${item.heading.ownerKey} ${keep}` : keep,
      onProgress: (progress) => item.watchers.forEach((watcher) => watcher.onProgress?.(progress)),
      onMessage(text) {
        item.notices = [...item.notices, text].slice(-NOTICES);
        for (const watcher of item.watchers) watcher.onMessage?.(text);
      },
    });
    Object.assign(item, { running, status: undefined, ended: this.finish(item, running) });
    this.log.info({ job: id, jobName: name, solved: running.progress.solved }, "job queued");
  }

  private async finish(item: Item, running: RunningJob): Promise<Outcome | undefined> {
    const solvedBefore = running.progress.solved;
    let outcome: Outcome | undefined = await running.outcome;
    if (this.closing) return outcome;
    let status = jobStatus(item.heading, running, outcome);
    if (item.stored)
      try {
        await this.store.saveOutcome(status, outcome);
        outcome = undefined;
      } catch (error) {
        const { tolerance, tallies, workers, phases, seconds } = outcome!;
        const failure = { status: "failed", error: messageOf(error), badInput: false } as const;
        outcome = { ...failure, tolerance, tallies, workers, phases, seconds };
        status = jobStatus(item.heading, running, outcome);
      }
    Object.assign(item, { running: undefined, status });
    this.totals.jobs[status.state as keyof Queue["totals"]["jobs"]]++;
    this.totals.solved += status.solved - solvedBefore;
    this.log.info({ job: status.id, state: status.state, cause: status.error }, "job ended");
    this.tidy();
    return outcome;
  }

  private forget(item: Item): void {
    if (item.stored) this.store.forget(item.heading.id);
    item.stored = false;
    this.tidy();
  }

  private tidy(): void {
    const ended = [...this.items.values()].filter((item) => item.status);
    for (const { heading } of ended.filter((item) => !item.stored).slice(0, -REMEMBERED))
      this.items.delete(heading.id);
    for (const item of ended.slice(0, -DETAILED))
      if (item.status!.stages.length > 0) item.status = { ...item.status!, stages: [] };
  }
}
