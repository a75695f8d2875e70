import { dirname, parse, resolve } from "node:path";
import { volume } from "../../core/box.js";
import { InputError } from "../../core/errors.js";
import type { Grid } from "../../core/grid.js";
import { discretise } from "../../equations/helmholtz/discretise.js";
import { type Property, rangeOf } from "../../equations/helmholtz/model.js";
import { channelCount, shotCount, type Survey } from "../../equations/helmholtz/survey.js";
import { formatNumber } from "../../formats/array.js";
import type { Group, Inversion, Strategy } from "../../inverse/fwi/inversion.js";
import { type Context, pathIn } from "../context.js";
import { loadModel, loadOnGrid } from "../load-model.js";
import { loadSurvey } from "../load-survey.js";
import { describeJob, discretisationOptions, listFrequencies } from "../load.js";
import { readJobFile, solverOptions } from "../load.js";
import type { Problem } from "../problem.js";
import { validate, within } from "../validate.js";
import { hasGeometry, loadObserved, weighObserved } from "./observed.js";
import { type FwiInput, fwiSchema, type FwiSpec, type ObservedKeys } from "./schema.js";
import type { FrequencyData } from "./workload.js";

/** An inversion that has been read and checked. Its frequencies are those that some group uses. */
export interface FwiJob {
  readonly name: string;
  /** With the starting model. */
  readonly problem: Problem;
  readonly data: readonly FrequencyData[];
  readonly inversion: Inversion;
  /** The job with its defaults filled in, as JSON for the report. */
  readonly resolved: unknown;
  readonly output: {
    readonly directory: string;
    readonly pictures: boolean;
    readonly image: boolean;
  };
  readonly warnings: string[];
}

type Keys = FwiSpec["inversion"];

/** Each group as places in the job's list of frequencies. */
function groupsOf({ groups }: Keys, listed: readonly number[]): number[][] {
  if (typeof groups === "number") {
    const rising = [...listed.keys()].sort((a, b) => listed[a] - listed[b]);
    return Array.from({ length: Math.ceil(rising.length / groups) }, (_, at) =>
      rising.slice(at * groups, (at + 1) * groups),
    );
  }
  return groups.map((group) =>
    [...new Set(group)].map((hz) => {
      const at = listed.findIndex((known) => Math.abs(known - hz) <= 1e-9 * hz);
      if (at < 0) throw new InputError(`inversion.groups: ${hz} Hz is not among the frequencies`);
      return at;
    }),
  );
}

function schedule(keys: Keys, listed: readonly number[]): { used: number[]; groups: Group[] } {
  const { iterations } = keys;
  const places = groupsOf(keys, listed);
  if (Array.isArray(iterations) && iterations.length !== places.length)
    throw new InputError(
      `inversion.iterations has ${iterations.length} entries for ${places.length} groups`,
    );
  const used = [...new Set(places.flat())].sort((a, b) => a - b);
  const groups = places.map((group, at) => ({
    frequencies: group.map((place) => used.indexOf(place)),
    hz: group.map((place) => listed[place]),
    iterations: Array.isArray(iterations) ? iterations[at] : iterations,
  }));
  return { used, groups };
}

/** Without `bounds`, velocities may leave the range of the start by these factors. */
const LEEWAY = [0.9, 1.4];

function boundsOf({ bounds }: Keys, start: Float64Array): [number, number] {
  const [least, greatest] = rangeOf(start);
  if (!bounds)
    return [
      Number((LEEWAY[0] * least).toPrecision(3)),
      Number((LEEWAY[1] * greatest).toPrecision(3)),
    ];
  const [lower, upper] = bounds;
  if (lower >= upper) throw new InputError(`inversion.bounds: ${lower} is not less than ${upper}`);
  // A model stored in single precision may have been rounded across a bound.
  if (least < lower * (1 - 1e-6) || greatest > upper * (1 + 1e-6))
    throw new InputError(
      `inversion.bounds: the starting model has velocities from ${formatNumber(least)} to ` +
        `${formatNumber(greatest)} m/s, which [${lower}, ${upper}] does not cover`,
    );
  return [lower, upper];
}

function onNodes(values: Property, { shape }: Grid): Float64Array {
  return typeof values === "number"
    ? new Float64Array(volume(shape)).fill(values)
    : new Float64Array(values);
}

async function fixedNodes(
  keys: Keys,
  grid: Grid,
  context: Context,
): Promise<Uint8Array | undefined> {
  const { fixedAbove = -Infinity } = keys;
  if (keys.fixed === undefined && keys.fixedAbove === undefined) return undefined;
  const given = keys.fixed && (await loadOnGrid("inversion.fixed", keys.fixed, grid, context));
  const mask = onNodes(given || 0, grid);
  if (mask.some(Number.isNaN)) throw new InputError("inversion.fixed: it holds NaN");
  const [top, step, nz] = [grid.origin, grid.spacing, grid.shape].map((along) => along.at(-1)!);
  const fixed = Uint8Array.from(mask, (value, node) =>
    Number(value !== 0 || top + (node % nz) * step < fixedAbove - 1e-9 * step),
  );
  if (!fixed.includes(0))
    throw new InputError(
      `inversion.${keys.fixed ? "fixed" : "fixedAbove"}: every node is fixed, so nothing can change`,
    );
  return fixed;
}

