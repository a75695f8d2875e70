// NumPy's array format, versions 1.0 to 3.0, as documented in numpy.lib.format.
import { type Shape, volume } from "../core/box.js";
import { fromColumnMajor, type NumericArray, type ReadOptions, type StoredArray } from "./array.js";
import { writeAtomically } from "./atomic.js";
import { type Bytes, fileError, readRange, withFile } from "./bytes.js";
import {
  bytePieces,
  describeSamples,
  sampleBytes,
  type Samples,
  type SampleType,
} from "./samples.js";
import { readContiguous } from "./selection.js";

export const npyMagic = "\x93NUMPY";
const largestHeader = 1 << 16;

function parseDescr(file: Bytes, descr: string | undefined): Samples {
  const known = /^([<>|=]?)(b1|[iu][1248]|f(?:2|4|8|16)|c(?:8|16|32))$/.exec(descr ?? "");
  if (!known) throw fileError(file, `its type (${descr ?? "a record"}) is not a number`);
  const [kind, bits] = [known[2][0], 8 * Number(known[2].slice(1))];
  const family = kind === "i" ? "int" : "bu".includes(kind) ? "uint" : "float";
  return {
    type: `${family}${kind === "c" ? bits / 2 : bits}` as SampleType,
    endian: known[1] === ">" ? "big" : "little",
    complex: kind === "c",
  };
}

export async function parseNpy(file: Bytes, options: ReadOptions = {}): Promise<StoredArray> {
  const start = await readRange(file, 0, 12, "the .npy header");
  if (start.toString("latin1", 0, 6) !== npyMagic) throw fileError(file, "this is not a .npy file");
  const version = start[6];
  if (version < 1 || version > 3) throw fileError(file, `.npy version ${version} is unknown`);
  const [at, length] = version === 1 ? [10, start.readUInt16LE(8)] : [12, start.readUInt32LE(8)];
  if (length > largestHeader)
    throw fileError(file, `its header claims ${length} bytes; the limit is ${largestHeader}`);
  const header = (await readRange(file, at, length, "the .npy header")).toString("latin1");

  const order = /["']fortran_order["']\s*:\s*(True|False)/.exec(header)?.[1];
  const tuple = /["']shape["']\s*:\s*\(([\dL,\s]*)\)/.exec(header)?.[1];
  if (!order || tuple === undefined) throw fileError(file, "its .npy header is damaged");
  const shape = (tuple.match(/\d+/g) ?? []).map(Number);
  if (shape.length > 32) throw fileError(file, `its header claims ${shape.length} axes`);
  const samples = parseDescr(file, /["']descr["']\s*:\s*["']([^"']*)["']/.exec(header)?.[1]);

  const columnMajor = order === "True";
  const wanted = columnMajor ? {} : options;
  const array = await readContiguous(file, at + length, { shape, format: "npy" }, samples, wanted);
  const spare = file.size - at - length - volume(shape) * sampleBytes(samples);
  return {
    ...(columnMajor ? fromColumnMajor(array) : array),
    format: "npy",
    description: `NumPy .npy, ${describeSamples(samples)}, ${columnMajor ? "Fortran" : "C"} order`,
    columnMajor,
    warnings: spare > 0 ? [`${spare} bytes after the array were ignored`] : [],
  };
}

/** Reads any numeric .npy file into C order. */
export function readNpy(path: string): Promise<StoredArray> {
  return withFile(path, parseNpy);
}

/** What precedes the C-ordered values of a .npy file. `descr` is a NumPy type such as "<c8". */
export function npyHeader(descr: string, shape: Shape): Uint8Array {
  const tuple = shape.length === 1 ? `${shape[0]},` : shape.join(", ");
  const text = `{'descr': '${descr}', 'fortran_order': False, 'shape': (${tuple}), }`;
  const header = Buffer.alloc(Math.ceil((text.length + 11) / 64) * 64, " ");
  header.write(`${npyMagic}\x01\x00`, "latin1");
  header.writeUInt16LE(header.length - 10, 8);
  header.write(text, 10, "latin1");
  header.write("\n", header.length - 1);
  return header;
}

export function writeNpy(path: string, { shape, values, complex }: NumericArray): Promise<void> {
  const bytes = values.BYTES_PER_ELEMENT;
  const header = npyHeader(complex ? `<c${2 * bytes}` : `<f${bytes}`, shape);
  return writeAtomically(path, [header, ...bytePieces(values)]);
}
