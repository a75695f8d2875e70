// Inversions of data that are computed from a known model.
import { join } from "node:path";
import {
  type FwiInput,
  invert,
  type InvertOptions,
  type JobInput,
  solve,
} from "../client/index.js";
import { packagePath } from "../src/core/package.js";
import { seededRandom } from "../src/core/random.js";

type Velocity = JobInput["model"]["velocity"];

export interface Case {
  /** With the starting model. */
  readonly job: Pick<FwiInput, "model" | "frequencies" | "grid"> &
    Pick<JobInput, "sources" | "receivers">;
  readonly inversion: FwiInput["inversion"];
  readonly truth: Velocity;
  /** The grid that the data are computed on, if it is not the job's, and what befalls them. */
  readonly dataGrid?: JobInput["grid"];
  spoil?(values: Float32Array | Float64Array, shape: number[]): void;
}

export const models = packagePath("..", "shared", "data", "velocity");

export const marmousi: Case = {
  job: {
    model: {
      shape: [500, 174],
      spacing: 20,
      velocity: join(models, "marmousi2", "marmousi_II_smooth2.vp"),
    },
    frequencies: [3, 4, 5.5, 7.5, 10],
    sources: { from: [100, 40], to: [9880, 40], count: 40 },
    receivers: { from: [100, 40], to: [9860, 40], count: 245 },
  },
  inversion: { iterations: 15, bounds: [1400, 5000], fixedAbove: 430 },
  truth: join(models, "marmousi2", "marmousi_II_marine.vp"),
};

export const overthrust: Case = {
  job: {
    model: {
      shape: [800, 186],
      spacing: 25,
      velocity: join(models, "overthrust", "overthrust_start_smooth2.vp"),
    },
    frequencies: [3, 4.5, 6.5, 9, 12],
    sources: { from: [200, 50], to: [19_775, 50], count: 48 },
    receivers: { from: [50, 50], to: [19_900, 50], count: 398 },
  },
  inversion: { iterations: 15, bounds: [2200, 6200] },
  truth: join(models, "overthrust", "overthrust_true.vp"),
};

/** A fast and a slow lens in a gradient, under a level grid of sources and receivers. */
export function cube(): Case {
  const [shape, spacing] = [[41, 41, 21], 40];
  const tabulate = (lenses: number): Float32Array =>
    new Float32Array(41 * 41 * 21).map((_, node) => {
      const point = [Math.floor(node / (41 * 21)), Math.floor(node / 21) % 41, node % 21];
      const [x, y, z] = point.map((index) => index * spacing);
      const lens = (a: number, b: number, c: number): number =>
        Math.exp(-((Math.hypot(x - a, y - b, 2 * (z - c)) / 220) ** 2));
      return 2000 + 1.2 * z + lenses * (lens(550, 800, 320) - lens(1100, 800, 400));
    });
  return {
    job: {
      model: { shape, spacing, velocity: tabulate(0) },
      frequencies: [4, 6],
      grid: { pointsPerWavelength: 5 },
      sources: { from: [100, 100, 40], to: [1500, 1500, 40], count: [4, 4] },
      receivers: { from: [40, 40, 40], to: [1560, 1560, 40], count: [14, 14] },
    },
    inversion: { iterations: 8, bounds: [1900, 3300] },
    truth: tabulate(350),
  };
}

/**
 * Data from a grid twice as fine. Each shot has a source of its own at each frequency, and Gaussian
 * noise is added whose root mean square is 5% of that shot's.
 */
export function withNoise(clean: Case): Case {
  const random = seededRandom(1);
  const polar = (size: number, turn: number): number[] =>
    [Math.cos, Math.sin].map((part) => size * part(2 * Math.PI * turn));
  return {
    ...clean,
    dataGrid: { pointsPerWavelength: 12 },
    spoil(values, [, , channels]) {
      for (let first = 0; first < values.length; first += 2 * channels) {
        const shot = values.subarray(first, first + 2 * channels);
        const [re, im] = polar(0.5 + random(), random());
        const level = (0.05 * Math.hypot(re, im) * Math.hypot(...shot)) / Math.sqrt(channels);
        for (let i = 0; i < shot.length; i += 2) {
          const noise = polar(level * Math.sqrt(-Math.log(1 - random())), random());
          const [a, b] = [shot[i], shot[i + 1]];
          shot.set([re * a - im * b + noise[0], re * b + im * a + noise[1]], i);
        }
      }
    },
  };
}

export async function withData({
  job,
  inversion,
  truth,
  dataGrid,
  spoil,
}: Case): Promise<FwiInput> {
  const model = { ...job.model, velocity: truth };
  const { data } = await solve({ ...job, model, grid: dataGrid ?? job.grid });
  spoil?.(data.values, data.shape);
  return { problem: "fwi", ...job, observed: data, inversion: { ...inversion, trueModel: truth } };
}

export async function invertCase(
  name: string,
  setting: Case,
  changes: FwiInput["inversion"] = {},
  options?: InvertOptions,
): Promise<object> {
  const input = await withData(setting);
  const { report } = await invert(
    { ...input, inversion: { ...input.inversion, ...changes } },
    options,
  );
  const { history, gradients, hessianProducts } = report.inversion;
  return {
    case: name,
    "model error": history.at(-1)!.modelError,
    gradients,
    products: hessianProducts,
    workers: report.workers.length,
    seconds: report.seconds,
  };
}
