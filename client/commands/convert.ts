import { dirname, extname, resolve } from "node:path";
import * as z from "zod/mini";
import { InputError } from "../../src/core/errors.js";
import { formatShape, type PlacedArray, type StoredArray } from "../../src/formats/array.js";
import { writeAtomically } from "../../src/formats/atomic.js";
import { writeMrc } from "../../src/formats/mrc.js";
import { writeNpy } from "../../src/formats/npy.js";
import { writeRsf } from "../../src/formats/rsf.js";
import { bytePieces } from "../../src/formats/samples.js";
import { writeSegy } from "../../src/formats/segy/write.js";
import { writeTiff } from "../../src/formats/tiff/write.js";
import { scaleOf } from "../../src/formats/units.js";
import { writeVti } from "../../src/formats/vti.js";
import { axisNames } from "../../src/jobs/context.js";
import { readSpectra } from "../../src/jobs/gathers.js";
import { orient } from "../../src/jobs/orient.js";
import { arrayKeys, positive } from "../../src/jobs/schema.js";
import { choice, validate, within } from "../../src/jobs/validate.js";
import {
  applyFlags,
  asVolume,
  fileFlags,
  prepareFolder,
  readWithFlags,
  showWarnings,
} from "../files.js";

interface Target {
  readonly extensions: readonly string[];
  /** For a format that has its own order of axes. */
  readonly order?: (dimensions: number) => string;
  /** Whether programs expect single precision in it. */
  readonly single?: boolean;
  write(path: string, array: PlacedArray): Promise<void>;
}

const targets = {
  npy: { extensions: [".npy"], write: writeNpy },
  rsf: { extensions: [".rsf"], single: true, write: writeRsf },
  segy: { extensions: [".sgy", ".segy"], order: axisNames, single: true, write: writeSegy },
  raw: {
    extensions: [".bin", ".raw", ".f32"],
    single: true,
    write: (path, { values }) => writeAtomically(path, bytePieces(values)),
  },
  vti: { extensions: [".vti"], order: axisNames, write: writeVti },
  mrc: {
    extensions: [".mrc", ".mrcs", ".map"],
    order: (dimensions) => (dimensions === 2 ? "zx" : "zyx"),
    single: true,
    write: writeMrc,
  },
  tiff: { extensions: [".tif", ".tiff"], write: writeTiff },
} satisfies Record<string, Target>;
const targetNames = Object.keys(targets) as (keyof typeof targets)[];

const flagsSchema = z.object({
  ...fileFlags,
  to: z.optional(choice(targetNames)),
  toAxes: arrayKeys.axes,
  toUnits: z.optional(z.string()),
  toDtype: z.optional(choice(["float32", "float64"])),
  frequencies: z.optional(z.array(positive)),
  interval: z.optional(positive),
});
type Flags = z.output<typeof flagsSchema>;

function targetOf(path: string, { to }: Flags): Target {
  const extension = extname(path).toLowerCase();
  const name = to ?? targetNames.find((name) => targets[name].extensions.includes(extension));
  if (name) return targets[name];
  const known = targetNames.flatMap((name) => targets[name].extensions).join(", ");
  throw new InputError(`${path}: its extension is not one of ${known}; set --to`);
}

function inUnits(array: PlacedArray, units: string): PlacedArray {
  if (!array.units) throw new InputError("the file does not state its units; set --units");
  const ratio = (["velocity", "density"] as const)
    .map((quantity) => scaleOf(quantity, array.units!)! / scaleOf(quantity, units)!)
    .find(Number.isFinite);
  if (!ratio) throw new InputError(`--to-units: ${array.units} cannot be converted to ${units}`);
  return { ...array, units, values: array.values.map((value) => value * ratio) };
}

function inOrder(
  array: StoredArray,
  target: Target,
  flags: Flags,
  warnings: string[],
): StoredArray {
  const count = array.shape.length;
  const known = array.axes?.length === count && !array.axes.includes("?");
  if (flags.toAxes) {
    if (target.order) throw new InputError("--to-axes: this format has its own order of axes");
    if (!known) throw new InputError("the file does not say which axis is which; set --axes");
    if (flags.toAxes.length !== count)
      throw new InputError(`--to-axes: the array has ${count} axes`);
    return orient(array, array.axes, flags.toAxes);
  }
  if (
    !known &&
    array.shape.filter((n) => n > 1).length > 1 &&
    target !== targets.npy &&
    target !== targets.mrc &&
    target !== targets.tiff &&
    !flags.frequencies
  )
    warnings.push(
      "the file does not say which axis is depth, so the last is written as such; set --axes",
    );
  return known && target.order ? orient(array, array.axes, target.order(count)) : array;
}

function inPrecision(
  array: PlacedArray,
  target: Target,
  flags: Flags,
  warnings: string[],
): PlacedArray {
  const { values } = array;
  if (flags.toDtype === "float64" && (target === targets.segy || target === targets.mrc))
    throw new InputError(
      `--to-dtype: ${target === targets.mrc ? "MRC" : "SEG-Y"} is written in float32`,
    );
  if (flags.toDtype === "float64") return { ...array, values: new Float64Array(values) };
  if (values instanceof Float32Array || !(flags.toDtype || target.single)) return array;
  if (!flags.toDtype && values.some((value) => !Object.is(Math.fround(value), value)))
    warnings.push("the values were rounded to float32");
  return { ...array, values: new Float32Array(values) };
}

export async function convertCommand(input: string, output: string, given: unknown): Promise<void> {
  const flags = validate(flagsSchema, given);
  const target = targetOf(output, flags);
  const written = [output, ...(target === targets.rsf ? [`${output}@`] : [])];
  if (written.some((path) => resolve(path) === resolve(input)))
    throw new InputError(`${output}: this would overwrite the input; choose another name`);

  let stored: StoredArray;
  if (flags.frequencies) stored = await readSpectra(input, flags.frequencies, flags);
  else {
    stored = await readWithFlags(input, flags);
    // A plain array keeps the traces as they come; the other formats have a place for geometry.
    const plain =
      (target === targets.npy || target === targets.raw) &&
      !flags.toAxes &&
      !flags.shape &&
      !flags.axes;
    if (!plain) stored = asVolume(stored, flags);
    if (stored.format === "raw" && !flags.shape)
      throw new InputError(`${input}: a raw file does not state its shape; set --shape`);
  }
  const warnings = [...stored.warnings];
  const array = await within(input, () => {
    const ordered = inOrder(
      flags.frequencies ? stored : applyFlags(stored, flags),
      target,
      flags,
      warnings,
    );
    return inPrecision(
      flags.toUnits ? inUnits(ordered, flags.toUnits) : ordered,
      target,
      flags,
      warnings,
    );
  });
  if (array.doubts?.spacing && target !== targets.npy && target !== targets.raw)
    warnings.push(`${array.doubts.spacing}; set --spacing if it is a model`);
  await prepareFolder(dirname(output));
  await target.write(output, array);
  showWarnings(warnings.map((warning) => `${input}: ${warning}`));
  process.stderr.write(`Wrote ${formatShape(array.shape)} values to ${output}\n`);
}
