// One worker's share of the pieces.
import type { Heap } from "../../kernels/heap.js";
import { allFinished, type Host, withScope } from "../../kernels/host.js";
import type { PieceProgram } from "./program.js";
import { type PartialSum, TreeSum } from "./tree-sum.js";

/** What stays on a worker. */
export interface Holding {
  readonly shared: unknown;
  /** The data of the pieces from `first` on, unless they come with each call. */
  readonly resident?: { readonly first: number; readonly data: readonly unknown[] };
}

/** Consecutive terms of one call's sum. */
export interface ShareCall {
  readonly input?: unknown;
  readonly sumLength: number;
  /** How many terms the whole sum has, and which of them is that of `pieces[0]`. */
  readonly terms: number;
  readonly first: number;
  readonly pieces: readonly number[];
  /** One for each of `pieces`, if they are streamed. */
  readonly data?: readonly unknown[];
}

export interface ShareResult {
  readonly sums: PartialSum[];
  /** One for each of the call's pieces. */
  readonly each: unknown[];
}

export type Share = (call: ShareCall, host: Host) => Promise<ShareResult>;

type HeapArray = Float64Array | Float32Array | Int32Array;

const isHeapType = (value: unknown): value is HeapArray =>
  value instanceof Float64Array || value instanceof Float32Array || value instanceof Int32Array;

/** Plain data, with `copy` of each array that a heap can hold in its place. */
function withArrays<T>(value: T, copy: (array: HeapArray) => HeapArray): T {
  if (isHeapType(value)) return copy(value) as T;
  if (typeof value !== "object" || value === null || ArrayBuffer.isView(value)) return value;
  if (Array.isArray(value)) return value.map((item) => withArrays(item, copy)) as T;
  const entries = Object.entries(value).map(([key, item]) => [key, withArrays(item, copy)]);
  return Object.fromEntries(entries);
}

const onHeap = <T>(heap: Heap, value: T): T =>
  withArrays(value, (array) => (array.length > 0 ? heap.copy(array) : array));

const offHeap = <T>(value: T): T =>
  withArrays(value, (array) => (array.buffer instanceof SharedArrayBuffer ? array.slice() : array));

/** Closing the host's heap disposes of the share. */
export async function openShare(
  program: PieceProgram,
  holding: Holding,
  home: Host,
): Promise<Share> {
  const { shared, resident } = onHeap(home.heap, holding);
  const station = await program.open(shared as never, home);

  return async ({ input, sumLength, terms, first, pieces, data }, host) => {
    if (pieces.length === 0) return { sums: [], each: [] };
    const { heap } = host;
    const pass = await station(onHeap(heap, input) as never, host);
    const tree = new TreeSum(terms, (values) => sumLength > 0 && heap.free(values));
    const each = new Array<unknown>(pieces.length);

    async function runPiece(at: number, own: Host): Promise<void> {
      const index = pieces[at];
      const sum = sumLength > 0 ? heap.float64(sumLength).fill(0) : new Float64Array();
      const given = data ? onHeap(own.heap, data[at]) : resident?.data[index - resident.first];
      each[at] = offHeap(await pass({ index, data: given as never, sum }, own));
      tree.add({ from: first + at, to: first + at + 1, values: sum });
    }
    let next = 0;
    async function runLane(): Promise<void> {
      try {
        while (next < pieces.length) await withScope(host, (own) => runPiece(next++, own));
      } finally {
        next = pieces.length;
      }
    }
    await allFinished(Array.from({ length: host.threads }, runLane));
    return { sums: offHeap(tree.partialSums), each };
  };
}
