// HDF5, and with it NetCDF-4 and MATLAB 7.3, through the HDF Group's library compiled to WebAssembly.
import type * as Library from "h5wasm/node";
import { volume } from "../core/box.js";
import { InputError, messageOf } from "../core/errors.js";
import { fromColumnMajor, type NumericArray, type ReadOptions, type StoredArray } from "./array.js";
import { type Bytes, fileError, pieceBytes } from "./bytes.js";
import { checkExpansion } from "./compressed.js";
import { allocate, decode, describeSamples, type Samples, type SampleType } from "./samples.js";
import { selectionOf } from "./selection.js";
import { chooseVariable, listVariables, type Variable } from "./variables.js";

/** An ES module, which the bundled programs can load only with `import()`. */
let h5: typeof Library;

const [integerClass, floatClass] = [0, 1];
const mostObjects = 10_000;

/** After a crash the library's memory is corrupt, and it might misread a sound file. */
let crashedOn: string | undefined;

interface Found extends Variable {
  readonly dataset: Library.Dataset;
  readonly samples: Samples;
}

function samplesOf({
  type,
  size,
  signed,
  littleEndian,
  compound_type,
}: Library.Metadata): Samples | undefined {
  const members = compound_type?.members ?? [];
  if (/^(r i|re im|real imag)$/.test(members.map(({ name }) => name).join(" "))) {
    const [real, imaginary] = members;
    const part = samplesOf(real);
    const packed = real.offset === 0 && imaginary.type === real.type && size === 2 * real.size;
    return part && packed ? { ...part, complex: true } : undefined;
  }
  const family = { [integerClass]: signed ? "int" : "uint", [floatClass]: "float" }[type];
  if (!family || ![type === floatClass ? 2 : 1, 2, 4, 8].includes(size)) return undefined;
  return { type: `${family}${8 * size}` as SampleType, endian: littleEndian ? "little" : "big" };
}

function attribute(dataset: Library.Dataset, name: string): unknown {
  const value = dataset.attrs[name]?.json_value;
  return Array.isArray(value) && value.length === 1 ? value[0] : value;
}

/** The numeric datasets. Links may form loops, so the walk is bounded. */
function findDatasets(root: Library.Group, matlab: boolean): Found[] {
  const found: Found[] = [];
  const groups = [{ group: root, depth: 0 }];
  for (let seen = 0; groups.length > 0 && seen < mostObjects;) {
    const { group, depth } = groups.shift()!;
    for (const key of group.keys().slice(0, mostObjects)) {
      seen++;
      if (matlab && key.startsWith("#")) continue;
      const entity = group.get(key);
      if (entity instanceof h5.Group && depth < 8) groups.push({ group: entity, depth: depth + 1 });
      if (!(entity instanceof h5.Dataset)) continue;
      const [samples, shape] = [samplesOf(entity.metadata), entity.shape];
      if (!samples || !shape) continue;
      const name = entity.path.replace(/^\/+/, "");
      if (!matlab) found.push({ name, shape, dataset: entity, samples });
      else if (attribute(entity, "MATLAB_class") !== "char" && !entity.attrs.MATLAB_empty)
        found.push({
          name: name.replaceAll("/", "."),
          shape: shape.toReversed(),
          dataset: entity,
          samples,
        });
    }
  }
  return found;
}

