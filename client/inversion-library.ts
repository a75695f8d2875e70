// Waveform inversion for programs: the whole loop, or its parts for an optimiser of one's own.
import { randomBytes } from "node:crypto";
import { InputError } from "../src/core/errors.js";
import { cellSize } from "../src/equations/helmholtz/discretisation.js";
import { channelCount } from "../src/equations/helmholtz/survey.js";
import { dataMisfit } from "../src/inverse/fwi/objective.js";
import type { Selection, Simulator } from "../src/inverse/fwi/simulator.js";
import type { ComplexArray } from "../src/jobs/forward.js";
import type { FwiJob } from "../src/jobs/fwi/load.js";
import type { InversionReport, Iteration } from "../src/jobs/fwi/report.js";
import { workFor } from "../src/jobs/fwi/requests.js";
import type { FwiInput } from "../src/jobs/fwi/schema.js";
import { type ImagingInput, problemOf } from "../src/jobs/imaging/problems.js";
import { misses, resultOf } from "../src/jobs/results.js";
import { InversionRun } from "./inverse/fwi-run.js";
import type { Imaged, ImagingOptions } from "./inverse/imaging-library.js";
import type { SolveOptions, Watch } from "./library.js";
import { openSession, type Session } from "./session.js";

export interface InvertOptions extends SolveOptions {
  /** The velocity is the caller's to keep. */
  onIteration?(iteration: Iteration, velocity: Float64Array): void;
}

export interface Inverted {
  /** On the model's nodes, in C order. */
  readonly velocity: Float64Array;
  /** The last model's data, [frequency, source, receiver], and its sources, [frequency, source]. */
  readonly predicted: ComplexArray;
  readonly wavelets: ComplexArray;
  /** With `output.image`. */
  readonly image?: Float64Array;
  readonly report: InversionReport;
  readonly warnings: string[];
}

/** Which data a call uses. Default: all of the job's. */
export interface Subset extends Watch {
  /** In Hz. */
  readonly frequencies?: readonly number[];
  /** Shots, counted from 0. */
  readonly shots?: readonly number[];
}

type Values = ArrayLike<number>;

/**
 * A job's misfit and its derivatives. Velocities are in m/s on the model's nodes, in C order. A call
 * rejects if a solve misses its tolerance. It keeps the process alive until it is disposed of.
 */
export interface Objective {
  readonly start: Float64Array;
  readonly warnings: string[];
  /** Without the penalties. The gradient is zero at fixed nodes. */
  evaluate(velocity: Values, subset?: Subset): Promise<{ misfit: number; gradient: Float64Array }>;
  /** The misfit's Gauss–Newton Hessian times a change. Its rows and columns of fixed nodes are zero. */
  hessianProduct(velocity: Values, change: Values, subset?: Subset): Promise<Float64Array>;
  /** The first-order change of the data that `solve` gives: [frequency, source, receiver]. */
  born(velocity: Values, change: Values, subset?: Subset): Promise<ComplexArray>;
  /** The adjoint of `born`, for interleaved complex data. NaN counts as zero. */
  migrate(velocity: Values, data: Values, subset?: Subset): Promise<Float64Array>;
  dispose(): Promise<void>;
}

async function begin(input: FwiInput, options: SolveOptions): Promise<[Session, FwiJob]> {
  options.signal?.throwIfAborted();
  const { resolveFwiJob } = await import("../src/jobs/fwi/load.js");
  const job = await resolveFwiJob(input, options.baseDirectory ?? process.cwd());
  // The caller may go on to change its arrays.
  const [problem, inversion] = structuredClone([job.problem, job.inversion] as const);
  return [await openSession(options), { ...job, problem, inversion }];
}

/** Runs an inversion that has the keys of a job file, where typed arrays may stand for files. */
export function invert(input: FwiInput, options?: InvertOptions): Promise<Inverted>;
export function invert(input: ImagingInput, options?: ImagingOptions): Promise<Imaged>;
export async function invert(
  input: FwiInput | ImagingInput,
  options: InvertOptions | ImagingOptions = {},
): Promise<Inverted | Imaged> {
  if (problemOf(input) === "fwi")
    return invertWaveforms(input as FwiInput, options as InvertOptions);
  const { image } = await import("./inverse/imaging-library.js");
  return image(input as ImagingInput, options as ImagingOptions);
}

async function invertWaveforms(input: FwiInput, options: InvertOptions): Promise<Inverted> {
  const started = performance.now();
  const { signal, onProgress, onIteration } = options;
  const [session, job] = await begin(input, options);
  try {
    const warnings = [...job.warnings];
    const onMessage = (text: string): unknown => warnings.push(text);
    const run = new InversionRun(job, session, { signal, onProgress, onMessage }, started);
    while (!run.finished) {
      const iteration = await run.step();
      if (iteration) onIteration?.(iteration, run.saved.state.velocity.slice());
    }
    const { fit, strengths, image, report } = await run.conclude();
    return {
      velocity: run.saved.state.velocity,
      predicted: { shape: run.dataShape, values: fit.predicted },
      wavelets: { shape: run.dataShape.slice(0, 2), values: strengths },
      ...{ image, report, warnings },
    };
  } finally {
    await session.close();
  }
}

