import { asThreeAxes, type Box, volume } from "../../core/box.js";
import { NodeCoefficients } from "./coefficients.js";
import type { Discretisation } from "./discretisation.js";
import type { Medium } from "./medium.js";
import { correctionForm } from "./weights.js";

/** A box with one more node on every side, even beyond the grid. */
export function withHalo({ lo, shape }: Box): Box {
  return { lo: lo.map((low) => low - 1), shape: shape.map((n) => n + 2) };
}

/** Writes B·f on a box as interleaved complex numbers, for a real f on the box with its halo. */
export type Correction = (f: Float64Array, out: Float64Array) => void;

/** The rows of B on a box, without forming the matrix. */
export function correctionOn(discretisation: Discretisation, medium: Medium, box: Box): Correction {
  const [nx, ny, nz] = asThreeAxes(box.shape, 1);
  const flat = box.shape.length === 2;
  const length = nz + 2;
  const area = volume(withHalo(box).shape.slice(1));
  // Only ρ, q₀ and q₁ of each plane are written.
  const planeSize = 5 * area;
  const form = correctionForm(discretisation);
  const q = new Float64Array(form ? (nx + 2) * planeSize : 0);
  if (form) {
    const coefficients = new NodeCoefficients(discretisation, form, medium, box);
    for (let x = -1; x <= nx; x++) coefficients.fill(x, q, (x + 1) * planeSize);
  }
  return (f, out) => {
    for (let x = 0; x < nx; x++)
      for (let y = 0; y < ny; y++) {
        const inPlane = (flat ? 0 : (y + 1) * length) + 1;
        const from = (x + 1) * area + inPlane;
        const to = 2 * (x * ny + y) * nz;
        const at = (x + 1) * planeSize + inPlane;
        if (form) correctLine(q, at, f, from, area, flat ? 0 : length, out, to, nz);
        else
          for (let z = 0; z < nz; z++) {
            out[to + 2 * z] = f[from + z];
            out[to + 2 * z + 1] = 0;
          }
      }
  };
}

/** (Bf)ᵢ = q₀fᵢ + Σⱼ ½(q₁ᵢ + q₁ⱼ)(fᵢ − fⱼ) over the neighbours j. `stepY` is 0 in 2D. */
function correctLine(
  q: Float64Array,
  at: number,
  f: Float64Array,
  from: number,
  area: number,
  stepY: number,
  out: Float64Array,
  to: number,
  count: number,
): void {
  const stepX = 5 * area;
  for (let z = 0; z < count; z++) {
    const i = from + z;
    const value = f[i];
    const xLow = value - f[i - area];
    const xHigh = value - f[i + area];
    const yLow = value - f[i - stepY];
    const yHigh = value - f[i + stepY];
    const zLow = value - f[i - 1];
    const zHigh = value - f[i + 1];
    const all = xLow + xHigh + yLow + yHigh + zLow + zHigh;
    for (let part = 0; part < 2; part++) {
      const q0 = at + z + (1 + part) * area;
      const q1 = q0 + 2 * area;
      const alongX = q[q1 - stepX] * xLow + q[q1 + stepX] * xHigh;
      const alongY = q[q1 - stepY] * yLow + q[q1 + stepY] * yHigh;
      const alongZ = q[q1 - 1] * zLow + q[q1 + 1] * zHigh;
      out[to + 2 * z + part] = q[q0] * value + 0.5 * (q[q1] * all + alongX + alongY + alongZ);
    }
  }
}
