// Complex fields from one complex array, or from two real ones.
import { type Shape, volume } from "../../core/box.js";
import { InputError } from "../../core/errors.js";
import { formatShape, type NumericArray, sameShape } from "../../formats/array.js";
import { readArray } from "../../formats/read.js";
import { type Context, pathIn } from "../context.js";
import { within } from "../validate.js";
import type { FieldKeys } from "./schema.js";

export interface Field {
  readonly shape: Shape;
  /** Interleaved. */
  readonly values: Float32Array;
  /** As it was given, with any whole turns. */
  readonly phase?: Float32Array;
}

/** A path stands for { file }. */
export function keysOf<Keys extends object>(spec: Keys | string): Keys {
  return typeof spec === "string" ? ({ file: spec } as Keys) : spec;
}

async function readPart(
  keys: FieldKeys,
  complex: boolean,
  context: Context,
): Promise<NumericArray> {
  const { file, values, shape } = keys;
  if ((file === undefined) === (values === undefined))
    throw new InputError("give either file or values");
  let array: NumericArray;
  if (values) {
    if (!shape || values.length !== volume(shape) * (complex ? 2 : 1))
      throw new InputError(`shape has to fit the ${values.length} numbers of values`);
    array = { shape, values, complex };
  } else {
    const stored = await readArray(pathIn(context, file!), keys);
    context.warnings.push(...stored.warnings.map((warning) => `observed: ${file}: ${warning}`));
    array = stored;
  }
  if (complex && !array.complex)
    throw new InputError(
      `${file} holds real numbers. Give { phase }, { amplitude, phase } or { real, imaginary }`,
    );
  if (!complex && array.complex)
    throw new InputError(`${file} holds complex numbers; give it as file`);
  if (array.values.some((value) => Math.abs(value) > 3e38))
    throw new InputError(`${file ?? "values"} holds an infinite number; NaN marks a missing one`);
  return array;
}

export async function readField(keys: FieldKeys, context: Context): Promise<Field> {
  const names = (["real", "imaginary", "amplitude", "phase"] as const).filter((name) => keys[name]);
  const form = [...((keys.file ?? keys.values) ? ["file"] : []), ...names].join(" and ");
  if (form === "file") {
    const { shape, values } = await readPart(keys, true, context);
    return { shape, values: Float32Array.from(values) };
  }
  if (!["real and imaginary", "amplitude and phase", "phase"].includes(form))
    throw new InputError(
      `give file, or real and imaginary, or phase with or without amplitude; got ${form || "none"}`,
    );
  const parts: NumericArray[] = [];
  for (const name of names)
    parts.push(await within(name, () => readPart(keysOf(keys[name]!), false, context)));
  const [{ shape, values: first }, { shape: other, values: last }] = [parts[0], parts.at(-1)!];
  if (!sameShape(shape, other))
    throw new InputError(
      `${names[0]} is ${formatShape(shape)}, but ${names[1]} is ${formatShape(other)}`,
    );
  if (keys.amplitude && first.some((value) => value < 0))
    throw new InputError("amplitude: it holds negative numbers");
  const values = new Float32Array(2 * last.length);
  for (let i = 0; i < last.length; i++) {
    const size = keys.amplitude ? first[i] : 1;
    values[2 * i] = keys.phase ? size * Math.cos(last[i]) : first[i];
    values[2 * i + 1] = keys.phase ? size * Math.sin(last[i]) : last[i];
  }
  return { shape, values, ...(keys.phase && { phase: Float32Array.from(last) }) };
}

/** Conjugates if asked, and makes a datum wholly NaN where either part is. */
export function settle({ values, phase }: Field, conjugate = false): void {
  for (let i = 0; i < values.length; i += 2) {
    if (conjugate) values[i + 1] = -values[i + 1];
    if (conjugate && phase) phase[i / 2] = -phase[i / 2];
    if (!Number.isFinite(values[i] + values[i + 1])) values.fill(NaN, i, i + 2);
  }
}