function selectionOf({ problem, inversion }: FwiJob, { frequencies, shots }: Subset): Selection {
  const known = problem.discretisations.map(({ frequencyHz }) => frequencyHz);
  if (frequencies?.length === 0 || shots?.length === 0)
    throw new InputError(`${shots?.length === 0 ? "shots" : "frequencies"}: the list is empty`);
  for (const shot of shots ?? [])
    if (!(Number.isInteger(shot) && shot >= 0 && shot < inversion.shots))
      throw new InputError(`shots: ${shot} is not a whole number from 0 to ${inversion.shots - 1}`);
  const places = frequencies?.map((hz) => {
    const at = known.findIndex((other) => Math.abs(other - hz) <= 1e-9 * hz);
    if (at < 0) throw new InputError(`frequencies: ${hz} Hz is not one that the job inverts`);
    return at;
  });
  return { frequencies: places ?? [...known.keys()], shots: shots && Int32Array.from(shots) };
}

function checked(name: string, values: Values, length: number, least = -Infinity): Float64Array {
  if (values?.length !== length)
    throw new InputError(`${name}: expected ${length} numbers, got ${values?.length}`);
  const copy = Float64Array.from(values);
  const bad = copy.findIndex((value) => !(Number.isFinite(value) && value >= least));
  if (bad < 0) return copy;
  const cause = Number.isFinite(copy[bad])
    ? "too slow for the grid that inversion.bounds gave"
    : "not finite";
  throw new InputError(`${name}: the value ${copy[bad]} at index ${bad} is ${cause}`);
}

/** The grids stay as the bounds made them. Below this, a wavelength has too few points on them. */
const FEWEST_POINTS = 3 - 1e-6;

/** Prepares a job for an optimiser of one's own. Calls at one velocity share their factors. */
export async function objective(input: FwiInput, options: SolveOptions = {}): Promise<Objective> {
  const [session, job] = await begin(input, options);
  const { problem, inversion, name } = job;
  const { start, shots, strategy, grid } = inversion;
  const channels = channelCount(problem.survey.receivers, grid.shape.length);
  const keep = randomBytes(6).toString("hex");
  const warnings = [...job.warnings];
  const onMessage = (text: string): unknown => warnings.includes(text) || warnings.push(text);
  let underWay = false;
  const free = (values: Float64Array): Float64Array =>
    values.map((value, node) => (strategy.bounds.fixed?.[node] ? 0 : value));

  function prepare(values: Values, subset: Subset = {}): [Simulator, Selection, Float64Array] {
    const { signal, onProgress } = subset;
    const selection = selectionOf(job, subset);
    const slowest = selection.frequencies
      .map((at) => problem.discretisations[at])
      .reduce((most, one) => Math.max(most, FEWEST_POINTS * cellSize(one) * one.frequencyHz), 0);
    const simulate: Simulator = async (request) => {
      const work = workFor(job, request, true);
      const outcome = await session.run(work, {
        name,
        keep,
        signal,
        onProgress,
        onMessage,
        underWay,
      });
      const simulation = resultOf(outcome, signal);
      underWay = true;
      if (
        outcome.tallies.some(({ residuals }) => residuals.some((r) => misses(r, outcome.tolerance)))
      )
        throw new Error(`A solve missed solver.tolerance, ${outcome.tolerance}`);
      return simulation;
    };
    return [simulate, selection, checked("velocity", values, start.length, slowest)];
  }
  const shapeOf = (some: Selection): number[] => [
    some.frequencies.length,
    some.shots?.length ?? shots,
    channels,
  ];

  return {
    start: start.slice(),
    warnings,
    async evaluate(values, subset) {
      const [simulate, selection, velocity] = prepare(values, subset);
      const { value, gradient } = await dataMisfit(simulate, selection, shots).evaluate(velocity);
      return { misfit: value, gradient: free(gradient) };
    },
    async hessianProduct(values, change, subset) {
      const [simulate, selection, velocity] = prepare(values, subset);
      const hessian = dataMisfit(simulate, selection, shots).curvature(velocity);
      return free(await hessian(free(checked("change", change, start.length))));
    },
    async born(values, given, subset) {
      const [simulate, selection, velocity] = prepare(values, subset);
      const change = checked("change", given, start.length);
      const { traces } = await simulate({ ...selection, operation: "born", velocity, change });
      return { shape: shapeOf(selection), values: traces };
    },
    async migrate(values, data, subset) {
      const [simulate, selection, velocity] = prepare(values, subset);
      const length = shapeOf(selection).reduce((a, b) => a * b, 2);
      const traces = checked(
        "data",
        Float64Array.from(data, (value) => value || 0),
        length,
      );
      return (await simulate({ ...selection, operation: "migration", velocity, traces })).image;
    },
    dispose: () => session.close(),
  };
}
