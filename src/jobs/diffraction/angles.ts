import { InputError } from "../../core/errors.js";
import { formatShape } from "../../formats/array.js";
import { readArray } from "../../formats/read.js";
import { type Context, pathIn } from "../context.js";
import { keysOf } from "./fields.js";
import type { AngleKeys, AngleSpec } from "./schema.js";

async function rowsOf(keys: AngleKeys, width: number, context: Context): Promise<number[][]> {
  const { file, angles, from, to, count } = keys;
  if ([file, angles, from ?? to ?? count].filter((form) => form !== undefined).length !== 1)
    throw new InputError("give exactly one of file, angles, and { from, to, count }");
  if (angles) return angles.map((entry) => [entry].flat());
  if (file === undefined) {
    if (from === undefined || to === undefined || !count)
      throw new InputError("a range needs all of from, to and count");
    return Array.from({ length: count }, (_, i) => [
      from + ((to - from) * i) / Math.max(1, count - 1),
    ]);
  }
  const { shape, values, complex, warnings } = await readArray(pathIn(context, file), keys);
  context.warnings.push(...warnings.map((warning) => `${file}: ${warning}`));
  const columns = shape.length === 2 && shape[1] === width ? width : 1;
  if (
    complex ||
    (columns === 1 && !shape.includes(values.length)) ||
    !values.every(Number.isFinite)
  )
    throw new InputError(
      `${file} holds ${formatShape(shape)} values, which are not one finite angle${width > 1 ? ", or a row of two," : ""} for each view`,
    );
  return Array.from({ length: values.length / columns }, (_, i) => [
    ...values.subarray(i * columns, (i + 1) * columns),
  ]);
}

/**
 * A row of at most `width` angles for each view, in radians. Without units, a file or a list that stays
 * within `doubt` of its middle may be in either, and is refused.
 */
export async function loadAngles(
  spec: AngleSpec,
  width: number,
  doubt: number,
  context: Context,
): Promise<number[][]> {
  const keys = Array.isArray(spec) ? { angles: spec } : keysOf<AngleKeys>(spec);
  const rows = await rowsOf(keys, width, context);
  if (rows.some((row) => row.length > width))
    throw new InputError("give one angle for each view, not a pair");
  const all = rows.flat();
  const span = all.reduce((a, b) => Math.max(a, b)) - all.reduce((a, b) => Math.min(a, b));
  if (!keys.units && span > 0 && span <= 2 * doubt)
    throw new InputError(
      `the angles span only ${Number(span.toPrecision(3))}; set units to radians or degrees`,
    );
  return rows.map((row) =>
    row.map((angle) => (keys.units === "radians" ? angle : (angle * Math.PI) / 180)),
  );
}
