// Links over ZeroMQ: a ROUTER that listens, and one DEALER for each link that dials it.
import { randomBytes } from "node:crypto";
import { createRequire } from "node:module";
import type * as ZeroMQ from "zeromq";
import { messageOf } from "../core/errors.js";
import { type Identity, type KeyPair, toZ85 } from "./curve.js";
import { Link, MAX_MESSAGE_BYTES } from "./link.js";
import { DIALECT, Kind, packEnvelope, PACKET_BYTES, textOf, unpackEnvelope } from "./packet.js";

// `require` skips the scan for named exports, which halves the time to load it.
const zmq: typeof ZeroMQ = createRequire(import.meta.url)("zeromq");

export const DEFAULT_LEASE_MS = 30_000;
const MAX_LINKS = 8192;

// Links bound the bytes in flight themselves, so a send never has to wait.
const OPTIONS = {
  sendHighWaterMark: 0,
  sendTimeout: 0,
  maxMessageSize: PACKET_BYTES + 1024,
  linger: 200,
};

export interface ListenOptions {
  /** Required on tcp://. Other transports are guarded by the permissions of their folder. */
  readonly security?: { readonly keys: KeyPair; allows(publicKey: string): boolean };
  /** Asked for each new link. */
  leaseMs(): number;
  onLink(link: Link): void;
}

export interface Listener {
  /** With the port filled in. */
  readonly address: string;
  /** Closes every link, giving this reason. */
  close(reason: string): void;
}

export async function listen(address: string, options: ListenOptions): Promise<Listener> {
  const { security, onLink } = options;
  requireKeysOnTcp(address, security);
  const guard = security && (await guardContext(security.allows));
  const router = new zmq.Router({
    ...OPTIONS,
    mandatory: true,
    ...(guard && {
      context: guard.context,
      curveServer: true,
      curveSecretKey: toZ85(security.keys.secretKey),
      zapDomain: "wavesweep",
    }),
  });
  const links = new Map<string, Link>();

  function close(reason: string): void {
    for (const link of links.values()) link.close(reason);
    router.close();
    guard?.close();
  }

  function open(route: Buffer, token: string): Link {
    const key = route.toString("hex");
    const leaseMs = options.leaseMs();
    const link: Link = new Link(
      {
        send: (frames) =>
          void router.send([route, ...frames]).catch(() => link.drop("the connection closed")),
        release: () => links.delete(key),
      },
      token,
      leaseMs,
    );
    links.set(key, link);
    link.post(Kind.accept, leaseMs);
    return link;
  }

  function take([route, first, ...frames]: Buffer[]): void {
    const envelope = unpackEnvelope(first);
    if (!envelope) return;
    const { kind, token } = envelope;
    const known = links.get(route.toString("hex"));
    if (known?.token === token) return known.receive(envelope, frames);
    if (known || kind === Kind.close) return;

    const turnAway = (reason: string, value: number): void => {
      const reply = packEnvelope({ kind: Kind.close, token, sequence: 0, value });
      router.send([route, reply, reason]).catch(() => {});
    };
    if (kind !== Kind.open) return turnAway("the other end has given this connection up", 0);
    if (textOf(frames[0]) !== DIALECT)
      return turnAway(`it runs ${DIALECT}, and this is ${textOf(frames[0])}`, 1);
    if (links.size >= MAX_LINKS) return turnAway("it has too many connections", 0);
    const link = open(route, token);
    link.receive(envelope, frames);
    onLink(link);
  }

  // A ROUTER does not say which peer has left, but a send to that one fails.
  let probe: NodeJS.Timeout | undefined;
  if (!address.startsWith("inproc:"))
    router.events.on("disconnect", () => {
      probe ??= setTimeout(() => {
        probe = undefined;
        for (const link of links.values()) link.post(Kind.credit, 0);
      }, 20).unref();
    });

  try {
    await router.bind(address);
  } catch (error) {
    close("");
    throw new Error(`Cannot listen on ${address}: ${messageOf(error)}`, { cause: error });
  }
  void receiveAll(router, take);
  return { address: router.lastEndpoint ?? address, close };
}

