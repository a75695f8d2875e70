// Total variation ‖Rx‖ of an array in C order on two or three axes, where R takes forward differences.
// Slopes are stored [axis][node], and those that would leave the grid are zero. Nothing here
// allocates, since the proximal maps repeat these passes many times on large volumes.
import { asThreeAxes, type Shape, strides, volume } from "../core/box.js";
import type { Vector } from "./vectors.js";

export interface Variation {
  readonly shape: Shape;
  readonly spacing: readonly number[];
  /** Whether a node counts with the length of its gradient, or the sum of its components' sizes. */
  readonly isotropic: boolean;
}

/** At least ‖R‖². */
export function slopeBound({ spacing }: Variation): number {
  return spacing.reduce((sum, h) => sum + 4 / (h * h), 0);
}

/** out ← Rx */
export function slopesInto({ shape, spacing }: Variation, x: Vector, out: Vector): void {
  strides(shape).forEach((step, axis) => {
    const [offset, run, scale] = [axis * x.length, step * shape[axis], 1 / spacing[axis]];
    for (let from = 0; from < x.length; from += run) {
      const last = from + run - step;
      for (let i = from; i < last; i++) out[offset + i] = (x[i + step] - x[i]) * scale;
      out.fill(0, offset + last, offset + from + run);
    }
  });
}

/** out ← base + factor·Rᵀp. The base is `out` itself unless given. */
export function addDivergence(
  { shape, spacing }: Variation,
  p: Vector,
  factor: number,
  out: Vector,
  base = out,
): void {
  const nodes = out.length;
  const [nx, ny, nz] = asThreeAxes(shape, 1);
  const [fx, fy, fz] = asThreeAxes(spacing, 1).map((h) => factor / h);
  const zs = (shape.length - 1) * nodes;
  for (let ix = 0, i = 0; ix < nx; ix++)
    for (let iy = 0; iy < ny; iy++) {
      // A missing neighbour is read as the node itself, with the weight 0.
      const [backX, inX, outX] = [ix > 0 ? ny * nz : 0, ix > 0 ? fx : 0, ix < nx - 1 ? fx : 0];
      const [backY, inY, outY] = [iy > 0 ? nz : 0, iy > 0 ? fy : 0, iy < ny - 1 ? fy : 0];
      for (let before = 0, last = i + nz - 1; i <= last; i++) {
        const after = i < last ? p[zs + i] : 0;
        const alongX = inX * p[i - backX] - outX * p[i];
        const alongY = inY * p[nodes + i - backY] - outY * p[nodes + i];
        out[i] = base[i] + alongX + alongY + fz * (before - after);
        before = after;
      }
    }
}

/** ‖Rx‖ */
export function variationOf({ shape, spacing, isotropic }: Variation, x: Vector): number {
  const [nx, ny, nz] = asThreeAxes(shape, 1);
  const [fx, fy, fz] = asThreeAxes(spacing, 1).map((h) => 1 / h);
  let sum = 0;
  for (let ix = 0, i = 0; ix < nx; ix++)
    for (let iy = 0; iy < ny; iy++) {
      const [stepX, stepY] = [ix < nx - 1 ? ny * nz : 0, iy < ny - 1 ? nz : 0];
      for (const last = i + nz - 1; i <= last; i++) {
        const a = fx * (x[i + stepX] - x[i]);
        const b = fy * (x[i + stepY] - x[i]);
        const c = i < last ? fz * (x[i + 1] - x[i]) : 0;
        sum += isotropic
          ? Math.sqrt(a * a + b * b + c * c)
          : Math.abs(a) + Math.abs(b) + Math.abs(c);
      }
    }
  return sum;
}

/** Multiplies the slopes that count together by a function of their length. */
function rescale(tv: Variation, q: Vector, factorAt: (length: number) => number): void {
  const groups = tv.isotropic ? volume(tv.shape) : q.length;
  for (let group = 0; group < groups; group++) {
    let squared = 0;
    for (let i = group; i < q.length; i += groups) squared += q[i] * q[i];
    const factor = factorAt(Math.sqrt(squared));
    for (let i = group; i < q.length; i += groups) q[i] *= factor;
  }
}

/** Soft thresholding in place: the proximal map of threshold·‖q‖. */
export function shrinkSlopes(tv: Variation, q: Vector, threshold: number): void {
  rescale(tv, q, (length) => (length > threshold ? 1 - threshold / length : 0));
}

/** Projects in place onto the unit ball of the dual norm. */
export function clipSlopes(tv: Variation, p: Vector): void {
  rescale(tv, p, (length) => (length > 1 ? 1 / length : 1));
}

/** One pass for p⁺ ← clip(d + step·Rx), d ← p⁺ + momentum·(p⁺ − p) and p ← p⁺. */
export function ascendDual(
  { shape, spacing, isotropic }: Variation,
  x: Vector,
  step: number,
  momentum: number,
  p: Vector,
  d: Vector,
): void {
  const [nx, ny, nz] = asThreeAxes(shape, 1);
  const [fx, fy, fz] = asThreeAxes(spacing, 1).map((h) => step / h);
  const solid = shape.length === 3;
  const [ys, zs] = [x.length, (shape.length - 1) * x.length];
  for (let ix = 0, i = 0; ix < nx; ix++)
    for (let iy = 0; iy < ny; iy++) {
      const [stepX, stepY] = [ix < nx - 1 ? ny * nz : 0, iy < ny - 1 ? nz : 0];
      for (const last = i + nz - 1; i <= last; i++) {
        let a = d[i] + fx * (x[i + stepX] - x[i]);
        let b = solid ? d[ys + i] + fy * (x[i + stepY] - x[i]) : 0;
        let c = i < last ? d[zs + i] + fz * (x[i + 1] - x[i]) : 0;
        if (isotropic) {
          const squared = a * a + b * b + c * c;
          if (squared > 1) {
            const factor = 1 / Math.sqrt(squared);
            a *= factor;
            b *= factor;
            c *= factor;
          }
        } else {
          a = a > 1 ? 1 : a < -1 ? -1 : a;
          b = b > 1 ? 1 : b < -1 ? -1 : b;
          c = c > 1 ? 1 : c < -1 ? -1 : c;
        }
        d[i] = a + momentum * (a - p[i]);
        p[i] = a;
        d[zs + i] = c + momentum * (c - p[zs + i]);
        p[zs + i] = c;
        if (!solid) continue;
        d[ys + i] = b + momentum * (b - p[ys + i]);
        p[ys + i] = b;
      }
    }
}
