// The two classical reconstructions from arbitrary views. Both divide by how densely the slices,
// weighted by CTF², cover each frequency: direct inversion after gridding, and weighted
// back-projection before it.
import { type Shape, volume } from "../../core/box.js";
import type { Reals } from "../../kernels/layout.js";
import type { Team } from "../../kernels/team.js";
import { type Imaging, type Particle, Slice } from "./central-slices.js";
import { type Gridding, griddingFor, synthesise } from "./gridding.js";
import { centredBox, sumImages } from "./normal-sums.js";

/** Three numbers a node: Σ CTF·b̂ and Σ CTF². */
export function fourierGridding(shape: Shape, { band }: Imaging): Gridding {
  return griddingFor(shape, band, "linear", 2);
}

/** One number a node: Σ CTF², over cells as wide as the object can tell apart. */
export function densityGridding(shape: Shape, { band }: Imaging): Gridding {
  return griddingFor(shape, band, "linear", 1);
}

/** Adds to a grid of `fourierGridding`, or without images to one of `densityGridding`. */
export function insertSlices(
  gridding: Gridding,
  imaging: Imaging,
  particles: readonly Particle[],
  images: Reals | undefined,
  grid: Float64Array,
): void {
  const slice = new Slice(imaging);
  const { count, transfer, spectrum, signs } = slice;
  const [pixels, values] = [volume(imaging.detector), new Float64Array((images ? 3 : 1) * count)];
  particles.forEach((particle, index) => {
    slice.load(particle, images?.subarray(index * pixels, (index + 1) * pixels));
    for (const axes of slice.copies(particle)) {
      slice.place(gridding, axes);
      for (let at = 0, to = 0; at < count; at++) {
        if (images) {
          values[to++] = transfer[at] * spectrum[2 * at];
          values[to++] = transfer[at] * spectrum[2 * at + 1] * signs[at];
        }
        values[to++] = transfer[at] * transfer[at];
      }
      slice.spread(gridding, values, grid);
    }
  });
}

/** Adds to the plane f₀ = 0 what the mirrored halves of the slices would have left there. */
export function completePlane({ shape }: Gridding, grid: Reals): void {
  const parts = grid.length / volume(shape);
  const plane = grid.slice(0, parts * shape[1] * shape[2]);
  for (let at = 0, opposite = plane.length - parts; opposite >= 0; opposite -= parts)
    for (let part = 0; part < parts; part++)
      grid[at++] += (part === 1 ? -1 : 1) * plane[opposite + part];
}

/** No weight counts as less than this part of the mean in its shell. */
const FLOOR = 0.3;

/** Visits the nodes within the band, with their shell. */
function eachInBand(
  { shape, zero, period }: Gridding,
  band: number,
  i: number,
  visit: (node: number, shell: number) => void,
): void {
  for (let j = 0; j < shape[1]; j++) {
    const rest = (i / period[0]) ** 2 + ((j - zero[1]) / period[1]) ** 2;
    const half = Math.floor(period[2] * Math.sqrt(band * band - rest));
    for (let k = -half, middle = (i * shape[1] + j) * shape[2] + zero[2]; k <= half; k++)
      visit(
        middle + k,
        Math.floor(period[2] * Math.sqrt(rest + (k * k) / (period[2] * period[2]))),
      );
  }
}

export interface Inversion {
  readonly shape: Shape;
  readonly imaging: Imaging;
  /** Grids from `insertSlices` and `completePlane`, which count together. */
  readonly sums: readonly Reals[];
  /** Work space: two numbers a node of the grid, and `synthesisLength`. */
  readonly quotient: Float64Array;
  readonly work?: Float64Array;
  readonly out: Reals;
}

/** Divides the gridded data by their weights, and transforms them back. */
export function invertFourier(
  { shape, imaging, sums, quotient, work, out }: Inversion,
  team: Team,
): void {
  const gridding = fourierGridding(shape, imaging);
  const [planes, plane] = [gridding.shape[0], 2 * volume(gridding.shape.slice(1))];
  const [first, second] = sums;
  const total = (at: number): number => (second ? first[at] + second[at] : first[at]);
  const [weights, counts] = [0, 1].map(() => new Float64Array(gridding.shape[2]));
  // A sample of the planes is enough for the means.
  for (let i = 0; i < planes; i += 1 + (i >> 3))
    eachInBand(gridding, imaging.band, i, (node, shell) => {
      weights[shell] += total(3 * node + 2);
      counts[shell]++;
    });
  const floors = weights.map((sum, shell) => (FLOOR * sum) / counts[shell] || Infinity);
  team.share(planes, (i) => {
    const factor = (i === 0 ? 0.5 : 1) / volume(gridding.period);
    quotient.fill(0, i * plane, (i + 1) * plane);
    eachInBand(gridding, imaging.band, i, (node, shell) => {
      const gain = factor / Math.max(total(3 * node + 2), floors[shell]);
      quotient[2 * node] = gain * total(3 * node);
      quotient[2 * node + 1] = gain * total(3 * node + 1);
    });
  });
  synthesise(gridding, quotient, centredBox(shape), out, work, team);
}

/** A lone slice has the density 2/3 where its CTF is 1. None counts as less than this. */
const THRESHOLD = 0.05;

/** Writes the back-projection of images whose spectra were divided by the density of all slices. */
export function sumWeighted(
  shape: Shape,
  imaging: Imaging,
  density: Reals,
  particles: readonly Particle[],
  images: Reals,
  out: Reals,
  space?: Float64Array,
): void {
  const [gridding, slice] = [densityGridding(shape, imaging), new Slice(imaging)];
  const [{ points }, gains] = [slice, new Float64Array(slice.count)];
  const [row, plane] = [gridding.shape[2], gridding.shape[1] * gridding.shape[2]];
  const cells = volume(gridding.period);
  const gainOn = (axes: readonly number[]): Float64Array => {
    slice.place(gridding, axes);
    for (let at = 0; at < gains.length; at++) {
      const i = Math.floor(points[3 * at]);
      const j = Math.floor(points[3 * at + 1]);
      const k = Math.floor(points[3 * at + 2]);
      const a = points[3 * at] - i;
      const b = points[3 * at + 1] - j;
      const c = points[3 * at + 2] - k;
      let sum = 0;
      for (let corner = 0; corner < 4; corner++) {
        const node = (i + (corner >> 1)) * plane + (j + (corner & 1)) * row + k;
        const weight = (corner & 2 ? a : 1 - a) * (corner & 1 ? b : 1 - b);
        sum += weight * ((1 - c) * density[node] + c * density[node + 1]);
      }
      gains[at] = 1 / (cells * Math.max(sum, THRESHOLD));
    }
    return gains;
  };
  sumImages({ shape, scale: 1 }, slice, gainOn, particles, images, out, space);
}
