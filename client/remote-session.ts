// Jobs that run on a service.
import { randomBytes } from "node:crypto";
import { existsSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { FieldsInMemory } from "../coordinator/fields.js";
import { checkUnchanged, type Fingerprint, fingerprintOf } from "../coordinator/journal.js";
import { writeError } from "../coordinator/records.js";
import { InputError } from "../src/core/errors.js";
import { writeAtomically } from "../src/formats/atomic.js";
import { type ResultOf, type Work, workloadFor } from "../src/jobs/kinds.js";
import type { Outcome } from "../src/jobs/results.js";
import type { Submission } from "../src/protocol/requests.js";
import { downloadToFolder, downloadToMemory } from "./download.js";
import { TICKET_FILE } from "./output.js";
import { Remote, type ServiceFlags } from "./remote.js";
import type { RunOptions, RunOutcome, Session } from "./session.js";

/** Left in the checkpoint folder, so that `--resume` finds the job again. */
interface Ticket extends Fingerprint {
  readonly format: 1;
  readonly id: string;
}

/** A service that is being started beside its first client gets this long to come up. */
const START_MS = 10_000;
/** How long a cancellation waits for a service that does not answer. */
const CANCEL_MS = 3000;

const newId = (): string => randomBytes(6).toString("hex");

export function readTicket(path: string): Ticket {
  try {
    const ticket: Ticket = JSON.parse(readFileSync(path, "utf8"));
    if (ticket.format === 1 && /^[0-9a-f]{12}$/.test(ticket.id) && ticket.digests) return ticket;
  } catch {
    // Reported below.
  }
  throw new InputError(`${path}: this version of wavesweep does not know its format`);
}

export class RemoteSession implements Session {
  readonly remote: Remote;
  private readonly closing = new AbortController();
  private readonly running = new Set<Promise<unknown>>();

  constructor(
    flags: ServiceFlags,
    private readonly minWorkers = 1,
  ) {
    this.remote = new Remote(flags, START_MS);
  }

  run<W extends Work>(work: W, options: RunOptions = {}): Promise<RunOutcome<ResultOf<W>>> {
    const running = this.runOnce(work, options).finally(() => this.running.delete(running));
    this.running.add(running);
    return running as Promise<RunOutcome<ResultOf<W>>>;
  }

  /** Queues a job that outlives this process, or finds again the one to resume. Returns its id. */
  async submit(
    work: Work,
    options: RunOptions,
    onId = (id: string): unknown => id,
  ): Promise<string> {
    const { checkpoint, onMessage } = options;
    const path = checkpoint && join(checkpoint.folder, TICKET_FILE);
    const fingerprint = path && fingerprintOf(await workloadFor(work));
    if (path && fingerprint && checkpoint.resume && existsSync(path)) {
      const { id, ...before } = readTicket(path);
      checkUnchanged(before, fingerprint);
      onId(id);
      const { minWorkers } = this;
      if (await this.remote.ask({ type: "resume", id, minWorkers }, { onMessage })) {
        onMessage?.(`Resuming job ${id}.`);
        return id;
      }
      onMessage?.(`The coordinator no longer has job ${id}, so it starts afresh.`);
    }

    const id = newId();
    if (path && fingerprint) {
      const ticket: Ticket = { format: 1, id, ...fingerprint };
      await writeAtomically(path, JSON.stringify(ticket)).catch((error) => {
        throw writeError(error, checkpoint.folder);
      });
    }
    options.signal?.throwIfAborted();
    onId(id);
    const submission = this.submission(id, work, options);
    await this.remote.ask({ type: "submit", submission }, { onMessage });
    if (path) onMessage?.(`Submitted as job ${id}.`);
    return id;
  }

  async close(): Promise<void> {
    this.closing.abort();
    await Promise.allSettled(this.running);
    this.remote.close();
  }

  private submission(id: string, work: Work, options: RunOptions): Submission {
    const name = (options.name ?? "").replace(/\p{Cc}/gu, " ").slice(0, 200) || "job";
    const { keep = true, notes, underWay } = options;
    return { id, name, work, keep, notes, underWay, minWorkers: underWay ? 1 : this.minWorkers };
  }

  private async runOnce(work: Work, options: RunOptions): Promise<RunOutcome<unknown>> {
    const { fields: layouts } = await workloadFor(work);
    if (this.closing.signal.aborted) throw new Error("The session is closed");
    const { remote } = this;
    const { checkpoint, onProgress, onMessage } = options;
    const memory = checkpoint ? undefined : new FieldsInMemory(layouts);
    let id: string | undefined;
    const cancel = async (forget: boolean): Promise<unknown> =>
      id && remote.ask({ type: "cancel", id, forget }).catch(() => {});

    // Results that are safe here do not wait for a service that has gone: it expires them itself.
    const forget = (): Promise<unknown> =>
      Promise.race([cancel(true), sleep(CANCEL_MS, undefined, { ref: false })]);

    const attend = async (): Promise<Outcome> => {
      const listeners = { onProgress, onMessage };
      if (!checkpoint && layouts.length === 0)
        return remote.ask(() => {
          options.signal?.throwIfAborted();
          return { type: "run", submission: this.submission((id = newId()), work, options) };
        }, listeners);
      const job = await this.submit(work, options, (chosen) => (id = chosen));
      const outcome = await remote.ask({ type: "wait", id: job }, listeners);
      if (outcome.status === "finished")
        await (checkpoint
          ? downloadToFolder(remote, job, layouts, checkpoint.folder)
          : downloadToMemory(remote, job, layouts, memory!));
      if (!checkpoint) await forget();
      return outcome;
    };

    // After a cancellation the service still answers with an outcome, if it can be reached.
    const signals = [this.closing.signal, options.signal];
    let timer: NodeJS.Timeout | undefined;
    let stop!: () => void;
    const givenUp = new Promise<never>((_, reject) => {
      stop = () => {
        void cancel(false);
        const reason = options.signal?.reason ?? new Error("The session is closed");
        timer ??= setTimeout(() => reject(reason), remote.wasReached ? CANCEL_MS : 0);
      };
    });
    for (const signal of signals) signal?.addEventListener("abort", stop);
    try {
      const outcome = await Promise.race([attend(), givenUp]);
      return { ...outcome, fields: memory?.arrays, forget };
    } finally {
      clearTimeout(timer);
      for (const signal of signals) signal?.removeEventListener("abort", stop);
    }
  }
}
