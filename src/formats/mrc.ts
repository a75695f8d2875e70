// MRC maps and image stacks, as in Cheng et al., "MRC2014: Extensions to the MRC format header for
// electron cryo-microscopy and tomography", with IMOD's unsigned bytes and 4-bit mode.
import { type Shape, volume } from "../core/box.js";
import { InputError } from "../core/errors.js";
import {
  formatShape,
  permute,
  type PlacedArray,
  type ReadOptions,
  type StoredArray,
} from "./array.js";
import { writeAtomically } from "./atomic.js";
import { type Bytes, fileError, readRange, requireRange } from "./bytes.js";
import {
  allocate,
  describeSamples,
  type Endian,
  rawBytes,
  readSamples,
  sampleBytes,
  type Samples,
  valuePieces,
  type Values,
} from "./samples.js";
import { selectionOf } from "./selection.js";

export const ANGSTROM = 1e-10;
const HEADER_BYTES = 1024;

/** Where the header's fields start, in bytes. */
const AT = {
  size: 0,
  mode: 12,
  start: 16,
  sampling: 28,
  cell: 40,
  angles: 52,
  order: 64,
  range: 76,
  spaceGroup: 88,
  extended: 92,
  version: 108,
  imodStamp: 152,
  imodFlags: 156,
  origin: 196,
  signature: 208,
  machine: 212,
  deviation: 216,
  labelCount: 220,
  labels: 224,
} as const;
const IMOD_STAMP = 1146047817;
const FOUR_BITS = 101;

const modes: Record<number, Omit<Samples, "endian"> | undefined> = {
  0: { type: "int8" },
  1: { type: "int16" },
  2: { type: "float32" },
  3: { type: "int16", complex: true },
  4: { type: "float32", complex: true },
  6: { type: "uint16" },
  12: { type: "float16" },
  [FOUR_BITS]: { type: "uint8" },
};

interface Header {
  /** As stored: sections, rows, columns. So are `spacing` and `origin`, in Å. */
  readonly shape: Shape;
  readonly axes: string;
  readonly spacing: readonly (number | undefined)[];
  readonly origin: readonly number[];
  readonly mode: number;
  readonly samples: Samples;
  readonly spaceGroup: number;
  readonly offset: number;
  readonly sectionBytes: number;
  readonly warnings: readonly string[];
}

/** The order in which the sizes make sense. The machine stamp is often wrong, and only breaks ties. */
function endianOf(bytes: Buffer, size: number): Endian {
  const fits = (read: (at: number) => number): boolean =>
    read(AT.mode) >>> 0 < 256 && read(0) >>> 0 < 2 ** 24 && read(0) * read(4) * read(8) <= 2 * size;
  const [little, big] = [fits((at) => bytes.readInt32LE(at)), fits((at) => bytes.readInt32BE(at))];
  return (little === big ? bytes[AT.machine] === 0x11 : big) ? "big" : "little";
}

async function readHeader(file: Bytes): Promise<Header> {
  const bytes = await readRange(file, 0, HEADER_BYTES, "the MRC header");
  const endian = endianOf(bytes, file.size);
  const view = new DataView(bytes.buffer, bytes.byteOffset);
  const int = (at: number): number => view.getInt32(at, endian === "little");
  const real = (at: number): number => view.getFloat32(at, endian === "little");
  const three = (read: typeof int, at: number): number[] => [0, 4, 8].map((to) => read(at + to));

  const [mode, shape, extended] = [int(AT.mode), three(int, AT.size).reverse(), int(AT.extended)];
  const known = modes[mode];
  if (!known)
    throw fileError(
      file,
      `its MRC mode is ${mode}, and not one of ${Object.keys(modes).join(", ")}`,
    );
  if (shape.some((n) => n < 1) || extended < 0)
    throw fileError(file, `its MRC header is damaged: it claims ${formatShape(shape)} values`);
  const unsigned = mode === 0 && int(AT.imodStamp) === IMOD_STAMP && !(int(AT.imodFlags) & 1);
  const samples: Samples = { ...known, ...(unsigned && { type: "uint8" }), endian };
  const rowBytes = mode === FOUR_BITS ? Math.ceil(shape[2] / 2) : shape[2] * sampleBytes(samples);
  const [offset, sectionBytes] = [HEADER_BYTES + extended, shape[1] * rowBytes];
  requireRange(file, offset, shape[0] * sectionBytes, `its ${formatShape(shape)} values`);

  const warnings: string[] = [];
  const spare = file.size - offset - shape[0] * sectionBytes;
  if (spare > 0) warnings.push(`${spare} bytes after the array were ignored`);
  let order = three(int, AT.order).reverse();
  if (order.toSorted().join() !== "1,2,3") {
    if (order.some(Boolean))
      warnings.push("its order of axes is not valid, and was taken as z, y, x");
    order = [3, 2, 1];
  }
  const [cell, sampling, corner] = [
    three(real, AT.cell),
    three(int, AT.sampling),
    three(real, AT.origin),
  ];
  const spacing = order.map((axis) => {
    const step = cell[axis - 1] / sampling[axis - 1];
    return step > 0 && step < Infinity ? Number(step.toPrecision(7)) : undefined;
  });
  const start = three(int, AT.start).reverse();
  const placed = corner.some(Boolean) && corner.every(Number.isFinite);
  const origin = order.map((axis, at) =>
    placed ? corner[axis - 1] : start[at] * (spacing[at] ?? 0),
  );
  const axes = order.map((axis) => "xyz"[axis - 1]).join("");
  const spaceGroup = int(AT.spaceGroup);
  return {
    shape,
    axes,
    spacing,
    origin,
    mode,
    samples,
    spaceGroup,
    offset,
    sectionBytes,
    warnings,
  };
}

