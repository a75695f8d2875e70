// Points between nodes, after Hicks, "Arbitrary source and receiver positioning in
// finite-difference schemes using Kaiser windowed sinc functions".
import type { Discretisation } from "./discretisation.js";

/** A Kaiser window: its radius in cells, its β, and I₀(β). */
interface Window {
  readonly radius: number;
  readonly beta: number;
  readonly peak: number;
}

const kaiser = (radius: number, beta: number): Window => ({ radius, beta, peak: besselI0(beta) });

const INTERIOR = kaiser(4, 6.31);
/** The field vanishes at a free surface, so equal relative accuracy near it takes a wider window. */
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

export function isSurfaceAxis({ freeSurface, shape }: Discretisation, axis: number): boolean {
  return freeSurface && axis === shape.length - 1;
}

/** A coordinate in metres, as a real index of the unknowns. */
export function indexAt({ grid, offset }: Discretisation, axis: number, metres: number): number {
  return (metres - grid.origin[axis]) / grid.spacing[axis] + offset[axis];
}

function windowAt(discretisation: Discretisation, axis: number, at: number): Window {
  return isSurfaceAxis(discretisation, axis) && at + 1 < SHALLOW_CELLS ? SHALLOW : INTERIOR;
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
  const mirrored = isSurfaceAxis(discretisation, axis);
  for (let i = first; i < first + count; i++)
    if (i < 0 || i >= discretisation.shape[axis]) out[i - first] = 0;
    // The surface is at index −1, and the field is odd about it.
    else
      out[i - first] =
        windowedSinc(i - at, window) - (mirrored ? windowedSinc(-2 - i - at, window) : 0);
}
