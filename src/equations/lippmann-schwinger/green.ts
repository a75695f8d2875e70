// The outgoing solution G of (−∇² − k²)G = δ, and its samples as weights of a quadrature.
import { EULER_GAMMA, hankel0, hankel1 } from "../../core/bessel.js";
import { type Complex, scaled, times } from "../../linalg/complex.js";

export function green(dimensions: number, k: number, r: number): Complex {
  if (dimensions === 3)
    return [Math.cos(k * r) / (4 * Math.PI * r), Math.sin(k * r) / (4 * Math.PI * r)];
  const [j, y] = hankel0(k * r);
  return [-y / 4, j / 4];
}

/** dG/dr */
export function greenSlope(dimensions: number, k: number, r: number): Complex {
  if (dimensions === 3) return times(green(3, k, r), [-1 / r, k]);
  return times([0, -k / 4], hankel1(k * r));
}

/** Far away, G(x − y) ≈ γ e^{ik|x|} |x|^{(1−d)/2} e^{−ik x̂·y}. This is γ. */
export function farFieldFactor(dimensions: number, k: number): Complex {
  return dimensions === 3
    ? [1 / (4 * Math.PI), 0]
    : scaled([1, 1], 1 / Math.sqrt(16 * Math.PI * k));
}

/** What the punctured trapezoidal rule misses of ln r on a square lattice, and of 1/r on a cubic one. */
const SQUARE_DEFECT = 1.3105329259115095;
const CUBIC_DEFECT = 2.837297479480619;

/** The weight at r = 0 that makes the trapezoidal rule, with its weights hᵈG, of fourth order. */
export function correctedDiagonal(dimensions: number, k: number, h: number): Complex {
  if (dimensions === 3) return scaled([CUBIC_DEFECT, k * h], h ** 2 / (4 * Math.PI));
  const log = Math.log((k * h) / 2) + EULER_GAMMA - SQUARE_DEFECT;
  return scaled([-log / (2 * Math.PI), 1 / 4], h ** 2);
}
