// Trigonometric collocation: G. Vainikko, "Fast solvers of the Lippmann–Schwinger equation". G is
// cut off beyond the distances that occur, so that it can be repeated periodically and has a Fourier
// multiplier μ. Restricted to the grid, that operator is a convolution like any other rule's.
import { hankel0, hankel1 } from "../../core/bessel.js";
import { asThreeAxes, type Shape, volume } from "../../core/box.js";
import { type Complex, plus, scaled, times } from "../../linalg/complex.js";
import { fastLength, fft } from "../../linalg/fft.js";
import { gaussRule } from "../extrapolation/legendre.js";
import { green, greenSlope } from "./green.js";
import { lagrangeWeights } from "./lagrange.js";

/** G is whole up to the radius `from`, and zero beyond `to`. A sharp cut has the two equal. */
export interface Cut {
  readonly from: number;
  readonly to: number;
}

/** The integral of e^{−ip·x} over the sphere of radius r, and the same with its radial derivative. */
function onSphere(dimensions: number, p: number, r: number): [number, number] {
  const y = p * r;
  if (dimensions === 2) return [2 * Math.PI * r * hankel0(y)[0], -2 * Math.PI * y * hankel1(y)[0]];
  const sinc = y === 0 ? 1 : Math.sin(y) / y;
  return [4 * Math.PI * r * r * sinc, 4 * Math.PI * r * (Math.cos(y) - sinc)];
}

/** A smooth cut falls with the slope (t(1 − t))ᵐ of this order, and is integrated at these points. */
const SMOOTHNESS = 8;
const POINTS = 96;

/**
 * μ(p) for p ≠ k. By Green's identity, a sharp cut at r has (p² − k²)μ = 1 + ∮(G′e − Ge′), and a
 * smooth cut ψ is the mean of sharp ones with the weight −ψ′(r).
 */
function exactMultiplier(dimensions: number, k: number, cut: Cut): (p: number) => Complex {
  const { nodes, weights } = cut.to > cut.from ? gaussRule(POINTS) : { nodes: [0], weights: [1] };
  const shares = Array.from(nodes, (x, i) => weights[i] * (1 - x * x) ** SMOOTHNESS);
  const total = shares.reduce((sum, share) => sum + share);
  const spheres = shares.map((share, i) => {
    const r = cut.from + ((1 + nodes[i]) / 2) * (cut.to - cut.from);
    const [value, slope] = [green, greenSlope].map((f) =>
      scaled(f(dimensions, k, r), share / total),
    );
    return { r, value, slope };
  });
  return (p) => {
    let sum: Complex = [1, 0];
    for (const { r, value, slope } of spheres) {
      const [wave, waveSlope] = onSphere(dimensions, p, r);
      sum = plus(sum, plus(scaled(slope, wave), scaled(value, -waveSlope)));
    }
    return times(sum, [1 / (p * p - k * k), 0]);
  };
}

/** μ is smooth on the scale 1/R. With this step and this many nodes, interpolation keeps 12 digits. */
const STEP = 0.2;
const NODES = 12;

/**
 * μ(p) for 0 ≤ p ≤ `most`, from a table. Its nodes keep away from p = k, where the formula is 0/0
 * and loses digits nearby.
 */
export function cutMultiplier(
  dimensions: number,
  k: number,
  cut: Cut,
  most: number,
): (p: number) => Complex {
  const step = STEP / cut.to;
  const shift = Math.abs(k / step - Math.round(k / step)) < 0.25 ? 0.5 : 0;
  const exact = exactMultiplier(dimensions, k, cut);
  const table = new Float64Array(2 * (Math.ceil(most / step) + 2 * NODES));
  for (let i = 0; 2 * i < table.length; i++)
    table.set(exact(Math.abs(i + shift - NODES) * step), 2 * i);
  const weights = new Float64Array(NODES);
  return (p) => {
    const at = p / step - shift + NODES;
    const first = Math.floor(at) - NODES / 2 + 1;
    lagrangeWeights(at - first, weights);
    let [re, im] = [0, 0];
    for (let i = 0; i < NODES; i++) {
      re += weights[i] * table[2 * (first + i)];
      im += weights[i] * table[2 * (first + i) + 1];
    }
    return [re, im];
  };
}

/**
 * The inverse transform of even lines with this period, each given by its first half. The first
 * `count` values of each are returned with that axis moved from last to first.
 */
function inverseOfEven(halves: Float64Array, period: number, count: number): Float64Array {
  const half = (period >> 1) + 1;
  const lines = halves.length / (2 * half);
  const out = new Float64Array(2 * lines * count);
  const batch = new Float64Array(2 * period * 16);
  for (let first = 0; first < lines; first += 16) {
    const some = Math.min(16, lines - first);
    for (let line = 0; line < some; line++)
      for (let j = 0; j < period; j++) {
        const from = 2 * ((first + line) * half + Math.min(j, period - j));
        batch[2 * (line * period + j)] = halves[from];
        batch[2 * (line * period + j) + 1] = halves[from + 1];
      }
    fft([period], batch, batch, { inverse: true });
    for (let j = 0; j < count; j++)
      for (let line = 0; line < some; line++) {
        out[2 * (j * lines + first + line)] = batch[2 * (line * period + j)];
        out[2 * (j * lines + first + line) + 1] = batch[2 * (line * period + j) + 1];
      }
  }
  return out;
}

/** The weights of collocation at the offsets 0 ≤ j < shape. */
export function collocationWeights(shape: Shape, h: number, k: number, cut: Cut): Float64Array {
  // No image of the cut kernel reaches into the grid.
  const periods = shape.map((n) => fastLength(Math.ceil(n - 1 + cut.to / h - 1e-9)));
  const halves = periods.map((period) => (period >> 1) + 1);
  const multiplier = cutMultiplier(shape.length, k, cut, (Math.PI * Math.sqrt(shape.length)) / h);
  const [nx, ny, nz] = asThreeAxes(halves, 1);
  const [dx, dy, dz] = asThreeAxes(periods, 1).map((period) => (2 * Math.PI) / (period * h));
  const spectrum = new Float64Array(2 * volume(halves));
  for (let x = 0, at = 0; x < nx; x++)
    for (let y = 0; y < ny; y++)
      for (let z = 0; z < nz; z++) {
        const value = multiplier(Math.sqrt((x * dx) ** 2 + (y * dy) ** 2 + (z * dz) ** 2));
        spectrum[at++] = value[0];
        spectrum[at++] = value[1];
      }
  return shape.reduceRight<Float64Array>(
    (values, n, axis) => inverseOfEven(values, periods[axis], n),
    spectrum,
  );
}
