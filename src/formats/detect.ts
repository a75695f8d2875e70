import { volume } from "../core/box.js";
import type { FormatName, ReadOptions } from "./array.js";
import { type Bytes, fileError, readRange, readStart } from "./bytes.js";
import { decodeText } from "./encoding.js";
import { npyMagic } from "./npy.js";
import { sampleBytes, samplesOf } from "./samples.js";

const extensions: readonly (readonly [RegExp, FormatName])[] = [
  [/\.npy$/i, "npy"],
  [/\.se?gy$/i, "segy"],
  [/\.su$/i, "su"],
  [/\.(rsf|hh?)$/i, "rsf"],
  [/\.(h5|hdf5?)$/i, "hdf5"],
  [/\.(mrcs?|map|ccp4|st|ali|rec)$/i, "mrc"],
  [/\.tiff?$/i, "tiff"],
  [/\.star$/i, "star"],
  [/\.(csv|tsv|txt|tlt|rawtlt)$/i, "text"],
];

const foreign: readonly (readonly [string, string])[] = [
  [
    "PK\x03\x04",
    "a zip archive (as .npz and .xlsx files are); unpack it, or save it as .npy or CSV",
  ],
  ["\xd0\xcf\x11\xe0\xa1\xb1", "an Excel workbook; save it as CSV"],
  ["\xfd7zXZ\0", "packed with xz; unpack it first"],
  ["BZh91AY", "packed with bzip2; unpack it first"],
  ["version https://git-lfs", "a Git LFS pointer, not the data; run git lfs pull"],
];

/** Short enough to begin a raw file by chance, so an extension goes first. */
const tiffMagics = ["II*\0", "MM\0*", "II+\0", "MM\0+"];
const hdf5Magic = "\x89HDF\r\n\x1a\n";

function looksLikeText(start: Buffer): boolean {
  const text = decodeText(start);
  // eslint-disable-next-line no-control-regex
  if (/[\0-\x08\x0e-\x19]/.test(text) || !/\d/.test(text)) return false;
  return /[\r\n]/.test(text) || /^[\d\s.,;eE+-]+$/.test(text);
}

/** A text header of ASCII, EBCDIC or zeros, and then a valid sample format code. */
function looksLikeSegy(start: Buffer): boolean {
  if (start.length < 3600) return false;
  const code = Math.min(start.readUInt16BE(3224), start.readUInt16LE(3224));
  const blanks = start.subarray(0, 3200).filter((byte) => [0, 0x20, 0x40].includes(byte));
  return code >= 1 && code <= 16 && blanks.length > 200;
}

/** Two trace headers that agree on the sample count, or one that accounts for the whole file. */
async function looksLikeSu(file: Bytes, start: Buffer): Promise<boolean> {
  if (start.length < 244 || start.subarray(0, 240).filter((byte) => !byte).length < 130)
    return false;
  for (const count of [start.readUInt16LE(114), start.readUInt16BE(114)]) {
    const length = 240 + 4 * count;
    if (count === 0 || length > file.size) continue;
    if (length === file.size) return true;
    if (length + 240 > file.size) continue;
    const next = await readRange(file, length + 114, 2, "a trace header");
    // Constant raw data repeat too, but they repeat everywhere.
    if (next.equals(start.subarray(114, 116)) && !next.equals(start.subarray(122, 124)))
      return true;
  }
  return false;
}

/** A signature decides first, then the extension, then what the content looks like. */
export async function detectFormat(file: Bytes, options: ReadOptions): Promise<FormatName> {
  if (options.format) return options.format;
  const start = await readStart(file, 8192);
  const latin = start.toString("latin1");
  if (latin.startsWith(npyMagic)) return "npy";
  if (latin.startsWith("MATLAB ")) return "mat";
  if ([0, 512, 1024, 2048, 4096].some((at) => latin.startsWith(hdf5Magic, at))) return "hdf5";
  if (latin.startsWith("MAP ", 208) && latin.slice(0, 16).includes("\0\0")) return "mrc";
  for (const [magic, what] of foreign)
    if (latin.startsWith(magic)) throw fileError(file, `this is ${what}`);

  const name = file.name.replace(/\.gz$/i, "");
  const named = extensions.find(([pattern]) => pattern.test(name));
  if (named) return named[1];

  if (/(^|\s)(n1=\s*"?\d|in="|data_format=)/.test(latin.split("\0", 1)[0])) return "rsf";
  if (/^data_\S*\s+(loop_\s+)?_/m.test(latin)) return "star";
  if (tiffMagics.some((magic) => latin.startsWith(magic))) return "tiff";
  if (looksLikeText(start)) return "text";
  if (/\.mat$/i.test(name)) return "mat";
  const bytes = sampleBytes(samplesOf(options.dtype ?? "float32", "little"));
  if (options.skipBytes || (options.shape && volume(options.shape) * bytes === file.size))
    return "raw";
  if (looksLikeSegy(start)) return "segy";
  return (await looksLikeSu(file, start)) ? "su" : "raw";
}
