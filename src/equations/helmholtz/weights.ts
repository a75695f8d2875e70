// Every operator here has the form Σ_S G_Sᵀ · diag(c_S) · G_S, summed over the subsets S of the axes,
// where G_S is the product of the differences along S. The compact weights follow the idea of
// Stolk, "A dispersion minimizing scheme for the 3-D Helmholtz equation based on ray theory".
import type { Pattern } from "../../linalg/stencil.js";
import { type Discretisation, isCompact } from "./discretisation.js";

/** Seven coefficients in κ² = (kh)², lowest power first. */
export type Polynomial = readonly number[];

/**
 * The coefficients of one operator, each list indexed by the size of S. A node has the coefficient
 * stiffness + factor · polynomial(κ²), and c_S is the mean of those around a staggered point.
 */
export interface Form {
  readonly pattern: Pattern;
  readonly stiffness: readonly number[];
  readonly polynomials: readonly Polynomial[];
  /**
   * For the wave operator the factor is κ², and c_S is divided by the mean of ρ. Dividing the whole
   * of c_S makes a density step between two planes of nodes reflect exactly. Otherwise both are 1.
   */
  readonly isWaveOperator: boolean;
}

/** The polynomials hold for |κ²| up to this: 2.86 points per wavelength. */
export const FIT_LIMIT = 4.84;

/** By dimension: m₁, m₂(, m₃) and q₀, q₁. test/support/weight-fit.ts derives them. */
export const FITS: Record<number, { mass: Polynomial[]; amplitude: Polynomial[] }> = {
  "2": {
    mass: [
      [
        8.333333333e-2, 4.166666683e-3, 1.627603904e-4, 5.425335254e-6, 1.590453659e-7,
        4.039920802e-9, 9.398185652e-11,
      ],
      [
        -1.944444446e-2, -1.273147898e-3, -6.18497888e-5, -2.476615578e-6, -8.64818841e-8,
        -2.434969436e-9, -9.684215812e-11,
      ],
    ],
    amplitude: [
      [
        9.999998065e-1, -5.832955527e-2, -2.407749444e-3, -1.20038484e-4, -1.624663387e-5,
        1.310717614e-6, -2.671793763e-7,
      ],
      [
        1.666669602e-2, 2.221649164e-3, 1.968295136e-4, 1.299996292e-5, 2.275017572e-6,
        -2.053528e-7, 3.989453942e-8,
      ],
    ],
  },
  "3": {
    mass: [
      [
        8.33333333e-2, 4.166667419e-3, 1.601212879e-4, 5.070589597e-6, 1.30118196e-7,
        2.989688838e-9, -4.12950088e-11,
      ],
      [
        -1.944444444e-2, -1.263469169e-3, -6.001243114e-5, -2.294007407e-6, -7.245798265e-8,
        -1.963356102e-9, -2.595529368e-11,
      ],
      [
        4.62587698e-3, 3.492512988e-4, 1.894030788e-5, 8.198735628e-7, 2.907199298e-8,
        9.382738018e-10, 2.039982519e-11,
      ],
    ],
    amplitude: [
      [
        9.999998904e-1, -5.833118969e-2, -2.142420003e-3, -9.76684898e-5, -1.058334853e-5,
        6.906951904e-7, -1.586293498e-7,
      ],
      [
        1.66666814e-2, 1.961745881e-3, 1.531100725e-4, 9.517344689e-6, 1.310265464e-6,
        -9.638824846e-8, 2.099451079e-8,
      ],
    ],
  },
};

const constant = (value: number): Polynomial => [value, 0, 0, 0, 0, 0, 0];

/** Σ factor(n)·(−κ²/12)ⁿ. With factors of 1 this is g = 1/(1 + κ²/12). */
const series = (factor: (n: number) => number): Polynomial =>
  constant(0).map((_, n) => factor(n) * (-1 / 12) ** n);

// The fourth-order scheme is Numerov's, Ku = (1 − K/12)(κ²u + h²f), with K the compact −h²∇². Its
// matrix is not symmetric where κ varies, but it is S·diag(1/g) with S = K − gκ², which is. Then
// u = g(S⁻¹ − 1/12)g·h²f up to terms in h⁴, and so is B·S⁻¹·B·h²f with B = g(1 − S/24).
const NUMEROV = {
  mass: series(() => -1),
  amplitude: [series((n) => 1 - n / 2), series(() => -1 / 24)],
};

/** h²A. */
export function operatorForm({ stencil, shape }: Discretisation): Form {
  const compact = isCompact(stencil);
  const mass = stencil === "fourth-order" ? NUMEROV.mass : constant(-1);
  const none = (compact ? shape : [0]).map(() => constant(0));
  return {
    pattern: compact ? "full" : "star",
    stiffness: compact ? [0, 1, -1 / 6, 1 / 30] : [0, 1],
    polynomials: [mass, ...(stencil === "compact" ? FITS[shape.length].mass : none)],
    isWaveOperator: true,
  };
}

/** B, which makes amplitudes right: A v = B f, u = B v. Nothing where it is the identity. */
export function correctionForm({ stencil, shape }: Discretisation): Form | undefined {
  if (!isCompact(stencil)) return undefined;
  const polynomials = (stencil === "compact" ? FITS[shape.length] : NUMEROV).amplitude;
  return { pattern: "star", stiffness: [0, 0], polynomials, isWaveOperator: false };
}
