import type { ComplexArray } from "../../src/jobs/forward.js";
import type { Work } from "../../src/jobs/kinds.js";
import type { Job } from "../../src/jobs/load.js";
import type { Report } from "../../src/jobs/report.js";
import type { Subject } from "../../src/jobs/scaling/subject.js";
import type { Capacity } from "../../src/jobs/stage.js";
import type { Activity } from "../../src/jobs/timeline/activity.js";

/** What the problem of every equation has. */
export interface AnyProblem {
  readonly wavefields: boolean;
  /** False saves the work of the sections that pictures are drawn from. */
  readonly snapshots?: boolean;
  readonly trace?: boolean;
}

export interface AnyResult {
  /** [frequency, source, receiver, …] */
  readonly data: ComplexArray;
  /** Further results, each written as NAME.npy. */
  readonly arrays?: Record<string, ComplexArray>;
}

export interface Finished<P, R> {
  readonly job: Job<P>;
  readonly result: R;
  readonly report: Report;
  readonly directory: string;
  readonly activity?: Activity;
}

/** What `wavesweep plan` prints. */
export interface Plan {
  readonly paragraphs: string[];
  readonly seconds: number;
  readonly peakMemoryBytes: number;
  readonly frequencies: object[];
  /** Further keys of the JSON. */
  readonly facts?: object;
  /** Throws, after the plan has been shown, if it does not fit. */
  requireFit?(): void;
}

/** What the commands and the library need of one value of a job's `equation`. */
export interface Equation<P extends AnyProblem = AnyProblem, R extends AnyResult = AnyResult> {
  /** Checks a job and reads its files, whose paths are relative to `folder`. */
  resolve(input: never, folder: string, name?: string): Promise<Job<P>>;
  work(problem: P): Work;
  /** Writes the pictures, if the job wants them, and any other files. Returns warnings. */
  finish(finished: Finished<P, R>): Promise<string[]>;
  /** Absent: the stages of its workload are listed, without alternatives. */
  plan?(problem: P, workers: Capacity[]): Promise<Plan>;
  /** Absent: `wavesweep scale` refuses the job. */
  scaling?(job: Job<P>): Promise<Subject>;
}
