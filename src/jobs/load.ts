import { dirname, parse, resolve } from "node:path";
import { InputError, messageOf } from "../core/errors.js";
import { formatBytes } from "../core/units.js";
import type { DiscretisationOptions } from "../equations/helmholtz/discretisation.js";
import { discretise } from "../equations/helmholtz/discretise.js";
import type { Model } from "../equations/helmholtz/model.js";
import { fileError, readStart, withFile } from "../formats/bytes.js";
import { decodeText } from "../formats/encoding.js";
import { type Context, pathIn } from "./context.js";
import { loadModel } from "./load-model.js";
import { loadSurvey } from "./load-survey.js";
import type { Problem, SolverOptions } from "./problem.js";
import { type JobInput, jobSchema, type JobSpec, limits } from "./schema.js";
import type { SeismogramPlan } from "./seismogram-plan.js";
import { validate, within } from "./validate.js";

export type { JobInput };

/** A forward job that has been read and checked. */
export interface Job<P = Problem> {
  readonly name: string;
  readonly problem: P;
  /** The job with its defaults filled in, as JSON for the report. */
  readonly resolved: unknown;
  readonly output: {
    /** An absolute path. */
    readonly directory: string;
    readonly pictures: boolean;
    readonly seismograms?: SeismogramPlan;
  };
  readonly warnings: string[];
}

const largestJobFile = 16e6;

/** The content of a YAML or JSON job file, not yet checked. */
export async function readJobFile(path: string): Promise<unknown> {
  const text = await withFile(path, async (file) => {
    if (file.size <= largestJobFile) return decodeText(await readStart(file, file.size));
    throw fileError(
      file,
      `a job file is limited to ${formatBytes(largestJobFile)}; put long lists in files of their own`,
    );
  });
  if (text.includes("\0")) throw new InputError(`${path}: this is not a YAML or JSON job file`);
  const yaml = await import("yaml");
  try {
    return yaml.parse(text.replace(/\r\n?/g, "\n"), { merge: true, logLevel: "error" });
  } catch (error) {
    throw new InputError(`${path}: ${messageOf(error).trim()}`);
  }
}

/** The frequencies in Hz, or the values of a key like it, in the job's order. */
export function listFrequencies(spec: JobSpec["frequencies"], key = "frequencies"): number[] {
  if (spec === undefined) throw new InputError("frequencies: missing; give a list in Hz");
  if (typeof spec === "number") return [spec];
  if (Array.isArray(spec)) return spec;
  const { from, to, step } = spec;
  if (to < from) throw new InputError(`${key}: to (${to}) is less than from (${from})`);
  const count = Math.floor((to - from) / step + 1e-9) + 1;
  if (count > limits.frequencies)
    throw new InputError(
      `${key}: a step of ${step} gives ${count} ${key}; the limit is ${limits.frequencies}`,
    );
  return Array.from({ length: count }, (_, at) => Number((from + at * step).toPrecision(14)));
}

export function discretisationOptions(
  spec: Pick<JobSpec, "stencil" | "grid" | "boundary">,
): DiscretisationOptions {
  return { stencil: spec.stencil, grid: spec.grid, ...spec.boundary };
}

export function solverOptions(solver: JobSpec["solver"], model: Model): SolverOptions {
  if (solver.axis === "y" && model.grid.shape.length === 2)
    throw new InputError("solver.axis: a 2D model has only the axes x and z");
  return solver;
}

/** A checked job as JSON, with long arrays only described. */
export function asJson(spec: object): unknown {
  const brief = (_: string, value: unknown): unknown => {
    if (value instanceof Float32Array || value instanceof Float64Array)
      return `${value.constructor.name} of ${value.length} numbers`;
    return Array.isArray(value) && value.length > 10_000 ? `list of ${value.length}` : value;
  };
  return JSON.parse(JSON.stringify(spec, brief));
}

/** The same, with its model's grid filled in. */
export function describeJob(spec: { readonly model: object }, model: Pick<Model, "grid">): unknown {
  return asJson({ ...spec, model: { ...spec.model, ...model.grid } });
}

/** Checks a job given as an object and reads its files, whose paths are relative to `folder`. */
export async function resolveJob(input: JobInput, folder: string, name = "job"): Promise<Job> {
  if (Object.hasOwn(input ?? {}, "problem"))
    throw new InputError("problem: this is an inverse problem, which is for `wavesweep invert`");
  const equation: unknown = input?.equation ?? "helmholtz";
  if (equation !== "helmholtz")
    throw new InputError(`equation: this command takes helmholtz only, not ${String(equation)}`);
  const spec = validate(jobSchema, input);
  const context: Context = { folder, warnings: [] };
  const { directory, pictures, wavefields, seismograms: traces } = spec.output;
  if (traces && spec.frequencies !== undefined)
    throw new InputError("frequencies: leave this out, since output.seismograms chooses them");
  const timeDomain = traces && (await import("./seismogram-plan.js"));
  const seismograms = await within("output.seismograms", () =>
    timeDomain?.planSeismograms(traces!, context),
  );
  const frequencies = seismograms?.frequenciesHz ?? listFrequencies(spec.frequencies);
  const model = await loadModel(spec.model, Math.max(...frequencies), context);
  const solver = solverOptions(spec.solver, model);
  const survey = await loadSurvey(spec, model.grid, context);
  const options = discretisationOptions(spec);
  const { discretisations, warnings } = seismograms
    ? timeDomain!.discretiseSeismograms(seismograms, model, survey, options)
    : discretise(model, survey, options, frequencies);
  return {
    name: spec.name ?? name,
    problem: { model, survey, discretisations, solver, wavefields, snapshots: pictures },
    resolved: describeJob(spec, model),
    output: { directory: pathIn(context, directory), pictures, seismograms },
    warnings: [...context.warnings, ...warnings],
  };
}

/** Reads and checks a job file and every file that it names. */
export async function loadJob(path: string): Promise<Job> {
  const input = (await readJobFile(path)) as JobInput;
  return within(path, () => resolveJob(input, dirname(resolve(path)), parse(path).name));
}
