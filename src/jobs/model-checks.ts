// Mistakes in a model that would otherwise give a wrong answer without a word.
import { strides } from "../core/box.js";
import { InputError } from "../core/errors.js";
import type { Grid } from "../core/grid.js";
import { formatNumber, formatShape, type StoredArray } from "../formats/array.js";
import { formatRange, type Range, rangeOf, swappedRange } from "../formats/range.js";
import { formatPoint } from "./context.js";
import { likelyDepthAxis, roughness } from "./orient.js";

/** The range of a property. Refuses values that it cannot have, saying where. */
export function checkValues({ values, format }: StoredArray, grid: Grid, name: string): Range {
  const range = rangeOf(values);
  // An infinite Q is a medium without loss.
  const signed = name === "potential";
  const valid = (value: number): boolean =>
    signed ? Number.isFinite(value) : value > 0 && (value < Infinity || name === "q");
  const absurd = name !== "q" && !signed && (range.min < 1e-12 || range.max > 1e12);
  if (range.nonFinite === 0 && range.min > 0 && !absurd) return range;

  const swapped = format === "npy" || format === "text" ? undefined : swappedRange(values);
  const hint = swapped ? `; the other byte order gives ${formatRange(swapped)}, so set endian` : "";
  const at = values.findIndex((value) => !valid(value));
  if (at < 0 && !absurd) return range;
  if (at < 0)
    throw new InputError(
      `its values range from ${formatRange(range)}, which no ${name} does${hint || "; check dtype and endian"}`,
    );
  const node = strides(grid.shape).map((step, axis) => Math.floor(at / step) % grid.shape[axis]);
  const place = node.map((index, axis) => grid.origin[axis] + index * grid.spacing[axis]);
  let others = -1;
  for (let i = at; i < values.length; i++) if (!valid(values[i])) others++;
  throw new InputError(
    `${name} must be ${signed ? "" : "positive and "}finite, but is ${formatNumber(values[at])} at node ${formatPoint(node)} (${formatPoint(place)} m)${others > 0 ? `, and is not at ${others} more nodes` : ""}${hint}`,
  );
}

/** A warning if a model in [x, z] order looks as if it was stored another way. */
export function orderWarning(array: StoredArray): string | undefined {
  const { shape, values } = array;
  const [nx, nz] = [shape[0], shape.at(-1)!];
  const hasNoShape = array.format === "raw";
  if (hasNoShape && Math.min(nx, nz) >= 16 && roughness(values, nx) < roughness(values, nz) / 4)
    return `as ${formatShape(shape)} the values look scrambled, while rows of ${nx} line up; check the order of model.shape, and axes`;
  const depth = likelyDepthAxis(array);
  if (depth !== undefined && depth < shape.length - 1)
    return `the values change mostly along ${"xy"[depth]}, not with depth; check axes`;
  return undefined;
}

/**
 * Refuses velocities in the wrong unit. Values near 1 are right for a model on the unit box, so
 * they count as km/s only where the model would be absurdly many wavelengths across.
 */
export function checkVelocityScale(
  range: Range,
  units: { readonly scale: number; readonly stated: boolean },
  grid: Grid,
  highestHz: number,
): string | undefined {
  const extent = Math.max(...grid.shape.map((n, axis) => (n - 1) * grid.spacing[axis]));
  const wavelength = (range.min * units.scale) / highestHz;
  const across = extent / wavelength;
  const size = `at ${formatNumber(highestHz)} Hz the model would be ${Number(across.toPrecision(3))} wavelengths across`;
  if (units.scale === 1000 && range.max > 100 && range.max < 20_000)
    throw new InputError(
      `units is km/s, but values of ${formatRange(range)} look like m/s; set units: m/s`,
    );
  const unresolved = wavelength < 2 * Math.max(...grid.spacing);
  if (units.scale === 1 && range.max < 20 && unresolved)
    if (across > 2000 || (!units.stated && extent > 50))
      throw new InputError(
        `values of ${formatRange(range)} look like km/s: as m/s, ${size}; set units: km/s${across > 2000 ? "" : ", or units: m/s if they are meant"}`,
      );
  if (!units.stated && range.max > 14_000 && range.max < 1e6)
    return `no rock is as fast as ${formatNumber(range.max)} m/s; check units and dtype`;
  return across > 0 && across < 0.02 ? `${size}; check that spacing is in metres` : undefined;
}
