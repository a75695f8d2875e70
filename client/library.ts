// Forward solves for programs: jobs as objects, results in memory.
import { randomBytes } from "node:crypto";
import { InputError } from "../src/core/errors.js";
import { discretise } from "../src/equations/helmholtz/discretise.js";
import type { Survey } from "../src/equations/helmholtz/survey.js";
import type { ComplexArray } from "../src/jobs/forward.js";
import { loadSurvey } from "../src/jobs/load-survey.js";
import { discretisationOptions, type Job, type JobInput } from "../src/jobs/load.js";
import type { Work } from "../src/jobs/kinds.js";
import type { Problem } from "../src/jobs/problem.js";
import type { Progress, Report } from "../src/jobs/report.js";
import { buildReport, resultOf } from "../src/jobs/results.js";
import { type JobSpec, receiversSchema, sourcesSchema } from "../src/jobs/schema.js";
import { section, validate } from "../src/jobs/validate.js";
import type { Keep } from "../src/jobs/work.js";
import type { AnyProblem, AnyResult } from "./equations/equation.js";
import { type ForwardJob, resolveForward } from "./equations/index.js";
import type { ForwardInput } from "./equations/inputs.js";
import { openSession, type RunOutcome, type Session, type SessionOptions } from "./session.js";

export interface Watch {
  /** Aborting it stops the work, and the call rejects with its reason. */
  readonly signal?: AbortSignal;
  onProgress?(progress: Progress): void;
}

export interface SolveOptions extends SessionOptions, Watch {
  /** What paths in the job are relative to. Default: the working directory. */
  readonly baseDirectory?: string;
}

export interface Solution {
  /** [frequency, source, receiver] */
  readonly data: ComplexArray;
  /** With `output.wavefields`, one for each frequency: [source, x, z] on that frequency's grid. */
  readonly wavefields?: ComplexArray[];
  /** Whatever else the job's equation writes as NAME.npy, by that name. */
  readonly arrays?: Record<string, ComplexArray>;
  /** A solve that misses its tolerance does not throw: `report.status` is then "unconverged". */
  readonly report: Report;
  readonly warnings: string[];
}

/** What may change from one solve to the next. Whatever is absent is as in the factored job. */
export interface Batch extends Partial<Pick<JobInput, "sources" | "receivers">> {
  readonly wavefields?: boolean;
}

/** A model whose factors are resident. It keeps the process alive until it is disposed of. */
export interface Solver {
  solve(batch?: Batch, options?: Watch): Promise<Solution>;
  dispose(): Promise<void>;
}

/** Solves a job that has the keys of a job file, where typed arrays may stand for files. */
export async function solve(input: ForwardInput, options: SolveOptions = {}): Promise<Solution> {
  const started = performance.now();
  const { session, equation, job } = await begin(input, options);
  try {
    const work = equation.work({ ...job.problem, snapshots: false });
    return await run(session, job, work, { ...options, started });
  } finally {
    await session.close();
  }
}

/**
 * Factors a job's model at each of its frequencies. The plan is made for batches like the job's own
 * sources and receivers.
 */
export async function factor(input: JobInput, options: SolveOptions = {}): Promise<Solver> {
  if ((input?.equation ?? "helmholtz") !== "helmholtz")
    throw new InputError("equation: factor() is for helmholtz; use solve()");
  const { session, job: begun } = await begin(input, options);
  const job = begun as Job;
  const usual = structuredClone({ sources: input.sources, receivers: input.receivers });
  const keep = randomBytes(6).toString("hex");
  // The caller may go on to change its arrays.
  const problem = { ...structuredClone(job.problem), snapshots: false };
  try {
    const work: Work = {
      kind: "forward",
      problem: { ...problem, wavefields: false },
      warmUp: true,
    };
    await run(session, job, work, { ...options, keep, started: 0 });
  } catch (error) {
    await session.close();
    throw error;
  }
  return {
    async solve(batch = {}, watch = {}) {
      const started = performance.now();
      const warnings: string[] = [];
      const { sources = usual.sources, receivers = usual.receivers, wavefields, ...rest } = batch;
      const schema = section({ sources: sourcesSchema, receivers: receiversSchema });
      const spec = validate(schema, { sources, receivers, ...rest });
      const context = { folder: options.baseDirectory ?? process.cwd(), warnings };
      const survey = await loadSurvey(spec, problem.model.grid, context);
      if (needsThickerLayers(job, problem, survey)) warnings.push(THIN_LAYERS);
      const next: Problem = { ...problem, survey, wavefields: wavefields ?? problem.wavefields };
      const work: Work = { kind: "forward", problem: next };
      return run(session, { ...job, problem: next, warnings }, work, { ...watch, keep, started });
    },
    dispose: () => session.close(),
  };
}

const THIN_LAYERS =
  "boundary.pml: the absorbing layers were sized for the survey given to factor(), and this one " +
  "calls for thicker ones; factor with a survey like it, or set boundary.pml";

function needsThickerLayers(job: Job, factored: Problem, survey: Survey): boolean {
  const { model, discretisations } = factored;
  const options = discretisationOptions(job.resolved as JobSpec);
  const frequencies = discretisations.map(({ frequencyHz }) => frequencyHz);
  return discretise(model, survey, options, frequencies).discretisations.some(({ faces }, at) =>
    faces.flat().some(({ nodes }, face) => nodes > discretisations[at].faces.flat()[face].nodes),
  );
}

async function begin(
  input: ForwardInput,
  options: SolveOptions,
): Promise<ForwardJob & { session: Session }> {
  if ((input as JobInput)?.output?.seismograms)
    throw new InputError(
      "output.seismograms: these are files, which only `wavesweep solve` writes",
    );
  options.signal?.throwIfAborted();
  const session = await openSession(options);
  try {
    return { session, ...(await resolveForward(input, options.baseDirectory ?? process.cwd())) };
  } catch (error) {
    await session.close();
    throw error;
  }
}

async function run(
  session: Session,
  job: Job<AnyProblem>,
  work: Work,
  options: Watch & { started: number; keep?: Keep },
): Promise<Solution> {
  const { signal, onProgress, keep } = options;
  const warnings = [...job.warnings];
  const outcome = (await session.run(work, {
    name: job.name,
    keep,
    signal,
    onProgress,
    onMessage: (text) => warnings.push(text),
  })) as RunOutcome<AnyResult>;
  const { data, arrays } = resultOf(outcome, signal);
  const report = buildReport(outcome, job.resolved, (performance.now() - options.started) / 1000);
  const fields = job.problem.wavefields && { wavefields: outcome.fields };
  return { data, ...fields, ...(arrays && { arrays }), report, warnings };
}
