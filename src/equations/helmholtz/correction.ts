import { mediumNodes, NodeCoefficients } from "./coefficients.js";
import type { Discretisation } from "./discretisation.js";
import type { Medium } from "./medium.js";
import { haloed, type Patch, patchOf, sizeOf } from "../../core/patch.js";
import { correctionForm } from "./weights.js";

/** Applies rows of B without forming it, on patches of up to `capacity` nodes with their halo. */
export class Correction {
  /** Absent where B is the identity. */
  private readonly coefficients?: NodeCoefficients;
  private readonly nodes: Int32Array;
  private readonly q: Float64Array;
  private readonly held: Patch;
  private rows: Patch;

  constructor(discretisation: Discretisation, medium: Medium, capacity: number) {
    const form = correctionForm(discretisation);
    this.coefficients = form && new NodeCoefficients(discretisation, form, medium, capacity);
    this.nodes = new Int32Array(form ? capacity : 0);
    this.rows = this.held = patchOf(medium.box);
    this.q = new Float64Array(5 * this.nodes.length);
  }

  /** Chooses the rows. */
  moveTo(rows: Patch): void {
    this.rows = rows;
    if (!this.coefficients) return;
    const around = haloed(rows);
    mediumNodes(this.held, around, this.nodes);
    this.coefficients.fill(this.nodes, 0, sizeOf(around), this.q, 0);
  }

  /** Writes B·f on the rows as interleaved complex numbers, for a real f on them and their halo. */
  apply(f: Float64Array, out: Float64Array): void {
    const { nx, ny, nz, flat } = this.rows;
    const stepY = flat ? 0 : nz + 2;
    const stepX = stepY ? (ny + 2) * stepY : nz + 2;
    for (let x = 0; x < nx; x++)
      for (let y = 0; y < ny; y++) {
        const from = (x + 1) * stepX + (y + 1) * stepY + 1;
        const to = 2 * (x * ny + y) * nz;
        if (this.coefficients)
          correctLine(this.q, (nx + 2) * stepX, f, from, stepX, stepY, out, to, nz);
        else
          for (let z = 0; z < nz; z++) {
            out[to + 2 * z] = f[from + z];
            out[to + 2 * z + 1] = 0;
          }
      }
  }
}

/** (Bf)ᵢ = q₀fᵢ + Σⱼ ½(q₁ᵢ + q₁ⱼ)(fᵢ − fⱼ) over the neighbours j. `stepY` is 0 in 2D. */
function correctLine(
  q: Float64Array,
  run: number,
  f: Float64Array,
  from: number,
  stepX: number,
  stepY: number,
  out: Float64Array,
  to: number,
  count: number,
): void {
  for (let z = 0; z < count; z++) {
    const i = from + z;
    const value = f[i];
    const xLow = value - f[i - stepX];
    const xHigh = value - f[i + stepX];
    const yLow = value - f[i - stepY];
    const yHigh = value - f[i + stepY];
    const zLow = value - f[i - 1];
    const zHigh = value - f[i + 1];
    const all = xLow + xHigh + yLow + yHigh + zLow + zHigh;
    for (let part = 0; part < 2; part++) {
      const q0 = i + (1 + part) * run;
      const q1 = q0 + 2 * run;
      const alongX = q[q1 - stepX] * xLow + q[q1 + stepX] * xHigh;
      const alongY = q[q1 - stepY] * yLow + q[q1 + stepY] * yHigh;
      const alongZ = q[q1 - 1] * zLow + q[q1 + 1] * zHigh;
      out[to + 2 * z + part] = q[q0] * value + 0.5 * (q[q1] * all + alongX + alongY + alongZ);
    }
  }
}
