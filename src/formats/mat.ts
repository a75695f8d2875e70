// MATLAB's Level 5 MAT-files (versions 5 to 7), after MathWorks' "MAT-File Format". 7.3 is HDF5.
import { constants, inflateSync } from "node:zlib";
import { volume } from "../core/box.js";
import { fromColumnMajor, type NumericArray, type ReadOptions, type StoredArray } from "./array.js";
import { type Bytes, bytesOf, fileError, readRange, readStart, requireRange } from "./bytes.js";
import { withUnpacked } from "./compressed.js";
import {
  allocate,
  type Endian,
  readSamples,
  sampleBytes,
  type SampleType,
  type Values,
} from "./samples.js";
import { chooseVariable, listVariables, type Variable } from "./variables.js";

const storedTypes: Readonly<Record<number, SampleType>> = {
  ...{ 1: "int8", 2: "uint8", 3: "int16", 4: "uint16", 5: "int32", 6: "uint32" },
  ...{ 7: "float32", 9: "float64", 12: "int64", 13: "uint64" },
};
const [matrixType, compressedType] = [14, 15];
const [structClass, firstNumericClass, lastNumericClass] = [2, 6, 15];
const complexFlag = 0x800;
const mostVariables = 10_000;

/** A file, or one of its variables unpacked. */
interface Source {
  readonly bytes: Bytes;
  readonly endian: Endian;
}

interface Element {
  readonly type: number;
  readonly start: number;
  readonly size: number;
  /** Where the following element's tag is. */
  readonly next: number;
}

async function elementAt({ bytes, endian }: Source, at: number): Promise<Element> {
  const tag = await readRange(bytes, at, 8, "a MATLAB element");
  const [type, size] = [0, 4].map((n) =>
    endian === "big" ? tag.readUInt32BE(n) : tag.readUInt32LE(n),
  );
  // Up to four bytes of data are packed into the tag itself.
  if (type >>> 16) return { type: type & 0xffff, start: at + 4, size: type >>> 16, next: at + 8 };
  const padded = type === compressedType ? size : Math.ceil(size / 8) * 8;
  return { type, start: at + 8, size, next: at + 8 + padded };
}

function numbersOf(
  { bytes, endian }: Source,
  element: Element,
  expected?: number,
): Promise<Values> {
  const type = storedTypes[element.type];
  const count = type ? element.size / sampleBytes({ type, endian }) : NaN;
  if (expected === undefined ? !Number.isInteger(count) || count > 32 : count !== expected)
    throw fileError(bytes, "the file is damaged: an array's size contradicts its header");
  return readSamples(bytes, element.start, count, { type, endian });
}

async function textOf({ bytes }: Source, { start, size }: Element): Promise<string> {
  return (await readRange(bytes, start, Math.min(size, 1 << 20), "a name")).toString("latin1");
}

interface Matrix extends Variable {
  readonly kind: "numeric" | "struct" | "other";
  readonly complex: boolean;
  /** Where its content starts. */
  readonly body: number;
}

async function matrixAt(source: Source, at: number): Promise<Matrix> {
  const other = { kind: "other", name: "", shape: [], complex: false, body: 0 } as const;
  const outer = await elementAt(source, at);
  if (outer.type !== matrixType)
    throw fileError(source.bytes, "the file is damaged: it holds something that is not a variable");
  if (outer.size === 0) return other;
  const first = await elementAt(source, outer.start);
  const [flags] = await numbersOf(source, first, 2);
  const code = flags & 255;
  const numeric = code >= firstNumericClass && code <= lastNumericClass;
  if (!numeric && code !== structClass) return other;
  const second = await elementAt(source, first.next);
  const third = await elementAt(source, second.next);
  const shape = Array.from(await numbersOf(source, second));
  if (!shape.every((n) => Number.isInteger(n) && n >= 0))
    throw fileError(source.bytes, "the file is damaged: an array has an impossible shape");
  if (!numeric && volume(shape) !== 1) return other;
  const name = await textOf(source, third);
  return {
    kind: numeric ? "numeric" : "struct",
    name,
    shape,
    complex: (flags & complexFlag) !== 0,
    body: third.next,
  };
}

