// Stacks of grey images in TIFF 6.0 and BigTIFF, as [page, row, column]. The geotiff package finds the
// directories and unpacks the strips and tiles.
import { GeoTIFF, type GeoTIFFImage, getDecoder } from "geotiff";
import { volume } from "../../core/box.js";
import { InputError, messageOf } from "../../core/errors.js";
import type { NumericArray, ReadOptions, StackHeader, StoredArray } from "../array.js";
import { type Bytes, fileError, readRange, requireRange } from "../bytes.js";
import { allocate, decode, describeSamples, sampleBytes } from "../samples.js";
import type { Samples, SampleType, Values } from "../samples.js";
import { readContiguous, selectionOf } from "../selection.js";

const compressions: Record<number, string> = {
  ...{ 1: "uncompressed", 5: "LZW", 8: "Deflate", 32946: "Deflate" },
  ...{ 32773: "PackBits", 50000: "Zstandard" },
};
const MOST_PAGES = 1_000_000;
/** No supported compression shrinks data by more than this, so a larger claim is damage. */
const MOST_RATIO = 40_000;

type Source = Parameters<typeof GeoTIFF.fromSource>[0];

/** The library reads directories with room to spare, so ranges may pass the file's end. */
function sourceOf(file: Bytes): Source {
  const fetch = (ranges: { offset: number; length: number }[]): Promise<ArrayBufferLike[]> =>
    Promise.all(
      ranges.map(async ({ offset, length }) => {
        requireRange(file, offset, 1, "one of its parts");
        const present = Math.min(length, file.size - offset);
        return (await readRange(file, offset, present, "one of its parts")).buffer;
      }),
    );
  return { fetch } as unknown as Source;
}

/** The full-size pages, without thumbnails. */
async function pagesOf(file: Bytes): Promise<GeoTIFFImage[]> {
  const tiff = await GeoTIFF.fromSource(sourceOf(file));
  // The library takes the lists that it loads late to be little-endian.
  tiff.parser.eager = !tiff.littleEndian;
  const pages: GeoTIFFImage[] = [];
  const seen = new Set<number>();
  for (let next = tiff.firstIFDOffset; next !== 0;) {
    if (seen.has(next)) throw fileError(file, "it is damaged: its pages form a loop");
    if (seen.size === MOST_PAGES) throw fileError(file, `it has more than ${MOST_PAGES} pages`);
    const page = await tiff.getImage(seen.size);
    seen.add(next);
    if (!((page.fileDirectory.getValue("NewSubfileType") ?? 0) & 1)) pages.push(page);
    next = page.fileDirectory.nextIFDByteOffset;
  }
  if (pages.length === 0) throw fileError(file, "it has no pages");
  return pages;
}

function samplesIn(file: Bytes, page: GeoTIFFImage): Samples {
  const channels = page.getSamplesPerPixel();
  if (channels !== 1)
    throw fileError(file, `it has ${channels} samples a pixel, as colour does; save it as grey`);
  const [format, bits] = [page.getSampleFormat(), page.getBitsPerSample()];
  const type = `${["", "uint", "int", "float"][format] ?? `format ${format} of `}${bits}`;
  if (!/^(u?int(8|16|32)|float(16|32|64))$/.test(type))
    throw fileError(file, `its samples (${type}) are not 8, 16 or 32-bit integers, or real floats`);
  return { type: type as SampleType, endian: page.littleEndian ? "little" : "big" };
}

function compressionOf(file: Bytes, page: GeoTIFFImage): number {
  const code = page.fileDirectory.getValue("Compression") ?? 1;
  if (compressions[code]) return code;
  const known = [...new Set(Object.values(compressions))].join(", ");
  throw fileError(file, `its compression (number ${code}) is not one of: ${known}`);
}

