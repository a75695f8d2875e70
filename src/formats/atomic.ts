import { mkdir, rename, rm, writeFile } from "node:fs/promises";
import { basename, dirname, join } from "node:path";

type Piece = string | Uint8Array;

/** A file's content: whole, or in pieces that are written as they come. */
export type Content = Piece | Iterable<Piece> | AsyncIterable<Piece>;

let written = 0;

/** Makes the folder and writes the file. A reader sees the old content or all of the new. */
export async function writeAtomically(path: string, data: Content): Promise<void> {
  await mkdir(dirname(path), { recursive: true });
  const partial = join(dirname(path), `.${basename(path)}.${process.pid}-${written++}.partial`);
  try {
    await writeFile(partial, data);
    await rename(partial, path);
  } catch (error) {
    await rm(partial, { force: true });
    throw error;
  }
}
