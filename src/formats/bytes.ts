import { open } from "node:fs/promises";
import { InputError, messageOf } from "../core/errors.js";

/** Content that can be read in pieces: a file, an unpacked file or a buffer. */
export interface Bytes {
  /** The path that the user knows it by. */
  readonly name: string;
  /** Where it lies on disk, if it does. */
  readonly path?: string;
  readonly size: number;
  /** Fills `target` from `offset` on. The range has to exist. */
  readInto(target: Uint8Array, offset: number): Promise<void>;
}

/** How much is read or written at a time. */
export const pieceBytes = 1 << 22;

export function fileError(file: { name: string }, cause: string): InputError {
  return new InputError(`${file.name}: ${cause}`);
}

export function bytesOf(name: string, content: Uint8Array): Bytes {
  return {
    name,
    size: content.length,
    readInto: async (target, offset) =>
      target.set(content.subarray(offset, offset + target.length)),
  };
}

/** Refuses a file that ends before `what` does. Call it before allocating for a stated size. */
export function requireRange(file: Bytes, offset: number, length: number, what: string): void {
  if (offset >= 0 && length >= 0 && offset + length <= file.size) return;
  throw fileError(
    file,
    `the file is truncated or damaged: ${what} would end at byte ${offset + length}, but there are ${file.size} bytes`,
  );
}

export async function readRange(
  file: Bytes,
  offset: number,
  length: number,
  what: string,
): Promise<Buffer> {
  requireRange(file, offset, length, what);
  const buffer = Buffer.allocUnsafeSlow(length);
  await file.readInto(buffer, offset);
  return buffer;
}

/** The first `length` bytes, or all of a shorter file. */
export function readStart(file: Bytes, length: number): Promise<Buffer> {
  return readRange(file, 0, Math.min(length, file.size), "its start");
}

export async function* piecesOf(file: Bytes, from = 0, to = file.size): AsyncGenerator<Buffer> {
  for (let at = from; at < to; at += pieceBytes)
    yield await readRange(file, at, Math.min(pieceBytes, to - at), "its content");
}

/** Opens a file exactly as it is on disk, for the duration of `use`. */
export async function withPlainFile<T>(
  path: string,
  name: string,
  use: (file: Bytes) => Promise<T>,
): Promise<T> {
  const handle = await open(path).catch((error: NodeJS.ErrnoException) => {
    throw fileError({ name }, error.code === "ENOENT" ? "no such file" : messageOf(error));
  });
  try {
    const status = await handle.stat();
    if (!status.isFile())
      throw fileError({ name }, `this is ${status.isDirectory() ? "a folder, " : ""}not a file`);
    const readInto = async (target: Uint8Array, offset: number): Promise<void> => {
      for (let done = 0; done < target.length;) {
        const length = Math.min(target.length - done, 1 << 28);
        const { bytesRead } = await handle.read(target.subarray(done), 0, length, offset + done);
        if (bytesRead === 0) throw fileError({ name }, "the file shrank while it was being read");
        done += bytesRead;
      }
    };
    return await use({ name, path, size: status.size, readInto });
  } finally {
    await handle.close();
  }
}

/** Opens a file for the duration of `use`, unpacking it first if it is gzipped. */
export function withFile<T>(path: string, use: (file: Bytes) => Promise<T>): Promise<T> {
  return withPlainFile(path, path, async (file) => {
    if (file.size === 0) throw fileError(file, "the file is empty");
    const [a, b, method, flags] = await readStart(file, 4);
    if (a !== 0x1f || b !== 0x8b || method !== 8 || flags >= 32) return use(file);
    const { withUnpacked } = await import("./compressed.js");
    return withUnpacked(file, 0, file.size, use);
  });
}
