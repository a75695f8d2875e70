// Convolution by Fourier transforms, without ever storing the padded grid. The first axis is padded
// and transformed into a work array. Each plane of that is then convolved in the cache, the last
// axis going there and back in one pass. No line of padding alone is transformed.
import { type Shape, volume } from "../core/box.js";
import type { Lines } from "../kernels/fourier.js";
import { allocateReals, type Heap } from "../kernels/heap.js";
import { kernels } from "../kernels/index.js";
import type { Reals } from "../kernels/layout.js";
import { Team } from "../kernels/team.js";
import { batchOf, checkShapes, GRAIN, linesInGrain } from "./fft-plan.js";
import { linesOf, planFor, Scratch } from "./fft-plan.js";

/** x ↦ crop(ifft(multiplier·fft(pad(x)))), where x fills the first nodes of each padded axis. */
export interface Convolution {
  readonly shape: Shape;
  /** The same as `shape` for a periodic convolution. */
  readonly padded: Shape;
  /** Over `padded`, in the order of `fft`. Its type is that of the arithmetic. */
  readonly multiplier: Reals;
  /** Whether the multiplier has one number a node. */
  readonly realMultiplier?: boolean;
  /**
   * Whether x, the kernel and so the result are real. With two or three axes that halves the work,
   * and the multiplier may end after plane ⌊padded[0]/2⌋.
   */
  readonly real?: boolean;
}

export interface ConvolveOptions {
  /** Weights on one grid, real or complex as their length shows. Real for a real convolution. */
  readonly before?: Reals;
  readonly after?: Reals;
  /** Laid out like the output. */
  readonly add?: Reals;
  readonly scale?: number;
  /** Whether to use the conjugates of the multiplier and the weights, as an adjoint does. */
  readonly conjugate?: boolean;
  /** From `allocateWork`. With it a team shares each grid, and without it the batch. */
  readonly work?: Reals;
}

/** The work array: how many planes it has, and how many elements apart they are. */
function workLayout({ shape, padded, real }: Convolution): { planes: number; pitch: number } {
  // An odd number of 128-byte lines, so that a column does not fall in one set of the cache.
  const pitch = 16 * (Math.ceil(volume(shape.slice(1)) / 16) | 1);
  return { planes: real && shape.length > 1 ? (padded[0] >> 1) + 1 : padded[0], pitch };
}

export function allocateWork(heap: Heap, convolution: Convolution): Reals {
  const { planes, pitch } = workLayout(convolution);
  const single = convolution.multiplier.BYTES_PER_ELEMENT === 4;
  return allocateReals(heap, single ? "single" : "double", 2 * planes * pitch);
}

const [workScratch, planeScratch] = [new Scratch(), new Scratch()];

/**
 * output ← add + scale·after·K(before·input), for each of the grids that follow one another in the
 * arrays. `input`, `add` and `output` may be the same array.
 */
