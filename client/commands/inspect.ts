import { dirname } from "node:path";
import * as z from "zod/mini";
import { formatNumber, formatShape, type StoredArray } from "../../src/formats/array.js";
import { writeAtomically } from "../../src/formats/atomic.js";
import { formatRange, rangeOf, swappedRange } from "../../src/formats/range.js";
import { SeveralArrays } from "../../src/formats/variables.js";
import { orderWarning } from "../../src/jobs/model-checks.js";
import { likelyDepthAxis, likelyRowLength, orient } from "../../src/jobs/orient.js";
import { validate, within } from "../../src/jobs/validate.js";
import {
  applyFlags,
  asVolume,
  fileFlags,
  prepareFolder,
  printable,
  readWithFlags,
} from "../files.js";

const flagsSchema = z.object({
  ...fileFlags,
  picture: z.optional(z.string()),
  json: z.optional(z.boolean()),
});
type Flags = z.output<typeof flagsSchema>;

/** What `--json` prints. A spacing or origin that is not known is null. */
interface Summary extends Pick<
  StoredArray,
  | "format"
  | "description"
  | "shape"
  | "axes"
  | "units"
  | "details"
  | "spacing"
  | "origin"
  | "time"
  | "doubts"
> {
  readonly file: string;
  /** The inlines, crosslines and samples that a list of traces makes up. */
  readonly volume?: readonly number[];
  readonly complex: boolean;
  /** Of the finite values, or of their moduli. */
  readonly min: number;
  readonly max: number;
  readonly warnings: readonly string[];
}

function moduli({ values }: StoredArray): Float64Array {
  return new Float64Array(values.length / 2).map((_, at) =>
    Math.hypot(values[2 * at], values[2 * at + 1]),
  );
}

/** What a job that used the file as a model would stumble over. */
function adviceOn(array: StoredArray): string[] {
  const { shape, values, axes, format, doubts } = array;
  if (format === "mrc" || format === "star" || format === "tiff") return [];
  const advice = [
    doubts?.spacing && `as a model it needs spacing: ${doubts.spacing}`,
    doubts?.origin && `as a model it needs origin: ${doubts.origin}`,
  ];
  const swapped = format === "raw" && swappedRange(values);
  if (swapped) advice.push(`the other byte order gives ${formatRange(swapped)}; set endian`);
  if (format === "raw" && shape.length === 1) {
    const row = swapped ? undefined : likelyRowLength(values);
    advice.push(
      `a raw file does not state its shape${row ? `; as stored, ${formatShape([values.length / row, row])} looks likely` : ""}`,
    );
  } else if (shape.length <= 3 && shape.filter((n) => n > 1).length > 1 && !array.complex) {
    const depth = likelyDepthAxis(array);
    const likely = shape.length === 2 ? ["zx", "xz"][depth!] : `depth along index ${depth! + 1}`;
    if (!axes || axes.includes("?"))
      advice.push(
        `the file does not say which axis is which; a job needs axes or shape${depth === undefined ? "" : ` (${likely} looks likely)`}`,
      );
    else if (!array.time) advice.push(orderWarning(orient(array, axes)));
  }
  return [...new Set(advice.filter((text) => text !== undefined))];
}

async function summarise(path: string, flags: Flags): Promise<Summary> {
  const stored = await readWithFlags(path, flags);
  const warnings: string[] = [];
  const array = await within(path, () => applyFlags(asVolume(stored, flags), flags));
  const values = array.complex ? moduli(array) : array.values;
  const { min, max, nonFinite } = rangeOf(values);
  if (nonFinite > 0) warnings.push(`${nonFinite} of its values are NaN or infinite`);
  if (flags.picture) {
    await prepareFolder(dirname(flags.picture));
    const { drawArray } = await import("../../src/report/array.js");
    await writeAtomically(
      flags.picture,
      await drawArray(path, { ...array, values, complex: false }),
    );
  }
  const { format, description, shape, axes, spacing, origin, time, doubts, units, details } = array;
  const grouped = stored.asModel && shape.length === 3;
  return {
    ...{ file: path, format, description, shape: grouped ? stored.shape : shape },
    ...{ volume: grouped ? shape : undefined, axes, spacing, origin, time, doubts, units, details },
    ...{ complex: array.complex ?? false, min, max },
    warnings: [...array.warnings, ...warnings, ...adviceOn(array)],
  };
}

function asText(summary: Summary): string {
  const { shape, volume, axes, time, format, min, max, units } = summary;
  const last = (volume ?? shape).length - 1;
  const doubtful = format === "rsf" && summary.doubts?.spacing;
  const [length, perMetre] =
    format === "mrc" ? ["Å", 1e10] : [doubtful ? "(unit unknown)" : "m", 1];
  const measures = (list: Summary["spacing"]): string | undefined =>
    list?.some((value) => value !== undefined)
      ? list
          .map((value, axis) =>
            value === undefined
              ? "?"
              : `${formatNumber(value * perMetre)} ${time && axis === last ? "s" : length}`,
          )
          .join(", ")
      : undefined;
  const names = axes ? ` (${[...(time ? axes.replace(/.$/, "t") : axes)].join(", ")})` : "";
  const ofTraces = format === "segy" || format === "su";
  const rows = [
    ["file", summary.file],
    ["format", summary.description],
    ...Object.entries(summary.details ?? {}),
    ["shape", formatShape(shape) + (ofTraces ? " (trace, sample)" : names)],
    ["volume", volume && formatShape(volume) + names],
    ["spacing", measures(summary.spacing) ?? "not stated"],
    ["origin", measures(summary.origin)],
    [
      summary.complex ? "modulus" : "range",
      min <= max ? `${formatRange({ min, max })} ${units ?? ""}`.trim() : "none",
    ],
    ...summary.warnings.map((warning) => ["warning", warning]),
  ];
  return rows
    .map(([label, text]) => (text ? `${label!.padEnd(10)} ${printable(text)}\n` : ""))
    .join("");
}

export async function inspectCommand(path: string, given: unknown): Promise<void> {
  const flags = validate(flagsSchema, given);
  const summaries: Summary[] = [];
  try {
    summaries.push(await summarise(path, flags));
  } catch (error) {
    if (!(error instanceof SeveralArrays) || flags.picture || flags.json) throw error;
    for (const variable of error.names.slice(0, 20))
      summaries.push(await summarise(path, { ...flags, variable }));
  }
  process.stdout.write(
    flags.json ? `${JSON.stringify(summaries[0], null, 2)}\n` : summaries.map(asText).join("\n"),
  );
}
