import { cellSize, type Discretisation } from "./discretisation.js";
import { maskOf, type Medium } from "./medium.js";
import type { Patch } from "../../core/patch.js";
import { FIT_LIMIT, type Form } from "./weights.js";

const clamp = (index: number, count: number): number => Math.max(0, Math.min(count - 1, index));

/** Writes where a medium on `held` keeps each node of a patch. Beyond that it continues its edge. */
export function mediumNodes(held: Patch, { x0, y0, z0, nx, ny, nz }: Patch, out: Int32Array): void {
  for (let x = x0 - held.x0, at = 0; x < x0 - held.x0 + nx; x++)
    for (let y = y0 - held.y0; y < y0 - held.y0 + ny; y++) {
      const line = (clamp(x, held.nx) * held.ny + clamp(y, held.ny)) * held.nz;
      for (let z = 0; z < nz; z++) out[at++] = line + clamp(z0 - held.z0 + z, held.nz);
    }
}

/** Evaluates a form's coefficients at nodes of the medium, up to `capacity` at a time. */
export class NodeCoefficients {
  /** Each followed by its stiffness. */
  private readonly polynomials: Float64Array[];
  /** For a medium with a variation: what takes their place where the weights are past their fit. */
  private readonly pastFit: Float64Array[] = [];
  private readonly isWaveOperator: boolean;
  /** ωh, as its real and imaginary part. */
  private readonly omega: Float64Array;
  /** For each node, the polynomials' argument and the factor on their values, both complex. */
  private readonly inputs: Float64Array;

  constructor(
    discretisation: Discretisation,
    form: Form,
    private readonly medium: Medium,
    capacity: number,
  ) {
    this.polynomials = form.polynomials.map((polynomial, size) =>
      Float64Array.of(...polynomial, form.stiffness[size]),
    );
    if (medium.variation) {
      // κ² is proportional to the compressibility K, so K·d/dK multiplies each term by its power.
      const outer = Number(form.isWaveOperator);
      const slopes = (power: (j: number) => number): Float64Array[] =>
        form.polynomials.map((terms) => Float64Array.of(...terms.map((c, j) => c * power(j)), 0));
      [this.polynomials, this.pastFit] = [slopes((j) => outer + j), slopes(() => outer)];
    }
    this.isWaveOperator = form.isWaveOperator;
    const h = cellSize(discretisation);
    const { frequencyHz, damping } = discretisation;
    this.omega = Float64Array.of(2 * Math.PI * frequencyHz * h, damping * h);
    this.inputs = new Float64Array(4 * capacity);
  }

  /**
   * For the nodes shift + nodes[i], writes runs of `count` values from `out[at]` on: the divisor ρ,
   * then the real and the imaginary parts for each of the form's polynomials.
   */
  fill(nodes: Int32Array, shift: number, count: number, out: Float64Array, at: number): void {
    const { medium, omega, isWaveOperator, inputs, polynomials } = this;
    const { compressibility, density, loss } = medium;
    const densityMask = maskOf(density);
    const lossMask = maskOf(loss);
    const omegaRe = omega[0];
    const omegaIm = omega[1];
    const { variation } = medium;
    const capped: number[] | undefined = variation && [];
    for (let i = 0; i < count; i++) {
      const node = shift + nodes[i];
      const rho = density[node & densityMask];
      const eta = loss[node & lossMask];
      // κ² = (ωh(1 + i/2Q))²/c²
      const re = omegaRe - omegaIm * eta;
      const im = omegaIm + omegaRe * eta;
      const slowness2 = rho * compressibility[node];
      const squareRe = (re * re - im * im) * slowness2;
      const squareIm = 2 * re * im * slowness2;
      // A cell that mixes very different densities can be slower than any of its parts. The
      // weights then stay as they are at the end of their fit.
      const size = (re * re + im * im) * slowness2;
      const scale = size > FIT_LIMIT ? FIT_LIMIT / size : 1;
      inputs[4 * i] = squareRe * scale;
      inputs[4 * i + 1] = squareIm * scale;
      inputs[4 * i + 2] = isWaveOperator ? squareRe : 1;
      inputs[4 * i + 3] = isWaveOperator ? squareIm : 0;
      out[at + i] = isWaveOperator ? rho : 1;
      if (!variation) continue;
      const share = variation[node & maskOf(variation)] / compressibility[node];
      inputs[4 * i + 2] *= share;
      inputs[4 * i + 3] *= share;
      if (scale < 1) capped!.push(i);
    }
    for (let size = 0; size < polynomials.length; size++)
      evaluate(polynomials[size], inputs, out, at + (1 + 2 * size) * count, count);
    for (const i of capped ?? [])
      this.pastFit.forEach((polynomial, size) => {
        const value = new Float64Array(2);
        evaluate(polynomial, inputs.subarray(4 * i), value, 0, 1);
        value.forEach((part, j) => (out[at + (1 + 2 * size + j) * count + i] = part));
      });
  }
}

/** Writes `count` real parts from `out[at]` on, and then the imaginary parts. */
function evaluate(
  c: Float64Array,
  inputs: Float64Array,
  out: Float64Array,
  at: number,
  count: number,
): void {
  const c0 = c[0],
    c1 = c[1],
    c2 = c[2],
    c3 = c[3],
    c4 = c[4],
    c5 = c[5],
    c6 = c[6],
    stiffness = c[7];
  for (let i = 0; i < count; i++) {
    // Real coefficients at a complex z: divide by (t − z)(t − z̄) = t² − pt + q, leaving b₁t + b₀.
    const x = inputs[4 * i];
    const y = inputs[4 * i + 1];
    const p = 2 * x;
    const q = x * x + y * y;
    const b5 = c5 + p * c6;
    const b4 = c4 - q * c6 + p * b5;
    const b3 = c3 - q * b5 + p * b4;
    const b2 = c2 - q * b4 + p * b3;
    const b1 = c1 - q * b3 + p * b2;
    const re = c0 - q * b2 + x * b1;
    const im = y * b1;
    const factorRe = inputs[4 * i + 2];
    const factorIm = inputs[4 * i + 3];
    out[at + i] = stiffness + re * factorRe - im * factorIm;
    out[at + count + i] = re * factorIm + im * factorRe;
  }
}
