// The shell of every inverse problem: its loop, checkpoints, files, words and exit code.
import { existsSync, readdirSync, rmSync } from "node:fs";
import { join, relative, resolve } from "node:path";
import { writeError } from "../../coordinator/records.js";
import { volume } from "../../src/core/box.js";
import { InputError, messageOf } from "../../src/core/errors.js";
import { formatSeconds } from "../../src/core/units.js";
import { writeAtomically } from "../../src/formats/atomic.js";
import { writeNpy } from "../../src/formats/npy.js";
import type { ResultArray } from "../../src/jobs/imaging/problem.js";
import type { Progress } from "../../src/jobs/report.js";
import type { Activity } from "../../src/jobs/timeline/activity.js";
import { emptyTimeline, type Timeline } from "../../src/jobs/timeline/log.js";
import { Checkpoint } from "../checkpoint.js";
import { Interrupted, onInterrupt } from "../interrupt.js";
import { CHECKPOINT_FILE, type Delivery, type Ending, type InverseJob } from "../inverse/run.js";
import { type InverseRun, loadInverseJob, type Verdict } from "../inverse/run.js";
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

const UNFINISHED_REPORT = "report-unfinished.json";
const REDRAW_MS = 3000;
/** For a job whose steps may take only milliseconds. */
const SAVE_MS = 500;
/** An iteration that takes longer than this shows how its evaluations are getting on. */
const SLOW_MS = 10_000;

/** The name of the model so far. The model's own is only ever that of a run that finished. */
const unfinished = (name: string): string => name.replace(/\.\w+$/, "-unfinished$&");

/** Something that is done no more often than every `ms`, nor for more than 5% of the time. */
class Chore {
  constructor(
    private readonly ms: number,
    private next = 0,
  ) {}

  async ifDue(body: () => Promise<void>): Promise<void> {
    const began = performance.now();
    if (began < this.next) return;
    await body();
    const now = performance.now();
    this.next = now + Math.max(this.ms, 20 * (now - began));
  }
}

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
  await runInverse(path, flags, opening, signal);
}

/** Closes the session at the end. */
export async function runInverse(
  path: string,
  flags: InvertFlags,
  opening: Promise<Session>,
  signal: AbortSignal,
): Promise<void> {
  const progress = new Commentary();
  let output: OutputFolder | undefined;
  try {
    const job = await loadInverseJob(path);
    const session = await opening;
    for (const warning of job.warnings) progress.message(`Warning: ${warning}`);
    output = new OutputFolder(flags.out ? resolve(flags.out) : job.output.directory);
    await new Invocation(job, output, progress, flags, signal).run(session);
  } finally {
    progress.close();
    output?.close();
    await opening.then(
      (session) => session.close(),
      () => {},
    );
  }
}

class Invocation {
  private readonly checkpoint: Checkpoint<unknown>;
  private readonly timeline?: Timeline;
  private readonly warned = new Set<string>();
  /** How far the checkpoint has come, in words. */
  private safe: string;

  constructor(
    private readonly job: InverseJob,
    private readonly output: OutputFolder,
    private readonly progress: Commentary,
    private readonly flags: InvertFlags,
    private readonly signal: AbortSignal,
  ) {
    this.checkpoint = new Checkpoint(join(output.checkpoint, CHECKPOINT_FILE), job.identity);
    this.safe = job.progressIn();
    if (flags.trace) this.timeline = emptyTimeline();
  }

  async run(session: Session): Promise<void> {
    const { job, progress, signal, timeline } = this;
    const surroundings = {
      session: timeline ? tracing(session, timeline) : session,
      watch: { signal, onProgress: progress.update, onMessage: progress.message },
      threads: this.flags.threads,
      started: 0,
    };
    const run = await job.begin(surroundings, this.takeUp());
    try {
      const conclusion = await this.iterate(run).catch((error) => this.giveUp(run, error));
      progress.close();
      if (conclusion) await this.deliver(conclusion, job.progressIn(run.saved));
    } finally {
      await run.close();
    }
  }

  /** What there is to resume, if that is wanted. */
  private takeUp(): unknown {
    const { checkpoint, flags, progress } = this;
    const saved = flags.resume && checkpoint.exists ? checkpoint.load() : undefined;
    if (saved) progress.message(`Resuming after ${(this.safe = this.job.progressIn(saved))}.`);
    else if (flags.resume)
      progress.message("There is nothing to resume, so the job starts afresh.");
    else if (checkpoint.exists)
      progress.message("Starting afresh, in place of an unfinished run that --resume continues.");
    return saved;
  }

