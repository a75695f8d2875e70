// The pseudospectral form of (−∇² + v)u = f on a periodic cell. Everything is scaled by h², the
// largest spacing squared.
import { type Shape, volume } from "../../core/box.js";
import type { Grid } from "../../core/grid.js";
import type { Host } from "../../kernels/host.js";
import { convolveBlock } from "../../linalg/block-convolution.js";
import type { Block } from "../../linalg/block.js";
import type { Convolution } from "../../linalg/convolution.js";
import { signedIndex } from "../../linalg/fft.js";
import type { SparseMatrix } from "../../linalg/sparse.js";
import { multiply } from "../../linalg/vectors.js";
import { cellSize } from "../helmholtz/discretisation.js";
import type { Property } from "../helmholtz/model.js";

/** One period: the node after the last of an axis is its first again. */
export interface PeriodicModel {
  readonly grid: Grid;
  readonly velocity?: Property;
  readonly q?: Property;
  /** In 1/m². */
  readonly potential?: Property;
}

/** Which system of a model is meant: v = potential − (ω(1 + i/2Q)/c)² − energy. */
export interface Tuning {
  readonly frequencyHz: number;
  /** In 1/m², for Schrödinger's equation, whose frequency is zero. */
  readonly energy?: number;
}

/** A function from a node to one part of h²v. */
export function potentialOf(
  { grid, velocity = Infinity, q = Infinity, potential = 0 }: PeriodicModel,
  { frequencyHz, energy = 0 }: Tuning,
  part: "real" | "imaginary",
): (node: number) => number {
  const at = (values: Property, node: number): number =>
    typeof values === "number" ? values : values[node];
  const area = cellSize({ grid }) ** 2;
  return (node) => {
    const [square, loss] = [
      ((2 * Math.PI * frequencyHz) / at(velocity, node)) ** 2,
      0.5 / at(q, node),
    ];
    if (part === "imaginary") return -2 * area * square * loss;
    return area * (at(potential, node) - square * (1 - loss * loss) - energy);
  };
}

export interface Spread {
  readonly least: number;
  readonly most: number;
  readonly mean: number;
}

/** Of Re h²v over the cell. */
export function spreadOf(model: PeriodicModel, tuning: Tuning): Spread {
  const [real, nodes] = [potentialOf(model, tuning, "real"), volume(model.grid.shape)];
  let [least, most, sum] = [Infinity, -Infinity, 0];
  for (let node = 0; node < nodes; node++) {
    const value = real(node);
    if (value < least) least = value;
    if (value > most) most = value;
    sum += value;
  }
  return { least, most, mean: Math.min(most, Math.max(least, sum / nodes)) };
}

/** For each axis, its term in the eigenvalue of −h²∇² at each index of a Fourier transform. */
export function axisEigenvalues(grid: Grid): Float64Array[] {
  const h = cellSize({ grid });
  return grid.shape.map((n, axis) =>
    new Float64Array(n).map(
      (_, k) => ((2 * Math.PI * h * signedIndex(k, n)) / (n * grid.spacing[axis])) ** 2,
    ),
  );
}

/** Calls `visit` with the eigenvalue of each mode, in C order. */
export function forEachMode(grid: Grid, visit: (eigenvalue: number, mode: number) => void): void {
  const axes = axisEigenvalues(grid);
  const [xs, ys, zs] = axes.length === 3 ? axes : [axes[0], [0], axes[1]];
  let mode = 0;
  for (const x of xs)
    for (const y of ys) for (let k = 0; k < zs.length; k++) visit(x + y + zs[k], mode++);
}

/** The operator that multiplies each mode by a function of its eigenvalue, on the host's heap. */
export function spectralOperator(
  { heap }: Host,
  grid: Grid,
  of: (eigenvalue: number) => number,
): Convolution {
  const multiplier = heap.float64(volume(grid.shape));
  forEachMode(grid, (eigenvalue, mode) => (multiplier[mode] = of(eigenvalue)));
  return { shape: grid.shape, padded: grid.shape, multiplier, realMultiplier: true };
}

/** h²(−∇² + v), with its arrays on a heap. */
export interface PeriodicOperator {
  readonly shape: Shape;
  readonly laplacian: Convolution;
  /** The diagonal matrix of h²v. */
  readonly potential: SparseMatrix;
}

export function periodicOperator(
  host: Host,
  model: PeriodicModel,
  tuning: Tuning,
): PeriodicOperator {
  const { shape } = model.grid;
  const nodes = volume(shape);
  const [start, values] = [
    host.heap.array<Int32Array>(Int32Array, nodes + 1),
    host.heap.float64(2 * nodes),
  ];
  const [real, imaginary] = [
    potentialOf(model, tuning, "real"),
    potentialOf(model, tuning, "imaginary"),
  ];
  for (let node = 0; node <= nodes; node++) start[node] = node;
  for (let node = 0; node < nodes; node++) {
    values[2 * node] = real(node);
    values[2 * node + 1] = imaginary(node);
  }
  const laplacian = spectralOperator(host, model.grid, (eigenvalue) => eigenvalue);
  return { shape, laplacian, potential: { start, columns: start.subarray(0, nodes), values } };
}

/** out ← Ax */
export async function applyPeriodic(
  host: Host,
  A: PeriodicOperator,
  x: Block,
  out: Block,
): Promise<void> {
  await convolveBlock(host, A.laplacian, x, out);
  await multiply(host, out, A.potential, x, "add");
}

export function singularMessage({ frequencyHz, energy }: Tuning, cause: string): string {
  const remedy = energy === undefined ? "frequency, or add loss with model.q" : "energy";
  const where =
    energy === undefined ? `frequencies: at ${frequencyHz} Hz` : `energies: at ${energy}`;
  return `${where} the problem is singular, with no unique solution: ${cause}. Change the ${remedy}`;
}
