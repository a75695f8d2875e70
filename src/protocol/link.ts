// What ZeroMQ leaves out: a connection that ends for good when anything is lost, a lease, messages
// of any size in bounded packets, and back-pressure counted in bytes.
//
// A packet's first frame is its envelope. The frames after it continue the current message: its
// header, then each of its arrays.
import { messageOf } from "../core/errors.js";
import { decode, encode, encodedBytes, MAX_HEADER_BYTES, ProtocolError } from "./codec.js";
import { type Envelope, Kind, packEnvelope, PACKET_BYTES, textOf } from "./packet.js";

/** A sender stops while this many bytes are unacknowledged. */
const WINDOW = 2 ** 24;
/** What a frame costs beyond its bytes, so that the window also bounds a flood of small ones. */
const FRAME_COST = 256;
const TICK_MS = 250;

/** The limit on a peer that has not yet said who it is, and on one that has. */
const STRANGER_MESSAGE_BYTES = 2 ** 14;
export const MAX_MESSAGE_BYTES = 2 ** 33;

/** The socket under a link. */
export interface Wire {
  /** Never waits. A frame must not be changed afterwards. */
  send(frames: Uint8Array[]): void;
  release(): void;
}

interface Outgoing {
  readonly make: () => unknown;
  readonly resolve: (bytes: number) => void;
  readonly reject: (error: unknown) => void;
  /** What is left to send, last first. */
  rest?: Uint8Array[];
  bytes: number;
}

interface Incoming {
  /** Set until the header is complete. */
  header?: Uint8Array;
  message?: unknown;
  /** What is left to fill, last first. */
  rest: Uint8Array[];
  bytes: number;
}

/** An ordered, two-way stream of messages. Once closed, it stays closed. */
export class Link {
  /** Throwing closes the link. A handler that is slow holds the sender back. */
  onMessage: (message: unknown, bytes: number) => void = () => {};
  maxMessageBytes = STRANGER_MESSAGE_BYTES;
  /** Resolves to the reason. */
  readonly closed: Promise<string>;
  /** Resolves when the other end first answers, or to false if the link closes before that. */
  readonly answered: Promise<boolean>;
  isOpen = true;
  /** Whether the other end has ever answered, and whether it turned us away for good. */
  wasReached = false;
  wasRefused = false;

  private announceClosed!: (reason: string) => void;
  private announceAnswer!: (answered: boolean) => void;
  private readonly timer: NodeJS.Timeout;
  private readonly queue: Outgoing[] = [];
  private incoming?: Incoming;
  private sent = 0;
  private received = 0;
  /** Costs: sent and not acknowledged; received and not acknowledged. */
  private inFlight = 0;
  private owed = 0;
  // Leases count timer ticks, not the clock: a process that was itself stopped for a while must not
  // conclude that everyone else was.
  private silentTicks = 0;
  private idleTicks = 0;

  constructor(
    private readonly wire: Wire,
    readonly token: string,
    private leaseMs: number,
  ) {
    this.closed = new Promise((resolve) => (this.announceClosed = resolve));
    this.answered = new Promise((resolve) => (this.announceAnswer = resolve));
    this.timer = setInterval(() => this.tick(), TICK_MS).unref();
  }

  /**
   * Resolves to the message's size once all of it is on its way, or to 0 if the link closes first.
   * Its arrays must not be changed afterwards, except those in shared memory.
   */
  send(message: unknown): Promise<number> {
    return this.sendLazily(() => message);
  }

  /** Builds the message only when its turn comes, so that a long queue takes no memory. */
  sendLazily(make: () => unknown): Promise<number> {
    if (!this.isOpen) return Promise.resolve(0);
    return new Promise((resolve, reject) => {
      if (this.queue.push({ make, resolve, reject, bytes: 0 }) === 1) this.pump();
    });
  }

  /** Tells the other end why. Messages that are still waiting for room are dropped. */
  close(reason: string, { refuse = false } = {}): void {
    if (this.isOpen) this.post(Kind.close, Number(refuse), [Buffer.from(reason.slice(0, 1000))]);
    this.drop(reason);
  }

  /** Closes without a word, when the other end is known to be gone. */
  drop(reason: string): void {
    if (!this.isOpen) return;
    this.isOpen = false;
    clearInterval(this.timer);
    for (const { resolve } of this.queue.splice(0)) resolve(0);
    this.incoming = undefined;
    this.wire.release();
    this.announceAnswer(false);
    this.announceClosed(reason);
  }

  /** Sends one packet at once, outside the window. */
  post(kind: Kind, value: number, frames: Uint8Array[] = []): void {
    if (!this.isOpen) return;
    this.idleTicks = 0;
    const envelope = packEnvelope({ kind, token: this.token, sequence: this.sent++ >>> 0, value });
    this.wire.send([envelope, ...frames]);
  }

