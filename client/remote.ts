// A client's connection to a service. It dials when needed, and again after a loss.
import { setTimeout as sleep } from "node:timers/promises";
import { InputError } from "../src/core/errors.js";
import { parseAddress } from "../src/protocol/address.js";
import { type Identity, introduce } from "../src/protocol/curve.js";
import { keysFolder, readIdentity } from "../src/protocol/keys.js";
import type { Link } from "../src/protocol/link.js";
import { parse } from "../src/protocol/messages.js";
import { type Answers, type Request, toClient } from "../src/protocol/requests.js";
import { dial } from "../src/protocol/sockets.js";
import type { ClusterStatus } from "../src/protocol/status.js";
import type { RunOptions } from "./session.js";

export interface ServiceFlags {
  readonly coordinator: string;
  readonly keys?: string;
}

export type Listeners = Pick<RunOptions, "onProgress" | "onMessage">;

interface Pending extends Listeners {
  resolve(value: unknown): void;
  reject(error: unknown): void;
}

/** How long one attempt waits for an answer from a host that is silent. */
const DIAL_MS = 10_000;
const RETRY_MS = 250;
/** How long a service that has answered before may stay away. */
const OUTAGE_MS = 600_000;

const LOST = Symbol("the link was lost");

export class Remote {
  private readonly identity: Identity;
  private readonly closing = new AbortController();
  private current?: { link: Link; pending: Map<number, Pending> };
  private requests = 0;
  /** Whether the service has ever answered a request. */
  wasReached = false;

  /** `patienceMs` is how long to wait for a service that is not up yet. */
  constructor(
    readonly flags: ServiceFlags,
    private readonly patienceMs = 0,
  ) {
    parseAddress("--coordinator", flags.coordinator);
    this.identity = readIdentity(keysFolder(flags.keys), "client");
  }

  /** Asks until there is an answer. `request` may be a function, called for each attempt. */
  async ask<R extends Request>(
    request: R | (() => R),
    listeners: Listeners = {},
  ): Promise<Answers[R["type"]]> {
    const address = this.flags.coordinator;
    for (let downSince: number | undefined; ; await sleep(RETRY_MS)) {
      this.closing.signal.throwIfAborted();
      const { link, pending } = this.connection();
      const number = ++this.requests;
      const answer = await new Promise((resolve, reject) => {
        pending.set(number, { ...listeners, resolve, reject });
        const asked = typeof request === "function" ? request() : request;
        link.send({ number, request: asked }).catch(reject);
      }).finally(() => pending.delete(number));
      if (answer !== LOST) return answer as Answers[R["type"]];

      this.closing.signal.throwIfAborted();
      const cause = await link.closed;
      if (link.wasRefused) throw new InputError(`The coordinator at ${address} refuses: ${cause}`);
      if (cause.startsWith("bad message"))
        throw new Error(`The link to ${address} ended: ${cause}`);
      if (link.wasReached) {
        downSince = undefined;
        listeners.onMessage?.(`Lost the coordinator (${cause}). Trying again.`);
      }
      downSince ??= performance.now();
      if (performance.now() - downSince >= (this.wasReached ? OUTAGE_MS : this.patienceMs))
        throw new Error(`Cannot reach the coordinator at ${address}: ${cause}`);
    }
  }

  /** Whatever is being asked rejects with `reason`. */
  close(reason: unknown = new Error("The session is closed")): void {
    this.closing.abort(reason);
    this.current?.link.close("the client left");
  }

  private connection(): { link: Link; pending: Map<number, Pending> } {
    if (this.current?.link.isOpen) return this.current;
    const link = dial(this.flags.coordinator, { security: this.identity, patienceMs: DIAL_MS });
    const pending = new Map<number, Pending>();
    void link.answered.then((answered) => (this.wasReached ||= answered));
    link.onMessage = (received) => {
      const message = parse(toClient, received);
      const asker = pending.get(message.number);
      try {
        if (message.type === "answer") asker?.resolve(message.value);
        else if (message.type === "progress") asker?.onProgress?.(message.progress);
        else if (message.type === "notice") asker?.onMessage?.(message.text);
        else throw new (message.badInput ? InputError : Error)(message.cause);
      } catch (error) {
        asker?.reject(error);
      }
    };
    void link.closed.then(() => pending.forEach(({ resolve }) => resolve(LOST)));
    void link.send({ type: "client", credentials: introduce(this.identity, link.token) });
    return (this.current = { link, pending });
  }
}

/** One request on a connection of its own. */
export async function askOnce<R extends Request>(
  flags: ServiceFlags,
  request: R,
): Promise<Answers[R["type"]]> {
  const remote = new Remote(flags);
  try {
    return await remote.ask(request);
  } finally {
    remote.close();
  }
}

export function askStatus(flags: ServiceFlags): Promise<ClusterStatus> {
  return askOnce(flags, { type: "status" });
}

export function checkJobId(id: string): string {
  if (/^[0-9a-f]{12}$/.test(id)) return id;
  throw new InputError(`${JSON.stringify(id)} is not a job's id; \`wavesweep status\` lists them`);
}
