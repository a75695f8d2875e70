import { type Shape, strides, volume } from "../../core/box.js";
import { InputError } from "../../core/errors.js";
import type { Grid } from "../../core/grid.js";
import type { Property } from "../../equations/helmholtz/model.js";
import {
  AXES,
  type Entry,
  entryOf,
  invert,
  isConstant,
  type Material,
} from "../../equations/maxwell/model.js";
import { type Tensor, tensorAt, valueAt, ZERO } from "../../equations/maxwell/model.js";
import { formatShape, type StoredArray } from "../../formats/array.js";
import type { Values } from "../../formats/samples.js";
import { type Context, formatPoint } from "../context.js";
import { inModelOrder, placement, readStored } from "../load-model.js";
import { limits, type PropertyKeys } from "../schema.js";
import { within } from "../validate.js";
import { ENTRY_NAMES, type EntrySpec, type MaxwellSpec } from "./schema.js";

type ModelSpec = MaxwellSpec["model"];
const NAMES = ["permittivity", "permeability", "conductivity"] as const;
/** No material is beyond this, and the wrong byte order usually is. */
const LARGEST = 1e15;

/** Every `step`th run of `size` numbers, from run `first` on. */
function strided(values: Values, first: number, step: number, size = 1): Values {
  return values
    .slice(0, values.length / step)
    .map((_, i) => values[(Math.floor(i / size) * step + first) * size + (i % size)]);
}

/** An array that is the same everywhere is kept as a number. */
const simplest = (values: Values): Property =>
  values.every((value) => value === values[0]) ? values[0] : values;

/** Reads the arrays of one model, which have to agree on its shape. */
class Reader {
  readonly given: { label: string; array: StoredArray }[] = [];

  constructor(
    public shape: Shape | undefined,
    private readonly context: Context,
  ) {}

  /** One entry; or three or nine, from an array whose last axes are those of the tensor. */
  async entries(key: string, spec: EntrySpec, shared: PropertyKeys = {}): Promise<Entry[]> {
    if (typeof spec === "number") return [{ re: spec, im: 0 }];
    if (Array.isArray(spec)) {
      const [re, im] = [
        await this.entries(`${key}[0]`, spec[0], shared),
        await this.entries(`${key}[1]`, spec[1], shared),
      ];
      if (re.length !== im.length || [...re, ...im].some((part) => part.im !== 0))
        throw new InputError(`${key}: [real, imaginary] takes two real values of the same shape`);
      return re.map((part, i) => ({ re: part.re, im: im[i].re }));
    }
    const own =
      typeof spec === "string" ? { file: spec } : ArrayBuffer.isView(spec) ? { value: spec } : spec;
    const keys: PropertyKeys = { ...shared, ...own };
    if (keys.file === undefined && keys.value === undefined)
      throw new InputError(`${key}: give file, or xx, yy and zz`);
    const label = keys.file ? `${key}: ${keys.file}` : key;
    const stored = await readStored({ keys, label }, key, this.shape, this.context);
    this.context.warnings.push(...stored.warnings.map((warning) => `${label}: ${warning}`));
    const tail = stored.shape.slice(3);
    const count = tail.length <= 2 && tail.every((n) => n === 3) ? volume(tail) : 1;
    return within(label, () =>
      Array.from({ length: count }, (_, i) => {
        const values = count > 1 && strided(stored.values, i, count, stored.complex ? 2 : 1);
        const one = values
          ? { ...stored, values, shape: stored.shape.slice(0, 3), axes: undefined }
          : stored;
        const array = inModelOrder(one, keys, this.shape);
        if (array.shape.length !== 3)
          throw new InputError(
            `Maxwell's equations need a 3D model, and this is ${formatShape(array.shape)}`,
          );
        this.shape = array.shape;
        this.given.push({ label, array });
        if (!array.complex) return { re: simplest(array.values), im: 0 };
        return {
          re: simplest(strided(array.values, 0, 2)),
          im: simplest(strided(array.values, 1, 2)),
        };
      }),
    );
  }

