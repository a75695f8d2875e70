import { createWriteStream } from "node:fs";
import { mkdtemp, rm } from "node:fs/promises";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { pipeline } from "node:stream/promises";
import { createUnzip } from "node:zlib";
import { messageOf } from "../core/errors.js";
import { formatBytes } from "../core/units.js";
import { type Bytes, fileError, piecesOf, withPlainFile } from "./bytes.js";

// A small layered model may well shrink a thousandfold, so the ratio binds only beyond some size.
const freeBytes = 256e6;
const largestRatio = 200;

/** Refuses content that has grown too much for its packed size. */
export function checkExpansion(file: Bytes, packed: number, unpacked: number): void {
  if (unpacked <= freeBytes || unpacked <= largestRatio * packed) return;
  throw fileError(
    file,
    `it expands more than ${largestRatio} times, to over ${formatBytes(freeBytes)}; if that is right, store it uncompressed`,
  );
}

/** Unpacks a gzip or zlib stream into a temporary file, for the duration of `use`. */
export async function withUnpacked<T>(
  file: Bytes,
  from: number,
  to: number,
  use: (unpacked: Bytes) => Promise<T>,
): Promise<T> {
  const folder = await mkdtemp(join(tmpdir(), "wavesweep-"));
  const path = join(folder, "unpacked");
  const unzip = createUnzip({ chunkSize: 1 << 20 });
  async function* bounded(pieces: AsyncIterable<Buffer>): AsyncGenerator<Buffer> {
    let size = 0;
    for await (const piece of pieces) {
      checkExpansion(file, unzip.bytesWritten, (size += piece.length));
      yield piece;
    }
  }
  try {
    await pipeline(piecesOf(file, from, to), unzip, bounded, createWriteStream(path)).catch(
      (error: NodeJS.ErrnoException) => {
        if (!error.code?.startsWith("Z_")) throw error;
        throw fileError(file, `its compressed data are truncated or damaged (${messageOf(error)})`);
      },
    );
    return await withPlainFile(path, file.name, use);
  } finally {
    await rm(folder, { recursive: true, force: true });
  }
}
