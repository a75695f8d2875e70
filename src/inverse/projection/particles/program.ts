// What a worker does with a batch of particles: it adds them to one kind of sum.
import { type Shape, volume } from "../../../core/box.js";
import type { Task } from "../../../kernels/host.js";
import type { Reals } from "../../../kernels/layout.js";
import type { PieceProgram } from "../../../methods/pieces/program.js";
import type { Imaging } from "../central-slices.js";
import {
  densityGridding,
  fourierGridding,
  insertSlices,
  type Inversion,
  invertFourier,
  sumWeighted,
} from "../direct-fourier.js";
import { filterTasks } from "../filters.js";
import {
  kernelBox,
  type Level,
  type Power,
  sumBackProjection,
  sumKernel,
  Synthesis,
} from "../normal-sums.js";
import { shellCorrelation } from "../shell-correlation.js";
import { particlesIn } from "./table.js";

export interface Setting {
  /** Of the map. */
  readonly shape: Shape;
  readonly imaging: Imaging;
  /** The coarsest first. */
  readonly levels: readonly Level[];
}

/** "kernel" and "backProjection" have a part for each level. "kernel" and "density" need no images. */
export type SumKind = "kernel" | "backProjection" | "fourier" | "density" | "weighted";

export interface Request {
  readonly kind: SumKind;
  /** For "weighted". */
  readonly density?: Reals;
}

export interface Batch {
  readonly table: Float64Array;
  readonly images?: Float32Array;
}

/** A level is fitted to the frequencies that its grid can hold. */
function imagingAt({ imaging }: Setting, { scale }: Level): Imaging {
  return { ...imaging, band: Math.min(imaging.band, 0.5 / scale) };
}

/** The lengths of a sum's parts, and of the space that it is made in. */
export function sizesOf(setting: Setting, kind: SumKind): { parts: number[]; space: number } {
  const { shape, imaging, levels } = setting;
  if (kind === "fourier")
    return { parts: [3 * volume(fourierGridding(shape, imaging).shape)], space: 0 };
  if (kind === "density")
    return { parts: [volume(densityGridding(shape, imaging).shape)], space: 0 };
  if (kind === "weighted")
    return {
      parts: [volume(shape)],
      space: Synthesis.ofVolume({ shape, scale: 1 }, imaging).spaceLength,
    };
  const synthesis = kind === "kernel" ? Synthesis.ofKernel : Synthesis.ofVolume;
  return {
    parts: levels.map((level) =>
      volume(kind === "kernel" ? kernelBox(level.shape).shape : level.shape),
    ),
    space: Math.max(
      ...levels.map((level) => synthesis(level, imagingAt(setting, level)).spaceLength),
    ),
  };
}

interface Summing extends Request, Batch {
  readonly setting: Setting;
  readonly sum: Float64Array;
  readonly space: Float64Array;
}

const sumTask: Task<Summing, Power[]> = {
  name: "particles/sum",
  label: "insert particles",
  shared: false,
  run({ setting, kind, density, table, images, sum, space }) {
    const { shape, imaging, levels } = setting;
    const particles = particlesIn(table);
    const powers: Power[] = [];
    if (kind === "fourier")
      insertSlices(fourierGridding(shape, imaging), imaging, particles, images, sum);
    else if (kind === "density")
      insertSlices(densityGridding(shape, imaging), imaging, particles, undefined, sum);
    else if (kind === "weighted")
      sumWeighted(shape, imaging, density!, particles, images!, sum, space);
    else {
      let from = 0;
      sizesOf(setting, kind).parts.forEach((length, at) => {
        const [level, out] = [levels[at], sum.subarray(from, (from += length))];
        if (kind === "kernel") sumKernel(level, imagingAt(setting, level), particles, out, space);
        else
          powers.push(
            sumBackProjection(level, imagingAt(setting, level), particles, images!, out, space),
          );
      });
    }
    return powers;
  },
};

export const invertTask: Task<Inversion> = {
  name: "particles/invert",
  shared: true,
  run: invertFourier,
};

export const correlateTask: Task<{ side: number; first: Reals; second: Reals }, Float64Array> = {
  name: "particles/correlate",
  shared: false,
  run: ({ side, first, second }) => shellCorrelation(side, first, second),
};

export const particleTasks: readonly Task<never, unknown>[] = [
  sumTask,
  invertTask,
  correlateTask,
  ...filterTasks,
];

export const particlesProgram: PieceProgram<Setting, Batch, Request, Power[]> = {
  open: async (setting) => async (request) => (piece, host) => {
    const space = host.heap.float64(sizesOf(setting, request.kind).space);
    return host.compute(sumTask, { setting, ...request, ...piece.data, sum: piece.sum, space });
  },
};
