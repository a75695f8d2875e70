// Which axis of a stored array is which.
import { type Shape, strides, volume } from "../core/box.js";
import { InputError } from "../core/errors.js";
import {
  formatShape,
  type NumericArray,
  permute,
  sameShape,
  type StoredArray,
} from "../formats/array.js";
import type { Values } from "../formats/samples.js";
import { axisNames } from "./context.js";

/** A model's shape as a file with these axes holds it. */
export function storedShape(shape: Shape, axes: string | undefined): Shape {
  if (!axes) return shape;
  if (axes.length !== shape.length)
    throw new InputError(`axes is ${axes}, but the model's shape has ${shape.length} axes`);
  return [...axes].map((name) => shape[axisNames(shape.length).indexOf(name)]);
}

/** The mean difference between values `lag` apart, from a few thousand pairs. */
export function roughness(values: Values, lag: number): number {
  const pairs = Math.min(4096, values.length - lag);
  let sum = 0;
  for (let pair = 0; pair < pairs; pair++) {
    // Multiples of the golden ratio spread evenly whatever the array's shape.
    const at = Math.floor(((pair * 0.6180339887498949) % 1) * (values.length - lag));
    sum += Math.abs(values[at + lag] - values[at]);
  }
  return pairs > 0 ? sum / pairs : 0;
}

/** The length of the rows that bare values most probably form, if one stands out. */
export function likelyRowLength(values: Values): number | undefined {
  const lengths: number[] = [];
  for (let n = 8; n * n <= values.length; n++)
    if (values.length % n === 0) lengths.push(n, values.length / n);
  const ranked = [...new Set(lengths)]
    .map((n) => [n, roughness(values, n)])
    .sort((a, b) => a[1] - b[1]);
  if (ranked.length === 0) return undefined;
  const [length, least] = ranked[0];
  return least < roughness(values, length >> 1) / 3 ? length : undefined;
}

/** The axis along which the values clearly change most from end to end, as they do with depth. */
export function likelyDepthAxis({ shape, values, complex }: NumericArray): number | undefined {
  if (complex) return undefined;
  const trends = strides(shape).map((step, axis) => {
    const span = (shape[axis] - 1) * step;
    let sum = 0;
    for (let line = 0; line < 512; line++) {
      const at = Math.floor(((line * 0.6180339887498949) % 1) * values.length);
      const first = at - (Math.floor(at / step) % shape[axis]) * step;
      sum += values[first + span] - values[first];
    }
    return Math.abs(sum);
  });
  const most = Math.max(...trends);
  const axis = trends.indexOf(most);
  return most > 0 && trends.every((t, other) => other === axis || t < most / 3) ? axis : undefined;
}

function ambiguity(array: NumericArray, candidates: string[], shape?: Shape): InputError {
  const depth = likelyDepthAxis(array);
  const likely = candidates.filter((axes) => axes.indexOf("z") === depth).join(" or ");
  const hint = likely
    ? `${likely} looks likely, since the values change most along index ${depth! + 1}`
    : "the values do not show which is likely";
  return new InputError(
    `the file does not say which axis of its ${formatShape(array.shape)} array is which, and ${shape ? "model.shape fits more than one way" : "there is no model.shape to settle it"}; set axes to ${candidates.join(" or ")} (${hint})`,
  );
}

/** Which axis is which: as stated, as the format has it, or as only the model's shape allows. */
export function chooseAxes(array: StoredArray, stated?: string, shape?: Shape): string {
  const dimensions = array.shape.length;
  const fits = (axes: string): boolean =>
    axes.length === dimensions &&
    (!shape || (shape.length === dimensions && sameShape(storedShape(shape, axes), array.shape)));
  const known = stated ?? (array.axes?.includes("?") ? undefined : array.axes);
  if (known && fits(known)) return known;
  // For a column-major file, "slowest first" can fairly be read as the order of its bytes.
  const reversed = [...(stated ?? "")].reverse().join("");
  if (array.columnMajor && shape && fits(reversed)) return reversed;

  const all = dimensions === 2 ? ["xz", "zx"] : ["xyz", "xzy", "yxz", "yzx", "zxy", "zyx"];
  const labelled = new RegExp(known ? "" : (array.axes ?? "").replaceAll("?", "."));
  const candidates = all.filter((axes) => fits(axes) && labelled.test(axes));
  if (!known && candidates.length === 1) return candidates[0];
  if (!known && candidates.length > 1) throw ambiguity(array, candidates, shape);
  const holds = `the file holds ${formatShape(array.shape)} values${known ? ` with axes ${known}` : ""}`;
  if (!shape)
    throw new InputError(`${holds}, which is not a 2D or 3D model; set model.shape or axes`);
  const hint = candidates.length > 0 ? `; axes: ${candidates[0]} would fit` : "";
  throw new InputError(
    `${holds}, which contradicts the model's shape ${formatShape(shape)}${hint}`,
  );
}

/** The array in another order, by default the model's, with its spacing and origin to match. */
export function orient(array: StoredArray, axes: string, to = axisNames(axes.length)): StoredArray {
  const order = [...to].map((name) => axes.indexOf(name));
  const { spacing, origin } = array;
  return {
    ...array,
    ...permute(array, order),
    axes: to,
    spacing: spacing && order.map((axis) => spacing[axis]),
    origin: origin && order.map((axis) => origin[axis]),
  };
}

/**
 * Gives an array as many axes as the model has, where that is only a matter of grouping: axes of
 * length 1 go, and a plain list of values or of traces is folded into the expected shape.
 */
export function regroup(array: StoredArray, expected: Shape | undefined): StoredArray {
  const keep = <T>(list: readonly T[]): T[] => list.filter((_, axis) => array.shape[axis] !== 1);
  const shape = keep(array.shape);
  const { spacing, origin } = array;
  const axes = array.axes && axisNames(shape.length);
  const squeezed =
    shape.length === array.shape.length
      ? array
      : {
          ...array,
          shape,
          axes,
          spacing: spacing && keep(spacing),
          origin: origin && keep(origin),
        };
  if (!expected || shape.length >= expected.length || volume(shape) !== volume(expected))
    return squeezed;
  if (shape.length > 1 && shape.at(-1) !== expected.at(-1)) return squeezed;
  const lastOnly = (list?: readonly (number | undefined)[]): (number | undefined)[] =>
    expected.map((_, axis) => (axis === expected.length - 1 ? list?.at(-1) : undefined));
  return {
    ...array,
    shape: expected,
    axes: axisNames(expected.length),
    columnMajor: false,
    spacing: lastOnly(squeezed.spacing),
    origin: lastOnly(squeezed.origin),
  };
}