/** Reads slabs of the slowest axis, which the library delivers in the file's type, little-endian. */
function readDataset(file: Bytes, { dataset, samples }: Found, options: ReadOptions): NumericArray {
  const { size, chunks } = dataset.metadata;
  const shape = dataset.shape!;
  checkExpansion(file, file.size, Math.max(volume(shape), volume(chunks ?? [])) * size);
  const width = samples.complex ? 2 : 1;
  const part = selectionOf(file, { shape, format: "hdf5" }, samples, options);
  const [rows = 1, row] = [shape[0], volume(shape.slice(1))];
  const chunk = chunks?.[0] ?? 1;
  const step = Math.min(rows, chunk * Math.ceil(pieceBytes / (chunk * row * size)));
  // With a selection, this holds one slab after another.
  const values = allocate(file, samples.type, (part ? step : rows) * row * width);
  const buffer = h5.Module._malloc(Math.min(step * row * size, 2 ** 31 - 1));
  if (!buffer)
    throw fileError(file, "a slab of its array is too large to read; use smaller chunks");
  try {
    for (let first = 0; first < rows && row > 0; first += step) {
      const count = Math.min(step, rows - first);
      const isInSlab = (image: number): boolean => image >= first && image < first + count;
      if (part && !part.images.some(isInSlab)) continue;
      const from = part ? 0 : first;
      const slab = (along: number, other: (n: number) => number): bigint[] | null =>
        shape.length > 0 ? shape.map((n, axis) => BigInt(axis === 0 ? along : other(n))) : null;
      const selection = [slab(count, (n) => n), slab(first, () => 0), slab(1, () => 1)] as const;
      h5.Module.get_dataset_data(dataset.file_id, dataset.path, ...selection, BigInt(buffer));
      decode(
        h5.Module.HEAPU8,
        buffer,
        { ...samples, endian: "little" },
        values.subarray(from * row * width, (from + count) * row * width),
      );
      part?.images.forEach(
        (image, at) => isInSlab(image) && part.put(at, values.subarray((image - first) * row)),
      );
    }
  } finally {
    h5.Module._free(buffer);
  }
  return part?.array ?? { shape, values, complex: samples.complex };
}

function readFrom(file: Bytes, root: Library.File, options: ReadOptions): StoredArray {
  const matlab = options.format === "mat";
  const variables = findDatasets(root, matlab);
  const chosen = chooseVariable(file, variables, options.variable);
  const { dataset, samples, shape, name } = chosen;
  const array = readDataset(file, chosen, matlab ? {} : options);
  // NetCDF packs values into integers with these two attributes.
  const [gain = 1, bias = 0] = ["scale_factor", "add_offset"].map((key) => attribute(dataset, key));
  if (typeof gain === "number" && typeof bias === "number" && (gain !== 1 || bias !== 0))
    array.values.forEach((value, at) => (array.values[at] = value * gain + bias));
  const units = attribute(dataset, "units");
  const labels = dataset
    .get_dimension_labels()
    .map((label) => label?.replace(/^depth$/i, "z") ?? "");
  const axes = labels.join("").toLowerCase();
  return {
    ...(matlab ? fromColumnMajor({ ...array, shape }) : array),
    format: matlab ? "mat" : "hdf5",
    description: `${matlab ? "MATLAB v7.3" : "HDF5"}, ${describeSamples(samples)}`,
    columnMajor: matlab,
    axes:
      /^xy?z$/.test([...axes].sort().join("")) && axes.length === shape.length ? axes : undefined,
    units: typeof units === "string" ? units : undefined,
    details: { variable: name, variables: listVariables(variables) },
    warnings: [],
  };
}

export async function parseHdf5(file: Bytes, options: ReadOptions): Promise<StoredArray> {
  if (!file.path) throw fileError(file, "HDF5 can be read only from a file");
  h5 ??= await import("h5wasm/node");
  if (crashedOn)
    throw fileError(file, `the HDF5 library crashed on ${crashedOn}; restart the program`);
  try {
    (await h5.ready).activate_throwing_error_handler();
    const root = new h5.File(file.path, "r");
    try {
      return readFrom(file, root, options);
    } finally {
      root.close();
    }
  } catch (error) {
    if (error instanceof InputError) throw error;
    if (error instanceof Error && error.name === "RuntimeError") crashedOn = file.name;
    // The library reports a stack of causes, the most specific last.
    const causes = [...messageOf(error).matchAll(/\(\): (.*)/g)].map((match) => match[1]);
    const cause =
      causes.find((text) => /filter/.test(text) && /regist/.test(text)) ??
      causes.at(-1) ??
      messageOf(error);
    throw fileError(file, `this HDF5 file is truncated, damaged or unsupported (${cause})`);
  }
}
