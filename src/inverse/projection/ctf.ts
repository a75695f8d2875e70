// The contrast transfer function of an electron microscope, with RELION's signs:
// sin(πλΔν² − (π/2)·Cs·λ³ν⁴ + phase shift + asin Q)·exp(−Bν²/4).

/** Lengths are in Å, and angles in radians. Positive defocus is underfocus. */
export interface Optics {
  readonly pixel: number;
  readonly volts: number;
  readonly sphericalAberration: number;
  readonly amplitudeContrast: number;
  readonly defocusU: number;
  readonly defocusV: number;
  /** From the image's x axis to that of U. */
  readonly defocusAngle: number;
  readonly phaseShift?: number;
  readonly bFactor?: number;
  readonly scale?: number;
}

/**
 * scale·exp(−decay·f²)·sin(xx·fx² + xy·fx·fy + yy·fy² − quartic·f⁴ + phase), for f in cycles per
 * pixel: [xx, xy, yy, quartic, phase, decay, scale].
 */
export type Ctf = ArrayLike<number>;

export const NO_CTF: Ctf = [0, 0, 0, 0, Math.PI / 2, 0, 1];

export function ctfOf(optics: Optics): Ctf {
  const { pixel, volts, defocusU, defocusV, defocusAngle } = optics;
  const wavelength = 12.2643247 / Math.sqrt(volts * (1 + 0.978466e-6 * volts));
  const factor = (Math.PI * wavelength) / pixel ** 2;
  const [mean, half] = [(defocusU + defocusV) / 2, (defocusU - defocusV) / 2];
  const [cos, sin] = [Math.cos(2 * defocusAngle), Math.sin(2 * defocusAngle)];
  return [
    factor * (mean + half * cos),
    factor * 2 * half * sin,
    factor * (mean - half * cos),
    ((Math.PI / 2) * optics.sphericalAberration * wavelength ** 3) / pixel ** 4,
    (optics.phaseShift ?? 0) + Math.asin(optics.amplitudeContrast),
    (optics.bFactor ?? 0) / (4 * pixel ** 2),
    optics.scale ?? 1,
  ];
}

/** sin x to 1e-11, without the branches that make Math.sin most of the cost of a particle. */
function sine(x: number): number {
  const turns = Math.floor(x * (1 / Math.PI) + 0.5);
  const r = (x - turns * Math.PI) * (1 - 2 * (turns & 1));
  const q = r * r;
  const tail = 1 / 362880 - q * (1 / 39916800 - q * (1 / 6227020800 - q * (1 / 1307674368000)));
  return r * (1 - q * (1 / 6 - q * (1 / 120 - q * (1 / 5040 - q * tail))));
}

/** out ← the CTF at the frequencies (fy, fx). */
export function evaluateCtf(ctf: Ctf, fy: Float64Array, fx: Float64Array, out: Float64Array): void {
  const [xx, xy, yy, quartic, phase, decay, scale] = Array.from(ctf);
  for (let at = 0; at < out.length; at++) {
    const x = fx[at];
    const y = fy[at];
    const f2 = x * x + y * y;
    out[at] = scale * sine((xx * x + xy * y) * x + yy * y * y - quartic * f2 * f2 + phase);
  }
  if (decay !== 0)
    for (let at = 0; at < out.length; at++)
      out[at] *= Math.exp(-decay * (fx[at] ** 2 + fy[at] ** 2));
}
