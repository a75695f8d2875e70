import { resolve } from "node:path";
import { InputError } from "../../src/core/errors.js";
import { workloadFor } from "../../src/jobs/kinds.js";
import type { Job } from "../../src/jobs/load.js";
import type { Outcome } from "../../src/jobs/results.js";
import { deliver, say } from "../deliver.js";
import { downloadToFolder } from "../download.js";
import type { AnyProblem, AnyResult } from "../equations/equation.js";
import { equationOf } from "../equations/index.js";
import { onInterrupt } from "../interrupt.js";
import { OutputFolder } from "../output.js";
import { showProgress } from "../progress.js";
import { checkJobId, Remote, type ServiceFlags } from "../remote.js";

export interface AttachFlags extends ServiceFlags {
  readonly out?: string;
  readonly json?: boolean;
}

/** Saves a job's results as `solve` would have. Interrupting this leaves the job running. */
export async function attachCommand(id: string, flags: AttachFlags, wait: boolean): Promise<void> {
  checkJobId(id);
  const remote = new Remote(flags);
  const signal = onInterrupt();
  signal.addEventListener("abort", () => remote.close(signal.reason));
  const progress = showProgress(process.stderr);
  let output: OutputFolder | undefined;
  try {
    const { submission, status } = await remote.ask({ type: "describe", id });
    const { work, notes } = submission;
    if (!notes || !("problem" in work))
      throw new InputError(`Job ${id} did not come from \`wavesweep solve\``);
    if (!wait && !status.ended)
      throw new Error(
        `Job ${id} has not ended (${status.solved} of ${status.total} solved); ` +
          "`wavesweep attach` waits for it",
      );
    const job = { ...(notes as Job), problem: work.problem as AnyProblem };
    const equation = await equationOf(job.resolved);
    output = new OutputFolder(resolve(flags.out ?? job.output.directory));
    const listeners = { onProgress: progress.update, onMessage: progress.message };
    const outcome = (await remote.ask({ type: "wait", id }, listeners)) as Outcome<AnyResult>;
    progress.close();
    if (outcome.status === "finished")
      await downloadToFolder(remote, id, (await workloadFor(work)).fields, output.checkpoint);
    await deliver({
      equation,
      job,
      outcome,
      output,
      seconds: outcome.seconds,
      json: flags.json,
      signal,
    });
  } catch (error) {
    if (signal.aborted) say(`Detached. Job ${id} stays on the coordinator.`);
    throw error;
  } finally {
    progress.close();
    output?.close();
    remote.close();
  }
}
