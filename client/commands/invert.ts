import { existsSync, rmSync } from "node:fs";
import { join, relative, resolve } from "node:path";
import { writeError } from "../../coordinator/records.js";
import { volume } from "../../src/core/box.js";
import { InputError, messageOf } from "../../src/core/errors.js";
import { formatSeconds } from "../../src/core/units.js";
import { writeAtomically } from "../../src/formats/atomic.js";
import { writeNpy } from "../../src/formats/npy.js";
import { type FwiJob, loadFwiJob } from "../../src/jobs/fwi/load.js";
import type { InversionReport, Iteration } from "../../src/jobs/fwi/report.js";
import { emptyTimeline, type Timeline } from "../../src/jobs/timeline/log.js";
import type { Progress } from "../../src/jobs/report.js";
import { writeInversionPictures } from "../../src/report/fwi/index.js";
import type { InversionResults } from "../../src/report/fwi/results.js";
import { counted, listHertz } from "../../src/report/wording.js";
import { Checkpoint } from "../checkpoint.js";
import { Interrupted, onInterrupt } from "../interrupt.js";
import { type Conclusion, identityOf, InversionRun, type Saved } from "../inversion.js";
import { formatReport, OutputFolder } from "../output.js";
import { type ProgressDisplay, showProgress } from "../progress.js";
import { openSession, type Session, type SessionOptions } from "../session.js";
import { tracing, writeTrace } from "../trace.js";

export interface InvertFlags extends SessionOptions {
  readonly out?: string;
  readonly resume?: boolean;
  readonly json?: boolean;
  readonly trace?: boolean;
}

/** The model so far. `model.npy` is only ever the result of a run that finished. */
const UNFINISHED_MODEL = "model-unfinished.npy";
const UNFINISHED_REPORT = "report-unfinished.json";
/** The page is redrawn no more often than this, nor for more than this share of the time. */
const REDRAW = { ms: 3000, share: 0.05 };
/** An iteration that takes longer than this shows how its evaluations are getting on. */
const SLOW_MS = 10_000;

/** A line for each iteration, and progress in between only where there is something to wait for. */
class Commentary {
  private display?: ProgressDisplay;
  private timer?: NodeJS.Timeout;
  private latest?: Progress;

  readonly message = (text: string): void =>
    this.display ? this.display.message(text) : void process.stderr.write(`${text}\n`);

  readonly update = (progress: Progress): void => {
    if (progress.phase === "done") return;
    this.latest = progress;
    const show = (): void => (this.display ??= showProgress(process.stderr)).update(this.latest!);
    if (this.display || progress.phase === "waiting-for-workers") show();
    else this.timer ??= setTimeout(show, SLOW_MS).unref();
  };

  /** Ends an iteration's progress. */
  close(): void {
    clearTimeout(this.timer);
    this.display?.close();
    this.display = this.timer = undefined;
  }
}

export async function invertCommand(path: string, flags: InvertFlags): Promise<void> {
  const signal = onInterrupt();
  // Workers start while the job is being read.
  const opening = openSession(flags);
  opening.catch(() => {});
  const progress = new Commentary();
  let output: OutputFolder | undefined;
  try {
    const job = await loadFwiJob(path);
    const session = await opening;
    for (const warning of job.warnings) progress.message(`Warning: ${warning}`);
    output = new OutputFolder(flags.out ? resolve(flags.out) : job.output.directory);
    await new Invocation(job, session, output, progress, flags, signal).run();
  } finally {
    progress.close();
    output?.close();
    await opening.then(
      (session) => session.close(),
      () => {},
    );
  }
}

/** An inversion on the command line: its checkpoints, its files, its words and its exit code. */
class Invocation {
  private readonly checkpoint: Checkpoint<Saved>;
  private readonly inversion: InversionRun;
  private readonly timeline?: Timeline;
  private readonly warned = new Set<string>();
  private nextDrawing = 0;

  constructor(
    private readonly job: FwiJob,
    session: Session,
    private readonly output: OutputFolder,
    private readonly progress: Commentary,
    private readonly flags: InvertFlags,
    private readonly signal: AbortSignal,
  ) {
    const checkpoint = new Checkpoint<Saved>(join(output.checkpoint, "inversion"), identityOf(job));
    const saved = flags.resume && checkpoint.exists ? checkpoint.load() : undefined;
    if (saved) progress.message(`Resuming after ${iterationsIn(saved)}.`);
    else if (flags.resume)
      progress.message("There is nothing to resume, so the job starts afresh.");
    else if (checkpoint.exists)
      progress.message("Starting afresh, in place of an unfinished run that --resume continues.");
    this.checkpoint = checkpoint;
    if (flags.trace) session = tracing(session, (this.timeline = emptyTimeline()));
    const watch = { signal, onProgress: progress.update, onMessage: progress.message };
    this.inversion = new InversionRun(job, session, watch, 0, saved);
  }

