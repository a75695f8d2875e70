import { resolve } from "node:path";
import { InputError } from "../../src/core/errors.js";
import { onInterrupt } from "../interrupt.js";
import { openSession, type Session, type SessionOptions } from "../session.js";

export interface SolveFlags extends SessionOptions {
  readonly out?: string;
  readonly resume?: boolean;
  readonly detach?: boolean;
  readonly json?: boolean;
}

export async function solveCommand(path: string, flags: SolveFlags): Promise<void> {
  if (flags.detach && !flags.coordinator) throw new InputError("--detach needs --coordinator");
  const signal = onInterrupt();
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
  const job = await (await import("../../src/jobs/load.js")).loadJob(path);
  const session = await opening;
  const [{ deliver, say }, { OutputFolder }, { showProgress }] = await Promise.all([
    import("../deliver.js"),
    import("../output.js"),
    import("../progress.js"),
  ]);
  for (const warning of job.warnings) say(`Warning: ${warning}`);

  const output = new OutputFolder(flags.out ? resolve(flags.out) : job.output.directory);
  const progress = showProgress(process.stderr);
  try {
    const resume = flags.resume ?? false;
    if (resume && !output.hasCheckpoint)
      say("There is nothing to resume, so the job starts afresh.");
    const running = session.run(
      { kind: "forward", problem: { ...job.problem, snapshots: job.output.pictures } },
      {
        name: job.name,
        checkpoint: { folder: output.checkpoint, resume },
        signal,
        onProgress: progress.update,
        onMessage: progress.message,
      },
    );
    if (job.output.pictures) prepareDrawingSoon();
    const outcome = await running;
    progress.close();
    void session.close();
    const seconds = performance.now() / 1000;
    await deliver({ job, outcome, output, seconds, json: flags.json, signal });
  } finally {
    progress.close();
    output.close();
  }
}

/** Loading it blocks the main thread, so that waits until the workers have their first tasks. */
function prepareDrawingSoon(): void {
  const prepare = async (): Promise<void> =>
    (await import("../../src/report/index.js")).prepareDrawing();
  setTimeout(() => void prepare(), 300).unref();
}