export function convolve(
  convolution: Convolution,
  input: Reals,
  output: Reals,
  { before, after, add, scale = 1, conjugate = false, work }: ConvolveOptions = {},
  team = Team.alone(),
): void {
  const { shape, padded, multiplier, realMultiplier = false, real = false } = convolution;
  checkShapes(shape, padded);
  const [nodes, paddedNodes] = [volume(shape), volume(padded)];
  const [plane, paddedPlane] = [nodes / shape[0], paddedNodes / padded[0]];
  const { planes, pitch } = workLayout(convolution);
  const parts = real ? 1 : 2;
  const batch = batchOf("input", input, parts * nodes);
  const check = (name: string, values: Reals | undefined, ...lengths: number[]): void => {
    if (values && !lengths.includes(values.length))
      throw new RangeError(`The ${name} has ${values.length} numbers, not ${lengths[0]}`);
  };
  const perNode = realMultiplier ? 1 : 2;
  check("multiplier", multiplier, perNode * paddedNodes, perNode * planes * paddedPlane);
  for (const values of [output, add]) check("output", values, input.length);
  for (const values of [before, after]) check("weight", values, parts * nodes, nodes);

  const plans = padded.map((size) => planFor(size, multiplier));
  const factor = scale / paddedNodes;
  const data = (values: Reals, start: number, step: number): Lines =>
    linesOf(values, start, step, 0, real);
  const weights = (values: Reals | undefined, start: number, step: number): Lines | undefined =>
    values && linesOf(values, start, step, 0, values.length === nodes);
  const [length, size] = [shape.at(-1)!, padded.at(-1)!];
  const last = {
    plan: plans.at(-1)!,
    across: false,
    fromLength: length,
    toLength: length,
    conjugate,
  };

  if (shape.length === 1)
    return team.shareRange(batch, linesInGrain(size), (first, end) =>
      kernels.fourierPass({
        blocks: 1,
        lines: end - first,
        from: data(input, first * nodes, nodes),
        to: data(output, first * nodes, nodes),
        add: add && data(add, first * nodes, nodes),
        multiplier: linesOf(multiplier, 0, 0, 0, realMultiplier),
        before: weights(before, 0, 0),
        after: weights(after, 0, 0),
        scale: factor,
        ...last,
      }),
    );

  const convolvePlanes = (space: Reals, first: number, end: number): void => {
    const blocks = end - first;
    const by = linesOf(multiplier, first * paddedPlane, size, paddedPlane, realMultiplier);
    if (shape.length === 2) {
      const rows = linesOf(space, first * pitch, pitch);
      return kernels.fourierPass({
        blocks: 1,
        lines: blocks,
        from: rows,
        to: rows,
        multiplier: by,
        ...last,
      });
    }
    const [rows, step] = [padded[1], 16 * (Math.ceil(length / 16) | 1)];
    const wide = linesOf(
      planeScratch.take(2 * blocks * rows * step, multiplier),
      0,
      step,
      rows * step,
    );
    const narrow = linesOf(space, first * pitch, length, pitch);
    const middle = { plan: plans[1], across: true, blocks, lines: length };
    kernels.fourierPass({
      from: narrow,
      fromLength: shape[1],
      to: wide,
      toLength: rows,
      ...middle,
    });
    kernels.fourierPass({ blocks, lines: rows, from: wide, to: wide, multiplier: by, ...last });
    kernels.fourierPass({
      from: wide,
      fromLength: rows,
      to: narrow,
      toLength: shape[1],
      inverse: true,
      ...middle,
    });
  };

  const convolveGrid = (grid: number, space: Reals, members: Team): void => {
    const common = { plan: plans[0], across: true, blocks: 1, hermitian: real, conjugate };
    const columnGrain = linesInGrain(padded[0]);
    members.shareRange(plane, columnGrain, (first, end) =>
      kernels.fourierPass({
        lines: end - first,
        from: data(input, grid * nodes + first, plane),
        fromLength: shape[0],
        before: weights(before, first, plane),
        to: linesOf(space, first, pitch),
        toLength: planes,
        ...common,
      }),
    );
    const planeGrain = shape.length === 2 ? linesInGrain(size) : Math.ceil(GRAIN / paddedPlane);
    members.shareRange(planes, planeGrain, (first, end) => convolvePlanes(space, first, end));
    members.shareRange(plane, columnGrain, (first, end) =>
      kernels.fourierPass({
        lines: end - first,
        from: linesOf(space, first, pitch),
        fromLength: planes,
        inverse: true,
        to: data(output, grid * nodes + first, plane),
        toLength: shape[0],
        after: weights(after, first, plane),
        add: add && data(add, grid * nodes + first, plane),
        scale: factor,
        ...common,
      }),
    );
  };

  if (work) for (let grid = 0; grid < batch; grid++) convolveGrid(grid, work, team);
  else
    team.share(batch, (grid) =>
      convolveGrid(grid, workScratch.take(2 * planes * pitch, multiplier), Team.alone()),
    );
}
