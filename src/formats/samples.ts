import { totalmem } from "node:os";
import { formatBytes } from "../core/units.js";
import { type Bytes, fileError, pieceBytes, readRange, requireRange } from "./bytes.js";

export type Values = Float32Array | Float64Array;
export type Endian = "little" | "big";

interface Encoding {
  readonly bytes: number;
  /** Whether single precision would lose digits. */
  readonly wide?: boolean;
  readonly get: (view: DataView, at: number, little: boolean) => number;
}

function getUint24(view: DataView, at: number, little: boolean): number {
  return little
    ? view.getUint16(at, true) + view.getUint8(at + 2) * 0x10000
    : view.getUint16(at) * 0x100 + view.getUint8(at + 2);
}

function getFloat16(view: DataView, at: number, little: boolean): number {
  const bits = view.getUint16(at, little);
  const [sign, exponent, fraction] = [bits >> 15 ? -1 : 1, (bits >> 10) & 31, bits & 1023];
  if (exponent === 31) return fraction ? NaN : sign * Infinity;
  return sign * (exponent ? (1024 + fraction) * 2 ** (exponent - 25) : fraction * 2 ** -24);
}

/** x87 extended precision, which NumPy's longdouble pads to 16 bytes. */
function getExtended(view: DataView, at: number, little: boolean): number {
  const top = view.getUint16(little ? at + 8 : at + 6, little);
  const fraction = Number(view.getBigUint64(little ? at : at + 8, little)) / 2 ** 63;
  if ((top & 0x7fff) === 0x7fff && fraction !== 1) return NaN;
  // The leading bit is stored. Where it is missing, this is another machine's 16-byte float.
  if ((top & 0x7fff) !== 0 && fraction < 1) return NaN;
  return (top >> 15 ? -1 : 1) * fraction * 2 ** ((top & 0x7fff) - 16383);
}

// An IBM float is ±fraction · 2⁻²⁴ · 16^(exponent − 64); its top byte holds sign and exponent.
const ibmScales = Float64Array.from(
  { length: 256 },
  (_, top) => (top >> 7 ? -1 : 1) * 2 ** (4 * ((top & 127) - 64) - 24),
);

function getIbm(view: DataView, at: number, little: boolean): number {
  const bits = view.getUint32(at, little);
  return (bits & 0xffffff) * ibmScales[bits >>> 24];
}

/** SEG-Y's obsolete fixed point: a zero byte, a gain G and a sign-magnitude I, for I · 2⁻ᴳ. */
function getGained(view: DataView, at: number, little: boolean): number {
  const bits = view.getUint32(at, little);
  return (bits & 0x8000 ? -1 : 1) * (bits & 0x7fff) * 2 ** -((bits >>> 16) & 255);
}

const encodings = {
  float32: { bytes: 4, get: (v, at, little) => v.getFloat32(at, little) },
  float64: { bytes: 8, wide: true, get: (v, at, little) => v.getFloat64(at, little) },
  float16: { bytes: 2, get: getFloat16 },
  float128: { bytes: 16, wide: true, get: getExtended },
  ibm32: { bytes: 4, get: getIbm },
  gained32: { bytes: 4, get: getGained },
  int8: { bytes: 1, get: (v, at) => v.getInt8(at) },
  uint8: { bytes: 1, get: (v, at) => v.getUint8(at) },
  int16: { bytes: 2, get: (v, at, little) => v.getInt16(at, little) },
  uint16: { bytes: 2, get: (v, at, little) => v.getUint16(at, little) },
  int24: { bytes: 3, get: (v, at, little) => (getUint24(v, at, little) << 8) >> 8 },
  uint24: { bytes: 3, get: getUint24 },
  int32: { bytes: 4, wide: true, get: (v, at, little) => v.getInt32(at, little) },
  uint32: { bytes: 4, wide: true, get: (v, at, little) => v.getUint32(at, little) },
  int64: { bytes: 8, wide: true, get: (v, at, little) => Number(v.getBigInt64(at, little)) },
  uint64: { bytes: 8, wide: true, get: (v, at, little) => Number(v.getBigUint64(at, little)) },
} satisfies Record<string, Encoding>;

