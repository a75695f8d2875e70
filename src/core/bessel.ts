// Bessel functions of integer order and real argument, to a few units of the last place of their
// envelope. Formulas are numbered as in Abramowitz and Stegun, "Handbook of Mathematical Functions".

export const EULER_GAMMA = 0.5772156649015329;

/** From here on, the least term of Hankel's expansion, about e^{−2x}, is below rounding. */
const LARGE = 20;

type Pair = [re: number, im: number];

/** H₀⁽¹⁾ or H₁⁽¹⁾ by Hankel's expansion (9.2.7). */
function hankelAtLarge(order: 0 | 1, x: number): Pair {
  let [p, q] = [1, 0];
  for (let k = 1, term = 1; Math.abs(term) > 1e-17; k += 2) {
    q += term *= (4 * order - (2 * k - 1) ** 2) / (8 * k * x);
    p += term *= -(4 * order - (2 * k + 1) ** 2) / (8 * (k + 1) * x);
  }
  // The phase x − π/4 is never formed, because that would round a large x.
  const size = 1 / Math.sqrt(Math.PI * x);
  const cos = size * (Math.cos(x) + Math.sin(x));
  const sin = size * (Math.sin(x) - Math.cos(x));
  const [re, im] = [p * cos - q * sin, p * sin + q * cos];
  return order === 0 ? [re, im] : [im, -re];
}

/**
 * Miller's method: a multiple of the decaying solution of f(n−1) = (2(n + shift)/x) f(n) + sign f(n+1),
 * from order 0 up to where it has fallen far below f(order).
 */
function downward(order: number, x: number, shift: number, sign: -1 | 1): number[] {
  const turn = Math.max(order, x);
  const top = Math.ceil(turn + 12 * Math.cbrt(turn) + 10);
  const f = new Array<number>(top + 2).fill(0);
  f[top] = 1;
  for (let n = top; n > 0; n--) {
    const size = Math.abs((f[n - 1] = ((2 * (n + shift)) / x) * f[n] + sign * f[n + 1]));
    if (size > 1e100) for (let k = n - 1; k <= top && f[k] !== 0; k++) f[k] /= size;
  }
  return f;
}

/** The same recurrence upward, where it is stable for Y at all orders and for J below order x. */
function upward(order: number, x: number, shift: number, f0: number, f1: number): Float64Array {
  const f = new Float64Array(order + 2);
  [f[0], f[1]] = [f0, f1];
  for (let n = 1; n < order; n++)
    f[n + 1] = Number.isFinite(f[n]) ? ((2 * (n + shift)) / x) * f[n] - f[n - 1] : f[n];
  return f.subarray(0, order + 1);
}

/** Below this, a function that is regular at zero equals the first term of its series. */
const TINY = 1e-9;

function firstTerms(order: number, x: number, shift: number): Float64Array {
  const f = new Float64Array(order + 1).fill(1);
  for (let n = 1; n <= order; n++) f[n] = (f[n - 1] * x) / (2 * (n + shift));
  return f;
}

/** J₀, J₁, … beyond `order`, scaled by J₀ + 2J₂ + 2J₄ + … = 1 (9.1.46). */
function millerJ(order: number, x: number): ArrayLike<number> {
  if (x < TINY) return firstTerms(order + 3, x, 0);
  const f = downward(order, x, 0, -1);
  let sum = f[0];
  for (let n = 2; n < f.length; n += 2) sum += 2 * f[n];
  return f.map((value) => value / sum);
}

/** H₀⁽¹⁾(x) and H₁⁽¹⁾(x), with Y by Neumann's series (9.1.88) and its derivative. */
function hankelsAtSmall(x: number): [Pair, Pair] {
  const j = millerJ(1, x);
  const log = Math.log(x / 2) + EULER_GAMMA;
  let [y0, y1] = [log * j[0], x === 0 ? -Infinity : log * j[1] - j[0] / x];
  for (let k = 1, sign = -1; 2 * k + 1 < j.length; k++, sign = -sign) {
    y0 -= (2 * sign * j[2 * k]) / k;
    y1 += (sign * (j[2 * k - 1] - j[2 * k + 1])) / k;
  }
  return [
    [j[0], (2 / Math.PI) * y0],
    [j[1], (2 / Math.PI) * y1],
  ];
}