function strategyOf(
  keys: Keys,
  { groups, bounds }: Pick<Strategy, "groups" | "bounds">,
  dimensions: number,
  shots: number,
): Strategy {
  const { method, memory, innerIterations, scaling, tikhonov, totalVariation, batch, seed } = keys;
  const smoothing = Array.isArray(keys.smoothing)
    ? keys.smoothing
    : Array<number>(dimensions).fill(keys.smoothing);
  if (smoothing.length !== dimensions)
    throw new InputError(
      `inversion.smoothing has ${smoothing.length} entries for ${dimensions} axes`,
    );
  if (Math.max(...smoothing) > 20)
    throw new InputError("inversion.smoothing: it counts in wavelengths, not metres; try 0.1");
  if (batch && batch > shots)
    throw new InputError(
      `inversion.batch: ${batch} is more than the ${shots} shots that there are`,
    );
  return {
    ...{ groups, bounds, method, memory, innerIterations, scaling, smoothing },
    ...{ layered: keys.layered, tikhonov, totalVariation },
    ...(batch && batch < shots && { batch: { size: batch, seed } }),
  };
}

/** The job's own sources and receivers, or those in the headers of its gathers. */
async function surveyOf(
  spec: FwiSpec,
  observed: ObservedKeys,
  grid: Grid,
  context: Context,
): Promise<Survey> {
  const { file, format, endian } = observed;
  const missing = (["sources", "receivers"] as const).find((key) => !spec[key]);
  if (missing && !(await within("observed", () => hasGeometry(observed, context))))
    throw new InputError(
      `${missing}: missing; only SEG-Y and Seismic Unix gathers bring their own`,
    );
  const { sources = { file, format, endian }, receivers = { file, format, endian } } = spec;
  return loadSurvey({ sources, receivers }, grid, context);
}

/** Checks a job given as an object and reads its files, whose paths are relative to `folder`. */
export async function resolveFwiJob(
  input: FwiInput,
  folder: string,
  name = "job",
): Promise<FwiJob> {
  if (input instanceof Object && !Array.isArray(input) && !Object.hasOwn(input, "problem"))
    throw new InputError("problem: missing; set problem: fwi, or use `wavesweep solve`");
  const spec = validate(fwiSchema, input);
  const { inversion: keys, output } = spec;
  if (spec.stencil === "q1")
    throw new InputError(
      "stencil: an inversion has no gradient for q1; use compact or second-order",
    );
  if (output.wavefields)
    throw new InputError("output.wavefields: an inversion writes none; solve on its model.npy");
  const context: Context = { folder, warnings: [] };
  const listed = listFrequencies(spec.frequencies);
  const { used, groups } = schedule(keys, listed);
  const frequencies = used.map((at) => listed[at]);
  const highestHz = Math.max(...frequencies);

  const model = await loadModel(spec.model, highestHz, context);
  const { grid, density } = model;
  const dimensions = grid.shape.length;
  const start = onNodes(model.velocity, grid);
  const [lower, upper] = boundsOf(keys, start);
  const bounds = { lower, upper, fixed: await fixedNodes(keys, grid, context) };
  const truth =
    keys.trueModel === undefined
      ? undefined
      : await loadOnGrid("inversion.trueModel", keys.trueModel, grid, context, { highestHz });

  const files = typeof spec.observed === "string" ? { file: spec.observed } : spec.observed;
  const survey = await surveyOf(spec, files, grid, context);
  const shots = shotCount(survey.sources, dimensions);
  const strategy = strategyOf(keys, { groups, bounds }, dimensions, shots);
  const options = { ...discretisationOptions(spec), velocityBounds: [lower, upper] as const };
  const { discretisations, warnings } = discretise(model, survey, options, frequencies);
  const observed = await within("observed", () =>
    loadObserved(files, listed, [shots, channelCount(survey.receivers, dimensions)], context),
  );
  const data = await weighObserved(
    { spec: keys, survey, dimensions, shots, slowest: lower },
    used.map((at) => observed[at]),
    frequencies,
    context,
  );

  const solver = solverOptions(spec.solver, model);
  const filled = { ...spec, inversion: { ...keys, bounds: [lower, upper] } };
  return {
    name: spec.name ?? name,
    problem: { model, survey, discretisations, solver, wavefields: false },
    data,
    inversion: {
      strategy,
      grid,
      start,
      density,
      truth: truth ? onNodes(truth, grid) : undefined,
      shots,
    },
    resolved: describeJob(filled, model),
    output: { ...output, directory: pathIn(context, output.directory) },
    warnings: [...context.warnings, ...warnings],
  };
}

/** Reads and checks a job file and every file that it names. */
export async function loadFwiJob(path: string): Promise<FwiJob> {
  const input = (await readJobFile(path)) as FwiInput;
  return within(path, () => resolveFwiJob(input, dirname(resolve(path)), parse(path).name));
}