async function readSections(
  file: Bytes,
  header: Header,
  first: number,
  count: number,
): Promise<Values> {
  const { shape, sectionBytes, samples } = header;
  const [offset, rows, columns] = [
    header.offset + first * sectionBytes,
    count * shape[1],
    shape[2],
  ];
  if (header.mode !== FOUR_BITS) return readSamples(file, offset, rows * columns, samples);
  // The first of two values is in the low half of a byte, and every row starts a new byte.
  const values = allocate(file, "uint8", rows * columns);
  for (let section = 0, at = 0; section < count; section++) {
    const bytes = await readRange(
      file,
      offset + section * sectionBytes,
      sectionBytes,
      "its values",
    );
    for (let row = 0; row < sectionBytes; row += sectionBytes / shape[1])
      for (let x = 0; x < columns; x++)
        values[at++] = (bytes[row + (x >> 1)] >> (4 * (x & 1))) & 15;
  }
  return values;
}

/** The whole array with its axes as stored. A single section is a 2D array. */
export async function parseMrc(file: Bytes, options: ReadOptions = {}): Promise<StoredArray> {
  const header = await readHeader(file);
  const { shape, mode, samples, spaceGroup, offset } = header;
  const skip = Number(shape[0] === 1);
  const inMetres = (list: Header["spacing"]): Header["spacing"] =>
    list.slice(skip).map((length) => length && length * ANGSTROM);
  const stack = spaceGroup === 0 || /\.mrcs(\.gz)?$/i.test(file.name);
  const kind = skip
    ? "image"
    : stack
      ? "image stack"
      : spaceGroup > 400
        ? "volume stack"
        : "volume";
  const stored = { shape: shape.slice(skip), format: "mrc" as const, axes: header.axes };
  const selected = await selectionOf(file, stored, samples, options)?.read((at) =>
    readSections(file, header, at, 1),
  );
  return {
    ...(selected ?? { shape: stored.shape, values: await readSections(file, header, 0, shape[0]) }),
    complex: samples.complex,
    axes: skip ? undefined : header.axes,
    spacing: inMetres(header.spacing),
    origin: header.origin.some(Boolean) ? inMetres(header.origin) : undefined,
    format: "mrc",
    description: `MRC ${kind}, mode ${mode} (${mode === FOUR_BITS ? "4 bits" : describeSamples(samples)})`,
    details:
      offset > HEADER_BYTES ? { extended: `${offset - HEADER_BYTES} bytes of header` } : undefined,
    warnings: header.warnings,
  };
}

/** Real images, to be read a few at a time while the file is open. */
export interface MrcStack {
  /** [image, y, x] */
  readonly shape: Shape;
  readonly pixelAngstroms?: number;
  read(first: number, count: number): Promise<Float32Array>;
}

