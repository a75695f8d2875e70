// The metric B = I + VVᵀ of a few columns V, and the projection onto bounds in it, by the semismooth
// Newton method of Hong, Pham, Yavneh and Unser, "A mini-batch quasi-Newton proximal method for
// constrained total-variation nonlinear image reconstruction".
import type { Bounds } from "./bounds.js";
import { dot, norm, plus, type Vector } from "./vectors.js";

/** The columns of V. With none, it is the Euclidean metric. */
export type Metric = readonly Vector[];

const MOST_NEWTON_STEPS = 50;

/** Solves a small positive definite system by elimination, which overwrites it. */
function solveSmall(matrix: Vector[], b: Vector): Vector {
  const x = b.slice();
  for (let k = 0; k < x.length; k++)
    for (let i = 0; i < x.length; i++) {
      if (i === k) continue;
      const factor = matrix[i][k] / matrix[k][k];
      matrix[i] = plus(matrix[i], -factor, matrix[k]);
      x[i] -= factor * x[k];
    }
  return x.map((value, i) => value / matrix[i][i]);
}

/** I + VᵀV, over the rows that `counts`. */
function gram(metric: Metric, counts: (row: number) => boolean): Vector[] {
  return metric.map((u, a) =>
    Float64Array.from(metric, (v, b) => {
      let sum = Number(a === b);
      for (let i = 0; i < u.length; i++) if (counts(i)) sum += u[i] * v[i];
      return sum;
    }),
  );
}

/** x + factor·Vβ */
function along(x: Vector, factor: number, metric: Metric, beta: Vector): Vector {
  return metric.reduce((sum, v, k) => plus(sum, factor * beta[k], v), x);
}

const components = (metric: Metric, x: Vector): Vector =>
  Float64Array.from(metric, (v) => dot(v, x));

/** Bx */
export function applyMetric(metric: Metric, x: Vector): Vector {
  return along(x, 1, metric, components(metric, x));
}

/** B⁻¹x = x − V(I + VᵀV)⁻¹Vᵀx */
export function solveMetric(metric: Metric, x: Vector): Vector {
  const everyRow = gram(metric, () => true);
  return along(x, -1, metric, solveSmall(everyRow, components(metric, x)));
}

/** Projects onto the bounds in place. Fixed entries become 0. */
export function clip({ lower, upper, fixed }: Bounds, x: Vector): Vector {
  for (let i = 0; i < x.length; i++) x[i] = x[i] < lower ? lower : x[i] > upper ? upper : x[i];
  if (fixed) for (let i = 0; i < x.length; i++) if (fixed[i]) x[i] = 0;
  return x;
}

/**
 * Overwrites w = z − g with the x within the bounds that minimises ½‖x − z‖²_B + ⟨g, x⟩. That is
 * x = clip(w − Vβ) where β = Vᵀ(x − z). `beta` holds a guess, and then the solution.
 */
export function projectInMetric(
  bounds: Bounds,
  metric: Metric,
  z: Vector,
  w: Vector,
  beta: Vector,
): void {
  if (metric.length === 0) return void clip(bounds, w);
  const offset = components(metric, z);
  const tryAt = (b: Vector): { b: Vector; x: Vector; miss: Vector } => {
    const x = clip(bounds, along(w, -1, metric, b));
    return { b, x, miss: plus(plus(b, 1, offset), -1, components(metric, x)) };
  };
  let best = tryAt(beta);
  const enough = 1e-12 * (norm(offset) + norm(best.miss));
  for (let step = 0; step < MOST_NEWTON_STEPS && norm(best.miss) > enough; step++) {
    const { b, x, miss } = best;
    const isFree = (i: number): boolean =>
      x[i] > bounds.lower && x[i] < bounds.upper && !bounds.fixed?.[i];
    const direction = solveSmall(gram(metric, isFree), miss);
    // Whole steps can cycle between sets of clipped entries.
    let length = 1;
    do best = tryAt(plus(b, -length, direction));
    while (norm(best.miss) >= norm(miss) && (length /= 2) > 1e-3);
  }
  beta.set(best.b);
  w.set(best.x);
}
