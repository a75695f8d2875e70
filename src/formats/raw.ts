import { volume } from "../core/box.js";
import { formatShape, type ReadOptions, type StoredArray } from "./array.js";
import { type Bytes, fileError } from "./bytes.js";
import { describeSamples, sampleBytes, samplesOf } from "./samples.js";
import { readContiguous } from "./selection.js";

/** What else would explain a file of this size. */
function explainSize(size: number, shape: readonly number[], bytes: number): string {
  const count = volume(shape);
  const fitting = { 2: "int16", 4: "float32", 8: "float64" }[size / count];
  if (fitting) return `dtype: ${fitting} would fit`;
  if (size === count * bytes + 8) return "it may be a Fortran record: try skipBytes: 4";
  for (const [axis, n] of shape.entries()) {
    const along = size / bytes / (count / n);
    if (Number.isInteger(along))
      return `the shape ${formatShape(shape.with(axis, along))} would fit`;
  }
  return "check shape, dtype and skipBytes";
}

/** Bare numbers. Without a shape they come as one long axis. */
export async function parseRaw(file: Bytes, options: ReadOptions): Promise<StoredArray> {
  const samples = samplesOf(options.dtype ?? "float32", options.endian ?? "little");
  const [bytes, skip] = [sampleBytes(samples), options.skipBytes ?? 0];
  const size = file.size - skip;
  const shape = options.shape ?? [size / bytes];
  if (size <= 0) throw fileError(file, `skipBytes is ${skip}, but it has only ${file.size} bytes`);
  if (!Number.isInteger(shape[0]))
    throw fileError(
      file,
      `it is in no known format, and its ${size} bytes are not a whole number of raw ${samples.type} values; set format or dtype`,
    );
  const needed = volume(shape) * bytes;
  // A Fortran record ends with the same marker that it starts with.
  if (size !== needed && !(skip <= 8 && size === needed + skip))
    throw fileError(
      file,
      `its size of ${size} bytes contradicts the shape: ${formatShape(shape)} ${samples.type} values take ${needed} bytes; ${explainSize(size, shape, bytes)}`,
    );
  return {
    format: "raw",
    description: `raw binary, ${describeSamples(samples)}`,
    ...(await readContiguous(file, skip, { shape, format: "raw" }, samples, options)),
    warnings: [],
  };
}
