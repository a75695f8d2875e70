// Results from blocks that hold whole fields, on unknowns that contain the users' grid.
import { type Box, forEachLine, type Shape, slab, volume, wholeBox } from "../core/box.js";
import { allocateReals } from "../kernels/heap.js";
import { computeSized, withScope } from "../kernels/host.js";
import type { Precision } from "../kernels/layout.js";
import type { Block } from "../linalg/block.js";
import type { RunContext } from "./forward.js";
import type { ForwardOrder } from "./orders.js";
import { separateTask } from "./wavefields.js";

export interface Embedding {
  /** Of the unknowns. */
  readonly shape: Shape;
  readonly grid: { readonly shape: Shape };
  /** The unknown at the grid's first node. */
  readonly offset: readonly number[];
}

/** Numbers of a block that are converted at a time. */
const PIECE_VALUES = 2 ** 22;

/** Emits the fields of the shots from `first` on, without the margins. */
export async function emitFields(
  { host, emit }: RunContext,
  { shape, grid, offset }: Embedding,
  u: Block,
  first: number,
  precision: Precision,
): Promise<void> {
  const planes = Math.ceil(PIECE_VALUES / (2 * u.width * volume(grid.shape.slice(1))));
  for (let x = 0; x < grid.shape[0]; x += planes)
    await withScope(host, async ({ heap }) => {
      const box = slab(wholeBox(grid.shape), 0, x, Math.min(planes, grid.shape[0] - x));
      const region = { ...box, lo: box.lo.map((low, axis) => low + offset[axis]) };
      const length = 2 * volume(box.shape);
      const out = allocateReals(heap, precision, length * u.width);
      await computeSized(host, separateTask, { u, box: wholeBox(shape), region, out }, out.length);
      for (let c = 0; c < u.width; c++)
        await emit({ shot: first + c, box, values: out.slice(c * length, (c + 1) * length) });
    });
}

/** The real part of the first column on an x–z section, for pictures. */
export function sectionOf(
  { shape, grid, offset }: Embedding,
  { width, values }: Block,
  { y, stride }: NonNullable<ForwardOrder["snapshot"]>,
): Float32Array {
  const all: Box = { lo: offset, shape: grid.shape };
  const [nx, nz] = [grid.shape[0], grid.shape.at(-1)!].map((n) => Math.ceil(n / stride));
  const section = new Float32Array(nx * nz);
  forEachLine(
    shape.length === 2 ? all : slab(all, 1, offset[1] + y, 1),
    wholeBox(shape),
    (from, to) => {
      const x = to / grid.shape.at(-1)! / stride;
      if (Number.isInteger(x))
        for (let z = 0; z < nz; z++) section[x * nz + z] = values[2 * width * (from + z * stride)];
    },
  );
  return section;
}
