// The functions that an object is built from: f(x) = Σ c_k φ(x/s − k) at scale s.
// Blobs follow Lewitt, "Multidimensional digital image representations using generalized
// Kaiser–Bessel window functions", with order m = 2.

export interface Blob {
  readonly kind: "blob";
  /** In nodes. */
  readonly radius: number;
  readonly taper: number;
}
export type Basis = Blob | { readonly kind: "spline" };

export const BLOB: Blob = { kind: "blob", radius: 2, taper: 10.83 };
export const WIDE_BLOB: Blob = { kind: "blob", radius: 4, taper: 19 };
export const SPLINE: Basis = { kind: "spline" };

const ORDER = 2;

/** Γ(x) at whole and half numbers. */
function gamma(x: number): number {
  return x === 1 ? 1 : x === 0.5 ? Math.sqrt(Math.PI) : (x - 1) * gamma(x - 1);
}

/** Λ_ν(q) = I_ν(√q)/(√q/2)^ν, which is entire, and continues to J_ν for q < 0. */
function lambda(order: number, q: number): number {
  let term = 1 / gamma(order + 1);
  let sum = term;
  for (let k = 1; Math.abs(term) > 1e-17 * Math.abs(sum); k++)
    sum += term *= q / (4 * k * (k + order));
  return sum;
}

/** t^ν·Λ_ν(α²t)/Λ_m(α²) with t = 1 − r²/a², as a function of r². Its derivative in t is the same at ν − 1. */
function profile({ radius, taper }: Blob, order: number, factor: number): (r2: number) => number {
  const peak = lambda(ORDER, taper ** 2);
  return (r2) => {
    const t = 1 - r2 / radius ** 2;
    return t > 0 ? (factor * t ** order * lambda(order, taper ** 2 * t)) / peak : 0;
  };
}

/** φ as a function of r². */
export function blobValue(blob: Blob): (r2: number) => number {
  return profile(blob, ORDER, 1);
}

/** A blob's line integral at (v, u), or its derivative along u. */
export function blobProjection(blob: Blob, derivative = 0): (v: number, u: number) => number {
  const along = profile(blob, ORDER + 0.5 - derivative, blob.radius * Math.sqrt(Math.PI));
  return (v, u) => along(v * v + u * u) * (derivative ? (-2 * u) / blob.radius ** 2 : 1);
}

/** A blob's Fourier transform, as a function of |ω|² in radians per node. */
export function blobSpectrum(blob: Blob, dimensions: number): (w2: number) => number {
  const { radius, taper } = blob;
  const factor = (radius * Math.sqrt(Math.PI)) ** dimensions / lambda(ORDER, taper ** 2);
  return (w2) => {
    const q = taper ** 2 - radius ** 2 * w2;
    // Far out the series cancels, and the spectrum is below 1e-5 of its peak.
    return q < -900 ? 0 : factor * lambda(ORDER + dimensions / 2, q);
  };
}

/** β³, or its first derivative. */
export function cubicSpline(x: number, derivative = 0): number {
  const r = Math.abs(x);
  if (r >= 2) return 0;
  const rest = 2 - r;
  if (derivative) return r < 1 ? x * (1.5 * r - 2) : (-Math.sign(x) * rest * rest) / 2;
  return r < 1 ? 2 / 3 - r * r * (1 - r / 2) : (rest * rest * rest) / 6;
}

/** The Fourier transform of β³. */
export function splineSpectrum(w: number): number {
  const sinc = w === 0 ? 1 : Math.sin(w / 2) / (w / 2);
  return sinc * sinc * sinc * sinc;
}

/** φ̂, at frequencies in radians per node. */
export function basisSpectrum(
  basis: Basis,
  dimensions: number,
): (w0: number, w1: number, w2?: number) => number {
  if (basis.kind === "spline")
    return (w0, w1, w2 = 0) => splineSpectrum(w0) * splineSpectrum(w1) * splineSpectrum(w2);
  const radial = blobSpectrum(basis, dimensions);
  return (w0, w1, w2 = 0) => radial(w0 * w0 + w1 * w1 + w2 * w2);
}
