// A snapshot of the service, as JSON. Names and errors are users' text: escape them.
import type { Progress } from "../jobs/report.js";

export interface WorkerStatus {
  readonly id: string;
  readonly name: string;
  /** Where other workers reach it. */
  readonly address: string;
  readonly threads: number;
  readonly kernel: string;
  /** The most that it may use. */
  readonly budgetBytes: number;
  /** Its process's resident memory at its last report, and the most that this has been. */
  readonly memoryBytes: number;
  readonly peakMemoryBytes: number;
  /** The predicted size of the factors that it holds, in use or not. */
  readonly factorBytes: number;
  /** The job that it is working on. */
  readonly job?: string;
}

/** One set of a stage's factors. */
export interface CopyStatus {
  /** For each subdomain, the id of its worker and whether it is factored. */
  readonly owners: string[];
  readonly factored: boolean[];
  readonly blocksRunning: number;
}

/** One frequency of a job. */
export interface StageStatus {
  readonly hz: number;
  readonly method: string;
  readonly precision: string;
  readonly unknowns: number;
  /** `Decomposition.cuts`: subdomains are numbered in C order over these pieces. */
  readonly cuts: readonly (readonly number[])[];
  /** Those at work now. */
  readonly copies: CopyStatus[];
  readonly solved: number;
  readonly sources: number;
  readonly unconverged: number;
  /** Over the sources solved so far. */
  readonly worstResidual?: number;
  readonly mostIterations?: number;
  /** The first block's worst relative residual after each iteration. */
  readonly history: number[];
}

export type JobState =
  Exclude<Progress["phase"], "done"> | "converged" | "unconverged" | "cancelled" | "failed";

export interface JobStatus {
  readonly id: string;
  readonly name: string;
  /** The name of the key that submitted it. */
  readonly owner: string;
  readonly state: JobState;
  readonly error?: string;
  /** In ISO 8601. */
  readonly submitted: string;
  readonly ended?: string;
  /** Pairs of a frequency and a source. */
  readonly solved: number;
  readonly total: number;
  readonly fraction: number;
  readonly secondsLeft?: number;
  readonly tolerance: number;
  /** Those that have been planned. Only the most recent of the jobs that have ended keep them. */
  readonly stages: StageStatus[];
}

export interface ClusterStatus {
  readonly format: 1;
  readonly version: string;
  readonly address: string;
  readonly started: string;
  /** The coordinator's own resident memory. */
  readonly memoryBytes: number;
  readonly workers: WorkerStatus[];
  /** In the order of submission. */
  readonly jobs: JobStatus[];
  /** Since the coordinator started. */
  readonly totals: {
    readonly jobs: Record<"converged" | "unconverged" | "cancelled" | "failed", number>;
    readonly solved: number;
    readonly workersLost: number;
  };
}
