// Exact solutions of −∇²u − k²u = δ. Complex numbers are [re, im].

export const times = ([a, b], [c, d]) => [a * c - b * d, a * d + b * c];

/** e^{iz} */
const expI = ([re, im]) => [Math.exp(-im) * Math.cos(re), Math.exp(-im) * Math.sin(re)];

/** z^{−1/2} */
function inverseRoot([re, im]) {
  const [size, angle] = [Math.hypot(re, im) ** -0.5, -Math.atan2(im, re) / 2];
  return [size * Math.cos(angle), size * Math.sin(angle)];
}

/**
 * H₀⁽¹⁾(z) for z in the first quadrant, as (−4i/π) e^{iz} ∫₀^∞ e^{−t²} (t² − 2iz)^{−1/2} dt. The
 * trapezoidal rule converges geometrically, at a rate set by the branch point's distance.
 */
export function hankel0([re, im]) {
  const step = Math.min(0.4, Math.sqrt(Math.hypot(re, im)) / 5);
  const sum = [0, 0];
  for (let n = 0; n * step < 6; n++) {
    const t = n * step;
    const term = inverseRoot([t * t + 2 * im, -2 * re]);
    const weight = (n === 0 ? 0.5 : 1) * step * Math.exp(-t * t);
    sum[0] += weight * term[0];
    sum[1] += weight * term[1];
  }
  return times(times([0, -4 / Math.PI], expI([re, im])), sum);
}

/** k = (ω + i·damping)(1 + i/2Q)/c */
export function wavenumber(frequencyHz, velocity, { q = Infinity, damping = 0 } = {}) {
  return times([(2 * Math.PI * frequencyHz) / velocity, damping / velocity], [1, 1 / (2 * q)]);
}

/** The field at `to` of a unit source at `from` in an unbounded constant medium, in 2D or 3D. */
export function green(k, from, to) {
  const r = Math.hypot(...from.map((x, axis) => x - to[axis]));
  const kr = [k[0] * r, k[1] * r];
  if (from.length === 2) return times([0, 1 / 4], hankel0(kr));
  return times([1 / (4 * Math.PI * r), 0], expI(kr));
}

/** The same with an image of the given strength in the level plane at `depth`: −1 for a free surface. */
export function greenWithImage(k, from, to, depth, strength) {
  const [direct, image] = [from, from.with(-1, 2 * depth - from.at(-1))].map((x) =>
    green(k, x, to),
  );
  return [direct[0] + strength * image[0], direct[1] + strength * image[1]];
}

/** Density `above` down to `depth` and `below` beyond it, at one velocity, for a source above. */
export function greenAtDensityStep(k, from, to, { depth, above, below }) {
  const reflected = (below - above) / (below + above);
  return to.at(-1) < depth
    ? times([above, 0], greenWithImage(k, from, to, depth, reflected))
    : times([above * (1 + reflected), 0], green(k, from, to));
}
