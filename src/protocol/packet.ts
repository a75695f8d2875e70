// The envelope of a packet. Its layout, and the kinds `open` and `close`, are the same in every
// version, so that any two versions can tell each other that they differ.
import { version } from "../core/package.js";

export const Kind = {
  /** From the dialler, first. Its frame is the dialler's `DIALECT`. */
  open: 1,
  /** The frame is the reason. The value is 1 if trying again is pointless. */
  close: 2,
  /** From the listener, first. The value is the lease in milliseconds. */
  accept: 3,
  /** The value is the length of the message's header. */
  start: 4,
  more: 5,
  /** The value is how much has been consumed. With 0, it only renews the lease. */
  credit: 6,
} as const;
export type Kind = (typeof Kind)[keyof typeof Kind];

/** Both ends must agree on all of it, since the content of tasks changes between releases. */
export const DIALECT = `wavesweep ${version} (protocol 1)`;

/** The most bytes in the frames of one packet. */
export const PACKET_BYTES = 2 ** 20;

export interface Envelope {
  readonly kind: Kind;
  /** 16 hexadecimal digits that the dialler draws, so that no one else can speak on its link. */
  readonly token: string;
  /** Counts the packets in one direction. */
  readonly sequence: number;
  readonly value: number;
}

const ENVELOPE_BYTES = 17;

export function packEnvelope({ kind, token, sequence, value }: Envelope): Buffer {
  const bytes = Buffer.allocUnsafe(ENVELOPE_BYTES);
  bytes[0] = kind;
  bytes.write(token, 1, "hex");
  bytes.writeUInt32LE(sequence, 9);
  bytes.writeUInt32LE(value, 13);
  return bytes;
}

export function unpackEnvelope(bytes: Buffer | undefined): Envelope | undefined {
  if (bytes?.length !== ENVELOPE_BYTES) return undefined;
  return {
    kind: bytes[0] as Kind,
    token: bytes.toString("hex", 1, 9),
    sequence: bytes.readUInt32LE(9),
    value: bytes.readUInt32LE(13),
  };
}

/** A peer's words, made safe to print. */
export function textOf(frame: Uint8Array | undefined): string {
  return new TextDecoder().decode(frame?.subarray(0, 1000)).replace(/\p{Cc}/gu, " ");
}
