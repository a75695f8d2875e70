// Waveform inversion's files and words.
import { formatSeconds } from "../../src/core/units.js";
import { type FwiJob, resolveFwiJob } from "../../src/jobs/fwi/load.js";
import type { InversionReport, Iteration } from "../../src/jobs/fwi/report.js";
import type { FwiInput } from "../../src/jobs/fwi/schema.js";
import { demanding } from "../../src/jobs/fwi/workload.js";
import type { ResultArray } from "../../src/jobs/imaging/problem.js";
import { writeInversionPictures } from "../../src/report/fwi/index.js";
import { counted, listHertz } from "../../src/report/wording.js";
import { identityOf, InversionRun, type Saved } from "./fwi-run.js";
import type { InverseJob, InverseRun } from "./run.js";

export async function resolveFwi(
  input: unknown,
  folder: string,
  name: string,
): Promise<InverseJob<Saved>> {
  const job = await resolveFwiJob(input as FwiInput, folder, name);
  return {
    ...{ name: job.name, warnings: job.warnings, output: job.output },
    identity: identityOf(job),
    brisk: false,
    // As one gradient at each of its frequencies.
    async plan(workers) {
      const { helmholtzPlan } = await import("../plans.js");
      const scatters = job.inversion.strategy.method === "gauss-newton";
      return helmholtzPlan(demanding({ problem: job.problem, scatters }), workers);
    },
    progressIn(saved) {
      const steps = saved?.state.history.filter(({ iteration }) => iteration > 0);
      return counted(steps?.length ?? 0, "iteration");
    },
    begin: async ({ session, watch, started }, saved) =>
      withFiles(new InversionRun(job, session, watch, started, saved)),
  };
}

function withFiles(run: InversionRun): InverseRun<Saved> {
  const { job } = run;
  const { shape } = job.inversion.grid;
  const stored = (shape: readonly number[], values: Float64Array): ResultArray => ({
    shape,
    values: job.problem.solver.tolerance >= 1e-6 ? new Float32Array(values) : values,
  });
  return {
    get finished() {
      return run.finished;
    },
    get begun() {
      return run.saved.state.history.length > 0;
    },
    get saved() {
      return run.saved;
    },
    async step() {
      const iteration = await run.step();
      return iteration ? [describe(job, iteration)] : [];
    },
    report: (ending) => run.report(ending),
    async soFar(ending) {
      const { velocity } = run.saved.state;
      const report = run.report(ending ?? { status: "converged" });
      const results = { job, velocity, report, fit: run.fit, running: !ending };
      return {
        arrays: { "model.npy": stored(shape, velocity) },
        draw: (directory) => writeInversionPictures(directory, results),
      };
    },
    async conclude() {
      const { fit, strengths, image, report } = await run.conclude();
      const { velocity } = run.saved.state;
      return {
        arrays: {
          "model.npy": stored(shape, velocity),
          "predicted.npy": stored(run.dataShape, fit.predicted),
          "wavelets.npy": stored(run.dataShape.slice(0, 2), strengths),
          ...(image && { "image.npy": stored(shape, image) }),
        },
        draw: (directory, activity) =>
          writeInversionPictures(directory, { job, velocity, report, fit, image, activity }),
        report,
        notes: notesOn(job, report),
        unwritten: image ? [] : ["image.npy"],
      };
    },
    async close() {},
  };
}

function notesOn({ inversion, problem }: FwiJob, report: InversionReport): string[] {
  const { missedSolves, groups } = report.inversion;
  const stalled = groups
    .filter(({ iterations }, at) => iterations < inversion.strategy.groups[at].iterations)
    .map(
      ({ hz, iterations }) =>
        `At ${listHertz(hz)}, no step lowered the misfit after ${counted(iterations, "iteration")}.`,
    );
  const inexact =
    `${counted(missedSolves, "solve")} missed the tolerance ${problem.solver.tolerance}, ` +
    "so some gradients were inexact.";
  return missedSolves > 0 ? [...stalled, inexact] : stalled;
}

/** "4 Hz, iteration 3 of 15: misfit 1.234e-3, model error 0.912, 12 s" */
function describe({ inversion }: FwiJob, entry: Iteration): string {
  const { group, iteration, misfit, penalty, modelError, seconds } = entry;
  const { hz, iterations } = inversion.strategy.groups[group];
  const figures = [
    `misfit ${misfit.toExponential(3)}`,
    penalty > 0 && `penalty ${penalty.toExponential(3)}`,
    modelError !== undefined && `model error ${modelError.toFixed(3)}`,
    formatSeconds(seconds),
  ];
  const which = iteration > 0 ? `iteration ${iteration} of ${iterations}` : "start";
  return `${listHertz(hz)}, ${which}: ${figures.filter(Boolean).join(", ")}`;
}
