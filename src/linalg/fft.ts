// The discrete Fourier transform of grids of one to three axes and any size. The first axis is
// taken across whole rows, and the others then finish each plane while it is in the cache.
import { type Shape, volume } from "../core/box.js";
import { kernels } from "../kernels/index.js";
import type { Reals } from "../kernels/layout.js";
import { Team } from "../kernels/team.js";
import { batchOf, checkShapes, fastLength, GRAIN, linesInGrain } from "./fft-plan.js";
import { linesOf, planFor, Scratch } from "./fft-plan.js";

export { fastLength };

/** A quick grid over which a convolution of `shape` does not wrap around. */
export function paddedShape(shape: Shape): number[] {
  return shape.map((n) => fastLength(2 * n - 1));
}

/** The frequency, or the wrapped offset, at index i of n: 0, 1, …, −2, −1. */
export function signedIndex(i: number, n: number): number {
  return 2 * i < n ? i : i - n;
}

export interface TransformOptions {
  /** The transform with e^{+2πijk/n}, divided by the number of nodes. */
  readonly inverse?: boolean;
  readonly scale?: number;
  /** Whether the input has one number a node. */
  readonly real?: boolean;
  /** Of an input that fills only the first nodes of each axis, the rest being zero. */
  readonly inputShape?: Shape;
}

const planeScratch = new Scratch();

/**
 * Xₖ = Σⱼ xⱼ e^{−2πijk/n} along every axis, for each of the grids that follow one another in the
 * arrays, in the precision of `output`. That may be `input` if the two have one layout.
 */
export function fft(
  shape: Shape,
  input: Reals,
  output: Reals,
  { inverse = false, scale = 1, real = false, inputShape = shape }: TransformOptions = {},
  team = Team.alone(),
): void {
  checkShapes(inputShape, shape);
  const [inputNodes, nodes] = [volume(inputShape), volume(shape)];
  const batch = batchOf("input", input, (real ? 1 : 2) * inputNodes);
  if (output.length !== 2 * nodes * batch)
    throw new RangeError(`The output has ${output.length} numbers, not ${2 * nodes * batch}`);
  const along = shape.map((size, axis) => ({
    plan: planFor(size, output),
    fromLength: inputShape[axis],
    toLength: size,
    inverse,
  }));
  const factor = inverse ? scale / nodes : scale;
  const [inputPlane, plane] = [inputNodes / inputShape[0], nodes / shape[0]];

  if (shape.length === 1)
    return team.shareRange(batch, linesInGrain(nodes), (first, end) =>
      kernels.fourierPass({
        across: false,
        blocks: 1,
        lines: end - first,
        from: linesOf(input, first * inputNodes, inputNodes, 0, real),
        to: linesOf(output, first * nodes, nodes),
        scale: factor,
        ...along[0],
      }),
    );

  /** Along the first axis. A padded plane is left at the start of its place in the output. */
  const columns = (grid: number, grids: number, first: number, end: number): void =>
    kernels.fourierPass({
      across: true,
      blocks: grids,
      lines: end - first,
      from: linesOf(input, grid * inputNodes + first, inputPlane, inputNodes, real),
      to: linesOf(output, grid * nodes + first, plane, nodes),
      scale: factor,
      ...along[0],
    });

  const planes = (first: number, end: number): void => {
    const [blocks, to] = [end - first, linesOf(output, first * plane, shape.at(-1)!, plane)];
    if (shape.length === 2)
      return kernels.fourierPass({
        across: false,
        blocks: 1,
        lines: blocks,
        from: to,
        to,
        ...along[1],
      });
    const [rows, width] = [shape[1], inputShape[2]];
    const middle = linesOf(
      planeScratch.take(2 * blocks * rows * width, output),
      0,
      width,
      rows * width,
    );
    const from = linesOf(output, first * plane, width, plane);
    kernels.fourierPass({ across: true, blocks, lines: width, from, to: middle, ...along[1] });
    kernels.fourierPass({ across: false, blocks, lines: rows, from: middle, to, ...along[2] });
  };

  if (nodes <= GRAIN)
    return team.shareRange(batch, Math.floor(GRAIN / nodes), (first, end) => {
      columns(first, end - first, 0, inputPlane);
      planes(first * shape[0], end * shape[0]);
    });
  const planeGrain = shape.length === 2 ? linesInGrain(plane) : Math.ceil(GRAIN / plane);
  for (let grid = 0; grid < batch; grid++) {
    team.shareRange(inputPlane, linesInGrain(shape[0]), (first, end) =>
      columns(grid, 1, first, end),
    );
    const before = grid * shape[0];
    team.shareRange(shape[0], planeGrain, (first, end) => planes(before + first, before + end));
  }
}
