import type { Scalars } from "./block.js";

/** One complex number, for the small problems beside the kernels. */
export type Complex = readonly [re: number, im: number];

export const times = (a: Complex, b: Complex): Complex => [
  a[0] * b[0] - a[1] * b[1],
  a[0] * b[1] + a[1] * b[0],
];
export const plus = (a: Complex, b: Complex): Complex => [a[0] + b[0], a[1] + b[1]];
export const scaled = (a: Complex, by: number): Complex => [a[0] * by, a[1] * by];
export const conjugate = (a: Complex): Complex => [a[0], -a[1]];

export function over(a: Complex, b: Complex): Complex {
  const size = Math.hypot(...b);
  return times(scaled(a, 1 / size), scaled(conjugate(b), 1 / size));
}

/** One number for each column of a block, in the layout that the kernels take. */
export function toScalars(values: readonly Complex[]): Scalars {
  return Float64Array.from([0, 1].flatMap((part) => values.map((value) => value[part])));
}

export function fromScalars(values: Scalars): Complex[] {
  const width = values.length / 2;
  return Array.from({ length: width }, (_, c) => [values[c], values[width + c]]);
}