  async tensor(name: (typeof NAMES)[number], spec: ModelSpec["permittivity"]): Promise<Tensor> {
    const key = `model.${name}`;
    if (typeof spec !== "object" || ArrayBuffer.isView(spec)) return this.entries(key, spec);
    if (Array.isArray(spec)) {
      const rows = spec.filter((row) => Array.isArray(row) && row.length === 3).length;
      if (spec.length === 2 && rows === 0) return this.entries(key, spec as EntrySpec);
      if (rows % 3) throw new InputError(`${key}: a tensor needs three rows of three entries`);
      const names = rows ? ENTRY_NAMES : ["xx", "yy", "zz"];
      const listed = rows ? spec.flat() : spec;
      return this.tensor(name, Object.fromEntries(names.map((entry, at) => [entry, listed[at]])));
    }
    if (!ENTRY_NAMES.some((entry) => spec[entry] !== undefined)) return this.entries(key, spec);
    if (spec.file !== undefined)
      throw new InputError(`${key}: give either file, or entries such as xx`);
    const all: Entry[] = [];
    for (const [at, entry] of ENTRY_NAMES.entries()) {
      if (spec[entry] === undefined && at % 4 === 0 && name !== "conductivity")
        throw new InputError(`${key}.${entry}: missing; a tensor needs xx, yy and zz`);
      const read =
        spec[entry] === undefined
          ? [ZERO]
          : await this.entries(`${key}.${entry}`, spec[entry], spec);
      if (read.length > 1)
        throw new InputError(`${key}.${entry}: the file holds a whole tensor, not one entry`);
      all.push(read[0]);
    }
    return all;
  }
}

/** Refuses values that the scheme cannot use, and warns of a medium that amplifies. */
function check(name: (typeof NAMES)[number], tensor: Tensor, grid: Grid, context: Context): void {
  const constant = isConstant(tensor);
  const where = (node: number): string =>
    constant
      ? ""
      : ` at node ${formatPoint(strides(grid.shape).map((step, axis) => Math.floor(node / step) % grid.shape[axis]))}`;
  const refuse = (node: number, cause: string): never => {
    throw new InputError(`model.${name}: ${cause}${where(node)}`);
  };
  const diagonal = AXES.map((a) => entryOf(tensor, a, a));
  const values = new Float64Array(18);
  let gain = -1;
  for (let node = 0; node < (constant ? 1 : volume(grid.shape)); node++) {
    tensorAt(tensor, node, values);
    for (const value of values)
      if (!(Math.abs(value) < LARGEST)) refuse(node, `no material has the value ${value}`);
    for (const { re, im } of diagonal) {
      if (name !== "conductivity" && valueAt(re, node) === 0 && valueAt(im, node) === 0)
        refuse(node, "the diagonal is zero");
      if (gain < 0 && valueAt(name === "conductivity" ? re : im, node) < 0) gain = node;
    }
    if (name !== "permeability" || tensor.length < 9) continue;
    invert(values);
    if (!values.every((value) => Math.abs(value) < LARGEST)) refuse(node, "the tensor is singular");
  }
  if (gain >= 0)
    context.warnings.push(
      name === "conductivity"
        ? `model.conductivity: it is negative${where(gain)}, which amplifies waves`
        : `model.${name}: its imaginary part is negative${where(gain)}, which amplifies waves. The time factor is e^{−iωt}, so a loss is positive`,
    );
}

/** Reads and checks the `model` section. */
export async function loadMaterial(spec: ModelSpec, context: Context): Promise<Material> {
  if (spec.shape && spec.shape.length !== 3)
    throw new InputError("model.shape: Maxwell's equations need [nx, ny, nz]");
  if (spec.shape && volume(spec.shape) > limits.nodes)
    throw new InputError(
      `model.shape: ${formatShape(spec.shape)} is more than ${limits.nodes} nodes`,
    );
  const reader = new Reader(spec.shape, context);
  const tensors: Tensor[] = [];
  for (const name of NAMES) tensors.push(await reader.tensor(name, spec[name]));
  const { shape, given } = reader;
  if (!shape) throw new InputError("model.shape is needed, since no file states it");
  const [spacing, origin] = (["spacing", "origin"] as const).map((key) =>
    placement(key, spec, shape, given, context),
  );
  const grid = { shape, spacing, origin };
  NAMES.forEach((name, at) => check(name, tensors[at], grid, context));
  const [permittivity, permeability, conductivity] = tensors;
  const [epsilon] = permittivity;
  if (typeof epsilon.re === "number" && epsilon.re > 0 && epsilon.re < 1e-8)
    throw new InputError(
      `model.permittivity: ${epsilon.re} looks like F/m; give it relative to vacuum`,
    );
  return { grid, permittivity, permeability, conductivity };
}
