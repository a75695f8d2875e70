// Madagascar's RSF and its ancestor SEPlib: a history of key=value words, and a binary.
import { existsSync } from "node:fs";
import { basename, dirname, resolve } from "node:path";
import { volume } from "../core/box.js";
import {
  formatShape,
  type PlacedArray,
  type ReadOptions,
  type StoredArray,
  unitlessDoubt,
} from "./array.js";
import { writeAtomically } from "./atomic.js";
import { type Bytes, fileError, piecesOf, readStart, withFile } from "./bytes.js";
import { decodeText } from "./encoding.js";
import {
  allocate,
  bytePieces,
  describeSamples,
  type Dtype,
  readSamples,
  sampleBytes,
  type Samples,
  samplesOf,
  type Values,
} from "./samples.js";
import { normaliseUnit, scaleOf } from "./units.js";

const largestHeader = 1 << 22;
/** What separates the header from the data in a single file. */
const separator = "\x0c\x0c\x04";

const types = new Map<string, Dtype>(
  Object.entries({
    ...({ float: "float32", double: "float64", complex: "complex64" } as const),
    ...({
      int: "int32",
      short: "int16",
      long: "int64",
      char: "int8",
      uchar: "uint8",
      byte: "uint8",
    } as const),
  }),
);

type Keys = Map<string, string>;

/** The last assignment of a key wins. */
function parseKeys(text: string): Keys {
  const keys: Keys = new Map();
  const words =
    /#[^\r\n]*|(?<![^\s,])(\w{1,32})=(?:"([^"\r\n]{0,4096})"|'([^'\r\n]{0,4096})'|(\S*))/g;
  for (const [, key, ...forms] of text.matchAll(words))
    if (key)
      keys.set(
        key,
        forms.find((form) => form !== undefined)!,
      );
  return keys;
}

interface Axis {
  readonly n: number;
  readonly spacing?: number;
  readonly origin?: number;
  readonly name: string;
  readonly unit: "length" | "time" | "none" | "other";
}

function parseAxis(file: Bytes, keys: Keys, index: number): Axis {
  const [n = 1, d, o] = ["n", "d", "o"].map((letter) => {
    const text = keys.get(letter + index);
    if (text === undefined) return undefined;
    const value = text === "" ? NaN : Number(text.replace(/,$/, ""));
    if (letter === "n" ? Number.isSafeInteger(value) && value > 0 : Number.isFinite(value))
      return value;
    throw fileError(file, `${letter}${index}=${text.slice(0, 40)} in its header is not valid`);
  });
  const label = (keys.get(`label${index}`) ?? "").toLowerCase();
  // SEPlib users put the unit in the label: "z [km]".
  const spelled = [keys.get(`unit${index}`), /[[(]([^\])]{1,20})[\])]/.exec(label)?.[1]];
  const unit = spelled.find((text) => text && !/^(none|undefined|unknown|\s*)$/i.test(text));
  const seconds =
    unit &&
    new Map([
      ["s", 1],
      ["ms", 1e-3],
    ]).get(normaliseUnit(unit));
  const metres = unit && scaleOf("length", unit);
  const inSi = (value?: number): number | undefined =>
    value === undefined ? value : Number((value * (metres || seconds || 1)).toPrecision(12));
  return {
    n,
    spacing: inSi(d),
    origin: inSi(o),
    name: /^depth/.test(label) ? "z" : (/^([xyz])(?![a-z])/.exec(label)?.[1] ?? "?"),
    unit: metres ? "length" : seconds ? "time" : unit ? "other" : "none",
  };
}

/** Axis names from the labels, slowest first. Without a label for depth, it is the fastest. */
function nameAxes(axes: readonly Axis[]): string | undefined {
  let names = axes.map(({ name }) => name);
  if (!names.includes("z") && names.at(-1) === "?") names = names.with(-1, "z");
  if (axes.length === 2 && names.includes("z")) return names[0] === "z" ? "zx" : "xz";
  return axes.length === 3 && names.includes("z") ? names.join("") : undefined;
}

function doubtsOf(axes: readonly Axis[]): StoredArray["doubts"] {
  const both = (cause: string): StoredArray["doubts"] => ({
    spacing: cause,
    origin: axes.some(({ origin }) => origin) ? cause : undefined,
  });
  if (axes.some(({ unit }) => unit === "time" || unit === "other"))
    return both("its header gives an axis a unit that is not a length");
  if (axes.some(({ spacing }) => spacing !== undefined && spacing <= 0))
    return both("its header has a spacing that is not positive");
  const bare = axes.filter(({ unit }) => unit === "none");
  return unitlessDoubt(
    bare.map(({ spacing }) => spacing),
    bare.map(({ origin }) => origin),
  );
}

/** How the values are stored; nothing for text. */
function samplesIn(file: Bytes, keys: Keys, options: ReadOptions): Samples | undefined {
  const usual = /\.hh?(\.gz)?$/i.test(file.name) ? "xdr_float" : "native_float";
  const stated = keys.get("data_format") ?? usual;
  const [form, type] = stated.split("_");
  if (form === "ascii" && type !== "complex") return undefined;
  const bySize = type === "float" ? { 1: "byte", 8: "complex" }[Number(keys.get("esize"))] : type;
  const dtype = options.dtype ?? types.get(bySize ?? type);
  if (!dtype || (form !== "native" && form !== "xdr"))
    throw fileError(file, `data_format=${stated.slice(0, 40)} is not supported`);
  return samplesOf(dtype, options.endian ?? (form === "xdr" ? "big" : "little"));
}