export interface DialOptions {
  readonly security?: Identity;
  /** How long to wait for a first answer. After it, the listener's lease applies. */
  readonly patienceMs?: number;
  /** Whether to keep knocking, for that long, while nothing listens at the address. */
  readonly knock?: boolean;
}

/** Returns at once. Messages may be sent straight away, and a failure closes the link. */
export function dial(address: string, options: DialOptions = {}): Link {
  const { security, patienceMs = DEFAULT_LEASE_MS, knock = false } = options;
  requireKeysOnTcp(address, security);
  const dealer = new zmq.Dealer({
    ...OPTIONS,
    ...(security && {
      curveServerKey: toZ85(security.serverKey),
      curvePublicKey: toZ85(security.keys.publicKey),
      curveSecretKey: toZ85(security.keys.secretKey),
    }),
  });
  let connected = true;
  const lose = (reason: string): void => {
    connected = false;
    link.drop(reason);
  };
  const link: Link = new Link(
    {
      send: (frames) => void dealer.send(frames).catch(() => lose("the connection closed")),
      release() {
        if (!connected || !link.wasReached) dealer.linger = 0;
        dealer.close();
      },
    },
    randomBytes(8).toString("hex"),
    patienceMs,
  );
  link.maxMessageBytes = MAX_MESSAGE_BYTES;

  if (!address.startsWith("inproc:")) {
    dealer.events.on("handshake:error:auth", () => {
      link.wasRefused = true;
      lose("our key is not on its list of allowed keys");
    });
    dealer.events.on("connect:retry", () => {
      if (!knock && connected && !link.wasReached) lose("nothing answers there");
    });
    dealer.events.on("disconnect", () => {
      connected = false;
      const doubt = "it hung up: it has other keys than these, or is not wavesweep";
      // Its last packet, which may give a better reason, can still be waiting in the socket.
      setTimeout(() => lose(link.wasReached ? "the connection closed" : doubt), 20).unref();
    });
  }
  try {
    dealer.connect(address);
  } catch (error) {
    lose(messageOf(error));
  }
  link.post(Kind.open, 0, [Buffer.from(DIALECT)]);
  void receiveAll(dealer, ([first, ...frames]) => {
    const envelope = unpackEnvelope(first);
    if (envelope?.token === link.token) link.receive(envelope, frames);
  });
  return link;
}

function requireKeysOnTcp(address: string, security: unknown): void {
  if (!security && !/^(ipc|inproc):/.test(address)) throw new Error(`${address} needs keys`);
}

async function receiveAll(
  socket: ZeroMQ.Router | ZeroMQ.Dealer,
  take: (frames: Buffer[]) => void,
): Promise<void> {
  while (!socket.closed) {
    const frames = await socket.receive().catch(() => undefined);
    if (frames && !socket.closed) take(frames);
  }
}

/**
 * A context whose CURVE servers admit only the allowed keys. Without a handler of the ZeroMQ
 * Authentication Protocol (RFC 27), of which a context has one, they would admit any key.
 */
async function guardContext(
  allows: (publicKey: string) => boolean,
): Promise<{ context: ZeroMQ.Context; close(): void }> {
  const context = new zmq.Context();
  const handler = new zmq.Router({ context, linger: 0, sendTimeout: 0 });
  await handler.bind("inproc://zeromq.zap.01");
  void receiveAll(handler, ([route, empty, zapVersion, request, , , , mechanism, key]) => {
    const allowed = String(mechanism) === "CURVE" && allows(key.toString("hex"));
    const verdict = allowed ? ["200", "OK"] : ["400", "Unlisted key"];
    handler.send([route, empty, zapVersion, request, ...verdict, "", ""]).catch(() => {});
  });
  return { context, close: () => handler.close() };
}
