import type { FormatName, ReadOptions, StoredArray } from "./array.js";
import { type Bytes, withFile } from "./bytes.js";
import { detectFormat } from "./detect.js";
import { parseNpy } from "./npy.js";
import { parseRaw } from "./raw.js";

type Parser = (file: Bytes, options: ReadOptions) => Promise<StoredArray>;

// All but the two commonest readers are loaded on demand.
const parsers: Record<FormatName, () => Promise<Parser>> = {
  raw: async () => parseRaw,
  npy: async () => parseNpy,
  segy: async () => (await import("./segy/model.js")).parseTraces,
  su: async () => (await import("./segy/model.js")).parseTraces,
  rsf: async () => (await import("./rsf.js")).parseRsf,
  mat: async () => (await import("./mat.js")).parseMat,
  hdf5: async () => (await import("./hdf5.js")).parseHdf5,
  mrc: async () => (await import("./mrc.js")).parseMrc,
  star: async () => (await import("./star.js")).parseStar,
  tiff: async () => (await import("./tiff/read.js")).parseTiff,
  text: async () => (await import("./text/matrix.js")).parseMatrix,
};

export async function parseArray(file: Bytes, options: ReadOptions = {}): Promise<StoredArray> {
  const format = await detectFormat(file, options);
  const parse = await parsers[format]();
  return parse(file, { ...options, format });
}

/** Reads an array from a file in any supported format, gzipped or not. */
export function readArray(path: string, options: ReadOptions = {}): Promise<StoredArray> {
  return withFile(path, (file) => parseArray(file, options));
}
