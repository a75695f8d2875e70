// Cubic splines on a grid, as short filters along its axes. The grid is mirrored at its faces, so a
// constant has no slope.
import { type Shape, strides } from "../../core/box.js";
import type { Vector } from "../vectors.js";

/** β³ at the knots, and the inner products of its shifts. */
export const KNOTS = [1 / 6, 4 / 6, 1 / 6];
export const MASS = [1, 120, 1191, 2416, 1191, 120, 1].map((entry) => entry / 5040);

/** out ← a three-point filter of x along one axis. Past a face lies `mirror` times the last node. */
function threePoint(
  shape: Shape,
  axis: number,
  [early, centre, late, mirror]: readonly number[],
  x: Vector,
  out: Vector,
): Vector {
  const step = strides(shape)[axis];
  const run = step * shape[axis];
  if (run === step) {
    for (let i = 0; i < x.length; i++) out[i] = (centre + mirror * (early + late)) * x[i];
    return out;
  }
  const [first, last] = [centre + mirror * early, centre + mirror * late];
  for (let from = 0; from < x.length; from += run) {
    let i = from;
    for (const end = from + step; i < end; i++) out[i] = first * x[i] + late * x[i + step];
    for (const end = from + run - step; i < end; i++)
      out[i] = early * x[i - step] + centre * x[i] + late * x[i + step];
    for (const end = from + run; i < end; i++) out[i] = early * x[i - step] + last * x[i];
  }
  return out;
}

const VALUE = [...KNOTS, 1];
const SLOPE = [-0.5, 0, 0.5, 1];
const SLOPE_ADJOINT = [0.5, 0, -0.5, -1];

/** The spline's values at the knots of these axes. This map is symmetric. */
export function atKnots(shape: Shape, axes: readonly number[], c: Vector): Vector {
  return axes.reduce((x, axis) => threePoint(shape, axis, VALUE, x, new Float64Array(x.length)), c);
}

/** D, the gradient at the knots as [axis][node], and its adjoint. It keeps two arrays of scratch. */
export function splineGradient(shape: Shape): {
  apply(c: Vector): Vector;
  applyAdjoint(slopes: Vector): Vector;
} {
  const nodes = shape.reduce((a, b) => a * b);
  const scratch = [new Float64Array(nodes), new Float64Array(nodes)];
  const along = (slope: number, taps: number[], x: Vector, out?: Vector): Vector =>
    shape.reduce((from, _, axis) => {
      const to = (axis === shape.length - 1 && out) || scratch[axis % 2];
      return threePoint(shape, axis, axis === slope ? taps : VALUE, from, to);
    }, x);
  const part = (slopes: Vector, axis: number): Vector =>
    slopes.subarray(axis * nodes, (axis + 1) * nodes);
  return {
    apply(c) {
      const slopes = new Float64Array(shape.length * nodes);
      shape.forEach((_, axis) => along(axis, SLOPE, c, part(slopes, axis)));
      return slopes;
    },
    applyAdjoint(slopes) {
      const sum = new Float64Array(nodes);
      shape.forEach((_, axis) => {
        const term = along(axis, SLOPE_ADJOINT, part(slopes, axis));
        for (let i = 0; i < nodes; i++) sum[i] += term[i];
      });
      return sum;
    },
  };
}

/** L of a symmetric filter's matrix LLᵀ on n nodes: entry (i, i − k) is at i·(reach + 1) + k. */
function bandedCholesky(taps: readonly number[], n: number): Float64Array {
  const reach = taps.length >> 1;
  const width = reach + 1;
  const L = new Float64Array(n * width);
  for (let i = 0; i < n; i++) {
    taps.forEach((tap, at) => {
      const wrapped = (((i + at - reach) % (2 * n)) + 2 * n) % (2 * n);
      const j = Math.min(wrapped, 2 * n - 1 - wrapped);
      if (j <= i) L[i * width + i - j] += tap;
    });
    for (let j = Math.max(0, i - reach); j <= i; j++) {
      let entry = L[i * width + i - j];
      for (let m = Math.max(0, i - reach); m < j; m++)
        entry -= L[i * width + i - m] * L[j * width + j - m];
      L[i * width + i - j] = j < i ? entry / L[j * width] : Math.sqrt(entry);
    }
  }
  return L;
}

/**
 * One substitution with L (direction −1) or Lᵀ (+1), on the lines that start at from, from + pitch, …
 * before `to` and have their n nodes `step` apart. They advance together, so no step waits for the last.
 */
function substitute(
  L: Float64Array,
  n: number,
  direction: number,
  x: Vector,
  [from, to, pitch, step]: readonly number[],
): void {
  const width = L.length / n;
  for (let done = 0; done < n; done++) {
    const i = direction < 0 ? done : n - 1 - done;
    const [diagonal, next] = [i * width, direction < 0 ? 1 : width + 1];
    const reach = Math.min(done, width - 1);
    // A missing neighbour is read as the node itself, with the weight 0.
    const a = reach >= 1 ? L[diagonal + next] : 0;
    const b = reach >= 2 ? L[diagonal + 2 * next] : 0;
    const c = reach >= 3 ? L[diagonal + 3 * next] : 0;
    const one = reach >= 1 ? direction * step : 0;
    const two = reach >= 2 ? 2 * one : 0;
    const three = reach >= 3 ? 3 * one : 0;
    const scale = 1 / L[diagonal];
    for (let at = from + i * step, end = to + i * step; at < end; at += pitch)
      x[at] = (x[at] - a * x[at + one] - b * x[at + two] - c * x[at + three]) * scale;
  }
}

/** Undoes a symmetric filter of at most seven taps along each of these axes. */
export function unfilter(
  shape: Shape,
  axes: readonly number[],
  taps: readonly number[],
  values: Vector,
): Vector {
  const x = values.slice();
  for (const axis of axes) {
    const [n, step] = [shape[axis], strides(shape)[axis]];
    const L = bandedCholesky(taps, n);
    const block = n * (step > 1 ? step : 32);
    for (let from = 0; from < x.length; from += block) {
      const lines =
        step > 1 ? [from, from + step, 1, step] : [from, Math.min(x.length, from + block), n, 1];
      for (const direction of [-1, 1]) substitute(L, n, direction, x, lines);
    }
  }
  return x;
}
