import { type Shape, volume } from "../core/box.js";
import { InputError } from "../core/errors.js";
import type { Grid } from "../core/grid.js";
import type { Model, Property } from "../equations/helmholtz/model.js";
import { formatShape, type StoredArray } from "../formats/array.js";
import { fileError, withFile } from "../formats/bytes.js";
import { detectFormat } from "../formats/detect.js";
import { formatRange } from "../formats/range.js";
import { parseArray } from "../formats/read.js";
import type { Values } from "../formats/samples.js";
import { scaleOf, unitScales } from "../formats/units.js";
import { axisNames, type Context, formatPoint, pathIn } from "./context.js";
import { checkValues, checkVelocityScale, orderWarning } from "./model-checks.js";
import { chooseAxes, orient, regroup, storedShape } from "./orient.js";
import { type JobSpec, limits, type PropertyKeys } from "./schema.js";
import { within } from "./validate.js";

/** Some equations also take a potential, in 1/m², which may have either sign. */
type ModelSpec = JobSpec["model"] & { readonly potential?: JobSpec["model"]["velocity"] };
const names = ["velocity", "density", "q", "potential"] as const;
type Name = (typeof names)[number];

/** A property as read, before units and checks. */
interface Given {
  readonly name: Name;
  readonly keys: PropertyKeys;
  /** The key, and the file if there is one. */
  readonly label: string;
  array?: StoredArray;
}

function keysOf(key: string, spec: ModelSpec["velocity"]): PropertyKeys {
  if (typeof spec === "string") return { file: spec };
  if (typeof spec === "number" || ArrayBuffer.isView(spec)) return { value: spec };
  if ((spec.file === undefined) === (spec.value === undefined))
    throw new InputError(`${key}: give either file or value`);
  return spec;
}

function fromMemory(values: Values, shape: Shape | undefined): StoredArray {
  if (!shape) throw new InputError("an array has no shape of its own; set model.shape");
  if (values.length !== volume(shape))
    throw new InputError(
      `its length of ${values.length} contradicts the shape: ${formatShape(shape)} is ${volume(shape)} values`,
    );
  return { format: "raw", description: "array", shape, values, warnings: [] };
}

/** A property's array as it is stored. */
export async function readStored(
  { keys, label }: Pick<Given, "keys" | "label">,
  key: string,
  shape: Shape | undefined,
  context: Context,
): Promise<StoredArray> {
  const expected = shape && (await within(label, () => storedShape(shape, keys.axes)));
  return within(key, () => {
    if (keys.file === undefined) return fromMemory(keys.value as Values, expected);
    return withFile(pathIn(context, keys.file), async (file) => {
      const format = await detectFormat(file, { ...keys, shape: expected });
      if (format === "raw" && !shape)
        throw fileError(file, "a raw file does not state its shape; set model.shape");
      const array = await parseArray(file, { ...keys, format, shape: expected });
      return array.asModel?.(shape?.length) ?? array;
    });
  });
}

/** Turns a stored array to [x, z] or [x, y, z]. */
export function inModelOrder(
  stored: StoredArray,
  { axes }: PropertyKeys,
  shape?: Shape,
): StoredArray {
  const array = regroup(stored, shape && storedShape(shape, axes));
  if (array.format === "raw") return orient(array, axes ?? axisNames(array.shape.length));
  return orient(array, chooseAxes(array, axes, shape));
}

async function readProperty(...asked: Parameters<typeof readStored>): Promise<StoredArray> {
  const [[{ keys, label }, , shape], stored] = [asked, await readStored(...asked)];
  return within(label, () => {
    if (stored.complex) throw new InputError("the values are complex; give attenuation as model.q");
    return inModelOrder(stored, keys, shape);
  });
}

/** The spacing or origin that the job states, or else that the files' headers agree on. */
export function placement(
  key: "spacing" | "origin",
  spec: Pick<ModelSpec, "spacing" | "origin">,
  shape: Shape,
  given: readonly Pick<Given, "array" | "label">[],
  context: Context,
): number[] {
  const stated = spec[key];
  const chosen: (number | undefined)[] =
    typeof stated === "number"
      ? shape.map(() => stated)
      : [...(stated ?? shape.map(() => undefined))];
  if (chosen.length !== shape.length)
    throw new InputError(`model.${key} has ${chosen.length} entries for ${shape.length} axes`);

  for (const { array, label } of given) {
    const header = array?.[key];
    if (!header || array.doubts?.[key]) continue;
    const differs = header.some((value, axis) => {
      const other = (chosen[axis] ??= value);
      return value !== undefined && Math.abs(value - other!) > 1e-5 * Math.abs(value);
    });
    if (!differs) continue;
    const [own, used] = [header, chosen].map((list) => formatPoint(list.map((v) => v ?? NaN)));
    if (stated === undefined)
      throw new InputError(`${label}: its ${key} ${own} differs from ${used}; set model.${key}`);
    context.warnings.push(`${label}: model.${key} overrides the header's ${own} m`);
  }

  const doubter = given.find(({ array }) => array?.doubts?.[key]);
  const doubt = doubter && `${doubter.label}: ${doubter.array!.doubts![key]}`;
  const missing = [...axisNames(shape.length)].filter((_, axis) => chosen[axis] === undefined);
  if (missing.length > 0 && key === "spacing")
    throw new InputError(
      `model.spacing is needed, in metres: ${doubt ?? `no file states it along ${missing.join(" and ")}`}`,
    );
  if (missing.length > 0 && doubt) context.warnings.push(`${doubt}; model.origin is taken as 0`);
  return chosen.map((value) => value ?? 0);
}

