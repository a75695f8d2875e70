import { extremes } from "../../core/extremes.js";
import type { Grid } from "../../core/grid.js";

/** One value everywhere, or one for each node of the model's grid in C order. */
export type Property = number | Float32Array | Float64Array;

/** An acoustic medium in SI units. */
export interface Model {
  readonly grid: Grid;
  readonly velocity: Property;
  readonly density?: Property;
  readonly q?: Property;
}

/** The least and the greatest value. */
export function rangeOf(values: Property): [number, number] {
  if (typeof values === "number") return [values, values];
  const { min, max } = extremes(values);
  return [min, max];
}
