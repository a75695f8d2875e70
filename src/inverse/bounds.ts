import type { Vector } from "./vectors.js";

/** The box lower ≤ x ≤ upper. Entries that are `fixed` keep the values that they start with. */
export interface Bounds {
  readonly lower: number;
  readonly upper: number;
  readonly fixed?: Uint8Array;
}

/** The point of the box nearest to x + step·direction. */
export function advance(bounds: Bounds, x: Vector, step: number, direction: Vector): Vector {
  const { lower, upper, fixed } = bounds;
  const out = new Float64Array(x.length);
  for (let i = 0; i < x.length; i++)
    out[i] = fixed?.[i] ? x[i] : Math.min(upper, Math.max(lower, x[i] + step * direction[i]));
  return out;
}

/** 1 for each entry that may move downhill, and 0 for one that is fixed or pressed against a bound. */
export function freeEntries({ lower, upper, fixed }: Bounds, x: Vector, gradient: Vector): Vector {
  const free = new Float64Array(x.length);
  for (let i = 0; i < x.length; i++) {
    const pressed = gradient[i] > 0 ? x[i] <= lower : gradient[i] < 0 && x[i] >= upper;
    free[i] = pressed || fixed?.[i] ? 0 : 1;
  }
  return free;
}
