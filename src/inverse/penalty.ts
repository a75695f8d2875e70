// Total variation within bounds, and two ways to its proximal map.
import type { Bounds } from "./bounds.js";
import { applyMetric, clip, type Metric, projectInMetric } from "./metric.js";
import { addDivergence, ascendDual, shrinkSlopes, slopeBound } from "./variation.js";
import { slopesInto, type Variation, variationOf } from "./variation.js";
import { dot, plus, type Vector } from "./vectors.js";

/** What one proximal map leaves for the next to start from. Plain data. */
export type Warm = readonly Vector[];

/** A convex function that need not be smooth, with the set that x has to stay in. */
export interface Penalty {
  value(x: Vector): number;
  /** The x of the set that minimises ½‖x − z‖² + step·value(x), with the norm of `metric`. */
  prox(z: Vector, step: number, warm?: Warm, metric?: Metric): { x: Vector; warm: Warm };
}

export interface VariationPenalty extends Variation {
  readonly weight: number;
  /** Entries that are `fixed` are held at 0. */
  readonly bounds: Bounds;
  readonly method: "dual" | "admm";
  /** In each proximal map. Ten are enough when each starts where the last one ended. */
  readonly iterations: number;
}

type ProximalMap = (
  tv: VariationPenalty,
  z: Vector,
  t: number,
  warm: Warm,
  metric: Metric,
) => { x: Vector; warm: Warm };

/** FISTA's t ← (1 + √(1 + 4t²))/2. */
export const nextMomentum = (t: number): number => (1 + Math.sqrt(1 + 4 * t * t)) / 2;

/** A penalty ‖Rx‖, as the dual method sees it. */
export interface DualNorm {
  /** The length of Rx. */
  readonly range: number;
  /** At least ‖R‖². */
  readonly bound: number;
  /** out ← base + factor·Rᵀp */
  addAdjoint(p: Vector, factor: number, out: Vector, base: Vector): void;
  /** p⁺ ← Π(d + step·Rx) on the dual unit ball, d ← p⁺ + momentum·(p⁺ − p), and p ← p⁺. */
  ascend(x: Vector, step: number, momentum: number, p: Vector, d: Vector): void;
}

/**
 * Minimises ½‖x − z‖² + t‖Rx‖ within bounds: Beck and Teboulle, "Fast gradient-based algorithms for
 * constrained total variation image denoising and deblurring problems". A metric is never less than
 * the identity, so the same dual step holds in any.
 */
export function fastGradientProjection(
  R: DualNorm,
  { bounds, iterations }: Pick<VariationPenalty, "bounds" | "iterations">,
  z: Vector,
  t: number,
  warm: Warm = [],
  metric: Metric = [],
): { x: Vector; warm: Warm } {
  const p = warm[0]?.slice() ?? new Float64Array(R.range);
  const [d, x, beta] = [p.slice(), new Float64Array(z.length), new Float64Array(metric.length)];
  const primalAt = (dual: Vector): void => {
    R.addAdjoint(dual, -t, x, z);
    projectInMetric(bounds, metric, z, x, beta); // x ← Π(z − t·B⁻¹Rᵀ·dual)
  };
  for (let k = 0, s = 1; k < iterations; k++, s = nextMomentum(s)) {
    primalAt(d);
    R.ascend(x, 1 / (t * R.bound), (s - 1) / nextMomentum(s), p, d);
  }
  primalAt(p);
  return { x, warm: [p] };
}

const dualMethod: ProximalMap = (tv, z, ...rest) => {
  const R: DualNorm = {
    range: z.length * tv.shape.length,
    bound: slopeBound(tv),
    addAdjoint: (...args) => addDivergence(tv, ...args),
    ascend: (...args) => ascendDual(tv, ...args),
  };
  return fastGradientProjection(R, tv, z, ...rest);
};

/** Steps of conjugate gradients in each update of x. Its matrix has a condition number near 5. */
const INNER_STEPS = 3;

/**
 * The splitting q₁ = Rx, q₂ = x of Soubies, Pham and Unser, "Efficient inversion of multiple-
 * scattering model for optical diffraction tomography". They take periodic differences to update x
 * by FFT. Here opposite faces stay apart, so that both methods have the same minimiser.
 */
const alternatingDirections: ProximalMap = (tv, z, t, warm, metric) => {
  const slopes = (x: Vector): Vector => {
    const out = new Float64Array(x.length * tv.shape.length);
    slopesInto(tv, x, out);
    return out;
  };
  const rho = 8 / slopeBound(tv);
  /** Bv + b + ρRᵀp */
  const gather = (v: Vector, b: Vector, p: Vector): Vector => {
    const out = plus(applyMetric(metric, v), 1, b);
    addDivergence(tv, p, rho, out);
    return out;
  };
  // The start is what the last multipliers make of this z.
  let u1 = warm[0] ?? new Float64Array(z.length * tv.shape.length);
  let u2 = warm[1] ?? new Float64Array(z.length);
  let x = plus(z, -1, u2);
  addDivergence(tv, u1, -rho, x);
  for (let k = 0; k < tv.iterations; k++) {
    const rx = slopes(x);
    const [q1, q2] = [plus(rx, 1, u1), clip(tv.bounds, plus(x, 1, u2))];
    shrinkSlopes(tv, q1, t / rho);
    const [gap1, gap2] = [plus(q1, -1, rx), plus(q2, -1, x)];
    [u1, u2] = [plus(u1, -1, gap1), plus(u2, -1, gap2)];

    // (B + I + ρRᵀR)x = Bz + (q₂ − u₂) + ρRᵀ(q₁ − u₁), from the present x
    let r = gather(plus(z, -1, x), plus(gap2, -1, u2), plus(gap1, -1, u1));
    for (let step = 0, p = r, rr = dot(r, r); step < INNER_STEPS && rr > 0; step++) {
      const ap = gather(p, p, slopes(p));
      const alpha = rr / dot(p, ap);
      [x, r] = [plus(x, alpha, p), plus(r, -alpha, ap)];
      const next = dot(r, r);
      [p, rr] = [plus(r, next / rr, p), next];
    }
  }
  return { x: clip(tv.bounds, plus(x, 1, u2)), warm: [u1, u2] };
};

/** weight·‖Rx‖ within the bounds. */
export function variationPenalty(tv: VariationPenalty): Penalty {
  const map = tv.method === "dual" ? dualMethod : alternatingDirections;
  return {
    value: (x) => (tv.weight > 0 ? tv.weight * variationOf(tv, x) : 0),
    prox(z, step, warm = [], metric = []) {
      if (tv.weight > 0) return map(tv, z, step * tv.weight, warm, metric);
      const x = z.slice();
      projectInMetric(tv.bounds, metric, z, x, new Float64Array(metric.length));
      return { x, warm };
    },
  };
}
