// Harauz and van Heel, "Exact filters for general geometry three dimensional reconstruction".
import type { Reals } from "../../kernels/layout.js";
import { fft, signedIndex } from "../../linalg/fft.js";

/** Re ΣF₁·conj(F₂)/√(Σ|F₁|²·Σ|F₂|²) for two cubes of side n, in the shells 0 to ⌊n/2⌋. */
export function shellCorrelation(n: number, first: Reals, second: Reals): Float64Array {
  // One transform Z of first + i·second gives both: 2F₁(k) = Z(k) + conj Z(−k), and so on.
  const [p, q] = [first, second].map((map) => {
    let squares = 0;
    for (let at = 0; at < map.length; at++) squares += map[at] * map[at];
    return 1 / (Math.sqrt(squares) || Infinity);
  });
  const z = new Float64Array(2 * first.length);
  for (let at = 0; at < first.length; at++) {
    z[2 * at] = p * first[at];
    z[2 * at + 1] = q * second[at];
  }
  fft([n, n, n], z, z);
  const [cross, one, other] = [0, 1, 2].map(() => new Float64Array((n >> 1) + 1));
  for (let i = 0, at = 0; i < n; i++)
    for (let j = 0; j < n; j++) {
      const rest = signedIndex(i, n) ** 2 + signedIndex(j, n) ** 2;
      const line = (((n - i) % n) * n + ((n - j) % n)) * n;
      for (let k = 0; k < n; k++, at += 2) {
        const along = signedIndex(k, n);
        const shell = Math.round(Math.sqrt(rest + along * along));
        if (shell >= cross.length) continue;
        const opposite = 2 * (line + (k && n - k));
        const re1 = z[at] + z[opposite];
        const im1 = z[at + 1] - z[opposite + 1];
        const re2 = z[at + 1] + z[opposite + 1];
        const im2 = z[opposite] - z[at];
        cross[shell] += re1 * re2 + im1 * im2;
        one[shell] += re1 * re1 + im1 * im1;
        other[shell] += re2 * re2 + im2 * im2;
      }
    }
  return cross.map((sum, shell) => (p && q ? sum / Math.sqrt(one[shell] * other[shell]) || 0 : 0));
}

/** The shell, with its fraction, at which the curve first falls below `level`; or the last one. */
export function crossing(curve: ArrayLike<number>, level: number): number {
  for (let shell = 1; shell < curve.length; shell++) {
    const before = shell === 1 ? 1 : curve[shell - 1];
    if (curve[shell] < level) return shell - (level - curve[shell]) / (before - curve[shell]);
  }
  return curve.length - 1;
}
