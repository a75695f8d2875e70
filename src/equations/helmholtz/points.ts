// Points between nodes, after Hicks, "Arbitrary source and receiver positioning in
// finite-difference schemes using Kaiser windowed sinc functions".
import type { Discretisation } from "./discretisation.js";
import { imagesOf, wallPlanes } from "./walls.js";

/** A Kaiser window: its radius in cells, its β, and I₀(β). */
interface Window {
  readonly radius: number;
  readonly beta: number;
  readonly peak: number;
}

const kaiser = (radius: number, beta: number): Window => ({ radius, beta, peak: besselI0(beta) });

const INTERIOR = kaiser(4, 6.31);
/** The field vanishes on a Dirichlet face, so equal relative accuracy near it takes a wider window. */
export const SHALLOW = kaiser(6, 10);
const SHALLOW_CELLS = 12;
/** A coordinate this close to a node, in cells, is on it. */
const SNAP = 1e-9;

function besselI0(x: number): number {
  let sum = 1;
  for (let k = 1, term = 1; term > 1e-12 * sum; k++) sum += term *= (x * x) / (4 * k * k);
  return sum;
}

/** The weight of a node `x` cells from a point: exactly 1 or 0 at whole distances. */
export function windowedSinc(x: number, window: Window): number {
  if (Math.abs(x - Math.round(x)) < SNAP) return Math.round(x) === 0 ? 1 : 0;
  if (Math.abs(x) >= window.radius) return 0;
  const taper = besselI0(window.beta * Math.sqrt(1 - (x / window.radius) ** 2));
  return ((Math.sin(Math.PI * x) / (Math.PI * x)) * taper) / window.peak;
}

/** A coordinate in metres, as a real index of the unknowns. */
export function indexAt({ grid, offset }: Discretisation, axis: number, metres: number): number {
  return (metres - grid.origin[axis]) / grid.spacing[axis] + offset[axis];
}

function windowAt({ faces, shape }: Discretisation, axis: number, at: number): Window {
  const near =
    (faces[axis][0].dirichlet && at + 1 < SHALLOW_CELLS) ||
    (faces[axis][1].dirichlet && shape[axis] - at < SHALLOW_CELLS);
  return near ? SHALLOW : INTERIOR;
}

/** How far from `at`, in cells, a point has weights: to the unknowns strictly within that. */
export function reachAt(discretisation: Discretisation, axis: number, at: number): number {
  return Math.abs(at - Math.round(at)) < SNAP ? 0.5 : windowAt(discretisation, axis, at).radius;
}

/** Writes a point's weights along one axis, for real index `at`, on `count` unknowns from `first`. */
export function axisWeights(
  discretisation: Discretisation,
  axis: number,
  at: number,
  first: number,
  count: number,
  out: Float64Array,
): void {
  const window = windowAt(discretisation, axis, at);
  const end = Math.min(first + count, discretisation.shape[axis]);
  out.fill(0, 0, count);
  // The field is odd about a wall.
  for (const image of imagesOf(at, wallPlanes(discretisation, axis), window.radius))
    for (let i = Math.max(0, first); i < end; i++)
      out[i - first] += image[1] * windowedSinc(i - image[0], window);
}
