// Uncompressed grey pages of floats, as TIFF 6.0 or past 4 GB as BigTIFF. geotiff writes only one page.
import { volume } from "../../core/box.js";
import { InputError } from "../../core/errors.js";
import { formatShape, type NumericArray } from "../array.js";
import { writeAtomically } from "../atomic.js";
import { bytePieces } from "../samples.js";

const [SHORT, LONG, LONG8] = [3, 4, 16];

/** An array of [row, column] or [page, row, column]. All pixels come first, and then the directories. */
export function writeTiff(
  path: string,
  { shape, values, complex }: NumericArray,
  big = values.byteLength + 200 * shape[0] >= 2 ** 32,
): Promise<void> {
  if (complex || shape.length < 2 || shape.length > 3 || volume(shape) === 0)
    throw new InputError(
      `${path}: TIFF holds real arrays of two or three axes, and this one is ${complex ? "complex" : formatShape(shape)}`,
    );
  const [height, width] = shape.slice(-2);
  const pageBytes = height * width * values.BYTES_PER_ELEMENT;
  const pages = values.byteLength / pageBytes;
  const [word, wordType] = big ? [8, LONG8] : [4, LONG];

  /** Little-endian whole numbers, each given with its size in bytes. */
  const pack = (fields: readonly (readonly number[])[]): Buffer =>
    Buffer.concat(
      fields.map(([value, bytes]) => {
        const field = Buffer.alloc(bytes);
        field.writeUIntLE(value, 0, Math.min(bytes, 6));
        return field;
      }),
    );
  const start = 2 * word;
  const directory = (page: number, next: number): Buffer => {
    const entries = [
      [256, LONG, width],
      [257, LONG, height],
      [258, SHORT, 8 * values.BYTES_PER_ELEMENT], // bits a sample
      [259, SHORT, 1], // uncompressed
      [262, SHORT, 1], // zero is black
      [273, wordType, start + page * pageBytes], // where the one strip is
      [277, SHORT, 1], // samples a pixel
      [278, LONG, height], // rows a strip
      [279, wordType, pageBytes],
      [339, SHORT, 3], // floats
    ];
    const fields = entries.flatMap(([tag, type, value]) => [
      [tag, 2],
      [type, 2],
      [1, word],
      [value, word],
    ]);
    return pack([[entries.length, big ? 8 : 2], ...fields, [next, word]]);
  };
  const [first, size] = [start + values.byteLength, directory(0, 0).length];
  const version = big
    ? [
        [43, 2],
        [8, 2],
        [0, 2],
      ]
    : [[42, 2]];
  const directories = Array.from({ length: pages }, (_, page) =>
    directory(page, page + 1 < pages ? first + (page + 1) * size : 0),
  );
  const header = pack([[0x4949, 2], ...version, [first, word]]);
  return writeAtomically(path, [header, ...bytePieces(values), Buffer.concat(directories)]);
}