  private async iterate(run: InverseRun): Promise<Delivery & Verdict> {
    const { job, progress, signal } = this;
    // The first step is always saved, so that a run which has shown progress can be resumed.
    const saving = new Chore(SAVE_MS, 0);
    const drawing = new Chore(REDRAW_MS, job.brisk ? performance.now() + REDRAW_MS : 0);
    const save = async (): Promise<void> => {
      const { saved } = run;
      await this.checkpoint.save(saved);
      this.safe = job.progressIn(saved);
    };
    while (!run.finished) {
      const { stage } = run;
      const lines = await run.step();
      progress.close();
      const mayWait = job.brisk && !signal.aborted && run.stage === stage;
      await (mayWait ? saving.ifDue(save) : save());
      lines.forEach(progress.message);
      signal.throwIfAborted();
      if (!run.finished) await drawing.ifDue(() => this.showSoFar(run));
    }
    return run.conclude();
  }

  private pathOf(name: string): string {
    return join(this.output.directory, name);
  }

  private write(name: string, array: ResultArray): Promise<void> {
    const complex = array.values.length > volume(array.shape);
    return array.write?.(this.pathOf(name)) ?? writeNpy(this.pathOf(name), { ...array, complex });
  }

  private async draw({ draw }: Delivery, activity?: Activity): Promise<void> {
    if (!this.job.output.pictures) return;
    const warnings = await draw(this.output.directory, activity);
    for (const warning of warnings.filter((text) => !this.warned.has(text))) {
      this.progress.message(`Warning: ${warning}`);
      this.warned.add(warning);
    }
  }

  /** Writes the model so far and its page, which is that of a running job unless it has ended. */
  private async showSoFar(run: InverseRun, ending?: Ending): Promise<void> {
    const delivery = await run.soFar(ending);
    const [model] = Object.entries(delivery.arrays);
    try {
      if (model) await this.write(unfinished(model[0]), model[1]);
      await this.draw(delivery);
    } catch (error) {
      throw writeError(error, this.output.directory);
    }
  }

  private async giveUp(run: InverseRun, error: unknown): Promise<undefined> {
    const { signal, progress } = this;
    progress.close();
    if (error instanceof InputError && !run.begun) throw error;
    const ending: Ending = signal.aborted
      ? { status: "cancelled" }
      : { status: "failed", error: messageOf(error) };
    const report = formatReport(run.report(ending));
    // The report of a run that did not finish never replaces one that describes results.
    const hasResults = readdirSync(this.output.directory).some(
      (file) => /^(model|data)\.\w+$/.test(file) && !file.endsWith(".png"),
    );
    const name = hasResults ? UNFINISHED_REPORT : "report.json";
    await writeAtomically(this.pathOf(name), report).catch(() => {});
    if (run.begun) await this.showSoFar(run, ending).catch(() => {});
    if (this.flags.json) process.stdout.write(report);
    if (!signal.aborted) throw error;
    progress.message(`Cancelled after ${this.safe}. Add --resume to continue from there.`);
    process.exitCode = signal.reason instanceof Interrupted ? signal.reason.exitCode : 1;
  }

  private async deliver(conclusion: Delivery & Verdict, done: string): Promise<void> {
    const { progress } = this;
    const { directory } = this.output;
    const { report, notes, unwritten = [] } = conclusion;
    const arrays = Object.entries(conclusion.arrays);
    try {
      // The model comes last, so that it is never there without the rest.
      for (const [name, array] of arrays.toReversed()) await this.write(name, array);
      await writeAtomically(this.pathOf("report.json"), formatReport(report));
      await this.draw(conclusion, await writeTrace(directory, this.timeline, progress.message));
      for (const name of [unfinished(arrays[0][0]), UNFINISHED_REPORT])
        rmSync(this.pathOf(name), { force: true });
    } catch (error) {
      throw writeError(error, directory);
    }
    this.checkpoint.discard();
    for (const name of unwritten.filter((file) => existsSync(this.pathOf(file))))
      progress.message(`Warning: left by an earlier run, not by this one: ${name}`);
    if (this.flags.json) process.stdout.write(formatReport(report));

    notes.forEach(progress.message);
    if (report.status === "unconverged") process.exitCode = 3;
    const nearby = relative(process.cwd(), directory) || ".";
    progress.message(
      `Finished ${done} in ${formatSeconds(report.seconds)}. ` +
        `Results are in ${nearby.startsWith("..") ? directory : nearby}`,
    );
  }
}
