import { strides, volume, wholeBox } from "../../core/box.js";
import { InputError } from "../../core/errors.js";
import { type Grid, pointsOf } from "../../core/grid.js";
import type { Emitters } from "../../equations/assembled.js";
import { discretise, type YeeOptions } from "../../equations/maxwell/discretise.js";
import { DIPOLE_LENGTH } from "../../equations/maxwell/points.js";
import { formatShape, sameShape } from "../../formats/array.js";
import { readArray } from "../../formats/read.js";
import { type Complex, times } from "../../linalg/complex.js";
import type { MaxwellProblem } from "../assembled/problem.js";
import { loadFixedReceivers } from "../assembled/receivers.js";
import { type Context, pathIn } from "../context.js";
import { keysOf, loadPointSources } from "../load-survey.js";
import { describeJob, type Job, listFrequencies } from "../load.js";
import { checkInside } from "../points.js";
import { limits } from "../schema.js";
import { validate, within } from "../validate.js";
import { loadMaterial } from "./load-material.js";
import { type MaxwellInput, maxwellSchema, type MaxwellSpec } from "./schema.js";

type SourceKeys = Extract<MaxwellSpec["sources"], { moment?: unknown }>;

async function loadDipoles(
  { moment, moments, ...keys }: Omit<SourceKeys, "fields">,
  grid: Grid,
  context: Context,
): Promise<Emitters> {
  if (moment && moments) throw new InputError("give either moment or moments");
  const { sources, order } = await loadPointSources(keys, 3, context, grid);
  const count = sources.points.length / 3;
  if (moments && moments.length !== count)
    throw new InputError(`moments has ${moments.length} entries for ${count} points`);
  const values = new Float64Array(DIPOLE_LENGTH * count);
  for (let p = 0; p < count; p++) {
    const strength: Complex = [
      sources.amplitudes?.[2 * p] ?? 1,
      sources.amplitudes?.[2 * p + 1] ?? 0,
    ];
    const own = (moments?.[order?.[p] ?? p] ?? moment ?? [0, 0, 1]).flatMap((part) =>
      times(strength, typeof part === "number" ? [part, 0] : [part[0], part[1]]),
    );
    values.set([...sources.points.subarray(3 * p, 3 * p + 3), ...own], DIPOLE_LENGTH * p);
  }
  return { values, start: sources.start ?? new Int32Array(count + 1).map((_, shot) => shot) };
}

/** Each node that carries a current is a dipole, whose moment is that of its cell inside the model. */
async function loadCurrents(
  spec: NonNullable<SourceKeys["fields"]>,
  grid: Grid,
  context: Context,
): Promise<Emitters> {
  const keys = typeof spec === "string" ? { file: spec } : spec;
  if ((keys.file === undefined) === (keys.value === undefined))
    throw new InputError("give either file or value");
  const array = keys.value ? undefined : await readArray(pathIn(context, keys.file!), keys);
  const [values, size] = [keys.value ?? array!.values, (array?.complex ?? keys.complex) ? 2 : 1];
  const [each, nodes] = [[...grid.shape, 3], volume(grid.shape)];
  const shots = values.length / (3 * size * nodes);
  if (
    !Number.isInteger(shots) ||
    shots < 1 ||
    (array && array.shape.length > 1 && !sameShape(array.shape.slice(-4), each))
  )
    throw new InputError(
      `its ${formatShape(array?.shape ?? [values.length])} values are not whole currents of ${formatShape(each)}`,
    );
  const bad = values.findIndex((value) => !Number.isFinite(value));
  if (bad >= 0)
    throw new InputError(
      `source ${Math.floor((bad * shots) / values.length)} holds ${values[bad]}`,
    );

  const carries = (at: number): boolean =>
    values.subarray(3 * size * at, 3 * size * (at + 1)).some(Boolean);
  const carrying = new Int32Array(shots * nodes).map((_, at) => at).filter(carries);
  if (carrying.length === 0) throw new InputError("the current is zero everywhere");
  if (carrying.length > limits.points)
    throw new InputError(
      `${carrying.length} nodes carry a current, and the limit is ${limits.points}`,
    );
  const [points, steps] = [pointsOf(grid, wholeBox(grid.shape)), strides(grid.shape)];
  const cellAt = (node: number): number =>
    volume(
      grid.spacing.map((h, a) =>
        (Math.floor(node / steps[a]) % grid.shape[a]) % (grid.shape[a] - 1) ? h : h / 2,
      ),
    );
  const out = {
    values: new Float64Array(DIPOLE_LENGTH * carrying.length),
    start: new Int32Array(shots + 1),
  };
  carrying.forEach((at, d) => {
    const cell = cellAt(at % nodes);
    out.values.set(points.subarray(3 * (at % nodes), 3 * (at % nodes) + 3), DIPOLE_LENGTH * d);
    for (let i = 0; i < 3 * size; i++)
      out.values[DIPOLE_LENGTH * d + 3 + (2 * i) / size] = cell * values[3 * size * at + i];
    out.start[Math.floor(at / nodes) + 1] = d + 1;
  });
  for (let shot = 1; shot <= shots; shot++) out.start[shot] ||= out.start[shot - 1];
  return out;
}

