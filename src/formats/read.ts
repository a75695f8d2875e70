import type { FormatName, ReadOptions, StoredArray } from "./array.js";
import { type Bytes, fileError, withFile } from "./bytes.js";
import { detectFormat } from "./detect.js";
import { parseNpy } from "./npy.js";
import { parseRaw } from "./raw.js";

type Parser = (file: Bytes, options: ReadOptions) => Promise<StoredArray>;

// All but the two commonest readers are loaded on demand.
const parsers: Partial<Record<FormatName, () => Promise<Parser>>> = {
  raw: async () => parseRaw,
  npy: async () => parseNpy,
};

export async function parseArray(file: Bytes, options: ReadOptions = {}): Promise<StoredArray> {
  const format = await detectFormat(file, options);
  const parse = await parsers[format]?.();
  if (!parse) throw fileError(file, `the ${format} format is not available`);
  return parse(file, options);
}

/** Reads an array from a file in any supported format, gzipped or not. */
export function readArray(path: string, options: ReadOptions = {}): Promise<StoredArray> {
  return withFile(path, (file) => parseArray(file, options));
}
