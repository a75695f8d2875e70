// The sum over pixels of the Hessian's nuclear norm: Lefkimmiatis, Ward and Unser, "Hessian
// Schatten-norm regularization for linear inverse problems". It acts on the first two axes, so a third
// holds independent slices. Rx is [xx | zz | √2·xz][node], and entries that would leave the grid are 0.
import type { Shape } from "../core/box.js";
import type { DualNorm } from "./penalty.js";
import type { Vector } from "./vectors.js";

/** Visits the runs of nodes from ≤ i < to that have a second or a mixed difference. */
function eachLine(
  [nx, nz, slices = 1]: Shape,
  second: (part: number, from: number, to: number, step: number) => void,
  mixed: (part: number, from: number, to: number, row: number, step: number) => void,
): void {
  const row = nz * slices;
  const nodes = nx * row;
  for (let from = 0; from < nodes; from += row) {
    if (from > 0 && from < nodes - row) second(0, from, from + row, row);
    second(nodes, from + slices, from + row - slices, slices);
    if (from < nodes - row) mixed(2 * nodes, from, from + row - slices, row, slices);
  }
}

/** out += factor·Rx */
export function addHessian(shape: Shape, x: Vector, factor: number, out: Vector): void {
  const cross = Math.SQRT2 * factor;
  eachLine(
    shape,
    (part, from, to, step) => {
      for (let i = from; i < to; i++)
        out[part + i] += factor * (x[i - step] - 2 * x[i] + x[i + step]);
    },
    (part, from, to, row, step) => {
      for (let i = from; i < to; i++)
        out[part + i] += cross * (x[i] - x[i + step] - x[i + row] + x[i + row + step]);
    },
  );
}

/** out += factor·Rᵀp */
export function addHessianAdjoint(shape: Shape, p: Vector, factor: number, out: Vector): void {
  const cross = Math.SQRT2 * factor;
  eachLine(
    shape,
    (part, from, to, step) => {
      for (let i = from; i < to; i++) {
        const term = factor * p[part + i];
        out[i - step] += term;
        out[i] -= 2 * term;
        out[i + step] += term;
      }
    },
    (part, from, to, row, step) => {
      for (let i = from; i < to; i++) {
        const term = cross * p[part + i];
        out[i] += term;
        out[i + step] -= term;
        out[i + row] -= term;
        out[i + row + step] += term;
      }
    },
  );
}

/** Clips both eigenvalues of each node's matrix to ±limit, in place. */
export function clipEigenvalues(p: Vector, limit: number): void {
  const nodes = p.length / 3;
  for (let i = 0; i < nodes; i++) {
    const mean = (p[i] + p[nodes + i]) / 2;
    const half = (p[i] - p[nodes + i]) / 2;
    const cross = p[2 * nodes + i];
    const radius = Math.sqrt(half * half + (cross * cross) / 2);
    if (Math.abs(mean) + radius <= limit) continue;
    const high = Math.max(-limit, Math.min(limit, mean + radius));
    const low = Math.max(-limit, Math.min(limit, mean - radius));
    const shrink = radius > 0 ? (high - low) / (2 * radius) : 0;
    p[i] = (high + low) / 2 + shrink * half;
    p[nodes + i] = (high + low) / 2 - shrink * half;
    p[2 * nodes + i] = shrink * cross;
  }
}

export function hessianNorm(shape: Shape): DualNorm {
  return {
    range: 3 * shape.reduce((a, b) => a * b),
    bound: 64,
    addAdjoint(p, factor, out, base) {
      out.set(base);
      addHessianAdjoint(shape, p, factor, out);
    },
    ascend(x, step, momentum, p, d) {
      addHessian(shape, x, step, d);
      clipEigenvalues(d, 1);
      for (let i = 0; i < p.length; i++) {
        const next = d[i];
        d[i] = next + momentum * (next - p[i]);
        p[i] = next;
      }
    },
  };
}
