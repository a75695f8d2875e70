import { type Shape, volume } from "../core/box.js";
import { InputError } from "../core/errors.js";
import type { Grid } from "../core/grid.js";
import type {
  FieldSources,
  PointSources,
  Receivers,
  Survey,
} from "../equations/helmholtz/survey.js";
import { shotCount } from "../equations/helmholtz/survey.js";
import { formatShape, permute, type StoredArray } from "../formats/array.js";
import { readArray } from "../formats/read.js";
import type { Role } from "./columns.js";
import { axisNames, type Context, pathIn } from "./context.js";
import { chooseAxes, storedShape } from "./orient.js";
import { checkInside, inlinePoints, outsideError, type PointSet, snapInside } from "./points.js";
import {
  type JobSpec,
  limits,
  type PointKeys,
  type ReceiverKeys,
  type SourceKeys,
} from "./schema.js";
import { within } from "./validate.js";

type Label = string | number;

export function keysOf<Keys extends PointKeys>(
  spec: Keys | string | NonNullable<PointKeys["points"]>,
): Keys {
  if (typeof spec === "string") return { file: spec } as Keys;
  return Array.isArray(spec) || ArrayBuffer.isView(spec) ? ({ points: spec } as Keys) : spec;
}

export async function loadPoints(
  role: Role,
  keys: PointKeys,
  dimensions: number,
  context: Context,
): Promise<PointSet> {
  const forms = [keys.file, keys.points, keys.from ?? keys.to ?? keys.count];
  if (forms.filter((form) => form !== undefined).length !== 1)
    throw new InputError("give exactly one of file, points, and { from, to, count }");
  if (keys.file === undefined) {
    const idle = (["depth", "columns"] as const).find((key) => keys[key] !== undefined);
    if (idle) throw new InputError(`${idle} applies only to a file`);
    return inlinePoints(keys, dimensions);
  }
  const { readPoints } = await import("./point-files.js");
  const warnings: string[] = [];
  const points = await readPoints(pathIn(context, keys.file), { role, keys, dimensions, warnings });
  context.warnings.push(...warnings.map((warning) => `${role}: ${keys.file}: ${warning}`));
  return points;
}

/** The points of each label, with labels in order of first appearance. */
function groupBy(labels: readonly Label[]): Map<Label, number[]> {
  const groups = new Map<Label, number[]>();
  labels.forEach((label, point) => groups.get(label)?.push(point) ?? groups.set(label, [point]));
  return groups;
}

function pick(values: Float64Array, width: number, rows: readonly number[]): Float64Array {
  return new Float64Array(rows.length * width).map(
    (_, at) => values[rows[Math.floor(at / width)] * width + (at % width)],
  );
}

async function loadFields(
  spec: NonNullable<SourceKeys["fields"]>,
  model: Shape,
  context: Context,
): Promise<FieldSources> {
  const keys = typeof spec === "string" ? { file: spec } : spec;
  if ((keys.file === undefined) === (keys.value === undefined))
    throw new InputError("give either file or value");
  const { value, complex } = keys;
  let array: StoredArray = value
    ? {
        format: "raw",
        description: "array",
        shape: [value.length / (complex ? 2 : 1)],
        values: value,
        complex,
        warnings: [],
      }
    : await readArray(pathIn(context, keys.file!), keys);
  context.warnings.push(...array.warnings.map((warning) => `sources.fields: ${warning}`));
  const count = volume(array.shape) / volume(model);
  if (!Number.isInteger(count) || count < 1)
    throw new InputError(
      `its ${formatShape(array.shape)} values are not whole fields on the model's ${formatShape(model)} nodes`,
    );
  if (array.format === "raw")
    array = { ...array, shape: [count, ...storedShape(model, keys.axes)] };
  const each = array.shape.slice(array.shape.length > model.length ? 1 : 0);
  // Fields are [source, x, z] like the wavefields that solve writes, unless their shape rules it out.
  const natural = each.join() === model.join() ? axisNames(model.length) : undefined;
  const labelled = array.axes?.length === each.length ? array.axes : undefined;
  const axes = chooseAxes({ ...array, shape: each, axes: labelled ?? natural }, keys.axes, model);
  const order = [...axisNames(model.length)].map((name) => 1 + axes.indexOf(name));
  const { values } = permute({ ...array, shape: [count, ...each] }, [0, ...order]);

  const bad = values.findIndex((value) => !Number.isFinite(value));
  if (bad >= 0)
    throw new InputError(
      `source ${Math.floor((bad * count) / values.length)} holds ${values[bad]}`,
    );
  if (array.complex) return { kind: "fields", count, values };
  const pairs = new (values instanceof Float32Array ? Float32Array : Float64Array)(
    2 * values.length,
  );
  values.forEach((value, at) => (pairs[2 * at] = value));
  return { kind: "fields", count, values: pairs };
}

/** Point sources, the labels of their shots if the user gave any, and their order if that changed. */
export async function loadPointSources(
  keys: SourceKeys,
  dimensions: number,
  context: Context,
  confinedTo?: Grid,
): Promise<{ sources: PointSources; labels?: Label[]; order?: number[] }> {
  const set = await loadPoints("sources", keys, dimensions, context);
  if (confinedTo) checkInside(set.points, confinedTo);
  const count = set.points.length / dimensions;
  for (const key of ["amplitudes", "shots"] as const)
    if (keys[key] && keys[key].length !== count)
      throw new InputError(`${key} has ${keys[key].length} entries for ${count} points`);
  const listed = keys.amplitudes?.flatMap((value) =>
    typeof value === "number" ? [value, 0] : value,
  );
  const amplitudes = listed ? Float64Array.from(listed) : set.amplitudes;
  const groups = groupBy(keys.shots ?? set.shots ?? []);
  const labels = groups.size > 0 && (keys.shots || !set.ordinal) ? [...groups.keys()] : undefined;
  if (groups.size === 0 || groups.size === count)
    return { sources: { kind: "points", points: set.points, amplitudes }, labels };

  const order = [...groups.values()].flat();
  const start = new Int32Array(groups.size + 1);
  [...groups.values()].forEach(({ length }, shot) => (start[shot + 1] = start[shot] + length));
  const points = pick(set.points, dimensions, order);
  return {
    sources: {
      kind: "points",
      points,
      amplitudes: amplitudes && pick(amplitudes, 2, order),
      start,
    },
    labels,
    order,
  };
}

