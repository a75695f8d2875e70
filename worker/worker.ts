// A worker's two sockets: a link to the coordinator, and a listener for other workers' traces.
import { randomBytes } from "node:crypto";
import { type Identity, introduce } from "../src/protocol/curve.js";
import { type Link, MAX_MESSAGE_BYTES } from "../src/protocol/link.js";
import type { Log } from "../src/protocol/log.js";
import { type FromWorker, parse, type Peer, toWorker, trace } from "../src/protocol/messages.js";
import type { WorkerHello } from "../src/protocol/messages.js";
import { DEFAULT_LEASE_MS, dial, listen, type Listener } from "../src/protocol/sockets.js";
import type { Pool } from "./pool.js";
import { Post } from "./post.js";
import { Shift } from "./shift.js";
import { currentUsage } from "./usage.js";

export interface WorkerOptions {
  readonly coordinator: string;
  /** Where to listen for other workers. Asked once the coordinator has answered. */
  listen(): string | Promise<string>;
  readonly name: string;
  readonly memoryBytes: number;
  readonly pool: Pool;
  readonly security?: Identity;
  readonly log: Log;
}

/** How a stay with the coordinator ended. */
export interface Parting {
  readonly cause: string;
  readonly wasWelcomed: boolean;
  /** Whether trying again is pointless. */
  readonly wasRefused: boolean;
}

const DIAL_MS = 10_000;
const USAGE_EVERY_MS = 5000;

/**
 * Joins the coordinator, and works until the link ends or `signal` is aborted. Resolves when every
 * factor has been freed. Each stay is a new worker to the coordinator.
 */
export async function serve(options: WorkerOptions, signal?: AbortSignal): Promise<Parting> {
  const link = dial(options.coordinator, { security: options.security, patienceMs: DIAL_MS });
  const leave = (): void => {
    void link.send({ type: "leaving" } satisfies FromWorker);
    link.close("the worker left");
  };
  if (signal?.aborted) leave();
  signal?.addEventListener("abort", leave);
  try {
    const wasWelcomed = (await link.answered) && (await stay(link, options));
    return { cause: await link.closed, wasWelcomed, wasRefused: link.wasRefused };
  } finally {
    signal?.removeEventListener("abort", leave);
  }
}

/** Resolves to whether the coordinator took the worker on. */
async function stay(link: Link, options: WorkerOptions): Promise<boolean> {
  const { name, memoryBytes, pool, security, log } = options;
  const id = randomBytes(6).toString("hex");
  let welcome: { peerKeys: string[]; leaseMs: number } | undefined;
  const leaseMs = (): number => welcome?.leaseMs ?? DEFAULT_LEASE_MS;

  const dialPeer = ({ address, publicKey }: Peer): Link =>
    dial(address, {
      security: security && { keys: security.keys, serverKey: publicKey! },
      patienceMs: leaseMs(),
      knock: true,
    });
  const post = new Post(id, dialPeer, (peer, cause) => {
    void send({ type: "peer-lost", peer: peer.id, cause });
  });
  let listener: Listener;
  try {
    listener = await listen(await options.listen(), {
      security: security && {
        keys: security.keys,
        allows: (key) => welcome?.peerKeys.includes(key) ?? false,
      },
      leaseMs,
      onLink(peer) {
        peer.maxMessageBytes = MAX_MESSAGE_BYTES;
        peer.onMessage = (message) => post.deliver(parse(trace, message));
      },
    });
  } catch (error) {
    link.close("the worker cannot listen");
    throw error;
  }

  const send = (message: FromWorker): Promise<number> => link.send(message);
  const sendUsage = (): void => void send({ type: "usage", usage: currentUsage() });
  const shift = new Shift(pool, post, send, log);
  link.onMessage = (received) => {
    const message = parse(toWorker, received);
    if (message.type === "factor") shift.factor(message);
    else if (message.type === "solve") shift.solve(message);
    else if (message.type === "abort") shift.abort(message.run);
    else if (message.type === "release") shift.release(message.copy);
    else {
      if (!welcome) log.info({ coordinator: options.coordinator, id }, "joined");
      welcome = message;
      sendUsage();
    }
  };
  const credentials = security && introduce(security, link.token);
  const { address } = listener;
  const hello: WorkerHello = {
    type: "worker",
    credentials,
    id,
    name,
    address,
    memoryBytes,
    threads: pool.threads,
    kernel: pool.kernel.name,
    warning: pool.kernel.warning?.slice(0, 4000),
  };
  void link.send(hello);

  const usageTimer = setInterval(sendUsage, USAGE_EVERY_MS).unref();
  await link.closed;

  clearInterval(usageTimer);
  post.close();
  listener.close("the worker left");
  await shift.end();
  return welcome !== undefined;
}