function unitsOf({ name, keys, array }: Given): { scale: number; stated: boolean } {
  if (name === "q" || name === "potential") {
    if (keys.units) throw new InputError(`${name === "q" ? "Q" : "a potential"} has no units`);
    return { scale: 1, stated: true };
  }
  const units = keys.units ?? array?.units;
  const scale = units === undefined ? 1 : scaleOf(name, units);
  if (scale) return { scale, stated: units !== undefined };
  const known = Object.keys(unitScales[name]).join(", ");
  throw new InputError(`"${units}" is not a known unit of ${name}; set units to one of ${known}`);
}

/** The checked property in SI units. */
function finish(given: Given, grid: Grid, highestHz: number, context: Context): Property {
  const { name, keys, array } = given;
  const warn = (text?: string): unknown => text && context.warnings.push(`${given.label}: ${text}`);
  const units = unitsOf(given);
  const constant = keys.value as number;
  const range = array ? checkValues(array, grid, name) : { min: constant, max: constant };
  array?.warnings.forEach(warn);
  if (name === "velocity") {
    warn(checkVelocityScale(range, units, grid, highestHz));
    if (array && keys.file) warn(orderWarning(array));
  }
  if (name === "density" && units.scale === 1000 && range.min > 100)
    throw new InputError(`values of ${formatRange(range)} look like kg/m3; set units: kg/m3`);
  if (name === "density" && !units.stated && range.max < 25 && grid.spacing[0] >= 1)
    warn(`values of ${formatRange(range)} are taken as kg/m3; set units if they are g/cm3`);

  if (!array) return constant * units.scale;
  if (units.scale === 1) return array.values;
  const values = array.values === keys.value ? array.values.slice() : array.values;
  for (let i = 0; i < values.length; i++) values[i] *= units.scale;
  return values;
}

/** Reads and checks the `model` section. The frequency tells plausible units from absurd ones. */
export async function loadModel(
  spec: ModelSpec,
  highestHz: number,
  context: Context,
): Promise<Model & { readonly potential?: Property }> {
  let shape: Shape | undefined = spec.shape;
  if (shape && volume(shape) > limits.nodes)
    throw new InputError(`model.shape: ${formatShape(shape)} is more than ${limits.nodes} nodes`);
  const given = names.flatMap((name): Given[] => {
    if (spec[name] === undefined) return [];
    const keys = keysOf(`model.${name}`, spec[name]);
    return [{ name, keys, label: `model.${name}${keys.file ? `: ${keys.file}` : ""}` }];
  });
  for (const property of given) {
    if (typeof property.keys.value === "number") continue;
    property.array = await readProperty(property, `model.${property.name}`, shape, context);
    shape = property.array.shape;
  }
  if (!shape) throw new InputError("model.shape is needed, since no file states it");
  if (shape.includes(0)) throw new InputError("model: the array is empty");

  const spacing = placement("spacing", spec, shape, given, context);
  const grid = { shape, spacing, origin: placement("origin", spec, shape, given, context) };
  const properties: Partial<Record<Name, Property>> = {};
  for (const property of given)
    properties[property.name] = await within(property.label, () =>
      finish(property, grid, highestHz, context),
    );
  return { grid, ...properties, velocity: properties.velocity! };
}

/** Reads a further array on a model's nodes, named by `key`: a velocity, or else values as stored. */
export async function loadOnGrid(
  key: string,
  spec: ModelSpec["velocity"],
  grid: Grid,
  context: Context,
  velocity?: { readonly highestHz: number },
): Promise<Property> {
  const keys = keysOf(key, spec);
  const given: Given = { name: "velocity", keys, label: keys.file ? `${key}: ${keys.file}` : key };
  if (typeof keys.value !== "number")
    given.array = await readProperty(given, key, grid.shape, context);
  if (!velocity) return given.array?.values ?? keys.value!;
  return within(given.label, () => finish(given, grid, velocity.highestHz, context));
}
