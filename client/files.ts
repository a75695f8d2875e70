// What the commands that read and write data files share.
import { access, constants, mkdir } from "node:fs/promises";
import * as z from "zod/mini";
import { InputError, messageOf } from "../src/core/errors.js";
import type { StoredArray } from "../src/formats/array.js";
import { readArray } from "../src/formats/read.js";
import { chooseAxes, regroup, storedShape } from "../src/jobs/orient.js";
import { arrayKeys, positive, whole } from "../src/jobs/schema.js";
import { within } from "../src/jobs/validate.js";

/** A file's own text may hold anything, and a terminal obeys control characters. */
export function printable(text: string): string {
  return text.replace(/\p{Cc}/gu, "?");
}

export function showWarnings(warnings: readonly string[]): void {
  for (const warning of warnings) process.stderr.write(`Warning: ${printable(warning)}\n`);
}

/** Makes a folder, or refuses it before any work is done. */
export async function prepareFolder(directory: string): Promise<void> {
  try {
    await mkdir(directory, { recursive: true });
    await access(directory, constants.W_OK);
  } catch (error) {
    throw new InputError(`${directory}: cannot write to this folder (${messageOf(error)})`);
  }
}

/** The flags that describe a file: a job's keys for it, and its model's grid. */
export const fileFlags = {
  ...arrayKeys,
  units: z.optional(z.string()),
  shape: z.optional(z.array(whole(1, 2 ** 31 - 1))),
  spacing: z.optional(z.array(positive)),
  origin: z.optional(z.array(z.number())),
};
export type FileFlags = z.output<z.ZodMiniObject<typeof fileFlags>>;

export async function readWithFlags(path: string, flags: FileFlags): Promise<StoredArray> {
  const shape = flags.shape && (await within(path, () => storedShape(flags.shape!, flags.axes)));
  return readArray(path, { ...flags, shape });
}

/** The array with what the flags say in place of its header. Flags list x first, and z last. */
export function applyFlags(stored: StoredArray, flags: FileFlags): StoredArray {
  const { shape, units = stored.units } = flags;
  let array = stored;
  if (shape || flags.axes) {
    array = regroup(stored, shape && storedShape(shape, flags.axes));
    const inModelOrder = array.format === "raw" && !flags.axes;
    if (!inModelOrder) array = { ...array, axes: chooseAxes(array, flags.axes, shape) };
  }
  const count = array.shape.length;
  const axes = array.axes ?? (array.format === "raw" ? { 2: "xz", 3: "xyz" }[count] : undefined);
  const asStored = (key: "spacing" | "origin"): StoredArray["spacing"] => {
    const given = flags[key];
    if (!given) return array[key];
    if (given.length === 1) return array.shape.map(() => given[0]);
    if (given.length !== count)
      throw new InputError(`--${key} has ${given.length} entries for ${count} axes`);
    return axes && !axes.includes("?") ? storedShape(given, axes) : given;
  };
  const doubts = { ...array.doubts };
  for (const key of ["spacing", "origin"] as const) if (flags[key]) delete doubts[key];
  const time = array.time && !flags.spacing;
  return {
    ...array,
    axes,
    units,
    time,
    doubts,
    spacing: asStored("spacing"),
    origin: asStored("origin"),
  };
}

/** Traces as the model that their headers describe, keeping the time axis if no depth is known. */
export function asVolume(array: StoredArray, flags: FileFlags): StoredArray {
  let model: StoredArray | undefined;
  try {
    model = array.asModel?.(flags.shape?.length ?? flags.axes?.length);
  } catch (error) {
    if (!(error instanceof InputError) || flags.shape) throw error;
    // Traces that form no volume, such as shot records, are still a list of traces.
    return { ...array, warnings: [...array.warnings, error.message.replace(/^.*?: its /, "its ")] };
  }
  if (!model || model.spacing?.at(-1) || flags.spacing) return model ?? array;
  const ending = (key: "spacing" | "origin"): StoredArray["spacing"] =>
    model.shape.map((_, axis) =>
      axis < model.shape.length - 1 ? model[key]?.[axis] : array[key]?.at(-1),
    );
  return { ...model, time: true, spacing: ending("spacing"), origin: ending("origin") };
}