export function yeeOptions({
  grid,
  boundary: { pml, ...faces },
}: Pick<MaxwellSpec, "grid" | "boundary">): YeeOptions {
  const kinds = Object.entries(faces).map(([name, kind]) => [
    name,
    kind === "conductor" ? "dirichlet" : kind,
  ]);
  return { grid, pml, ...Object.fromEntries(kinds) };
}

export function dipolePlaces({ values }: Emitters): Float64Array {
  return values.filter((_, at) => at % DIPOLE_LENGTH < 3);
}

/** The grids of a problem's model and points at some frequencies. */
export function discretiseProblem(
  { model, sources, receivers }: Pick<MaxwellProblem, "model" | "sources" | "receivers">,
  options: YeeOptions,
  frequenciesHz: readonly number[],
): ReturnType<typeof discretise> {
  const survey = {
    sources: { kind: "points" as const, points: dipolePlaces(sources) },
    receivers: { points: receivers },
  };
  return discretise(model, survey, options, frequenciesHz);
}

/** Checks a job given as an object and reads its files, whose paths are relative to `folder`. */
export async function resolveMaxwell(
  input: MaxwellInput,
  folder: string,
  name = "job",
): Promise<Job<MaxwellProblem>> {
  const spec = validate(maxwellSchema, input);
  const context: Context = { folder, warnings: [] };
  const frequencies = listFrequencies(spec.frequencies);
  const model = await loadMaterial(spec.model, context);
  const { fields, ...keys } = keysOf<SourceKeys>(spec.sources);
  if (fields && Object.keys(keys).length > 0)
    throw new InputError(
      `sources: fields stand in place of points, so leave out ${Object.keys(keys)[0]}`,
    );
  const sources = await (fields
    ? within("sources.fields", () => loadCurrents(fields, model.grid, context))
    : within("sources", () => loadDipoles(keys, model.grid, context)));
  const receivers = await within("receivers", async () => {
    const points = await loadFixedReceivers(spec.receivers, 3, context);
    checkInside(points, model.grid);
    return points;
  });
  const given = { model, sources, receivers };
  const { discretisations, warnings } = discretiseProblem(given, yeeOptions(spec), frequencies);
  const { directory, pictures, wavefields } = spec.output;
  return {
    name: spec.name ?? name,
    problem: {
      equation: "maxwell",
      ...given,
      discretisations,
      solver: spec.solver,
      wavefields,
      snapshots: pictures,
    },
    resolved: describeJob(spec, model),
    output: { directory: pathIn(context, directory), pictures },
    warnings: [...context.warnings, ...warnings],
  };
}
