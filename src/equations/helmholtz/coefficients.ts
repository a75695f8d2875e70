import { asThreeAxes, type Box } from "../../core/box.js";
import { cellSize, type Discretisation } from "./discretisation.js";
import { maskOf, type Medium } from "./medium.js";
import { FIT_LIMIT, type Form } from "./weights.js";

/**
 * Evaluates a form's coefficients at the nodes of a box and one more on every side, an x plane at a
 * time. Beyond its own box the medium continues its edge.
 *
 * A plane is [quantity][y][z]: ρ, then the real and the imaginary part for each size of S.
 */
export class NodeCoefficients {
  /** Lines in a plane, and nodes in a line. */
  readonly lines: number;
  readonly length: number;
  /** The size of one quantity of a plane, and of the whole plane. */
  readonly area: number;
  readonly size: number;
  /** Each followed by its stiffness. */
  private readonly polynomials: Float64Array[];
  private readonly isWaveOperator: boolean;
  /** ωh, as its real and imaginary part. */
  private readonly omega: Float64Array;
  /** The node of the medium, relative to the plane's first, for each place in a plane. */
  private readonly nodes: Int32Array;
  /** For each place, the polynomials' argument and the factor on their values, both complex. */
  private readonly inputs: Float64Array;

  constructor(
    discretisation: Discretisation,
    form: Form,
    private readonly medium: Medium,
    private readonly box: Box,
  ) {
    const [, ny, nz] = asThreeAxes(box.shape, -1);
    this.lines = ny + 2;
    this.length = nz + 2;
    this.area = this.lines * this.length;
    this.size = this.area * (3 + 2 * box.shape.length);
    this.polynomials = form.polynomials.map((polynomial, size) =>
      Float64Array.of(...polynomial, form.stiffness[size]),
    );
    this.isWaveOperator = form.isWaveOperator;
    const h = cellSize(discretisation);
    const { frequencyHz, damping } = discretisation;
    this.omega = Float64Array.of(2 * Math.PI * frequencyHz * h, damping * h);
    this.inputs = new Float64Array(4 * this.area);
    this.nodes = new Int32Array(this.area);
    const [, y0, z0] = asThreeAxes(
      box.lo.map((low, axis) => low - 1 - medium.box.lo[axis]),
      0,
    );
    const [, my, mz] = asThreeAxes(medium.box.shape, 1);
    for (let y = 0, at = 0; y < this.lines; y++)
      for (let z = 0; z < this.length; z++)
        this.nodes[at++] = clamp(y0 + y, my) * mz + clamp(z0 + z, mz);
  }

  /** Writes plane x, counted from the box's first, from `out[at]` on. Absent polynomials are skipped. */
  fill(x: number, out: Float64Array, at: number): void {
    const { medium, area, inputs } = this;
    const [mx, my, mz] = asThreeAxes(medium.box.shape, 1);
    const first = clamp(this.box.lo[0] + x - medium.box.lo[0], mx) * my * mz;
    wavenumbers(medium, this.nodes, first, this.omega, this.isWaveOperator, inputs, out, at);
    for (let size = 0; size < this.polynomials.length; size++)
      evaluate(this.polynomials[size], inputs, out, at + (1 + 2 * size) * area, area);
  }
}

const clamp = (index: number, count: number): number => Math.max(0, Math.min(count - 1, index));

/** Fills `inputs`, and the densities from `out[at]` on. */
function wavenumbers(
  { compressibility, density, loss }: Medium,
  nodes: Int32Array,
  first: number,
  omega: Float64Array,
  isWaveOperator: boolean,
  inputs: Float64Array,
  out: Float64Array,
  at: number,
): void {
  const densityMask = maskOf(density);
  const lossMask = maskOf(loss);
  const omegaRe = omega[0];
  const omegaIm = omega[1];
  for (let i = 0; i < nodes.length; i++) {
    const node = first + nodes[i];
    const rho = density[node & densityMask];
    const eta = loss[node & lossMask];
    // κ² = (ωh(1 + i/2Q))²/c²
    const re = omegaRe - omegaIm * eta;
    const im = omegaIm + omegaRe * eta;
    const slowness2 = rho * compressibility[node];
    const squareRe = (re * re - im * im) * slowness2;
    const squareIm = 2 * re * im * slowness2;
    // A cell that mixes very different densities can be slower than any of its parts. The weights
    // then stay as they are at the end of their fit.
    const size = (re * re + im * im) * slowness2;
    const scale = size > FIT_LIMIT ? FIT_LIMIT / size : 1;
    inputs[4 * i] = squareRe * scale;
    inputs[4 * i + 1] = squareIm * scale;
    inputs[4 * i + 2] = isWaveOperator ? squareRe : 1;
    inputs[4 * i + 3] = isWaveOperator ? squareIm : 0;
    out[at + i] = isWaveOperator ? rho : 1;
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