export type SampleType = keyof typeof encodings;

/** How numbers are stored. A complex one is two of `type`, the real part first. */
export interface Samples {
  readonly type: SampleType;
  readonly endian: Endian;
  readonly complex?: boolean;
}

/** The types that a user may name. */
export const dtypes = [
  ...(["float32", "float64", "float16", "ibm32", "complex64", "complex128"] as const),
  ...(["int8", "int16", "int32", "int64", "uint8", "uint16", "uint32", "uint64"] as const),
];
export type Dtype = (typeof dtypes)[number];

export function samplesOf(dtype: Dtype, endian: Endian): Samples {
  if (dtype === "complex64") return { type: "float32", endian, complex: true };
  if (dtype === "complex128") return { type: "float64", endian, complex: true };
  return { type: dtype, endian };
}

export function sampleBytes({ type, complex }: Samples): number {
  return encodings[type].bytes * (complex ? 2 : 1);
}

/** "float32, little-endian" */
export function describeSamples(samples: Samples): string {
  const name = samples.complex ? `complex ${samples.type}` : samples.type;
  return sampleBytes(samples) === 1 ? name : `${name}, ${samples.endian}-endian`;
}

/** Room for `length` numbers of this type without loss. Refuses what could never fit. */
export function allocate(file: { name: string }, type: SampleType, length: number): Values {
  const Kind = (encodings[type] as Encoding).wide ? Float64Array : Float32Array;
  const bytes = length * Kind.BYTES_PER_ELEMENT;
  if (length >= 2 ** 31 || bytes > totalmem() / 2)
    throw fileError(
      file,
      `its ${length} numbers need ${formatBytes(bytes)}; an array is limited to 2³¹ numbers and half of this machine's memory`,
    );
  return new Kind(length);
}

export function numberAt(view: DataView, at: number, type: SampleType, endian: Endian): number {
  return encodings[type].get(view, at, endian === "little");
}

/** Fills `out` with the numbers stored from byte `at` on. */
export function decode(bytes: Uint8Array, at: number, samples: Samples, out: Values): void {
  const { bytes: step, get } = encodings[samples.type] as Encoding;
  const view = new DataView(bytes.buffer, bytes.byteOffset + at, out.length * step);
  const little = samples.endian === "little";
  for (let i = 0; i < out.length; i++) out[i] = get(view, i * step, little);
}

/** The bytes of an array, which are little-endian on every machine that wavesweep runs on. */
export function rawBytes({ buffer, byteOffset, byteLength }: Values): Uint8Array {
  return new Uint8Array(buffer, byteOffset, byteLength);
}

/** An array in pieces small enough for any stream. */
export function* valuePieces(values: Values): Generator<Values> {
  const step = pieceBytes / values.BYTES_PER_ELEMENT;
  for (let at = 0; at < values.length; at += step) yield values.subarray(at, at + step);
}

/** The little-endian bytes of an array, in pieces. */
export function* bytePieces(values: Values): Generator<Uint8Array> {
  for (const piece of valuePieces(values)) yield rawBytes(piece);
}

export function requireSamples(file: Bytes, offset: number, count: number, samples: Samples): void {
  requireRange(file, offset, count * sampleBytes(samples), `its ${count} values`);
}

/** Reads `count` consecutive samples, holding no more than a piece of the file at a time. */
export async function readSamples(
  file: Bytes,
  offset: number,
  count: number,
  samples: Samples,
): Promise<Values> {
  requireSamples(file, offset, count, samples);
  const values = allocate(file, samples.type, count * (samples.complex ? 2 : 1));
  const native = samples.endian === "little" && /^float(32|64)$/.test(samples.type);
  for (const piece of valuePieces(values)) {
    const length = piece.length * encodings[samples.type].bytes;
    if (native) await file.readInto(rawBytes(piece), offset);
    else decode(await readRange(file, offset, length, "its values"), 0, samples, piece);
    offset += length;
  }
  return values;
}
