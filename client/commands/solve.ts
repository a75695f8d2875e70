import { resolve } from "node:path";
import { InputError } from "../../src/core/errors.js";
import type { AnyResult } from "../equations/equation.js";
import { onInterrupt } from "../interrupt.js";
import type { OutputFolder } from "../output.js";
import type { RemoteSession } from "../remote-session.js";
import {
  openSession,
  type RunOptions,
  type RunOutcome,
  type Session,
  type SessionOptions,
} from "../session.js";

export interface SolveFlags extends SessionOptions {
  readonly out?: string;
  readonly resume?: boolean;
  readonly detach?: boolean;
  readonly json?: boolean;
  readonly trace?: boolean;
}

export async function solveCommand(path: string, flags: SolveFlags): Promise<void> {
  if (flags.detach && !flags.coordinator) throw new InputError("--detach needs --coordinator");
  // Closing the terminal is no reason to cancel a job that runs elsewhere.
  const signal = onInterrupt({ hangUp: !flags.coordinator });
  // Workers start while the job is being read.
  const opening = openSession(flags);
  opening.catch(() => {});
  try {
    await solve(path, flags, opening, signal);
  } finally {
    await opening.then(
      (session) => session.close(),
      () => {},
    );
  }
}

async function solve(
  path: string,
  flags: SolveFlags,
  opening: Promise<Session>,
  signal: AbortSignal,
): Promise<void> {
  const [{ readJobFile }, { loadForward }] = await Promise.all([
    import("../../src/jobs/load.js"),
    import("../equations/index.js"),
  ]);
  const input = await readJobFile(path);
  if (Object.hasOwn(input ?? {}, "simulate")) {
    // An imaging problem's data are computed by its own models, which this process drives.
    if (flags.detach) throw new InputError("--detach is not available with simulate");
    return (await import("./invert.js")).runInverse(path, flags, opening, signal);
  }
  const { equation, job } = await loadForward(path, input);
  const session = await opening;
  const [{ deliver, say }, { OutputFolder }, { showProgress }] = await Promise.all([
    import("../deliver.js"),
    import("../output.js"),
    import("../progress.js"),
  ]);
  for (const warning of job.warnings) say(`Warning: ${warning}`);

  const directory = resolve(flags.out ?? job.output.directory);
  const output = new OutputFolder(directory);
  const progress = showProgress(process.stderr);
  try {
    const resume = willResume(output, flags, say);
    if (!resume) output.startAfresh();
    const { problem, ...notes } = job;
    const work = equation.work({ ...problem, snapshots: job.output.pictures, trace: flags.trace });
    const options: RunOptions = {
      ...{ name: job.name, notes: { ...notes, output: { ...job.output, directory } }, signal },
      checkpoint: { folder: output.checkpoint, resume },
      onProgress: progress.update,
      onMessage: progress.message,
    };
    if (flags.detach) {
      process.stdout.write(`${await (session as RemoteSession).submit(work, options)}\n`);
      return;
    }

    const running = session.run(work, options);
    if (job.output.pictures) prepareDrawingSoon();
    const outcome = (await running) as RunOutcome<AnyResult>;
    progress.close();
    // Local workers wind down while the results are being written.
    if (!flags.coordinator) void session.close();
    const seconds = performance.now() / 1000;
    await deliver({ equation, job, outcome, output, seconds, json: flags.json, signal });
    if (outcome.status === "finished") await outcome.forget?.();
  } finally {
    progress.close();
    output.close();
  }
}

function willResume(output: OutputFolder, flags: SolveFlags, say: (text: string) => void): boolean {
  const run = output.unfinishedRun;
  if (!run) {
    if (flags.resume) say("There is nothing to resume, so the job starts afresh.");
    return false;
  }
  if (!flags.resume)
    say("Without --resume, this replaces the unfinished run in the output folder.");
  else if ((run === "remote") !== (flags.coordinator !== undefined))
    throw new InputError(
      `Cannot resume the job: it was started ${run === "remote" ? "with" : "without"} ` +
        "--coordinator, and has to go on in the same way",
    );
  return flags.resume ?? false;
}

/** Loading it blocks the main thread, so that waits until the workers have their first tasks. */
function prepareDrawingSoon(): void {
  const prepare = async (): Promise<void> =>
    (await import("../../src/report/index.js")).prepareDrawing();
  setTimeout(() => void prepare(), 300).unref();
}
