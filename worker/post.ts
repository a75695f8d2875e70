// Every trace that this worker's subdomains send or receive passes through here.
import type { Exchange } from "../src/methods/exchange.js";
import { Mailbox } from "../src/methods/mailbox.js";
import type { Link } from "../src/protocol/link.js";
import type { Peer, Trace } from "../src/protocol/messages.js";

/** Where the subdomains of a run are. */
export interface Route {
  readonly run: number;
  readonly peers: Peer[];
  readonly owners: number[];
}

export interface RunPost {
  exchange(subdomain: number): Exchange;
  /** What has gone to other workers. */
  readonly traffic: { bytes: number };
  close(reason: unknown): void;
}

/** Links that carry nothing for this long are closed, and opened again when needed. */
const IDLE_MS = 120_000;

export class Post {
  private readonly mailboxes = new Map<number, Mailbox>();
  private readonly links = new Map<string, Link>();
  private readonly running = new Set<number>();
  private latestRun = 0;
  private readonly idle = setTimeout(() => {
    if (this.running.size === 0) this.hangUp();
  }, IDLE_MS).unref();

  constructor(
    private readonly self: string,
    private readonly dial: (peer: Peer) => Link,
    private readonly onPeerLost: (peer: Peer, cause: string) => void,
  ) {}

  /**
   * Takes a trace from another worker. It may come before the order that it belongs to. Orders
   * come in rising order, so one for an earlier run that has no mailbox is late.
   */
  deliver({ worker, run, from, to, tag, values }: Trace): void {
    if (worker !== this.self) return;
    if (run > this.latestRun && !this.mailboxes.has(run)) this.mailboxes.set(run, new Mailbox());
    this.mailboxes.get(run)?.put(from, to, tag, values);
  }

  open({ run, peers, owners }: Route): RunPost {
    const mailbox = this.mailboxes.get(run) ?? new Mailbox();
    this.mailboxes.set(run, mailbox);
    this.running.add(run);
    this.latestRun = run;
    for (const other of this.mailboxes.keys())
      if (other < run && !this.running.has(other)) this.mailboxes.delete(other);

    const traffic = { bytes: 0 };
    const send = (from: number, to: number, tag: string, original: Float64Array): void => {
      if (!this.running.has(run)) return;
      const values = original.slice();
      const peer = peers[owners[to]];
      if (peer.id === this.self) return mailbox.put(from, to, tag, values);
      traffic.bytes += values.byteLength;
      const trace: Trace = { worker: peer.id, run, from, to, tag, values };
      void this.linkTo(peer).send(trace);
    };
    return {
      traffic,
      exchange: (self) => ({
        self,
        subdomains: owners.length,
        send: (to, tag, values) => send(self, to, tag, values),
        receive: (from, tag) => mailbox.take(from, self, tag),
      }),
      close: (reason) => {
        mailbox.close(reason);
        this.mailboxes.delete(run);
        this.running.delete(run);
        this.idle.refresh();
      },
    };
  }

  close(): void {
    clearTimeout(this.idle);
    this.hangUp();
  }

  private hangUp(): void {
    const links = [...this.links.values()];
    this.links.clear();
    for (const link of links) link.close("no longer needed");
  }

  private linkTo(peer: Peer): Link {
    let link = this.links.get(peer.id);
    if (link) return link;
    this.links.set(peer.id, (link = this.dial(peer)));
    void link.closed.then((cause) => {
      if (this.links.get(peer.id) !== link) return;
      this.links.delete(peer.id);
      this.onPeerLost(peer, `${peer.address}: ${cause}`);
    });
    return link;
  }
}
