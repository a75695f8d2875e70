// What a worker does during one stay with a coordinator: it factors subdomains, keeps them, and
// runs orders on them. It decides nothing, and frees everything when the stay ends.
import { messageOf } from "../src/core/errors.js";
import type { Host } from "../src/kernels/host.js";
import type { FieldPiece } from "../src/methods/orders.js";
import { type AnySetup, prepareProgram, type Subdomain } from "../src/methods/program.js";
import type { Log } from "../src/protocol/log.js";
import type { FromWorker, ToWorker } from "../src/protocol/messages.js";
import type { Pool } from "./pool.js";
import type { Post } from "./post.js";
import { Recorder } from "./recorder.js";
import { currentUsage } from "./usage.js";

type Command<Type> = Extract<ToWorker, { type: Type }>;

/** Something under way, which holds memory until `done` resolves. */
interface Activity {
  readonly stop: AbortController;
  done: Promise<unknown>;
}

interface Resident extends Activity {
  readonly subdomains: Map<number, Subdomain>;
  readonly hosts: Host[];
}

/** Free memory goes back to the system only after a pause: the next job would fault it in again. */
const TRIM_AFTER_MS = 2000;

async function prepare(setup: AnySetup, host: Host): Promise<Subdomain> {
  if (setup.program !== "pieces") return prepareProgram(setup, host);
  return (await import("../src/inverse/share-program.js")).prepareShare(setup as never, host);
}

export class Shift {
  private readonly copies = new Map<number, Resident>();
  private readonly runs = new Map<number, Activity & { copy: number }>();
  /** Resolves when all that was aborted or released has given its memory back. */
  private cleared: Promise<unknown> = Promise.resolve();
  private factoring = 0;
  private readonly waitingToFactor: (() => void)[] = [];
  private readonly trim = setTimeout(() => {
    if (this.runs.size + this.factoring === 0) this.pool.arena.trim();
  }, TRIM_AFTER_MS).unref();

  constructor(
    private readonly pool: Pool,
    private readonly post: Post,
    private readonly send: (message: FromWorker) => Promise<unknown>,
    private readonly log: Log,
  ) {}

  factor({ copy: id, subdomain, setup, trace }: Command<"factor">): void {
    const copy: Resident = this.copies.get(id) ?? {
      stop: new AbortController(),
      done: Promise.resolve(),
      subdomains: new Map(),
      hosts: [],
    };
    this.copies.set(id, copy);
    const { signal } = copy.stop;
    const cleared = this.cleared;
    const done = this.attempt({ copy: id }, signal, async () => {
      await cleared;
      await this.inTurn(this.pool.threads, async () => {
        signal.throwIfAborted();
        this.log.debug({ copy: id, subdomain }, "factoring");
        const recorder = trace ? new Recorder(this.pool) : undefined;
        const host = recorder?.host(subdomain, { signal }) ?? this.pool.host({ signal });
        copy.hosts.push(host);
        const preparing = prepare(setup, host).finally(() => recorder?.finish());
        copy.subdomains.set(subdomain, await preparing);
        if (recorder) void this.send({ type: "log", copy: id, subdomain, log: recorder.log() });
      });
      this.log.debug({ copy: id, subdomain }, "factored");
      const { cells } = copy.subdomains.get(subdomain)!;
      if (cells) this.log.info({ copy: id, subdomain, ...cells }, "cells ready");
      void this.send({ type: "factored", copy: id, subdomain, usage: currentUsage() });
    });
    copy.done = Promise.all([copy.done, done]);
  }

  solve({ run, copy: id, peers, owners, orders, trace }: Command<"solve">): void {
    const copy = this.copies.get(id);
    if (!copy) throw new Error("an order came for factors that are not here");
    const stop = new AbortController();
    const { signal } = stop;
    const mail = this.post.open({ run, peers, owners });
    signal.addEventListener("abort", () => mail.close(signal.reason));
    const ready = Promise.all([copy.done, this.cleared]);
    const emit = async (piece: FieldPiece): Promise<void> => {
      signal.throwIfAborted();
      await this.send({ type: "piece", run, piece: { ...piece, values: piece.values.slice() } });
    };

    const done = this.attempt({ copy: id, run }, signal, async () => {
      // The plan leaves room for factoring or for solving, not for both at once.
      await ready;
      signal.throwIfAborted();
      this.log.debug({ copy: id, run }, "solving");
      const recorder = trace ? new Recorder(this.pool) : undefined;
      const options = { signal, order: run };
      const hosts = orders.map(
        ({ subdomain }) => recorder?.host(subdomain, options) ?? this.pool.host(options),
      );
      const running = orders.map(async ({ subdomain, order }, at) => {
        const exchange = mail.exchange(subdomain);
        const context = {
          host: hosts[at],
          exchange: recorder?.exchange(exchange) ?? exchange,
          emit,
        };
        return copy.subdomains.get(subdomain)!.run(order, context);
      });
      try {
        const parts = await Promise.all(running);
        const peerBytes = mail.traffic.bytes;
        this.log.debug({ copy: id, run }, "solved");
        if (recorder) void this.send({ type: "log", copy: id, run, log: recorder.log() });
        await this.send({ type: "solved", run, parts, peerBytes, usage: currentUsage() });
      } finally {
        recorder?.finish();
        // After one subdomain has failed, the others would wait for its traces.
        mail.close(new Error("The block was abandoned"));
        await Promise.allSettled(running);
        for (const { heap } of hosts) heap.close();
      }
    }).finally(() => this.runs.delete(run));
    this.runs.set(run, { stop, done, copy: id });
  }

  abort(run: number): void {
    const activity = this.runs.get(run);
    activity?.stop.abort();
    this.awaitClearing(activity?.done);
  }

  release(id: number): void {
    const copy = this.copies.get(id);
    if (!copy) return;
    this.copies.delete(id);
    copy.stop.abort();
    for (const [run, { copy }] of this.runs) if (copy === id) this.abort(run);
    this.awaitClearing(
      Promise.all([copy.done, this.cleared]).then(() => {
        for (const { heap } of copy.hosts) heap.close();
        this.trim.refresh();
      }),
    );
  }

  /** Resolves when no thread is working for this stay any more. */
  async end(): Promise<void> {
    for (const id of this.copies.keys()) this.release(id);
    await this.cleared;
  }

  private awaitClearing(done: Promise<unknown> | undefined): void {
    this.cleared = Promise.all([this.cleared, done]).then(() => {});
  }

  /** Confirms a piece of work, does it, and reports a failure unless it was called off. */
  private async attempt(
    work: { copy: number; run?: number },
    signal: AbortSignal,
    body: () => Promise<void>,
  ): Promise<void> {
    void this.send({ type: "started", ...work });
    try {
      await body();
    } catch (error) {
      if (signal.aborted) return;
      this.log.error({ ...work, err: error }, "work failed");
      void this.send({ type: "failed", ...work, cause: messageOf(error).slice(0, 4000) });
    } finally {
      this.trim.refresh();
    }
  }

  private async inTurn(most: number, body: () => Promise<void>): Promise<void> {
    if (++this.factoring > most) await new Promise<void>((go) => this.waitingToFactor.push(go));
    try {
      await body();
    } finally {
      this.factoring--;
      this.waitingToFactor.shift()?.();
    }
  }
}
