// The unknowns of an inverse problem are real. Complex data are interleaved, and the dot product of
// two such arrays is the real part of the complex one. Nothing here changes its arguments.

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
