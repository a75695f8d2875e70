// Hestenes and Stiefel, "Methods of conjugate gradients for solving linear systems".
import type { LinearMap } from "./operator.js";
import { dot, plus, type Vector } from "./vectors.js";

export interface ConjugateGradientOptions {
  readonly maxIterations: number;
  /** On the residual relative to b, in the preconditioner's norm. */
  readonly tolerance: number;
  readonly precondition?: LinearMap;
}

/** Solves Ax = b from x = 0 for a symmetric A. It stops early at a direction without curvature. */
export async function conjugateGradients(
  apply: LinearMap,
  b: Vector,
  { maxIterations, tolerance, precondition = (r) => r }: ConjugateGradientOptions,
): Promise<{ x: Vector; residual: Vector; iterations: number }> {
  let [x, r]: Vector[] = [new Float64Array(b.length), b];
  let p = await precondition(r);
  let rz = dot(r, p);
  const goal = tolerance ** 2 * rz;
  let iterations = 0;
  for (; iterations < maxIterations && rz > goal; iterations++) {
    const ap = await apply(p);
    const alpha = rz / dot(p, ap);
    if (!(alpha > 0 && alpha < Infinity)) break;
    [x, r] = [plus(x, alpha, p), plus(r, -alpha, ap)];
    const z = await precondition(r);
    const next = dot(r, z);
    [p, rz] = [plus(z, next / rz, p), next];
  }
  return { x, residual: r, iterations };
}
