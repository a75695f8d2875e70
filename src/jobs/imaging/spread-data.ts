// Whether the data of a spread stay on the workers or are streamed, and what that takes of them.
import { InputError } from "../../core/errors.js";
import { formatBytes } from "../../core/units.js";
import type { Capacity } from "../stage.js";
import type { SpreadSpec } from "./problem.js";

/** What a worker's process needs before it holds anything. */
export const BASE_BYTES = 150e6;
/** Streamed data go out in rounds of about this much for each worker. */
const ROUND_BYTES = 64e6;

export interface Layout {
  /** At most one of these two is set, and neither if the pieces have no data. */
  readonly resident: boolean;
  readonly streamed: boolean;
  /** The most pieces in one job. */
  readonly round: number;
  /** On a worker: what stays whatever its share, a piece's data, and a running piece. */
  readonly sharedBytes: number;
  readonly dataBytes: number;
  readonly pieceBytes: number;
}

/** What the typed arrays in plain data take. */
export function bytesIn(value: unknown): number {
  if (ArrayBuffer.isView(value)) return value.byteLength;
  if (typeof value !== "object" || value === null) return 0;
  return Object.values(value).reduce((sum: number, item) => sum + bytesIn(item), 0);
}

/** What each of these workers holds between calls, and what a call adds to that. */
export function shareBytes(
  layout: Layout,
  pieces: number,
  sumLength: number,
  workers: readonly Capacity[],
): { held: number; passing: number; fits: boolean } {
  const shareOf = (count: number): number => Math.ceil(count / Math.min(workers.length, pieces));
  const inCall = shareOf(Math.min(pieces, layout.round));
  const running = Math.min(inCall, Math.max(...workers.map(({ threads }) => threads)));
  // Beside those of the running pieces, there are the tree's open branches and the copy to send.
  const sums = running + Math.ceil(Math.log2(inCall)) + 1;
  const held = layout.sharedBytes + (layout.resident ? shareOf(pieces) * layout.dataBytes : 0);
  const streamed = layout.streamed ? (inCall + running) * layout.dataBytes : 0;
  // What is held arrives as a message, and is copied to the heap.
  const passing = Math.max(held, streamed + running * layout.pieceBytes + 8 * sums * sumLength);
  const fits = workers.every(({ memoryBytes }) => BASE_BYTES + held + passing <= memoryBytes);
  return { held, passing, fits };
}

/** The first layout that fits. `mostBytes` is the most data that one job may carry. */
export function layOut(
  { shared, pieces, data, memory }: SpreadSpec,
  sumLength: number,
  workers: readonly Capacity[],
  mostBytes: number,
): Layout {
  const dataBytes = data?.bytes ?? 0;
  const sizes = {
    sharedBytes: bytesIn(shared) + memory.residentBytes,
    dataBytes,
    pieceBytes: memory.pieceBytes,
  };
  const layouts: Layout[] = [];
  if (!data || (!data.stream && pieces * dataBytes <= mostBytes))
    layouts.push({ ...sizes, resident: data !== undefined, streamed: false, round: pieces });
  if (data) {
    const threads = workers.reduce((sum, worker) => sum + worker.threads, 0);
    const waves = Math.max(1, Math.floor((ROUND_BYTES * workers.length) / (threads * dataBytes)));
    const most = Math.min(pieces, waves * threads, Math.max(1, Math.floor(mostBytes / dataBytes)));
    for (let round = most; round >= 1; round >>= 1)
      layouts.push({ ...sizes, resident: false, streamed: true, round });
  }
  const needs = layouts.map((layout) => shareBytes(layout, pieces, sumLength, workers));
  const chosen = layouts[needs.findIndex(({ fits }) => fits)];
  if (chosen) return chosen;
  const { held, passing } = needs.at(-1)!;
  const least = Math.min(...workers.map(({ memoryBytes }) => memoryBytes));
  throw new InputError(
    `The job needs ${formatBytes(BASE_BYTES + held + passing)} on each worker, and one has ` +
      `${formatBytes(least)}. Give the workers more memory or fewer threads`,
  );
}

/** One after another, since each may take a file and memory. */
export async function readPieces(
  source: NonNullable<SpreadSpec["data"]>,
  pieces: readonly number[],
): Promise<unknown[]> {
  const data = [];
  for (const piece of pieces) data.push(await source.read(piece));
  return data;
}
