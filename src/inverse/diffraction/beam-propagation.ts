// Split-step beam propagation and its gradient by time reversal: Kamilov and others, "Optical
// tomographic image reconstruction based on beam propagation and sparse regularization". Each slice
// is a screen, a ← e^{iφ}·Pa with φ = k₀·δn·δz. The wide-angle form also divides φ by the cosine of
// the illumination's tilt, for the longer way through the slice.
import { volume } from "../../core/box.js";
import { allocateReals } from "../../kernels/heap.js";
import type { Task } from "../../kernels/host.js";
import type { Reals } from "../../kernels/layout.js";
import { convolve } from "../../linalg/convolution.js";
import type { Vector } from "../vectors.js";
import type { Model } from "./model.js";
import { allocatePlane, LightPath, obliquity, propagator, type Sight } from "./optics.js";
import { Slices } from "./slices.js";

/** Within this, the series below are exact to rounding, and far quicker than the library. */
const SMALL_PHASE = 0.25;

function cos(x: number): number {
  if (Math.abs(x) > SMALL_PHASE) return Math.cos(x);
  const s = x * x;
  return 1 + s * (-1 / 2 + s * (1 / 24 + s * (-1 / 720 + s * (1 / 40320 - s * (1 / 3628800)))));
}

function sin(x: number): number {
  if (Math.abs(x) > SMALL_PHASE) return Math.sin(x);
  const s = x * x;
  return x + x * s * (-1 / 6 + s * (1 / 120 + s * (-1 / 5040 + s * (1 / 362880))));
}

/** φ for a unit of the unknown. */
function phaseRate(sight: Sight): number {
  const path = sight.grid.spacing[1] / (sight.dispersion === "exact" ? obliquity(sight) : 1);
  return (sight.k * path) / 2;
}

/** The illumination's envelope at some z′. */
function illumination(sight: Sight, z: number): Reals {
  const [plane, { waist }] = [allocatePlane(sight), sight.camera];
  const { shape, spacing, origin } = sight.plane;
  const [xs, ys = [1]] = shape.map((n, axis) =>
    Array.from({ length: n }, (_, i) =>
      waist ? Math.exp(-(((origin[axis] + i * spacing[axis]) / waist) ** 2)) : 1,
    ),
  );
  xs.forEach((x, i) => ys.forEach((y, j) => (plane[2 * (i * ys.length + j)] = x * y)));
  if (waist) convolve(propagator(sight, z), plane, plane);
  return plane;
}

/** Divides by the image of a beam alone, or by its conjugate. Where that is dark, it gives 0. */
function relate(sight: Sight, path: LightPath, image: Vector, adjoint = false): void {
  if (!sight.camera.waist) return;
  const beam = new Float64Array(image.length);
  path.record(illumination(sight, path.slices.end), beam);
  for (let i = 0; i < image.length; i += 2) {
    const intensity = beam[i] ** 2 + beam[i + 1] ** 2;
    const c = intensity > 1e-8 ? beam[i] / intensity : 0;
    const s = intensity > 1e-8 ? (adjoint ? beam[i + 1] : -beam[i + 1]) / intensity : 0;
    const re = image[i];
    image[i] = re * c - image[i + 1] * s;
    image[i + 1] = re * s + image[i + 1] * c;
  }
}

interface Passage {
  readonly sight: Sight;
  /** The unknown, a change of it, or the sum that takes the gradient. */
  readonly volume: Vector;
  /** For each node of each slice: the envelope behind the screen, and φ. */
  readonly kept: Reals;
  readonly image: Vector;
}

/** Passes `count` nodes through a screen, from the places `at`, `i` and `k` of the arrays on. */
type Screen = (
  plane: Reals,
  at: number,
  slice: Vector,
  i: number,
  kept: Reals,
  k: number,
  count: number,
  rate: number,
) => void;

/** a ← e^{iφ}a */
const transmit: Screen = (a, at, slice, i, kept, k, count, rate) => {
  for (const end = i + count; i < end; i++, at += 2, k += 3) {
    const phase = rate * slice[i];
    const c = cos(phase);
    const s = sin(phase);
    const re = a[at];
    const im = a[at + 1];
    kept[k] = a[at] = re * c - im * s;
    kept[k + 1] = a[at + 1] = re * s + im * c;
    kept[k + 2] = phase;
  }
};

