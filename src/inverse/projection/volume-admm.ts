// ADMM for a volume whose normal operator is a convolution: ½‖Hc − b‖² + λ‖∇c‖ over a constraint set.
import { type Shape, volume } from "../../core/box.js";
import type { Host } from "../../kernels/host.js";
import type { Reals } from "../../kernels/layout.js";
import { randomVector } from "../checks.js";
import { largestEigenvalue } from "../power-iteration.js";
import { addDivergence, shrinkSlopes, slopesInto, type Variation } from "../variation.js";
import type { Vector } from "../vectors.js";
import type { Admm, NormalEquations, Split } from "./admm.js";
import { filtering, inverseFilter, nearestCirculant } from "./filters.js";

export interface VolumeEquations extends NormalEquations {
  readonly shape: Shape;
  /** Of HᵀH, over `kernelBox`. */
  readonly kernel: Reals;
}

/** The diagonal of HᵀH. */
export function diagonalOf({ shape, kernel }: Pick<VolumeEquations, "shape" | "kernel">): number {
  return kernel[(shape[0] - 1) * shape[1] * (2 * shape[2] - 1) + shape[2] - 1];
}

/** Above the largest eigenvalue of HᵀH. Without a CTF its eigenvector is nearly constant. */
export async function eigenvalueBound({ apply, right }: NormalEquations): Promise<number> {
  const start = randomVector(right.length, 1).map((value) => value + 0.1);
  return 1.1 * (await largestEigenvalue(apply, start, 30));
}

export interface Constraint {
  readonly positive: boolean;
  /** 1 for each node that may differ from zero. */
  readonly support?: Uint8Array;
}

export function constrain({ positive, support }: Constraint, x: Vector): Vector {
  const out = new Float64Array(x.length);
  for (let i = 0; i < x.length; i++)
    if ((!support || support[i]) && (!positive || x[i] > 0)) out[i] = x[i];
  return out;
}

/** sum += factor·∇ᵀ∇x in one pass. A missing neighbour is read as the node itself. */
function addLaplacian([nx, ny, nz]: Shape, x: Vector, factor: number, sum: Vector): void {
  for (let ix = 0, i = 0; ix < nx; ix++)
    for (let iy = 0; iy < ny; iy++) {
      const [back, front] = [ix > 0 ? ny * nz : 0, ix < nx - 1 ? ny * nz : 0];
      const [left, right] = [iy > 0 ? nz : 0, iy < ny - 1 ? nz : 0];
      for (let before = x[i], last = i + nz - 1; i <= last; before = x[i++]) {
        const around = x[i - back] + x[i + front] + x[i - left] + x[i + right];
        sum[i] += factor * (6 * x[i] - around - before - x[i < last ? i + 1 : i]);
      }
    }
}

function variationSplit(tv: Variation, lambda: number, rho: number): Split {
  const nodes = volume(tv.shape);
  const made = (length: number, fill: (out: Vector) => void): Vector => {
    const out = new Float64Array(length);
    fill(out);
    return out;
  };
  return {
    rho,
    operator: {
      apply: (x) => made(3 * nodes, (out) => slopesInto(tv, x, out)),
      applyAdjoint: (p) => made(nodes, (out) => addDivergence(tv, p, 1, out)),
    },
    addAdjoint: (p, factor, sum) => addDivergence(tv, p, factor, sum),
    addGram: (x, factor, sum) => addLaplacian(tv.shape, x, factor, sum),
    prox: (v, step) => made(v.length, (u) => (u.set(v), shrinkSlopes(tv, u, lambda * step))),
  };
}

export interface VolumeSettings extends Constraint {
  readonly lambda: number;
  readonly isotropic: boolean;
  readonly rho: number;
  /** Of conjugate gradients in each iteration, or 0 for the method without an inner loop. */
  readonly innerIterations: number;
  readonly precondition: boolean;
}

/** The constraint's split, if there is one, comes last. The filters stay on the host's heap. */
export async function volumeAdmm(
  host: Host,
  normal: VolumeEquations,
  settings: VolumeSettings,
): Promise<Admm> {
  const { shape, kernel } = normal;
  const { lambda, isotropic, rho, innerIterations: steps } = settings;
  const constrained = settings.positive || settings.support !== undefined;
  const splits: Split[] = [];
  if (lambda > 0)
    splits.push(variationSplit({ shape, spacing: [1, 1, 1], isotropic }, lambda, rho));
  if (constrained) splits.push({ rho, prox: (v) => constrain(settings, v) });
  // Frequencies that no slice covers would otherwise have nothing to hold them.
  const tikhonov = 1e-3 * diagonalOf(normal);
  const penalties = { diagonal: tikhonov + (constrained ? rho : 0), rho: lambda > 0 ? rho : 0 };
  if (steps === 0) {
    const diagonal = penalties.diagonal + (await eigenvalueBound(normal));
    const majorant = filtering(host, inverseFilter(host, shape, { ...penalties, diagonal }));
    return { normal, splits, tikhonov, inner: { majorant } };
  }
  if (!settings.precondition) return { normal, splits, tikhonov, inner: { steps } };
  const circulant = await nearestCirculant(host, shape, kernel);
  // The circulant is a poor guide where it is tiny, at the edge of the band.
  const diagonal = penalties.diagonal + 0.3 * diagonalOf(normal);
  const precondition = filtering(
    host,
    inverseFilter(host, shape, { ...penalties, diagonal, circulant }),
  );
  return { normal, splits, tikhonov, inner: { steps, precondition } };
}
