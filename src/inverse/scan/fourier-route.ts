// The data's gradient by the slice theorem, as in the gradient flow for electron tomography. A slice is
// transformed along x, and a view's spectrum is the sum of its lines with a phase that is linear in z:
//   p̂(ω) = (iω)ⁿ·β̂(ω cos θ)·β̂(ω sin θ)·Σ_z ĉ(ω cos θ, z)·e^{−iωz sin θ},   |ω| ≤ π.
// Going there and back depends only on differences of z, so HᵀWH is one convolution whatever the
// number of views. Steep views, where 1/cos θ would grow without limit, exchange x and z.
// The detector is endless in this model, and measures zero beyond its columns.
import { type Convolution, convolve } from "../../linalg/convolution.js";
import { fastLength, fft, paddedShape, signedIndex } from "../../linalg/fft.js";
import { splineSpectrum } from "../projection/basis.js";
import type { Vector } from "../vectors.js";
import type { Scan } from "./scan.js";

/** The weight of a view at a frequency. */
export type Weight = (view: number, omega: number) => number;

/** The kernel of HᵀWH is kept at the offsets |Δx| < nx and |Δz| < nz, in C order. */
export const kernelLength = ({ shape: [nx, nz] }: Pick<Scan, "shape">): number =>
  (2 * nx - 1) * (2 * nz - 1);

const unit = (phases: Vector): Vector =>
  new Float64Array(2 * phases.length).map((_, i) => (i % 2 ? Math.sin : Math.cos)(phases[i >> 1]));

/** Σⱼ bⱼ·e^{−ikδ(j − centre)} for k < count, as [slice][k][re, im], by Bluestein's convolution. */
function spectra(image: Vector, scan: Scan, delta: number, count: number): Vector {
  const { columns, slices, centre } = scan;
  const length = Math.max(columns, count);
  const size = fastLength(2 * length - 1);
  const chirp = (n: number, phase: (i: number) => number): Vector =>
    unit(new Float64Array(n).map((_, i) => delta * phase(i)));
  const multiplier = chirp(size, (i) => signedIndex(i, size) ** 2 / 2);
  fft([size], multiplier, multiplier);
  const lines = new Float64Array(2 * length * slices);
  for (let j = 0; j < columns; j++)
    for (let s = 0; s < slices; s++) lines[2 * (s * length + j)] = image[j * slices + s];
  convolve({ shape: [length], padded: [size], multiplier }, lines, lines, {
    before: chirp(length, (j) => (-j * j) / 2),
    after: chirp(length, (k) => k * (centre - k / 2)),
  });
  const out = new Float64Array(2 * count * slices);
  for (let s = 0; s < slices; s++)
    out.set(lines.subarray(2 * s * length, 2 * (s * length + count)), 2 * s * count);
  return out;
}

/** lines[z][k] += first[k]·turn[k]^z, for complex numbers. It changes `first`. */
function addTurning(lines: Vector, period: number, first: Vector, turn: Vector): void {
  for (let line = 0; line < lines.length; line += 2 * period)
    for (let i = 0; i < first.length; i += 2) {
      const re = first[i];
      const im = first[i + 1];
      lines[line + i] += re;
      lines[line + i + 1] += im;
      first[i] = re * turn[i] - im * turn[i + 1];
      first[i + 1] = re * turn[i + 1] + im * turn[i];
    }
}

interface Sums {
  /** HᵀWb, and the kernel of HᵀWH. */
  readonly right: Vector;
  readonly kernel: Vector;
}