async function readPage(
  file: Bytes,
  page: GeoTIFFImage,
  stored: Samples,
  out: Values,
): Promise<void> {
  const [width, height] = [page.getWidth(), page.getHeight()];
  const [tileWidth, tileHeight] = [page.getTileWidth(), page.getTileHeight()];
  if (!(tileWidth > 0 && tileHeight > 0))
    throw fileError(file, "it is damaged: its tiles are empty");
  const bytes = sampleBytes(stored);
  const predictor = (await page.fileDirectory.loadValue("Predictor")) ?? 1;
  const decoder = await getDecoder(compressionOf(file, page), {
    ...{ tileWidth, tileHeight, predictor },
    ...{ planarConfiguration: 1, bitsPerSample: [8 * bytes] },
  });
  // The library undoes a predictor in little-endian numbers, whatever the file's order.
  const samples: Samples = predictor === 1 ? stored : { ...stored, endian: "little" };
  if (predictor === 2 && stored.endian === "big" && bytes > 1) {
    const unpack = decoder.decodeBlock.bind(decoder);
    decoder.decodeBlock = async (packed) => {
      const block = await unpack(packed);
      Buffer.from(block)[bytes === 2 ? "swap16" : "swap32"]();
      return block;
    };
  }
  for (let top = 0; top < height; top += tileHeight)
    for (let left = 0; left < width; left += tileWidth) {
      const { data } = await page.getTileOrStrip(left / tileWidth, top / tileHeight, 0, decoder);
      const [rows, columns] = [
        Math.min(tileHeight, height - top),
        Math.min(tileWidth, width - left),
      ];
      if (data.byteLength < ((rows - 1) * tileWidth + columns) * bytes)
        throw fileError(
          file,
          `the file is truncated or damaged: row ${top} of a page is cut short`,
        );
      for (let row = 0, at = top * width + left; row < rows; row++, at += width)
        decode(
          new Uint8Array(data),
          row * tileWidth * bytes,
          samples,
          out.subarray(at, at + columns),
        );
    }
}

async function readPages(
  file: Bytes,
  pages: readonly GeoTIFFImage[],
  header: StackHeader,
  samples: Samples,
  options: ReadOptions,
): Promise<NumericArray> {
  const size = volume(header.shape) / pages.length;
  const selection = selectionOf(file, header, samples, options);
  const values = allocate(file, samples.type, selection ? size : pages.length * size);
  if (selection)
    return selection.read((at) => readPage(file, pages[at], samples, values).then(() => values));
  for (const [at, page] of pages.entries())
    await readPage(file, page, samples, values.subarray(at * size, (at + 1) * size));
  return { shape: header.shape, values };
}

async function readStack(file: Bytes, options: ReadOptions): Promise<StoredArray> {
  const pages = await pagesOf(file);
  const [first] = pages;
  const samples = samplesIn(file, first);
  const kindOf = (page: GeoTIFFImage): string =>
    `${page.getHeight()} × ${page.getWidth()} ${samplesIn(file, page).type}`;
  const odd = pages.findIndex((page) => kindOf(page) !== kindOf(first));
  if (odd >= 0)
    throw fileError(
      file,
      `page ${odd + 1} is ${kindOf(pages[odd])}, but page 1 is ${kindOf(first)}`,
    );
  const [size, compression] = [first.getHeight() * first.getWidth(), compressionOf(file, first)];
  if (!(size > 0)) throw fileError(file, "it is damaged: its pages have no size");

  // Past 4 GB, ImageJ writes one directory, and the other pages follow the first one's pixels.
  const notes = String((await first.fileDirectory.loadValue("ImageDescription")) ?? "");
  const stated = (key: string): number =>
    Number(notes.startsWith("ImageJ=") && new RegExp(`^${key}=(\\d+)`, "m").exec(notes)?.[1]) || 1;
  const unlisted = pages.length === 1 && compression === 1 && !first.isTiled;
  const count = unlisted ? stated("images") : pages.length;
  const shape = [...(count > 1 ? [count] : []), first.getHeight(), first.getWidth()];
  const header = { shape, format: "tiff" as const };
  const offset = async (): Promise<number> =>
    Number(await first.fileDirectory.loadValueIndexed("StripOffsets", 0));
  const least = (count * size * sampleBytes(samples)) / (compression === 1 ? 1 : MOST_RATIO);
  requireRange(file, 0, Math.floor(least), "its pixels");
  const array =
    count > pages.length
      ? await readContiguous(file, await offset(), header, samples, options)
      : await readPages(file, pages, header, samples, options);
  const mixed = ["channels", "slices", "frames"].filter((key) => stated(key) > 1);
  return {
    format: "tiff",
    description: `TIFF${count > 1 ? " stack" : ""}, ${describeSamples(samples)}, ${compressions[compression]}`,
    ...array,
    warnings: mixed.length > 1 ? [`its pages run over ${mixed.join(" and ")} together`] : [],
  };
}

export function parseTiff(file: Bytes, options: ReadOptions): Promise<StoredArray> {
  return readStack(file, options).catch((error) => {
    if (error instanceof InputError) throw error;
    throw fileError(file, `this is not a TIFF file, or it is damaged (${messageOf(error)})`);
  });
}
