// The projection of one basis function, as the table that the kernels read.
import type { Footprint } from "../../kernels/footprints.js";
import { type Basis, blobProjection, cubicSpline } from "./basis.js";

/** Tabulated phases in one node spacing. Interpolation errs by about 0.3/phases² of the peak. */
const LINE_PHASES = 256;
const IMAGE_PHASES = { blob: 32, spline: 16 };

/** Tabulates a function that vanishes beyond ±reach, and has f(−y) = parity·f(y). */
export function lineTable(
  reach: number,
  phases: number,
  f: (y: number) => number,
  parity = 1,
): Footprint {
  const taps = 2 * Math.ceil(reach - 1e-9);
  const weights = new Float64Array((phases + 1) * taps);
  for (let at = 0, opposite = weights.length - 1; at <= opposite; at++, opposite--) {
    weights[at] = f((at % taps) + 1 - taps / 2 - Math.floor(at / taps) / phases);
    weights[opposite] = parity * weights[at];
  }
  return { taps, phases, weights };
}

function imageTable(
  reach: number,
  phases: number,
  f: (v: number, u: number) => number,
  parity: number,
): Footprint {
  const taps = 2 * Math.ceil(reach - 1e-9);
  const weights = new Float64Array(((phases + 1) * taps) ** 2);
  const offset = (phase: number, tap: number): number => tap + 1 - taps / 2 - phase / phases;
  for (let p = 0, at = 0; 2 * p <= phases; p++)
    for (let q = 0; q <= phases; q++)
      for (let s = 0; s < taps; s++)
        for (let t = 0; t < taps; t++, at++) {
          weights[at] = f(offset(p, s), offset(q, t));
          weights[weights.length - 1 - at] = parity * weights[at];
        }
  return { taps, phases, weights };
}

// Gauss–Legendre with four points on [0, 1], which is exact for a product of two cubics.
const NODES = [0.06943184420297371, 0.33000947820757187, 0.6699905217924281, 0.9305681557970262];
const WEIGHTS = [0.1739274225687269, 0.3260725774312731, 0.3260725774312731, 0.1739274225687269];

/**
 * The projection of β³(x)β³(z) on the direction (cos, sin), or its derivative. It is integrated piece
 * by piece, since the closed form cancels catastrophically near the axes.
 */
export function splineProjection(y: number, cos: number, sin: number, derivative = 0): number {
  const wide = Math.max(Math.abs(cos), Math.abs(sin));
  const narrow = Math.min(Math.abs(cos), Math.abs(sin));
  const [centre, slope] = [y / wide, narrow / wide];
  let sum = 0;
  for (let from = -2; from < 2; from++) {
    // Within a piece of the first spline, the second passes at most one knot.
    const start = centre - slope * from;
    const cut = slope > 0 ? Math.min(1, (start - Math.floor(start)) / slope) : 1;
    for (let at = 0; at < 4; at++) {
      const early = from + cut * NODES[at];
      const late = from + cut + (1 - cut) * NODES[at];
      sum +=
        WEIGHTS[at] *
        (cut * cubicSpline(early) * cubicSpline(centre - slope * early, derivative) +
          (1 - cut) * cubicSpline(late) * cubicSpline(centre - slope * late, derivative));
    }
  }
  return sum / wide ** (1 + derivative);
}

/** The same in 3D, by the trapezoidal rule along the ray. */
function splineImage(
  axes: readonly number[],
  derivative: number,
): (v: number, u: number) => number {
  const [v0, v1, v2, u0, u1, u2] = axes;
  const [d0, d1, d2] = [v1 * u2 - v2 * u1, v2 * u0 - v0 * u2, v0 * u1 - v1 * u0];
  const step = 0.25;
  return (v, u) => {
    const half = Math.floor(Math.sqrt(12 - v * v - u * u) / step);
    let sum = 0;
    for (let k = -half; k <= half; k++) {
      const x = v * v0 + u * u0 + k * step * d0;
      const y = v * v1 + u * u1 + k * step * d1;
      const z = v * v2 + u * u2 + k * step * d2;
      if (x * x >= 4 || y * y >= 4 || z * z >= 4) continue;
      const a = cubicSpline(x);
      const b = cubicSpline(y);
      const c = cubicSpline(z);
      sum += derivative
        ? u0 * cubicSpline(x, 1) * b * c +
          u1 * a * cubicSpline(y, 1) * c +
          u2 * a * b * cubicSpline(z, 1)
        : a * b * c;
    }
    return sum * step;
  };
}

/** s·Pφ(y/s), or its derivative along the last detector axis. Blobs look the same in every view. */
export function footprintOf(
  basis: Basis,
  axes: readonly number[],
  scale: number,
  derivative: number,
): Footprint {
  const [factor, parity] = derivative ? [1, -1] : [scale, 1];
  const extent = (row: readonly number[]): number => 2 * row.reduce((a, b) => a + Math.abs(b), 0);
  const phases = (perNode: number): number => Math.ceil(perNode / scale);
  if (axes.length === 2) {
    const blob = basis.kind === "blob" && blobProjection(basis, derivative);
    const f = (y: number): number =>
      factor *
      (blob ? blob(0, y / scale) : splineProjection(y / scale, axes[0], axes[1], derivative));
    const reach = basis.kind === "blob" ? basis.radius : extent(axes);
    return lineTable(scale * reach, phases(LINE_PHASES), f, parity);
  }
  const [f, reach] =
    basis.kind === "blob"
      ? [blobProjection(basis, derivative), basis.radius]
      : [splineImage(axes, derivative), Math.max(extent(axes.slice(0, 3)), extent(axes.slice(3)))];
  return imageTable(
    scale * reach,
    phases(IMAGE_PHASES[basis.kind]),
    (v, u) => factor * f(v / scale, u / scale),
    parity,
  );
}