  /** Takes a packet from the socket. Never throws. */
  receive({ kind, sequence, value }: Envelope, frames: Uint8Array[]): void {
    if (!this.isOpen) return;
    this.silentTicks = 0;
    this.wasReached = true;
    if (kind === Kind.close) {
      this.wasRefused = value === 1;
      return this.drop(textOf(frames[0]));
    }
    try {
      if (sequence !== this.received++ >>> 0) throw new ProtocolError("a packet was lost");
      if (kind === Kind.accept) this.takeAcceptance(value);
      else if (kind === Kind.credit) this.takeCredit(value);
      else if (kind === Kind.start || kind === Kind.more) this.takeData(kind, value, frames);
      else if (kind !== Kind.open) throw new ProtocolError("a packet is of no known kind");
    } catch (error) {
      this.close(`bad message: ${messageOf(error)}`);
    }
  }

  private tick(): void {
    if (++this.silentTicks * TICK_MS > this.leaseMs)
      this.close(`no sign of life for ${this.leaseMs / 1000} s`);
    else if (++this.idleTicks * TICK_MS >= Math.min(this.leaseMs / 8, 4000))
      this.post(Kind.credit, 0);
  }

  private pump(): void {
    while (this.queue.length > 0 && this.inFlight < WINDOW) {
      const next = this.queue[0];
      let headerBytes = 0;
      try {
        if (!next.rest) {
          const encoded = encode(next.make());
          headerBytes = encoded.header.length;
          next.bytes = encodedBytes(encoded);
          next.rest = [encoded.header, ...encoded.arrays].filter((a) => a.length > 0).reverse();
        }
      } catch (error) {
        this.queue.shift();
        next.reject(error);
        continue;
      }
      const frames = takeFrames(next.rest);
      this.inFlight += costOf(frames);
      if (next.rest.length === 0) this.queue.shift()?.resolve(next.bytes);
      this.post(headerBytes > 0 ? Kind.start : Kind.more, headerBytes, frames);
    }
  }

  /** The listener sets the lease, once. */
  private takeAcceptance(leaseMs: number): void {
    if (this.received !== 1) throw new ProtocolError("an acceptance is out of place");
    this.leaseMs = leaseMs;
    this.announceAnswer(true);
  }

  private takeCredit(cost: number): void {
    if (cost > this.inFlight) throw new ProtocolError("more was acknowledged than was sent");
    this.inFlight -= cost;
    this.pump();
  }

  private giveCredit(): void {
    if (this.owed < WINDOW / 4) return;
    this.post(Kind.credit, this.owed);
    this.owed = 0;
  }

  private takeData(kind: Kind, headerBytes: number, frames: Uint8Array[]): void {
    if ((this.owed += costOf(frames)) > 2 * WINDOW) throw new ProtocolError("it came too fast");
    if (kind === Kind.start) {
      if (this.incoming) throw new ProtocolError("a message was cut short");
      if (headerBytes > Math.min(MAX_HEADER_BYTES, this.maxMessageBytes))
        throw new ProtocolError("the message is too large");
      const header = new Uint8Array(headerBytes);
      this.incoming = { header, rest: [header], bytes: 0 };
    }
    const incoming = this.incoming;
    if (!incoming) throw new ProtocolError("a packet belongs to no message");
    for (const frame of frames) this.fill(incoming, frame);
    if (incoming.rest.length === 0) {
      this.incoming = undefined;
      this.onMessage(incoming.message, incoming.bytes);
    }
    this.giveCredit();
  }

  private fill(incoming: Incoming, frame: Uint8Array): void {
    const target = incoming.rest.pop();
    if (!target || frame.length > target.length) throw new ProtocolError("a frame is too long");
    target.set(frame);
    incoming.bytes += frame.length;
    if (frame.length < target.length) incoming.rest.push(target.subarray(frame.length));
    else if (incoming.header) {
      const { message, arrays } = decode(incoming.header, this.maxMessageBytes - incoming.bytes);
      incoming.header = undefined;
      incoming.message = message;
      incoming.rest = arrays.filter((array) => array.length > 0).reverse();
    }
  }
}

function costOf(frames: Uint8Array[]): number {
  return frames.reduce((sum, frame) => sum + frame.length + FRAME_COST, 0);
}

/** Takes one packet's worth from the end of `rest`. */
function takeFrames(rest: Uint8Array[]): Uint8Array[] {
  const frames: Uint8Array[] = [];
  for (let room = PACKET_BYTES; room > 0 && rest.length > 0;) {
    const whole = rest.pop()!;
    const frame = whole.subarray(0, room);
    if (frame.length < whole.length) rest.push(whole.subarray(room));
    // ZeroMQ reads a frame some time after the send, when a heap may have been used again.
    frames.push(frame.buffer instanceof SharedArrayBuffer ? frame.slice() : frame);
    room -= frame.length + FRAME_COST;
  }
  return frames;
}
