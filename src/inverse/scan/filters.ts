// Filters along the detector, and on each slice.
import type { Shape } from "../../core/box.js";
import { type Convolution, convolve } from "../../linalg/convolution.js";
import { fastLength, fft, signedIndex } from "../../linalg/fft.js";
import type { Vector } from "../vectors.js";
import { type Scan, transposed } from "./scan.js";

/** ω in radians per pixel at index i of n. */
export const frequencyAt = (i: number, n: number): number => (2 * Math.PI * signedIndex(i, n)) / n;

/** Convolves each slice of values whose fastest index is the slice. */
export function convolveSlices(convolution: Convolution, values: Vector, slices: number): Vector {
  const out = new Float64Array(values.length);
  convolve(convolution, transposed(values, values.length / slices), out);
  return transposed(out, slices);
}

/** A filter of slices with a real and even response, on a grid at least as large as `least`. */
export function sliceFilter(
  shape: Shape,
  least: Shape,
  response: (wx: number, wz: number) => number,
): Convolution {
  const padded = least.map((n) => fastLength(n));
  const [nx, nz] = padded;
  const multiplier = new Float64Array(((nx >> 1) + 1) * nz).map((_, at) =>
    response(frequencyAt(Math.floor(at / nz), nx), frequencyAt(at % nz, nz)),
  );
  return { shape, padded, multiplier, realMultiplier: true, real: true };
}

/**
 * W(ω) of Nilchian and others, "Constrained regularized reconstruction of X-ray-DPCI tomograms with
 * weighted-norm". With each view weighted by its arc, it makes HᵀWH about 2π times the identity.
 */
export function whitening({ columns, derivative }: Scan): (omega: number) => number {
  return (omega) => (Math.abs(omega) + Math.PI / columns) ** (1 - 2 * derivative);
}

export function detectorFilter(columns: number, response: (omega: number) => number): Convolution {
  const size = fastLength(2 * columns - 1);
  const multiplier = new Float64Array(size).map((_, i) => response(frequencyAt(i, size)));
  return { shape: [columns], padded: [size], multiplier, realMultiplier: true, real: true };
}

/**
 * The ramp |ω|, or for differential data the Hilbert transform −i·sign ω, times a power of the Hamming
 * window. Both are sampled in space: sampled in frequency, they would shift the image's mean.
 */
export function inverseFilter(columns: number, derivative: number, window: number): Convolution {
  const size = fastLength(2 * columns - 1);
  const kernel = new Float64Array(size).map((_, i) => {
    const n = signedIndex(i, size);
    if (n % 2 === 0) return n === 0 && !derivative ? Math.PI / 2 : 0;
    return derivative ? 2 / (Math.PI * n) : -2 / (Math.PI * n * n);
  });
  const spectrum = new Float64Array(2 * size);
  fft([size], kernel, spectrum, { real: true });
  const multiplier = spectrum.map(
    (value, at) => value * (0.54 + 0.46 * Math.cos(frequencyAt(at >> 1, size))) ** window,
  );
  return { shape: [columns], padded: [size], multiplier, real: true };
}