/** A numeric matrix itself, or the numeric fields of a struct under names like "model.vp". */
async function numericParts(source: Source, matrix: Matrix, depth = 0): Promise<Matrix[]> {
  if (matrix.kind === "numeric") return [matrix];
  if (matrix.kind === "other" || depth > 8) return [];
  const widthElement = await elementAt(source, matrix.body);
  const [width] = await numbersOf(source, widthElement, 1);
  const namesElement = await elementAt(source, widthElement.next);
  const names = await textOf(source, namesElement);
  const parts: Matrix[] = [];
  let at = namesElement.next;
  for (
    let from = 0;
    width >= 1 && from < names.length && parts.length < mostVariables;
    from += width
  ) {
    const name = `${matrix.name}.${names.slice(from, from + width).split("\0")[0]}`;
    parts.push(
      ...(await numericParts(source, { ...(await matrixAt(source, at)), name }, depth + 1)),
    );
    at = (await elementAt(source, at)).next;
  }
  return parts;
}

async function readMatrix(source: Source, { shape, complex, body }: Matrix): Promise<NumericArray> {
  const first = await elementAt(source, body);
  const real = await numbersOf(source, first, volume(shape));
  if (!complex) return fromColumnMajor({ shape, values: real });
  const imaginary = await numbersOf(source, await elementAt(source, first.next), volume(shape));
  const values = allocate(source.bytes, "float64", 2 * real.length);
  real.forEach((value, at) => ([values[2 * at], values[2 * at + 1]] = [value, imaginary[at]]));
  return fromColumnMajor({ shape, values, complex });
}

/** Enough of a compressed variable for its header, without unpacking it all. */
async function peek({ bytes, endian }: Source, { start, size }: Element): Promise<Source> {
  const packed = await readRange(bytes, start, Math.min(size, 2048), "a variable");
  try {
    const unpacked = inflateSync(packed, { finishFlush: constants.Z_SYNC_FLUSH });
    return { bytes: bytesOf(bytes.name, unpacked), endian };
  } catch {
    throw fileError(bytes, "its compressed data are damaged");
  }
}

export async function parseMat(file: Bytes, options: ReadOptions): Promise<StoredArray> {
  const start = await readStart(file, 128);
  const mark = start.toString("latin1", 126, 128);
  if (mark !== "IM" && mark !== "MI")
    throw fileError(file, "this is not a whole MAT-file of version 5 or later; save it with -v7");
  const endian = mark === "IM" ? "little" : "big";
  if (start[endian === "little" ? 125 : 124] === 2)
    return (await import("./hdf5.js")).parseHdf5(file, { ...options, format: "mat" });

  const source: Source = { bytes: file, endian };
  const variables: (Variable & { read(): Promise<NumericArray> })[] = [];
  for (let next = 128, seen = 0; next < file.size; seen++) {
    if (seen > mostVariables) throw fileError(file, `it has more than ${mostVariables} variables`);
    const element = await elementAt(source, next);
    requireRange(file, element.start, element.size, "a variable");
    const packed = element.type === compressedType;
    const open = <T>(use: (inner: Source) => Promise<T>): Promise<T> =>
      packed
        ? withUnpacked(file, element.start, element.next, (bytes) => use({ bytes, endian }))
        : use(source);
    const matrix = await (packed
      ? matrixAt(await peek(source, element), 0)
      : matrixAt(source, next));
    const parts =
      matrix.kind === "struct" ? await open((inner) => numericParts(inner, matrix)) : [matrix];
    // The nameless variable is MATLAB's own store of objects.
    for (const part of parts)
      if (part.kind === "numeric" && part.name)
        variables.push({ ...part, read: () => open((inner) => readMatrix(inner, part)) });
    next = element.next;
  }
  const chosen = chooseVariable(file, variables, options.variable);
  return {
    ...(await chosen.read()),
    format: "mat",
    description: `MATLAB v5 to v7, ${endian}-endian`,
    columnMajor: true,
    details: { variable: chosen.name, variables: listVariables(variables) },
    warnings: [],
  };
}