export async function openMrc(file: Bytes): Promise<MrcStack> {
  const header = await readHeader(file);
  const { shape, axes, spacing } = header;
  if (header.samples.complex) throw fileError(file, "it holds complex numbers, and not images");
  if (axes[0] !== "z")
    throw fileError(file, `its sections lie along ${axes[0]}, so it is not a stack of images`);
  const order = axes === "zyx" ? [0, 1, 2] : [0, 2, 1];
  return {
    shape: order.map((axis) => shape[axis]),
    pixelAngstroms: spacing[order[2]],
    async read(first, count) {
      if (!(first >= 0 && first + count <= shape[0]))
        throw fileError(file, `it has ${shape[0]} images, and no image ${first + count}`);
      const values = await readSections(file, header, first, count);
      return permute({ shape: shape.with(0, count), values }, order).values as Float32Array;
    },
  };
}

/** What the header says of the values, gathered piece by piece. */
export class MrcStatistics {
  min = Infinity;
  max = -Infinity;
  private count = 0;
  // Sums are about the first value, so that an offset does not cancel the deviation.
  private about?: number;
  private sum = 0;
  private squares = 0;

  add(values: Values): this {
    const about = (this.about ??= values[0]);
    let { min, max, sum, squares } = this;
    for (let at = 0; at < values.length; at++) {
      const value = values[at];
      if (value < min) min = value;
      if (value > max) max = value;
      sum += value - about;
      squares += (value - about) * (value - about);
    }
    Object.assign(this, { min, max, sum, squares, count: this.count + values.length });
    return this;
  }

  get mean(): number {
    return (this.about ?? 0) + this.sum / this.count;
  }

  get deviation(): number {
    return Math.sqrt(Math.max(0, this.squares / this.count - (this.sum / this.count) ** 2));
  }
}

/** An array as [z, y, x] or [y, x], with its spacing and origin in metres. */
export type MrcLayout = Pick<PlacedArray, "shape" | "spacing" | "origin">;

/** What precedes the little-endian float32 values of a volume, or of a stack of images. */
export function mrcHeader(layout: MrcLayout, statistics: MrcStatistics, stack = false): Buffer {
  const header = Buffer.alloc(HEADER_BYTES);
  const [size, spacing, origin] = [layout.shape, layout.spacing, layout.origin].map((list) =>
    (list ?? []).toReversed(),
  );
  const images = stack || size.length === 2;
  for (const axis of [0, 1, 2]) {
    const [n, to] = [size[axis] ?? 1, 4 * axis];
    const sampling = images && axis === 2 ? 1 : n;
    const step = (images && axis === 2 ? spacing[0] : spacing[axis]) ?? 0;
    header.writeInt32LE(n, AT.size + to);
    header.writeInt32LE(sampling, AT.sampling + to);
    header.writeFloatLE((sampling * Math.abs(step)) / ANGSTROM, AT.cell + to);
    header.writeFloatLE(90, AT.angles + to);
    header.writeInt32LE(axis + 1, AT.order + to);
    header.writeFloatLE((origin[axis] ?? 0) / ANGSTROM, AT.origin + to);
  }
  // A maximum below the minimum, a mean below both and a negative deviation mean "not known".
  const { min, max, mean, deviation } = statistics;
  const figures = Number.isFinite(deviation) ? [min, max, mean, deviation] : [0, -1, -2, -1];
  figures.forEach((figure, at) =>
    header.writeFloatLE(figure, at < 3 ? AT.range + 4 * at : AT.deviation),
  );
  header.writeInt32LE(2, AT.mode);
  header.writeInt32LE(images ? 0 : 1, AT.spaceGroup);
  header.writeInt32LE(20141, AT.version);
  header.write("MAP ", AT.signature, "latin1");
  header.writeUInt16LE(0x4444, AT.machine);
  header.writeInt32LE(1, AT.labelCount);
  header.write("Written by wavesweep".padEnd(80), AT.labels, "latin1");
  return header;
}

/** Writes float32. A name that ends in .mrcs makes a stack of images, and any other a volume. */
export function writeMrc(
  path: string,
  array: PlacedArray,
  { stack = /\.mrcs$/i.test(path) } = {},
): Promise<void> {
  const { shape, values, complex } = array;
  if (complex || shape.length < 2 || shape.length > 3 || volume(shape) === 0)
    throw new InputError(
      `${path}: MRC holds real arrays of two or three axes, and this one is ${complex ? "complex" : formatShape(shape)}`,
    );
  const statistics = new MrcStatistics();
  for (const piece of valuePieces(values)) statistics.add(piece);
  function* content(): Generator<Uint8Array> {
    yield mrcHeader(array, statistics, stack);
    for (const piece of valuePieces(values))
      yield rawBytes(piece instanceof Float32Array ? piece : new Float32Array(piece));
  }
  return writeAtomically(path, content());
}
