// The two ways in which Nilchian and others split ½‖Hc − b‖²_W + λ‖Rc‖ for ADMM.
import type { Bounds } from "../bounds.js";
import { addHessian, addHessianAdjoint, clipEigenvalues, hessianNorm } from "../hessian.js";
import { fastGradientProjection, variationPenalty, type Warm } from "../penalty.js";
import type { Admm, NormalEquations, Split } from "../projection/admm.js";
import { addDivergence, shrinkSlopes, slopesInto, type Variation } from "../variation.js";
import { plus, type Vector } from "../vectors.js";
import { convolveSlices, sliceFilter } from "./filters.js";
import { gridOf, type Scan } from "./scan.js";
import type { Settings } from "./settings.js";

/** λ₁, which only keeps the system definite. */
const TIKHONOV = 1e-5;
/** Of the dual method in each proximal map, which starts where the last one ended. */
const DUAL_STEPS = 10;

function variationOf(scan: Scan, { penalty, acrossSlices }: Settings): Variation {
  const shape = gridOf(scan);
  const spacing = shape.map((_, axis) => (axis < 2 || acrossSlices ? 1 : Infinity));
  return { shape, spacing, isotropic: penalty !== "anisotropic-tv" };
}

/** A new array that `fill` writes to. */
function filled(length: number, fill: (out: Vector) => void): Vector {
  const out = new Float64Array(length);
  fill(out);
  return out;
}

/** u = Rc, with a proximal map in closed form. */
function derivativeSplit(scan: Scan, settings: Settings): Split {
  const { weight, rho } = settings;
  const tv = variationOf(scan, settings);
  const { shape } = tv;
  if (settings.penalty === "hessian")
    return {
      rho,
      operator: {
        apply: (x) => filled(3 * x.length, (out) => addHessian(shape, x, 1, out)),
        applyAdjoint: (p) => filled(p.length / 3, (out) => addHessianAdjoint(shape, p, 1, out)),
      },
      // Moreau: what is left of v by its projection on the dual ball
      prox(v, step) {
        const clipped = v.slice();
        clipEigenvalues(clipped, step * weight);
        return plus(v, -1, clipped);
      },
    };
  return {
    rho,
    operator: {
      apply: (x) => filled(shape.length * x.length, (out) => slopesInto(tv, x, out)),
      applyAdjoint: (p) => filled(p.length / shape.length, (out) => addDivergence(tv, p, 1, out)),
    },
    prox(v, step) {
      const u = v.slice();
      shrinkSlopes(tv, u, step * weight);
      return u;
    },
  };
}

/**
 * "Fast iterative reconstruction of differential phase contrast X-ray tomograms": the derivatives are
 * split off, and one filter preconditions. For P even views, HᵀH is about 2P·|ω|^{2n−1}.
 */
export function admmPcg(scan: Scan, settings: Settings, normal: NormalEquations): Admm {
  const { shape, slices, derivative, angles, arcs } = scan;
  const { penalty, innerIterations: steps } = settings;
  const rho = penalty === "none" ? 0 : settings.rho;
  const density = angles.length / arcs.reduce((a, b) => a + b);
  const lowest = Math.PI / Math.max(...shape);
  // The mean of the second differences between slices.
  const across = slices > 1 && settings.acrossSlices && penalty !== "hessian" ? 2 : 0;
  const least = shape.map((n) => Math.ceil(1.25 * n));
  const filter = sliceFilter(shape, least, (wx, wz) => {
    const omega = Math.max(lowest, Math.hypot(wx, wz));
    const laplacian = 4 - 2 * Math.cos(wx) - 2 * Math.cos(wz);
    const rough = penalty === "hessian" ? laplacian ** 2 : laplacian + across;
    return 1 / (2 * Math.PI * density * omega ** (2 * derivative - 1) + rho * rough + TIKHONOV);
  });
  return {
    normal,
    splits: rho > 0 ? [derivativeSplit(scan, settings)] : [],
    tikhonov: TIKHONOV,
    inner: {
      steps,
      ...(settings.precondition && { precondition: (r) => convolveSlices(filter, r, slices) }),
    },
  };
}

/**
 * "Constrained regularized reconstruction of X-ray-DPCI tomograms with weighted-norm": c itself is
 * split off, and its proximal map is a denoising within the bounds. W has whitened the normal
 * equations, so they need no preconditioner. `dual` carries the denoiser from one step to the next.
 */
export function weightedNorm(
  scan: Scan,
  settings: Settings,
  normal: NormalEquations,
  bounds: Bounds,
  dual: { warm: Warm },
): Admm {
  const { penalty, rho, innerIterations: steps } = settings;
  const weight = penalty === "none" ? 0 : settings.weight;
  const dualMethod = { bounds, iterations: DUAL_STEPS, method: "dual" as const };
  const tv = variationPenalty({ ...variationOf(scan, settings), ...dualMethod, weight });
  const prox = (v: Vector, step: number): Vector => {
    const { x, warm } =
      penalty === "hessian" && weight > 0
        ? fastGradientProjection(hessianNorm(gridOf(scan)), dualMethod, v, step * weight, dual.warm)
        : tv.prox(v, step, dual.warm);
    dual.warm = warm;
    return x;
  };
  return { normal, splits: [{ rho, prox }], tikhonov: TIKHONOV, inner: { steps } };
}
