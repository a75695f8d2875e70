import { type Shape, strides, volume } from "../core/box.js";
import type { Dtype, Endian, Values } from "./samples.js";

export const formatNames = [
  "raw",
  "npy",
  "segy",
  "su",
  "rsf",
  "mat",
  "hdf5",
  "mrc",
  "star",
  "tiff",
  "text",
] as const;
export type FormatName = (typeof formatNames)[number];

/** Numbers in C order over `shape`. Complex ones are interleaved. */
export interface NumericArray {
  readonly shape: Shape;
  readonly values: Values;
  readonly complex?: boolean;
}

/** An array with what is known of its axes. Lists have one entry for each axis of `shape`. */
export interface PlacedArray extends NumericArray {
  /** Which axis is which, such as "xz". A "?" stands for one that is not known. */
  readonly axes?: string;
  /** In metres, or in seconds along time. */
  readonly spacing?: readonly (number | undefined)[];
  readonly origin?: readonly (number | undefined)[];
  /** Why the spacing or origin cannot be relied on for a model. */
  readonly doubts?: { readonly spacing?: string; readonly origin?: string };
  /** Whether the last axis is time. */
  readonly time?: boolean;
  /** The units of the values, as the header spells them. */
  readonly units?: string;
}

/** A file's array with whatever its header says. */
export interface StoredArray extends PlacedArray {
  readonly format: FormatName;
  /** The format in words, with its version and sample type. */
  readonly description: string;
  /** For a list of traces: the section or volume in depth that their headers make of them. */
  readonly asModel?: (dimensions?: number) => StoredArray;
  /** Whether the file held the first index fastest. `values` is in C order all the same. */
  readonly columnMajor?: boolean;
  /** Further facts for `inspect`, by label. */
  readonly details?: Readonly<Record<string, string>>;
  readonly warnings: readonly string[];
}

/** What a user can say about a file. Each overrides the file's own header. */
export interface ReadOptions {
  readonly format?: FormatName;
  readonly dtype?: Dtype;
  readonly endian?: Endian;
  /** The array to take from a file that holds several. */
  readonly variable?: string;
  /** The decimal mark of a text file. */
  readonly decimal?: "point" | "comma";
  /** Bytes before the first value of a raw file. */
  readonly skipBytes?: number;
  /** The bytes of a SEG-Y trace header, counted from 1, where these numbers start. */
  readonly inlineByte?: number;
  readonly crosslineByte?: number;
  /** The expected shape, slowest axis first. A raw file has no other. */
  readonly shape?: Shape;
  /**
   * For a real array of three axes: the rising indices to keep along each. A reader that can take one
   * image at a time calls it, and gives only those. The others give the whole array.
   */
  readonly select?: (header: StackHeader) => readonly (readonly number[])[];
}

export type StackHeader = Pick<StoredArray, "shape" | "format" | "axes">;

/** "1601 × 401" */
export function formatShape(shape: Shape): string {
  return shape.join(" × ") || "1";
}

export function sameShape(a: Shape, b: Shape): boolean {
  return a.length === b.length && a.every((n, axis) => n === b[axis]);
}

/** The array whose axis a is the given one's axis `order[a]`. It may share the values. */
export function permute(array: NumericArray, order: readonly number[]): NumericArray {
  const { values, complex } = array;
  const shape = order.map((axis) => array.shape[axis]);
  const long = order.filter((axis) => array.shape[axis] > 1);
  if (volume(shape) === 0 || long.every((axis, at) => at === 0 || axis > long[at - 1]))
    return { shape, values, complex };

  const width = complex ? 2 : 1;
  const steps = order.map((axis) => strides(array.shape)[axis] * width);
  const out = new (values instanceof Float32Array ? Float32Array : Float64Array)(values.length);
  let to = 0;
  const copy = (axis: number, from: number): void => {
    const [count, step] = [shape[axis], steps[axis]];
    if (axis < shape.length - 1) for (let i = 0; i < count; i++) copy(axis + 1, from + i * step);
    else
      for (let i = 0; i < count; i++, from += step)
        for (let part = 0; part < width; part++) out[to++] = values[from + part];
  };
  copy(0, 0);
  return { shape, values: out, complex };
}

/** The same array in C order, from values whose first index varies fastest. */
export function fromColumnMajor(array: NumericArray): NumericArray {
  const order = array.shape.map((_, axis) => axis).reverse();
  return permute({ ...array, shape: array.shape.toReversed() }, order);
}

/** A number to six significant digits, without trailing zeros. */
export function formatNumber(value: number): string {
  return String(Number(value.toPrecision(6)));
}

/** A header without units is in metres, unless its steps are small enough to be kilometres. */
export function unitlessDoubt(
  spacing: readonly (number | undefined)[],
  origin: readonly (number | undefined)[],
): PlacedArray["doubts"] {
  const small = spacing.find((step) => step !== undefined && step <= 1);
  if (small === undefined) return undefined;
  const cause = `its header's spacing of ${small} has no unit, and may be in km`;
  return { spacing: cause, origin: origin.some(Boolean) ? cause : undefined };
}
