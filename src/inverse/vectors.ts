// The unknowns of an inverse problem are real. Complex data are interleaved, and the dot product of
// two such arrays is the real part of the complex one. Only `addTo` changes an argument.

export type Vector = Float64Array;

export function dot(a: ArrayLike<number>, b: ArrayLike<number>): number {
  let sum = 0;
  for (let i = 0; i < a.length; i++) sum += a[i] * b[i];
  return sum;
}

export function norm(a: ArrayLike<number>): number {
  return Math.sqrt(dot(a, a));
}

/** The greatest magnitude. */
export function largest(a: ArrayLike<number>): number {
  let most = 0;
  for (let i = 0; i < a.length; i++) most = Math.max(most, Math.abs(a[i]));
  return most;
}

/** a + factor·b */
export function plus(a: ArrayLike<number>, factor: number, b: ArrayLike<number>): Vector {
  const out = new Float64Array(a.length);
  for (let i = 0; i < out.length; i++) out[i] = a[i] + factor * b[i];
  return out;
}

/** sum += factor·x, where a new vector would cost more than the arithmetic. */
export function addTo(sum: Vector, factor: number, x: Vector): Vector {
  for (let i = 0; i < sum.length; i++) sum[i] += factor * x[i];
  return sum;
}

export function scaled(factor: number, a: ArrayLike<number>): Vector {
  const out = new Float64Array(a.length);
  for (let i = 0; i < out.length; i++) out[i] = factor * a[i];
  return out;
}

/** Entry by entry. */
export function times(a: ArrayLike<number>, b: ArrayLike<number>): Vector {
  const out = new Float64Array(a.length);
  for (let i = 0; i < out.length; i++) out[i] = a[i] * b[i];
  return out;
}
