import type { Exchange } from "./exchange.js";

interface Channel {
  readonly arrived: Float64Array[];
  readonly waiting: { resolve(values: Float64Array): void; reject(reason: unknown): void }[];
}

/** The traces of one run that are addressed to the subdomains in this process. */
export class Mailbox {
  private readonly channels = new Map<string, Channel>();
  private closedBy?: { reason: unknown };

  put(from: number, to: number, tag: string, values: Float64Array): void {
    if (this.closedBy) return;
    const { arrived, waiting } = this.channel(from, to, tag);
    if (waiting.length > 0) waiting.shift()!.resolve(values);
    else arrived.push(values);
  }

  take(from: number, to: number, tag: string): Promise<Float64Array> {
    if (this.closedBy) return this.quietly(Promise.reject(this.closedBy.reason));
    const { arrived, waiting } = this.channel(from, to, tag);
    if (arrived.length > 0) return Promise.resolve(arrived.shift()!);
    return this.quietly(new Promise((resolve, reject) => waiting.push({ resolve, reject })));
  }

  /** Rejects every `take`, now and later. */
  close(reason: unknown): void {
    this.closedBy ??= { reason };
    for (const { waiting } of this.channels.values())
      for (const { reject } of waiting) reject(reason);
    this.channels.clear();
  }

  /** A method that is being abandoned may never await a trace that it asked for in advance. */
  private quietly(promise: Promise<Float64Array>): Promise<Float64Array> {
    promise.catch(() => {});
    return promise;
  }

  private channel(from: number, to: number, tag: string): Channel {
    const key = `${from} ${to} ${tag}`;
    let channel = this.channels.get(key);
    if (!channel) this.channels.set(key, (channel = { arrived: [], waiting: [] }));
    return channel;
  }
}

/** Runs the programs of subdomains that all live in this process, and settles once all have. */
export async function together(
  count: number,
  program: (exchange: Exchange) => Promise<unknown>,
): Promise<void> {
  const mailbox = new Mailbox();
  const running = Array.from({ length: count }, (_, self) =>
    program({
      self,
      subdomains: count,
      send: (to, tag, values) => mailbox.put(self, to, tag, values.slice()),
      receive: (from, tag) => mailbox.take(from, self, tag),
    }),
  );
  try {
    await Promise.all(running);
  } finally {
    mailbox.close(new Error("Another subdomain failed"));
    await Promise.allSettled(running);
  }
}
