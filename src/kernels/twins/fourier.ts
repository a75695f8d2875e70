import { createRequire } from "node:module";
import type FFT from "fft.js";
import type { FourierPass, Lines } from "../fourier.js";

/** The forward transform of an interleaved complex line, in place. */
type Transform = (line: Float64Array) => void;

function multiply(line: Float64Array, j: number, re: number, im: number): void {
  const old = line[2 * j];
  line[2 * j] = old * re - line[2 * j + 1] * im;
  line[2 * j + 1] = old * im + line[2 * j + 1] * re;
}

function conjugate(line: Float64Array): void {
  for (let at = 1; at < line.length; at += 2) line[at] = -line[at];
}

function powerOfTwo(size: number): Transform {
  // Loaded here, since most jobs transform nothing.
  const fft = new (createRequire(import.meta.url)("fft.js") as typeof FFT)(size);
  const spectrum = new Float64Array(2 * size);
  return (line) => {
    fft.transform(spectrum, line);
    line.set(spectrum);
  };
}

/** With 2jk = j² + k² − (k − j)², any length is a convolution over a power of two. */
function bluestein(size: number): Transform {
  const padded = 2 ** Math.ceil(Math.log2(2 * size));
  const transform = powerOfTwo(padded);
  const [chirp, filter, work] = [size, padded, padded].map((n) => new Float64Array(2 * n));
  for (let j = 0; j < size; j++) {
    const angle = (Math.PI * ((j * j) % (2 * size))) / size;
    chirp.set([Math.cos(angle), -Math.sin(angle)], 2 * j);
    for (const at of [j, (padded - j) % padded])
      filter.set([Math.cos(angle) / padded, Math.sin(angle) / padded], 2 * at);
  }
  transform(filter);
  return (line) => {
    work.fill(0).set(line);
    for (let j = 0; j < size; j++) multiply(work, j, chirp[2 * j], chirp[2 * j + 1]);
    transform(work);
    for (let k = 0; k < padded; k++) multiply(work, k, filter[2 * k], filter[2 * k + 1]);
    conjugate(work);
    transform(work);
    conjugate(work);
    for (let k = 0; k < size; k++) multiply(work, k, chirp[2 * k], chirp[2 * k + 1]);
    line.set(work.subarray(0, 2 * size));
  };
}

const transforms = new WeakMap<object, Transform>();

/** Uses only the plan's size, and always computes in complex128. */
export function fourierPass(pass: FourierPass): void {
  const { plan, from, to, fromLength, toLength, multiplier, before, after, add, scale = 1 } = pass;
  const { size } = plan;
  const forward =
    transforms.get(plan) ?? (size > 1 && !(size & (size - 1)) ? powerOfTwo : bluestein)(size);
  transforms.set(plan, forward);
  const line = new Float64Array(2 * size);
  const sign = pass.conjugate ? -1 : 1;

  for (let b = 0; b < pass.blocks; b++)
    for (let c = 0; c < pass.lines; c++) {
      const place = ({ start, blockPitch, pitch }: Lines, j: number): number =>
        start + b * blockPitch + (pass.across ? j * pitch + c : c * pitch + j);
      const re = (of: Lines, j: number): number => of.values[(of.real ? 1 : 2) * place(of, j)];
      const im = (of: Lines, j: number): number => (of.real ? 0 : of.values[2 * place(of, j) + 1]);
      const weigh = (by: Lines, length: number): void => {
        for (let j = 0; j < length; j++) multiply(line, j, re(by, j), sign * im(by, j));
      };

      line.fill(0);
      for (let j = 0; j < fromLength; j++) {
        line[2 * j] = re(from, j);
        line[2 * j + 1] = im(from, j);
      }
      if (before) weigh(before, fromLength);
      if (pass.hermitian && pass.inverse)
        for (let k = 1; 2 * k < size; k++)
          line.set([line[2 * k], -line[2 * k + 1]], 2 * (size - k));
      if (multiplier || !pass.inverse) forward(line);
      if (multiplier) weigh(multiplier, size);
      if (multiplier || pass.inverse) {
        conjugate(line);
        forward(line);
        conjugate(line);
      }
      if (after) weigh(after, toLength);
      for (let j = 0; j < toLength; j++) {
        const at = (to.real ? 1 : 2) * place(to, j);
        to.values[at] = scale * line[2 * j] + (add ? re(add, j) : 0);
        if (!to.real) to.values[at + 1] = scale * line[2 * j + 1] + (add ? im(add, j) : 0);
      }
    }
}