  async run(): Promise<void> {
    const { inversion, checkpoint, progress } = this;
    let conclusion: Conclusion;
    try {
      while (!inversion.finished) {
        const iteration = await inversion.step();
        progress.close();
        await checkpoint.save(inversion.saved);
        if (iteration) progress.message(describe(this.job, iteration));
        if (!inversion.finished && performance.now() >= this.nextDrawing) await this.showSoFar();
      }
      conclusion = await inversion.conclude();
    } catch (error) {
      return this.giveUp(error);
    }
    progress.close();
    await this.deliver(conclusion);
  }

  private pathOf(name: string): string {
    return join(this.output.directory, name);
  }

  private write(name: string, shape: readonly number[], values: Float64Array): Promise<void> {
    const single = this.job.problem.solver.tolerance >= 1e-6;
    const complex = values.length > volume(shape);
    const stored = single ? new Float32Array(values) : values;
    return writeNpy(this.pathOf(name), { shape, values: stored, complex });
  }

  private async draw(
    results: Pick<InversionResults, "report" | "fit" | "image" | "running" | "activity">,
  ): Promise<void> {
    const { job, inversion, warned } = this;
    if (!job.output.pictures) return;
    const { velocity } = inversion.saved.state;
    const warnings = await writeInversionPictures(this.output.directory, {
      ...results,
      job,
      velocity,
    });
    for (const warning of warnings.filter((text) => !warned.has(text))) {
      this.progress.message(`Warning: ${warning}`);
      warned.add(warning);
    }
  }

  /** Writes the model so far and its page, which is that of a running job unless it has a report. */
  private async showSoFar(ended?: InversionReport): Promise<void> {
    const { inversion, job } = this;
    const began = performance.now();
    const report = ended ?? inversion.report({ status: "converged" });
    try {
      await this.write(UNFINISHED_MODEL, job.inversion.grid.shape, inversion.saved.state.velocity);
      await this.draw({ report, fit: inversion.fit, running: !ended });
    } catch (error) {
      throw writeError(error, this.output.directory);
    }
    const now = performance.now();
    this.nextDrawing = now + Math.max(REDRAW.ms, (now - began) / REDRAW.share);
  }

  private async giveUp(error: unknown): Promise<void> {
    const { inversion, signal, progress } = this;
    progress.close();
    const begun = inversion.saved.state.history.length > 0;
    if (error instanceof InputError && !begun) throw error;
    const report = inversion.report(
      signal.aborted ? { status: "cancelled" } : { status: "failed", error: messageOf(error) },
    );
    // The report of a run that did not finish never replaces one that describes results.
    const hasResults = ["model.npy", "data.npy"].some((file) => existsSync(this.pathOf(file)));
    const name = hasResults ? UNFINISHED_REPORT : "report.json";
    await writeAtomically(this.pathOf(name), formatReport(report)).catch(() => {});
    if (begun) await this.showSoFar(report).catch(() => {});
    if (this.flags.json) process.stdout.write(formatReport(report));
    if (!signal.aborted) throw error;
    progress.message(
      `Cancelled after ${iterationsIn(inversion.saved)}. Add --resume to continue from there.`,
    );
    process.exitCode = signal.reason instanceof Interrupted ? signal.reason.exitCode : 1;
  }

  private async deliver({ fit, strengths, image, report }: Conclusion): Promise<void> {
    const { inversion, job, progress } = this;
    const { directory } = this.output;
    const { shape } = job.inversion.grid;
    try {
      await this.write("predicted.npy", inversion.dataShape, fit.predicted);
      await this.write("wavelets.npy", inversion.dataShape.slice(0, 2), strengths);
      if (image) await this.write("image.npy", shape, image);
      await this.write("model.npy", shape, inversion.saved.state.velocity);
      await writeAtomically(this.pathOf("report.json"), formatReport(report));
      const activity = await writeTrace(directory, this.timeline, progress.message);
      await this.draw({ report, fit, image, activity });
      for (const name of [UNFINISHED_MODEL, UNFINISHED_REPORT])
        rmSync(this.pathOf(name), { force: true });
    } catch (error) {
      throw writeError(error, directory);
    }
    this.checkpoint.discard();
    if (!image && existsSync(this.pathOf("image.npy")))
      progress.message("Warning: left by an earlier run, not by this one: image.npy");
    if (this.flags.json) process.stdout.write(formatReport(report));

    const { missedSolves, groups } = report.inversion;
    groups.forEach(({ hz, iterations }, at) => {
      if (iterations < job.inversion.strategy.groups[at].iterations)
        progress.message(
          `At ${listHertz(hz)}, no step lowered the misfit after ${counted(iterations, "iteration")}.`,
        );
    });
    if (missedSolves > 0) {
      progress.message(
        `${counted(missedSolves, "solve")} missed the tolerance ${job.problem.solver.tolerance}, ` +
          "so some gradients were inexact.",
      );
      process.exitCode = 3;
    }
    const nearby = relative(process.cwd(), directory) || ".";
    progress.message(
      `Finished ${iterationsIn(inversion.saved)} in ${formatSeconds(report.seconds)}. ` +
        `Results are in ${nearby.startsWith("..") ? directory : nearby}`,
    );
  }
}

function iterationsIn({ state }: Saved): string {
  return counted(state.history.filter(({ iteration }) => iteration > 0).length, "iteration");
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
