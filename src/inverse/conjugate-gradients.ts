// Hestenes and Stiefel, "Methods of conjugate gradients for solving linear systems".
import type { LinearMap } from "./operator.js";
import { addTo, dot, type Vector } from "./vectors.js";

export interface ConjugateGradientOptions {
  readonly maxIterations: number;
  /** On the residual relative to b, in the preconditioner's norm. */
  readonly tolerance: number;
  readonly precondition?: LinearMap;
}

/** p ← z + beta·p */
function turn(p: Vector, z: Vector, beta: number): void {
  for (let i = 0; i < p.length; i++) p[i] = z[i] + beta * p[i];
}

/** Solves Ax = b from x = 0 for a symmetric A. It stops early at a direction without curvature. */
export async function conjugateGradients(
  apply: LinearMap,
  b: Vector,
  { maxIterations, tolerance, precondition = (r) => r }: ConjugateGradientOptions,
): Promise<{ x: Vector; residual: Vector; iterations: number }> {
  const [x, r] = [new Float64Array(b.length), b.slice()];
  const p = (await precondition(r)).slice();
  let rz = dot(r, p);
  const goal = tolerance ** 2 * rz;
  let iterations = 0;
  while (iterations < maxIterations && rz > goal) {
    const ap = await apply(p);
    const alpha = rz / dot(p, ap);
    if (!(alpha > 0 && alpha < Infinity)) break;
    addTo(x, alpha, p);
    addTo(r, -alpha, ap);
    if (++iterations === maxIterations) break;
    const z = await precondition(r);
    const next = dot(r, z);
    turn(p, z, next / rz);
    rz = next;
  }
  return { x, residual: r, iterations };
}
