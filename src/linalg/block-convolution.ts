// Convolves the columns of a block on a host's threads.
import { computeSized, type Host, type Task, withScope } from "../kernels/host.js";
import type { Block } from "./block.js";
import { allocateWork, type Convolution, convolve, type ConvolveOptions } from "./convolution.js";

/** Columns that are taken out of a block together: a cache line of each row's real parts. */
const GROUP = 8;
const ROW_GRAIN = 4096;

export type BlockOptions = Omit<ConvolveOptions, "add" | "work"> & { readonly add?: Block };

interface Convolving {
  readonly convolution: Convolution;
  readonly x: Block;
  readonly out: Block;
  readonly add?: Block;
  readonly options: ConvolveOptions;
  /** Room for a group of columns, one after another. */
  readonly grids: Float64Array;
}

function split(
  { x, grids }: Convolving,
  first: number,
  count: number,
  from: number,
  to: number,
): void {
  const { values, width, rows } = x;
  for (let i = from; i < to; i++)
    for (let c = 0, at = 2 * width * i + first; c < count; c++) {
      grids[2 * (c * rows + i)] = values[at + c];
      grids[2 * (c * rows + i) + 1] = values[at + width + c];
    }
}

function join(
  { out, add, grids }: Convolving,
  first: number,
  count: number,
  from: number,
  to: number,
): void {
  const { values, width, rows } = out;
  const added = add?.values;
  for (let i = from; i < to; i++)
    for (let c = 0, at = 2 * width * i + first; c < count; c++, at++) {
      values[at] = grids[2 * (c * rows + i)] + (added ? added[at] : 0);
      values[at + width] = grids[2 * (c * rows + i) + 1] + (added ? added[at + width] : 0);
    }
}

export const convolveTask: Task<Convolving> = {
  name: "convolve",
  shared: true,
  run(job, team) {
    const { convolution, x, out, add, options } = job;
    if (x.width === 1)
      return convolve(convolution, x.values, out.values, { ...options, add: add?.values }, team);
    for (let first = 0; first < x.width; first += GROUP) {
      const count = Math.min(GROUP, x.width - first);
      const grids = job.grids.subarray(0, 2 * count * x.rows);
      team.shareRange(x.rows, ROW_GRAIN, (from, to) => split(job, first, count, from, to));
      convolve(convolution, grids, grids, options, team);
      team.shareRange(x.rows, ROW_GRAIN, (from, to) => join(job, first, count, from, to));
    }
  },
};

/** `convolve` for each column, of a convolution that is not `real`. All arrays are on a heap. */
export function convolveBlock(
  host: Host,
  convolution: Convolution,
  x: Block,
  out: Block,
  { add, ...rest }: BlockOptions = {},
): Promise<void> {
  return withScope(host, async ({ heap }) => {
    const grids = heap.float64(x.width === 1 ? 0 : 2 * Math.min(GROUP, x.width) * x.rows);
    const options = { ...rest, work: allocateWork(heap, convolution) };
    // A convolution costs about as much as ten plain passes.
    const size = 10 * x.values.length;
    await computeSized(host, convolveTask, { convolution, x, out, add, options, grids }, size);
  });
}
