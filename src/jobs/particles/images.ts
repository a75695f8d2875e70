// The image stacks that a STAR file names. Images are read when they are wanted, and not kept.
import { statSync } from "node:fs";
import { basename, dirname, resolve } from "node:path";
import { InputError } from "../../core/errors.js";
import { formatShape } from "../../formats/array.js";
import { pieceBytes, withPlainFile } from "../../formats/bytes.js";
import { type MrcStack, openMrc } from "../../formats/mrc.js";
import type { Catalogue } from "./catalogue.js";

const SIDES = [8, 512];

export interface Images {
  readonly side: number;
  /** As the first stack's header has it. */
  readonly pixelAngstroms?: number;
  /** Each file's size and time, to tell whether they have changed. */
  readonly stamps: readonly string[];
  read(rows: Int32Array): Promise<Float32Array>;
  /** "stack.mrcs: image 7" */
  nameOf(row: number): string;
}

const isFile = (path: string): boolean =>
  statSync(path, { throwIfNoEntry: false })?.isFile() ?? false;

/** RELION's names start from its project folder, which is usually somewhere above the STAR file. */
export function foldersToSearch(starFolder: string, jobFolder: string): string[] {
  const above = [starFolder];
  while (above.length < 4) above.push(dirname(above.at(-1)!));
  return [...new Set([above[0], resolve(jobFolder), ...above])];
}

function withStack<T>(path: string, use: (stack: MrcStack) => Promise<T>): Promise<T> {
  if (path.endsWith(".gz"))
    throw new InputError(`${path}: a stack is read in pieces; unpack it first`);
  return withPlainFile(path, path, async (file) => use(await openMrc(file)));
}

/** Finds every stack, and checks that it has the images that the catalogue asks of it. */
export async function findImages(
  catalogue: Catalogue,
  folders: readonly string[],
): Promise<Images> {
  const { stacks, stack, section } = catalogue;
  const lastRows = new Int32Array(stacks.length).fill(-1);
  stack.forEach((file, row) => {
    if (lastRows[file] < 0 || section[row] > section[lastRows[file]]) lastRows[file] = row;
  });
  const names = new Set(stacks.map((name) => basename(name)));
  const paths: string[] = [];
  let first: MrcStack | undefined;
  for (const [file, name] of stacks.entries()) {
    const where = catalogue.where(lastRows[file]);
    const places = folders.map((folder) => resolve(folder, name));
    // Stacks that were gathered in one folder are found too, unless their names would be confused.
    if (names.size === stacks.length) places.push(resolve(folders[0], basename(name)));
    const path = places.find(isFile);
    if (!path)
      throw new InputError(`${where}: ${name} is not in ${folders.join(" or ")}; set imageFolder`);
    const opened = await withStack(path, async (opened) => opened);
    const [count, ...size] = opened.shape;
    const side = (first ??= opened).shape[2];
    if (size[0] !== size[1] || size[0] < SIDES[0] || size[0] > SIDES[1])
      throw new InputError(
        `${path}: its images are ${formatShape(size)}; they have to be square, with ${SIDES.join(" to ")} pixels a side`,
      );
    if (size[0] !== side)
      throw new InputError(
        `${path}: its images have ${size[0]} pixels a side, and those of ${paths[0]} have ${side}`,
      );
    if (section[lastRows[file]] >= count)
      throw new InputError(
        `${where}: it asks for image ${section[lastRows[file]] + 1}, and ${path} has ${count}`,
      );
    paths.push(path);
  }
  const side = first!.shape[2];
  const pixels = side * side;

  /** Images that lie close together are read at once. `places` are in the order of the file. */
  async function readFrom(
    opened: MrcStack,
    rows: Int32Array,
    places: number[],
    out: Float32Array,
  ): Promise<void> {
    const at = (index: number): number => section[rows[places[index]]];
    for (let from = 0, to = 1; from < places.length; from = to++) {
      const near = (): boolean =>
        at(to) - at(to - 1) <= 4 && 4 * pixels * (at(to) - at(from)) < pieceBytes;
      while (to < places.length && near()) to++;
      const span = await opened.read(at(from), at(to - 1) - at(from) + 1);
      for (let index = from; index < to; index++) {
        const image = span.subarray((at(index) - at(from)) * pixels).subarray(0, pixels);
        out.set(image, places[index] * pixels);
      }
    }
  }

  return {
    side,
    pixelAngstroms: first!.pixelAngstroms,
    stamps: paths.map((path) => statSync(path)).map(({ size, mtimeMs }) => `${size} ${mtimeMs}`),
    nameOf: (row) => `${paths[stack[row]]}: image ${section[row] + 1}`,
    async read(rows) {
      const out = new Float32Array(rows.length * pixels);
      const byFile = new Map<number, number[]>();
      rows.forEach((row, place) => {
        if (!byFile.get(stack[row])?.push(place)) byFile.set(stack[row], [place]);
      });
      for (const [file, places] of byFile) {
        places.sort((a, b) => section[rows[a]] - section[rows[b]]);
        await withStack(paths[file], (opened) => readFrom(opened, rows, places, out));
      }
      return out;
    },
  };
}
