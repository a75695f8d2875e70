// Part of a stack of images, read one image at a time, so that the whole never has to fit in memory.
import { volume } from "../core/box.js";
import type { NumericArray, ReadOptions, StackHeader } from "./array.js";
import type { Bytes } from "./bytes.js";
import { allocate, readSamples, requireSamples, sampleBytes } from "./samples.js";
import type { Samples, SampleType, Values } from "./samples.js";

/** What is wanted of a stack, and room for it. */
export class Selection {
  readonly array: NumericArray;

  constructor(
    file: { name: string },
    private readonly width: number,
    type: SampleType,
    /** For each of the three axes, the indices that are kept. */
    private readonly kept: readonly (readonly number[])[],
  ) {
    const shape = kept.map(({ length }) => length);
    this.array = { shape, values: allocate(file, type, volume(shape)) };
  }

  /** The images to read, in rising order. */
  get images(): readonly number[] {
    return this.kept[0];
  }

  /** Takes the whole of `images[at]`. */
  put(at: number, image: Values): void {
    const [{ values }, [, rows, columns]] = [this.array, this.kept];
    let to = at * rows.length * columns.length;
    for (const row of rows)
      for (let i = 0, line = row * this.width; i < columns.length; i++)
        values[to++] = image[line + columns[i]];
  }

  async read(image: (index: number) => Values | Promise<Values>): Promise<NumericArray> {
    for (const [at, index] of this.images.entries()) this.put(at, await image(index));
    return this.array;
  }
}

/** Nothing, unless the options select and the array is real and has three axes. */
export function selectionOf(
  file: { name: string },
  header: StackHeader,
  { type, complex }: Pick<Samples, "type" | "complex">,
  { select }: ReadOptions,
): Selection | undefined {
  if (!select || complex || header.shape.length !== 3) return undefined;
  return new Selection(file, header.shape[2], type, select(header));
}

/** An array whose values follow one another from `offset` on, or what the options select of it. */
export async function readContiguous(
  file: Bytes,
  offset: number,
  header: StackHeader,
  samples: Samples,
  options: ReadOptions,
): Promise<NumericArray> {
  const { shape } = header;
  const [count, size] = [volume(shape), volume(shape.slice(1))];
  requireSamples(file, offset, count, samples);
  const selection = selectionOf(file, header, samples, options);
  if (!selection)
    return {
      shape,
      values: await readSamples(file, offset, count, samples),
      complex: samples.complex,
    };
  return selection.read((at) =>
    readSamples(file, offset + at * size * sampleBytes(samples), size, samples),
  );
}
