// What shapes an update. Data at a few frequencies leave much of a model undecided, so this is also a
// prior: of the models that fit, the optimiser reaches one that the preconditioner favours.
import type { Grid } from "../../core/grid.js";
import type { Property } from "../../equations/helmholtz/model.js";
import { compose, diagonal, type LinearOperator, plusIdentity } from "../operator.js";
import { smoothing } from "../regularisers.js";
import type { Vector } from "../vectors.js";

/** Added to the pseudo-Hessian as a share of its mean, so that dark corners do not take over. */
const WATER_LEVEL = 0.05;

/**
 * 1/√h, and zero at fixed nodes, for the pseudo-Hessian h = Σ|u·∂(1/ρc²)/∂c|² of Shin, Jang and Min,
 * "Improved amplitude preservation for prestack depth migration by inverse scattering theory".
 */
export function pseudoHessianScaling(
  illumination: Vector,
  velocity: Vector,
  density: Property = 1,
  fixed?: Uint8Array,
): Float32Array {
  const h = new Float64Array(velocity.length);
  let [total, free] = [0, 0];
  for (let i = 0; i < h.length; i++) {
    if (fixed?.[i]) continue;
    const c = velocity[i];
    const modulus = (typeof density === "number" ? density : density[i]) * c * c * c;
    total += h[i] = illumination[i] / (modulus * modulus);
    free++;
  }
  const scaling = new Float32Array(h.length);
  for (let i = 0; i < h.length; i++)
    if (!fixed?.[i]) scaling[i] = 1 / Math.sqrt(((free * h[i]) / total || 0) + WATER_LEVEL);
  return scaling;
}

/**
 * For strata, with lengths in wavelengths: what is level over `length` gains, and what is smooth in
 * depth loses. Neither suppresses anything, so dips and the background still converge.
 */
const LEVEL = { gain: 3, length: 1 };
const THICK = { gain: -0.8, length: 0.15 };

export interface Shaping {
  /** The blur of each update along each axis, in wavelengths. */
  readonly smoothing: readonly number[];
  /** Whether to favour thin, level layers. */
  readonly layered: boolean;
}

/** D·F·D for a scaling D and a filter F. The filter's factors commute, so it is symmetric. */
export function preconditioner(
  { shape, spacing }: Grid,
  scaling: Float32Array,
  shaping: Shaping,
  wavelength: number,
): LinearOperator {
  const blur = (length: (axis: number) => number): LinearOperator =>
    smoothing(
      shape,
      spacing.map((metres, axis) => (length(axis) * wavelength) / metres),
    );
  const z = shape.length - 1;
  const strata = [
    plusIdentity(
      LEVEL.gain,
      blur((axis) => (axis < z ? LEVEL.length : 0)),
    ),
    plusIdentity(
      THICK.gain,
      blur((axis) => (axis < z ? 0 : THICK.length)),
    ),
  ];
  const filter = compose(
    blur((axis) => shaping.smoothing[axis]),
    ...(shaping.layered ? strata : []),
  );
  return compose(diagonal(scaling), filter, diagonal(scaling));
}
