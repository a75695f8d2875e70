// Any inverse problem, as the command that runs it sees it.
import { dirname, parse, resolve } from "node:path";
import type { ResultArray } from "../../src/jobs/imaging/problem.js";
import { problemOf, resolveImaging } from "../../src/jobs/imaging/problems.js";
import { readJobFile } from "../../src/jobs/load.js";
import type { Report, Status } from "../../src/jobs/report.js";
import type { Capacity } from "../../src/jobs/stage.js";
import type { Activity } from "../../src/jobs/timeline/activity.js";
import { within } from "../../src/jobs/validate.js";
import type { Plan } from "../equations/equation.js";
import type { RunOptions, Session, SessionOptions } from "../session.js";

/** The name of the file in the checkpoint folder. */
export const CHECKPOINT_FILE = "inversion";

export interface InverseJob<Saved = unknown> {
  readonly name: string;
  readonly warnings: readonly string[];
  readonly output: { readonly directory: string; readonly pictures: boolean };
  /** What must be the same for a checkpoint to be of use. */
  readonly identity: Record<string, unknown>;
  /** Whether steps may be so short that only some are saved and shown. */
  readonly brisk: boolean;
  plan(workers: Capacity[]): Promise<Plan>;
  /** "12 iterations" */
  progressIn(saved?: Saved): string;
  begin(surroundings: Surroundings, saved?: Saved): Promise<InverseRun<Saved>>;
}

export interface Surroundings extends Pick<SessionOptions, "threads"> {
  readonly session: Session;
  readonly watch: Pick<RunOptions, "signal" | "onProgress" | "onMessage">;
  /** When this process began on the job, by `performance.now()`. */
  readonly started: number;
}

export interface Ending {
  readonly status: Status;
  readonly error?: string;
}

export interface InverseRun<Saved = unknown> {
  readonly finished: boolean;
  /** Whether any step has finished. */
  readonly begun: boolean;
  /** The frequency, scale or half-set of the latest step. */
  readonly stage?: string;
  /** Plain data. It is whole only after a step has finished. */
  readonly saved: Saved;
  /** Resolves to lines for the terminal. */
  step(): Promise<string[]>;
  report(ending: Ending): Report;
  /** Without an ending, the page is that of a running job. */
  soFar(ending?: Ending): Promise<Delivery>;
  conclude(): Promise<Delivery & Verdict>;
  close(): Promise<void>;
}

export interface Delivery {
  /** By file name. The first is the model. */
  readonly arrays: Record<string, ResultArray>;
  /** Writes the page and its pictures, and resolves to warnings. */
  draw(directory: string, activity?: Activity): Promise<string[]>;
}

export interface Verdict {
  readonly report: Report;
  /** Sentences for the terminal. */
  readonly notes: readonly string[];
  /** Files that other settings would have written, and which are therefore stale if they exist. */
  readonly unwritten?: readonly string[];
}

/** Reads and checks a job file and every file that it names. */
export async function loadInverseJob(path: string): Promise<InverseJob> {
  const input = await readJobFile(path);
  const [folder, { name }] = [dirname(resolve(path)), parse(path)];
  return within(path, async () => {
    const problem = problemOf(input);
    if (problem === "fwi") return (await import("./fwi.js")).resolveFwi(input, folder, name);
    const { imagingJob } = await import("./imaging.js");
    return imagingJob(problem, await resolveImaging(input, folder, name));
  });
}