/** Adds the terms of the views that are transformed along `axis`. Returns theirs of bᵀWb. */
function addFamily(
  scan: Scan,
  data: Vector,
  weight: Weight,
  axis: number,
  views: readonly number[],
  { right, kernel }: Sums,
): number {
  const { shape, slices, columns, centre, derivative } = scan;
  const [n, depth] = [shape[axis], shape[1 - axis]];
  const slant = (view: number): number[] => {
    const both = [Math.cos(scan.angles[view]), Math.sin(scan.angles[view])];
    return [both[axis], both[1 - axis]];
  };
  // Neither a ray through the slice nor the detector's shadow may meet a periodic copy.
  const reach = Math.max(Math.abs(centre), Math.abs(columns - centre));
  const period = fastLength(
    views.map(slant).reduce((most, [cos, sin]) => {
      const shear = depth * Math.abs(sin / cos);
      return Math.max(
        most,
        8 + Math.ceil(Math.max(n + shear, (n + shear) / 2 + reach / Math.abs(cos))),
      );
    }, 2 * n),
  );
  // [slice][z][k], and after the slices the kernel's [Δz][k]
  const lines = new Float64Array(2 * period * depth * (slices + 1));
  const linesOf = (s: number): Vector =>
    lines.subarray(2 * period * depth * s, 2 * period * depth * (s + 1));
  let energy = 0;

  for (const view of views) {
    const [cos, sin] = slant(view);
    const delta = (2 * Math.PI) / (period * cos);
    const count = Math.ceil((period * Math.abs(cos)) / 2);
    const omega = new Float64Array(count).map((_, k) => k * delta);
    // The Jacobian, and twice for each frequency that also stands for its negative.
    const w = omega.map((o, k) => ((k > 0 ? 2 : 1) * weight(view, o)) / Math.abs(cos));
    const gain = omega.map(
      (o) => o ** derivative * splineSpectrum(o * cos) * splineSpectrum(o * sin),
    );
    const turn = unit(omega.map((o) => o * sin));
    const corner = (-(n - 1) * cos - (depth - 1) * sin) / 2;
    const phase = unit(omega.map((o) => o * corner - (derivative * Math.PI) / 2));
    const image = data.subarray(view * columns * slices, (view + 1) * columns * slices);
    const b = spectra(image, scan, delta, count);

    const first = new Float64Array(2 * count);
    for (let s = 0; s < slices; s++) {
      for (let k = 0, at = 2 * s * count; k < count; k++, at += 2) {
        energy += (w[k] * (b[at] ** 2 + b[at + 1] ** 2)) / period;
        first[2 * k] = w[k] * gain[k] * (b[at] * phase[2 * k] - b[at + 1] * phase[2 * k + 1]);
        first[2 * k + 1] = w[k] * gain[k] * (b[at] * phase[2 * k + 1] + b[at + 1] * phase[2 * k]);
      }
      addTurning(linesOf(s), period, first, turn);
    }
    const power = first.map((_, i) => (i % 2 ? 0 : w[i >> 1] * gain[i >> 1] ** 2));
    addTurning(linesOf(slices), period, power, turn);
  }

  fft([period], lines, lines, { inverse: true });
  const [along, across] = axis === 0 ? [shape[1], 1] : [1, shape[1]];
  for (let z = 0; z < depth; z++)
    for (let i = 0; i < n; i++)
      for (let s = 0, node = (i * along + z * across) * slices; s < slices; s++)
        right[node + s] += lines[2 * ((s * depth + z) * period + i)];
  const [own, middle] = [linesOf(slices), (kernel.length - 1) / 2];
  const steps = axis === 0 ? [2 * shape[1] - 1, 1] : [1, 2 * shape[1] - 1];
  for (let z = 0; z < depth; z++)
    for (let i = 1 - n; i < n; i++) {
      const value = own[2 * (z * period + ((i + period) % period))];
      kernel[middle + i * steps[0] + z * steps[1]] += value;
      if (z > 0) kernel[middle - i * steps[0] - z * steps[1]] += value;
    }
  return energy;
}

/** Adds the scan's terms of HᵀWb and of the kernel, and returns bᵀWb. */
export function addFourierSums(scan: Scan, data: Vector, weight: Weight, sums: Sums): number {
  const [nx, nz] = scan.shape;
  // A thin slab is cheaper along x, up to a point.
  const steepest = Math.min(3, Math.max(1 / 3, nx / nz));
  return [0, 1].reduce((energy, axis) => {
    const views = [...scan.angles.keys()].filter(
      (view) => Number(Math.abs(Math.tan(scan.angles[view])) > steepest) === axis,
    );
    return energy + (views.length > 0 ? addFamily(scan, data, weight, axis, views, sums) : 0);
  }, 0);
}

/** HᵀWH on one slice. */
export function kernelConvolution({ shape }: Scan, kernel: Vector): Convolution {
  const padded = paddedShape(shape);
  const [[nx, nz], [px, pz]] = [shape, padded];
  const wrapped = new Float64Array(px * pz);
  for (let x = 1 - nx, at = 0; x < nx; x++)
    for (let z = 1 - nz; z < nz; z++)
      wrapped[((x + px) % px) * pz + ((z + pz) % pz)] = kernel[at++];
  const spectrum = new Float64Array(2 * wrapped.length);
  fft(padded, wrapped, spectrum, { real: true });
  const multiplier = new Float64Array(((px >> 1) + 1) * pz).map((_, i) => spectrum[2 * i]);
  return { shape, padded, multiplier, realMultiplier: true, real: true };
}