/** For each shot, its rows of a receiver table that has a shot column. */
function spreadsOf(
  set: PointSet,
  dimensions: number,
  shots: number,
  labels?: readonly Label[],
): number[][] {
  const groups = groupBy(set.shots!);
  const spreads = [...groups.values()];
  if (labels && !set.ordinal) {
    const known = new Set(labels);
    const stray = [...groups.keys()].find((label) => !known.has(label));
    const bare = labels.find((label) => !groups.has(label));
    if (stray !== undefined) throw new InputError(`its shot ${stray} is not among the sources`);
    if (bare !== undefined) throw new InputError(`it has no receivers for shot ${bare}`);
    return labels.map((label) => groups.get(label)!);
  }
  if (groups.size === shots) {
    const keys = [...groups.keys()];
    if (keys.every((key) => typeof key === "number")) keys.sort((a, b) => a - b);
    return keys.map((key) => groups.get(key)!);
  }
  const layouts = new Set(spreads.map((rows) => pick(set.points, dimensions, rows).join()));
  if (layouts.size === 1) return Array<number[]>(shots).fill(spreads[0]);
  throw new InputError(`it has receivers for ${groups.size} shots, but there are ${shots} sources`);
}

/** The horizontal position of a shot: the middle of its points. */
function centreOf({ points, start }: PointSources, shot: number, dimensions: number): number[] {
  const [first, end] = start?.subarray(shot, shot + 2) ?? [shot, shot + 1];
  const centre = Array<number>(dimensions).fill(0);
  for (let point = first; point < end; point++)
    for (let axis = 0; axis < dimensions - 1; axis++)
      centre[axis] += points[point * dimensions + axis] / (end - first);
  return centre;
}

async function loadReceivers(
  keys: ReceiverKeys,
  grid: Grid,
  { sources, labels }: { sources: Survey["sources"]; labels?: readonly Label[] },
  context: Context,
): Promise<Receivers> {
  const dimensions = grid.shape.length;
  const set = await loadPoints("receivers", keys, dimensions, context);
  if (!set.shots && !keys.moving && keys.outside !== "skip") {
    checkInside(set.points, grid);
    return { points: set.points };
  }
  if (keys.moving && sources.kind === "fields")
    throw new InputError("moving receivers need point sources");
  const shots = shotCount(sources, dimensions);
  const spreads = set.shots
    ? spreadsOf(set, dimensions, shots, labels)
    : Array<number[]>(shots).fill(
        Array.from({ length: set.points.length / dimensions }, (_, at) => at),
      );
  const channels = spreads.reduce((most, { length }) => Math.max(most, length), 0);
  if (shots * channels > limits.points)
    throw new InputError(
      `${shots} shots of ${channels} channels are more than the limit of ${limits.points} traces`,
    );

  // Shots share the points that they have in common, which are then interpolated only once.
  const numbers = new Map<string, number>();
  const points: number[] = [];
  const index = new Int32Array(shots * channels).fill(-1);
  const point = new Float64Array(dimensions);
  let skipped = 0;
  for (const [shot, rows] of spreads.entries()) {
    const centre = keys.moving ? centreOf(sources as PointSources, shot, dimensions) : undefined;
    for (const [channel, row] of rows.entries()) {
      for (let axis = 0; axis < dimensions; axis++)
        point[axis] = set.points[row * dimensions + axis] + (centre?.[axis] ?? 0);
      if (snapInside(point, 0, grid)) {
        const key = point.join();
        if (!numbers.has(key)) {
          numbers.set(key, numbers.size);
          points.push(...point);
        }
        index[shot * channels + channel] = numbers.get(key)!;
      } else if (keys.outside === "skip") skipped++;
      else
        throw outsideError(
          `channel ${channel} of shot ${shot}`,
          point,
          grid,
          "; set outside: skip to leave such traces out",
        );
    }
  }
  if (points.length === 0) throw new InputError("every receiver is outside the model");
  if (skipped > 0)
    context.warnings.push(`receivers: ${skipped} traces are outside the model, and will be NaN`);
  const fixed = index.every((number, at) => number === at % channels);
  return { points: Float64Array.from(points), moving: fixed ? undefined : { channels, index } };
}

/** Reads and checks the `sources` and `receivers` sections. */
export async function loadSurvey(
  spec: Pick<JobSpec, "sources" | "receivers">,
  grid: Grid,
  context: Context,
): Promise<Survey> {
  const { fields, ...keys } = keysOf<SourceKeys>(spec.sources);
  if (fields && Object.keys(keys).length > 0)
    throw new InputError(
      `sources: fields stand in place of points, so leave out ${Object.keys(keys)[0]}`,
    );
  const shots = fields
    ? { sources: await within("sources.fields", () => loadFields(fields, grid.shape, context)) }
    : await within("sources", () => loadPointSources(keys, grid.shape.length, context, grid));
  const receivers = await within("receivers", () =>
    loadReceivers(keysOf<ReceiverKeys>(spec.receivers), grid, shots, context),
  );
  return { sources: shots.sources, receivers };
}