/** H₀⁽¹⁾(x) = J₀(x) + iY₀(x), for x ≥ 0. */
export function hankel0(x: number): Pair {
  return x < LARGE ? hankelsAtSmall(x)[0] : hankelAtLarge(0, x);
}

/** H₁⁽¹⁾(x) = J₁(x) + iY₁(x), for x ≥ 0. */
export function hankel1(x: number): Pair {
  return x < LARGE ? hankelsAtSmall(x)[1] : hankelAtLarge(1, x);
}

function check(order: number, x: number): void {
  if (!Number.isInteger(order) || order < 0 || !(x >= 0 && x < Infinity))
    throw new RangeError(`A Bessel function needs a whole order ≥ 0 and x ≥ 0, got ${order}, ${x}`);
}

/** J₀(x) … J_order(x). */
export function besselJs(order: number, x: number): Float64Array {
  check(order, x);
  if (x >= LARGE && order < x) return upward(order, x, 0, hankel0(x)[0], hankel1(x)[0]);
  return Float64Array.from(millerJ(order, x)).subarray(0, order + 1);
}

/** Y₀(x) … Y_order(x). Those that overflow are −∞. */
export function besselYs(order: number, x: number): Float64Array {
  check(order, x);
  return upward(order, x, 0, hankel0(x)[1], hankel1(x)[1]);
}

/** e^{−x}I₀(x) … e^{−x}I_order(x), scaled by I₀ + 2I₁ + 2I₂ + … = eˣ (9.6.37). */
export function scaledBesselIs(order: number, x: number): Float64Array {
  check(order, x);
  if (x < TINY) return firstTerms(order, x, 0).map((value) => value * Math.exp(-x));
  const f = downward(order, x, 0, 1);
  const sum = 2 * f.reduceRight((total, value) => total + value, 0) - f[0];
  return Float64Array.from(f.slice(0, order + 1), (value) => value / sum);
}

/** The spherical j₀(x) … j_order(x). */
export function sphericalJs(order: number, x: number): Float64Array {
  check(order, x);
  if (x < TINY) return firstTerms(order, x, 0.5);
  const j0 = Math.sin(x) / x;
  const j1 = (j0 - Math.cos(x)) / x;
  if (order < x) return upward(order, x, 0.5, j0, j1);
  const f = downward(order, x, 0.5, -1);
  const scale = Math.abs(j0) > Math.abs(j1) ? j0 / f[0] : j1 / f[1];
  return Float64Array.from(f.slice(0, order + 1), (value) => value * scale);
}

/** The spherical y₀(x) … y_order(x). The outgoing wave is hₙ = jₙ + iyₙ. */
export function sphericalYs(order: number, x: number): Float64Array {
  check(order, x);
  const y0 = -Math.cos(x) / x;
  return upward(order, x, 0.5, y0, (y0 - Math.sin(x)) / x);
}

/** The sign in f₋ₙ = (−1)ⁿfₙ, which holds for J and Y. */
const parity = (order: number): number => (order < 0 && order % 2 ? -1 : 1);

export function besselJ(order: number, x: number): number {
  return parity(order) * besselJs(Math.abs(order), x)[Math.abs(order)];
}

export function besselY(order: number, x: number): number {
  return parity(order) * besselYs(Math.abs(order), x)[Math.abs(order)];
}

/** Hₙ⁽¹⁾(x), the outgoing wave under the time factor e^{−iωt}. */
export function hankel(order: number, x: number): Pair {
  return [besselJ(order, x), besselY(order, x)];
}

/** The modified function Iₙ(x). */
export function besselI(order: number, x: number): number {
  return scaledBesselIs(Math.abs(order), x)[Math.abs(order)] * Math.exp(x);
}
