// A coordinator inside this process, with a crew of workers on this machine.
import { randomBytes } from "node:crypto";
import { Coordinator } from "../coordinator/coordinator.js";
import { FieldsInMemory } from "../coordinator/fields.js";
import { Journal } from "../coordinator/journal.js";
import { type ResultOf, type Work, workloadFor } from "../src/jobs/kinds.js";
import { type Log, openLog } from "../src/protocol/log.js";
import { parse, workerHello } from "../src/protocol/messages.js";
import { DEFAULT_LEASE_MS, listen, type Listener } from "../src/protocol/sockets.js";
import type { Crew } from "./crew.js";
import type { RunOptions, RunOutcome, Session } from "./session.js";

export async function localSession(crew: Crew): Promise<Session> {
  try {
    const log = await openLog("coordinator");
    const coordinator = new Coordinator({ log, leaseMs: DEFAULT_LEASE_MS });
    const listener = await listen(crew.address, {
      leaseMs: () => DEFAULT_LEASE_MS,
      onLink(link) {
        link.onMessage = (message) => {
          const hello = parse(workerHello, message);
          coordinator.admit(link, hello);
          void link.closed.then(() => crew.replace(hello.name));
        };
      },
    });
    return new LocalSession(coordinator, listener, crew, log);
  } catch (error) {
    await crew.stop();
    throw error;
  }
}

class LocalSession implements Session {
  private readonly running = new Map<string, Promise<unknown>>();
  private failure?: { error: unknown };
  private closing?: Promise<void>;

  constructor(
    private readonly coordinator: Coordinator,
    private readonly listener: Listener,
    private readonly crew: Crew,
    log: Log,
  ) {
    crew.join(log, (error) => {
      this.failure = { error };
      for (const id of this.running.keys()) coordinator.stop(id, this.failure);
    });
  }

  async run<W extends Work>(work: W, options: RunOptions = {}): Promise<RunOutcome<ResultOf<W>>> {
    const { checkpoint, signal, keep = false, onProgress, onMessage } = options;
    const workload = await workloadFor(work);
    if (this.closing) throw new Error("The session is closed");
    if (this.failure) throw this.failure.error;
    const id = randomBytes(6).toString("hex");
    const journal = checkpoint && new Journal(checkpoint.folder, workload, checkpoint.resume);
    const memory = journal ? undefined : new FieldsInMemory(workload.fields);
    const { outcome } = this.coordinator.start({
      ...{ id, workload, keep, journal, onMessage },
      minWorkers: this.crew.size,
      fields: journal ?? memory,
      // Our own workers are never more than a moment away.
      onProgress: (progress) => progress.phase !== "waiting-for-workers" && onProgress?.(progress),
    });

    const cancel = (): void => this.coordinator.stop(id);
    if (signal?.aborted) cancel();
    signal?.addEventListener("abort", cancel);
    this.running.set(id, outcome);
    try {
      return { ...(await outcome), fields: memory?.arrays } as RunOutcome<ResultOf<W>>;
    } finally {
      this.running.delete(id);
      signal?.removeEventListener("abort", cancel);
    }
  }

  close(): Promise<void> {
    return (this.closing ??= (async () => {
      for (const id of this.running.keys()) this.coordinator.stop(id);
      await Promise.all(this.running.values());
      await this.crew.stop();
      this.listener.close("the run is over");
    })());
  }
}
