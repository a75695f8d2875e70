// Brings a finished job's wavefields from the service.
import { readdirSync, rmSync } from "node:fs";
import { join } from "node:path";
import { fieldFileBytes, fieldFileName, fieldHeader } from "../coordinator/fields.js";
import { type FieldsInMemory, isFieldFile } from "../coordinator/fields.js";
import { writeError } from "../coordinator/records.js";
import { writeAtomically } from "../src/formats/atomic.js";
import type { FieldLayout } from "../src/jobs/work.js";
import { READ_BYTES } from "../src/protocol/requests.js";
import type { Remote } from "./remote.js";

/** Requests kept in flight, so that the link stays busy while the disk is written. */
const AHEAD = 4;

async function* pieces(
  remote: Remote,
  { id, stage }: { id: string; stage: number },
  from: number,
  to: number,
): AsyncGenerator<Uint8Array> {
  const asked: Promise<Uint8Array>[] = [];
  for (let offset = from, done = from; done < to; done += READ_BYTES) {
    for (; asked.length < AHEAD && offset < to; offset += READ_BYTES) {
      asked.push(remote.ask({ type: "read", id, stage, offset }));
      asked.at(-1)!.catch(() => {});
    }
    const bytes = await asked.shift()!;
    if (bytes.length !== Math.min(READ_BYTES, to - done))
      throw new Error(`The coordinator's ${fieldFileName(stage)} has the wrong length`);
    yield bytes;
  }
}

export async function downloadToFolder(
  remote: Remote,
  id: string,
  layouts: readonly FieldLayout[],
  folder: string,
): Promise<void> {
  try {
    for (const name of readdirSync(folder).filter(isFieldFile)) rmSync(join(folder, name));
    for (const [stage, layout] of layouts.entries()) {
      const content = pieces(remote, { id, stage }, 0, fieldFileBytes(layout));
      await writeAtomically(join(folder, fieldFileName(stage)), content);
    }
  } catch (error) {
    throw writeError(error, folder);
  }
}

export async function downloadToMemory(
  remote: Remote,
  id: string,
  layouts: readonly FieldLayout[],
  { arrays }: FieldsInMemory,
): Promise<void> {
  for (const [stage, layout] of layouts.entries()) {
    const target = new Uint8Array(arrays[stage].values.buffer);
    let at = 0;
    const start = fieldHeader(layout).length;
    for await (const bytes of pieces(remote, { id, stage }, start, fieldFileBytes(layout))) {
      target.set(bytes, at);
      at += bytes.length;
    }
  }
}