/** δa ← e^{iφ}δa + i·δφ·a */
const perturb: Screen = (d, at, slice, i, kept, k, count, rate) => {
  for (const end = i + count; i < end; i++, at += 2, k += 3) {
    const c = cos(kept[k + 2]);
    const s = sin(kept[k + 2]);
    const re = d[at];
    d[at] = re * c - d[at + 1] * s - rate * slice[i] * kept[k + 1];
    d[at + 1] = re * s + d[at + 1] * c + rate * slice[i] * kept[k];
  }
};

/** The gradient in φ is Im(conj(a)·r), and then r ← e^{−iφ}r. */
const reverse: Screen = (r, at, slice, i, kept, k, count, rate) => {
  for (const end = i + count; i < end; i++, at += 2, k += 3) {
    const c = cos(kept[k + 2]);
    const s = sin(kept[k + 2]);
    const re = r[at];
    const im = r[at + 1];
    slice[i] = rate * (kept[k] * im - kept[k + 1] * re);
    r[at] = re * c + im * s;
    r[at + 1] = im * c - re * s;
  }
};

/** Takes a plane through every slice: forward, reading the volume, or back, adding to it. */
function cross(
  { sight, volume, kept }: Passage,
  path: LightPath,
  plane: Reals,
  screen: Screen,
): void {
  const { slices } = path;
  const [slice, rate, back] = [slices.allocate(1), phaseRate(sight), screen === reverse];
  let done = 0;
  path.march(plane, back, () => {
    const { rows, row: count } = slices;
    const first = back ? kept.length - done - 3 * rows * count : done;
    if (!back) slices.gather(volume, 1, slice);
    for (let row = 0, i = 0; row < rows; row++, i += count)
      screen(plane, 2 * slices.placeOf(row), slice, i, kept, first + 3 * i, count, rate);
    if (back) slices.scatter(slice, 1, volume);
    done += 3 * rows * count;
  });
}

const propagateTask: Task<Passage> = {
  name: "diffraction/propagate-beam",
  shared: false,
  run(job) {
    const { sight, image } = job;
    const path = new LightPath(sight, "wave");
    const [a, unscattered] = [path.slices.start, path.slices.end].map((z) =>
      illumination(sight, z),
    );
    cross(job, path, a, transmit);
    for (let i = 0; i < a.length; i++) a[i] -= unscattered[i];
    path.record(a, image);
    relate(sight, path, image);
  },
};

const perturbTask: Task<Passage> = {
  name: "diffraction/perturb-beam",
  shared: false,
  run(job) {
    const [path, change] = [new LightPath(job.sight, "wave"), allocatePlane(job.sight)];
    cross(job, path, change, perturb);
    path.record(change, job.image);
    relate(job.sight, path, job.image);
  },
};

const reverseTask: Task<Passage> = {
  name: "diffraction/reverse-beam",
  shared: false,
  run(job) {
    const [path, residual] = [new LightPath(job.sight, "wave"), job.image.slice()];
    relate(job.sight, path, residual, true);
    cross(job, path, path.replay(residual), reverse);
  },
};

export const beamTasks = [propagateTask, perturbTask, reverseTask];

export function beamPropagationModel(sights: readonly Sight[]): Model {
  const sizes: number[] = [];
  return async (_, x) =>
    async ({ heap, compute }, view) => {
      const sight = sights[view];
      const slices = new Slices(sight.grid, sight.plane, sight.angle);
      sizes[view] ??= 3 * slices.totalRows() * slices.row;
      const kept = allocateReals(heap, sight.precision, sizes[view]);
      const imageBy = async (task: Task<Passage>, input: Vector): Promise<Vector> => {
        const image = heap.float64(2 * volume(sight.camera.pixels.shape));
        await compute(task, { sight, volume: input, kept, image });
        return image;
      };
      return {
        data: await imageBy(propagateTask, x),
        derivative: (direction) => imageBy(perturbTask, direction),
        addAdjoint: (image, sum) => compute(reverseTask, { sight, volume: sum, kept, image }),
      };
    };
}
