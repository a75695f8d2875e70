// Files of checksummed records, each holding one message. docs/output.md gives the layout.
import { createHash } from "node:crypto";
import { closeSync, fstatSync, openSync, readSync, writeSync } from "node:fs";
import { InputError, messageOf } from "../src/core/errors.js";
import { decode, type Encoded, encode, encodedBytes } from "../src/protocol/codec.js";

export const SIGNATURE = Buffer.from("wavesweep records 1\n");
/** The header's length (4 bytes), the length of header and arrays (8), and their digest (16). */
const PREFIX_BYTES = 28;
/** One read, write or digest takes less than 2 GiB. */
const STEP = 2 ** 30;

export function digestOf({ header, arrays }: Encoded): Buffer {
  const hash = createHash("sha256");
  for (const bytes of [header, ...arrays])
    for (let at = 0; at < bytes.length; at += STEP) hash.update(bytes.subarray(at, at + STEP));
  return hash.digest().subarray(0, 16);
}

/** The bytes of one record, in pieces. */
export function recordOf(value: unknown): Uint8Array[] {
  const encoded = encode(value);
  const prefix = Buffer.alloc(PREFIX_BYTES);
  prefix.writeUInt32LE(encoded.header.length, 0);
  prefix.writeBigUInt64LE(BigInt(encodedBytes(encoded)), 4);
  prefix.set(digestOf(encoded), 12);
  return [prefix, encoded.header, ...encoded.arrays];
}

/** Returns the position after what it wrote. */
export function writeAt(file: number, position: number, pieces: Uint8Array[]): number {
  for (const bytes of pieces)
    for (let done = 0; done < bytes.length;) {
      const written = writeSync(file, bytes, done, Math.min(STEP, bytes.length - done), position);
      done += written;
      position += written;
    }
  return position;
}

/** The records of a file, each with the position after it, up to the first that is not whole. */
export function* readRecords(path: string): Generator<{ value: unknown; end: number }> {
  const file = openSync(path, "r");
  const { size } = fstatSync(file);
  let position = 0;
  function fill<T extends Uint8Array>(bytes: T): T {
    for (let done = 0, got = 1; done < bytes.length && got > 0; done += got, position += got)
      got = readSync(file, bytes, done, Math.min(STEP, bytes.length - done), position);
    return bytes;
  }

  try {
    if (size < SIGNATURE.length) return;
    if (!fill(Buffer.alloc(SIGNATURE.length)).equals(SIGNATURE))
      throw new InputError(`${path}: this version of wavesweep does not know its format`);
    while (position + PREFIX_BYTES <= size) {
      const prefix = fill(Buffer.alloc(PREFIX_BYTES));
      const [headerBytes, bytes] = [prefix.readUInt32LE(0), Number(prefix.readBigUInt64LE(4))];
      if (headerBytes > bytes || position + bytes > size) return;
      const header = fill(new Uint8Array(headerBytes));
      let decoded;
      try {
        decoded = decode(header, bytes - headerBytes);
      } catch {
        return;
      }
      const arrays = decoded.arrays.map(fill);
      if (encodedBytes({ header, arrays }) !== bytes) return;
      if (!digestOf({ header, arrays }).equals(prefix.subarray(12))) return;
      yield { value: decoded.message, end: position };
    }
  } finally {
    closeSync(file);
  }
}

/** A failure to write in a folder, in words that say what to do. */
export function writeError(error: unknown, folder: string): Error {
  const { code } = error as NodeJS.ErrnoException;
  if (code === undefined) return error as Error;
  const message = ["ENOSPC", "EDQUOT", "EFBIG"].includes(code)
    ? `The disk that holds ${folder} is full (${code}). Finished blocks and earlier results are ` +
      "kept: make room, then run again with --resume"
    : `Cannot write in ${folder}: ${messageOf(error)}`;
  return new Error(message, { cause: error });
}
