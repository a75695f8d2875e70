// A stack as beamlines write it: a folder with one TIFF file for each image.
import { readdir } from "node:fs/promises";
import { join } from "node:path";
import { formatShape, type ReadOptions, sameShape, type StoredArray } from "../array.js";
import { fileError } from "../bytes.js";
import { readArray } from "../read.js";
import { selectionOf } from "../selection.js";

/** What the options select of the images. They are in the order of their names, with 9 before 10. */
export async function readTiffFolder(
  folder: string,
  options: Required<Pick<ReadOptions, "select">>,
): Promise<StoredArray> {
  const file = { name: folder };
  const names = (await readdir(folder))
    .filter((name) => /^[^.].*\.tiff?$/i.test(name))
    .sort(new Intl.Collator("en", { numeric: true }).compare);
  if (names.length === 0) throw fileError(file, "this folder has no .tif files");
  // Flat and dark fields often lie beside the projections.
  const series = (name: string): string => name.replace(/\d+/g, "0");
  const stranger = names.find((name) => series(name) !== series(names[0]));
  if (stranger)
    throw fileError(
      file,
      `${names[0]} and ${stranger} are not of one numbered series; move one away`,
    );

  const first = await readArray(join(folder, names[0]));
  if (first.shape.length !== 2) throw fileError(file, `${names[0]} is a stack, and not one image`);
  const header = { shape: [names.length, ...first.shape], format: "tiff" as const };
  const type = first.values instanceof Float32Array ? "float32" : "float64";
  const array = await selectionOf(file, header, { type }, options)!.read(async (at) => {
    const { shape, values } = await readArray(join(folder, names[at]));
    if (sameShape(shape, first.shape)) return values;
    throw fileError(
      file,
      `${names[at]} is ${formatShape(shape)}, but ${names[0]} is ${formatShape(first.shape)}`,
    );
  });
  return { ...first, ...array };
}