/** Headers keep the path from where they were made, so the binary is also sought beside them. */
function findBinary(file: Bytes, stated: string | undefined, warnings: string[]): string {
  const folder = dirname(file.name);
  const sibling = resolve(`${file.name.replace(/\.gz$/i, "")}@`);
  const named = stated
    ? [resolve(folder, stated), resolve(folder, basename(stated)), resolve(folder, "..", stated)]
    : [];
  const found = [...named, sibling]
    .flatMap((path) => [path, `${path}.gz`])
    .find((path) => existsSync(path));
  if (!found)
    throw fileError(
      file,
      `its binary, ${stated ? `in="${stated}"` : basename(sibling)}, is missing; put it beside the header`,
    );
  if (stated && !basename(found).startsWith(basename(stated)))
    warnings.push(`its binary in="${stated}" is missing, so ${basename(found)} was read`);
  return found;
}

async function readAscii(data: Bytes, offset: number, count: number): Promise<Values> {
  const miscount = fileError(data, `it does not hold the ${count} numbers that its header states`);
  if (2 * count - 1 > data.size - offset) throw miscount;
  const values = allocate(data, "float64", count);
  let [filled, rest] = [0, ""];
  const take = (word: string): void => {
    if (word === "") return;
    if (Number.isNaN(Number(word))) throw fileError(data, `"${word.slice(0, 40)}" is not a number`);
    values[filled++] = Number(word);
  };
  for await (const piece of piecesOf(data, offset)) {
    const words = (rest + piece.toString("latin1")).split(/\s+/);
    rest = words.pop()!.slice(0, 400);
    words.forEach(take);
  }
  take(rest);
  if (filled !== count) throw miscount;
  return values;
}

export async function parseRsf(file: Bytes, options: ReadOptions): Promise<StoredArray> {
  const start = await readStart(file, largestHeader);
  const end = start.indexOf(separator, 0, "latin1");
  if (end < 0 && file.size > largestHeader)
    throw fileError(file, "this is too long for an RSF or SEPlib header");
  const keys = parseKeys(decodeText(end < 0 ? start : start.subarray(0, end)));
  if (!keys.has("n1")) throw fileError(file, "this is not an RSF or SEPlib header: it has no n1=");
  const all = Array.from({ length: 9 }, (_, at) => parseAxis(file, keys, 9 - at));
  const long = all.filter(({ n }) => n > 1);
  const axes = long.length > 0 ? long : all.slice(-1);
  const samples = samplesIn(file, keys, options);
  const warnings: string[] = [];

  let shape: readonly number[] = axes.map(({ n }) => n);
  const read = (data: Bytes, offset: number): Promise<Values> => {
    if (!samples) return readAscii(data, offset, volume(shape));
    const count = (data.size - offset) / sampleBytes(samples);
    if (count !== volume(shape)) {
      const fault = `its header's shape ${formatShape(shape)} takes ${volume(shape) * sampleBytes(samples)} bytes, but its data have ${data.size - offset}`;
      if (!options.shape || count !== volume(options.shape))
        throw fileError(file, `${fault}; the data are truncated, or shape or dtype needs setting`);
      warnings.push(`${fault}, which fits the stated shape`);
      shape = options.shape;
    }
    return readSamples(data, offset, count, samples);
  };
  const inline = end >= 0 && (keys.get("in") === "stdin" || file.size > end + separator.length + 1);
  const values = inline
    ? await read(file, end + separator.length)
    : await withFile(findBinary(file, keys.get("in"), warnings), (data) => read(data, 0));

  const units = keys.get("unit") ?? /[[(]([^\])]{1,20})[\])]/.exec(keys.get("label") ?? "")?.[1];
  const placed = shape.length === axes.length && {
    axes: nameAxes(axes),
    spacing: axes.map(({ spacing }) => spacing),
    origin: axes.map(({ origin }) => origin),
    doubts: doubtsOf(axes),
    time: axes.at(-1)!.unit === "time",
  };
  return {
    format: "rsf",
    description: `RSF or SEPlib, ${samples ? describeSamples(samples) : "text"}`,
    shape,
    values,
    complex: samples?.complex,
    ...placed,
    units: units || undefined,
    warnings,
  };
}

/** Writes the header at `path` and the binary at `path@`. */
export async function writeRsf(path: string, array: PlacedArray): Promise<void> {
  const { shape, values, complex, spacing = [], origin = [], axes = "", units } = array;
  const quoted = (text: string): string => `"${text.replace(/["\r\n]/g, "_")}"`;
  const lines = shape.map((n, axis) => {
    const index = shape.length - axis;
    const time = array.time && index === 1;
    const label = time ? "Time" : { x: "x", y: "y", z: "Depth" }[axes[axis]];
    const words = [`n${index}=${n}`];
    if (spacing[axis]) words.push(`d${index}=${spacing[axis]} o${index}=${origin[axis] ?? 0}`);
    if (spacing[axis] && (time || !array.doubts?.spacing))
      words.push(`unit${index}="${time ? "s" : "m"}"`);
    if (label) words.push(`label${index}="${label}"`);
    return words.join(" ");
  });
  const type = complex ? "complex" : values instanceof Float32Array ? "float" : "double";
  const size = values.BYTES_PER_ELEMENT * (complex ? 2 : 1);
  const header = [
    "wavesweep convert",
    ...(lines.length > 0 ? lines.reverse() : ["n1=1"]),
    ...(units ? [`unit=${quoted(units)}`] : []),
    `data_format="native_${type}" esize=${size} in=${quoted(`${basename(path)}@`)}`,
  ];
  await writeAtomically(`${path}@`, bytePieces(values));
  await writeAtomically(path, `${header.join("\n\t")}\n`);
}
