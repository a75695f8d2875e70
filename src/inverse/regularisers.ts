// Penalties and filters for an array on a grid of any dimension, in C order.
import { type Shape, strides, volume } from "../core/box.js";
import { type Cost, leastSquares } from "./cost.js";
import { adjoint, compose, diagonal, type LinearOperator, selfAdjoint } from "./operator.js";
import { times, type Vector } from "./vectors.js";

export interface Differences extends LinearOperator {
  readonly apply: (x: Vector) => Vector;
  readonly applyAdjoint: (y: Vector) => Vector;
}

/** Forward differences over `spacing`, as [axis][node]. Those that would leave the grid are zero. */
export function differences(shape: Shape, spacing: readonly number[]): Differences {
  const nodes = volume(shape);
  /** Calls `visit` for each run of consecutive nodes that have a neighbour along an axis. */
  const eachRun = (visit: (from: number, to: number, step: number, axis: number) => void): void =>
    strides(shape).forEach((step, axis) => {
      for (let from = 0; from < nodes; from += step * shape[axis])
        visit(from, from + step * (shape[axis] - 1), step, axis);
    });
  return {
    domain: nodes,
    range: nodes * shape.length,
    apply(x) {
      const y = new Float64Array(nodes * shape.length);
      eachRun((from, to, step, axis) => {
        for (let i = from; i < to; i++) y[axis * nodes + i] = (x[i + step] - x[i]) / spacing[axis];
      });
      return y;
    },
    applyAdjoint(y) {
      const x = new Float64Array(nodes);
      eachRun((from, to, step, axis) => {
        for (let i = from; i < to; i++) {
          const flux = y[axis * nodes + i] / spacing[axis];
          x[i] -= flux;
          x[i + step] += flux;
        }
      });
      return x;
    },
  };
}

/** ½‖∇(x − reference)‖²: Tikhonov's penalty on roughness. */
export function roughness(slopes: Differences, reference: Vector): Cost {
  return leastSquares(slopes, slopes.apply(reference));
}

/**
 * Σ (√(|∇x|² + ε²) − ε) over the nodes: isotropic total variation, rounded off at slopes below ε.
 * Its curvature freezes the divisor, which is the method of lagged diffusivity.
 */
export function totalVariation(slopes: Differences, epsilon: number): Cost {
  const nodes = slopes.domain;
  const linearise = (x: Vector): { value: number; slope: Vector; weights: Vector } => {
    const slope = slopes.apply(x);
    const weights = new Float64Array(slope.length);
    let value = 0;
    for (let node = 0; node < nodes; node++) {
      let squared = epsilon * epsilon;
      for (let i = node; i < slope.length; i += nodes) squared += slope[i] * slope[i];
      const length = Math.sqrt(squared);
      value += length - epsilon;
      for (let i = node; i < slope.length; i += nodes) weights[i] = 1 / length;
    }
    return { value, slope, weights };
  };
  return {
    async evaluate(x) {
      const { value, slope, weights } = linearise(x);
      return { value, gradient: slopes.applyAdjoint(times(weights, slope)) };
    },
    curvature: (x) => compose(adjoint(slopes), diagonal(linearise(x).weights), slopes).apply,
  };
}

/** x ← (I + a·DᵀD)⁻¹x along one axis, where D takes differences: a tridiagonal solve. */
function diffuse(x: Vector, count: number, step: number, a: number): void {
  const inverses = new Float64Array(count);
  for (let k = 0; k < count; k++) {
    const neighbours = Number(k > 0) + Number(k < count - 1);
    inverses[k] = 1 / (1 + a * neighbours - (k > 0 ? a * a * inverses[k - 1] : 0));
  }
  for (let from = 0; from < x.length; from += count * step) {
    for (let k = 0, i = from; k < count; k++)
      for (const end = i + step; i < end; i++)
        x[i] = (x[i] + (k > 0 ? a * x[i - step] : 0)) * inverses[k];
    for (let k = count - 2, i = from + (count - 1) * step - 1; k >= 0; k--)
      for (const end = i - step; i > end; i--) x[i] += a * inverses[k] * x[i + step];
  }
}

/**
 * A bell-shaped blur with these standard deviations, in nodes. It is symmetric and positive definite,
 * so it can precondition; it keeps constants; and its cost does not depend on the widths.
 */
export function smoothing(shape: Shape, deviations: readonly number[]): LinearOperator {
  return selfAdjoint(volume(shape), (input) => {
    const x = input.slice();
    strides(shape).forEach((step, axis) => {
      // Each pass has the variance 2a.
      if (deviations[axis] > 0)
        for (let pass = 0; pass < 2; pass++)
          diffuse(x, shape[axis], step, deviations[axis] ** 2 / 4);
    });
    return x;
  });
}
