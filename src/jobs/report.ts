import type { Grid } from "../core/grid.js";

export type Status = "converged" | "unconverged" | "cancelled" | "failed";

export interface FrequencyReport {
  readonly hz: number;
  /** For Schrödinger's equation, whose `hz` is zero, in 1/m². */
  readonly energy?: number;
  readonly method: string;
  readonly precision: "single" | "double";
  /** Why the planner chose the method. */
  readonly reason: string;
  readonly unknowns: number;
  readonly subdomains: number;
  readonly blockSize: number;
  /** The real operations of one factorization, counting eight to a complex multiply-add. */
  readonly factorFlops: number;
  readonly grid: Grid;
  /** With "block", each source carries the residual of a random combination of its block. */
  readonly residualCheck: "each" | "block";
  /** Present when the solves were from the receivers. Each source then carries the worst of them. */
  readonly reciprocal?: { readonly sources: number };
  /** One entry for each source; null for one that was never solved. */
  readonly iterations: (number | null)[];
  readonly residuals: (number | null)[];
  /** The sources that missed the tolerance. */
  readonly unconverged: number[];
  /** The first block's worst relative residual after each iteration, starting with iteration 0. */
  readonly history: number[];
  /** Whether factors left by an earlier job were used. */
  readonly reusedFactors: boolean;
}

export interface WorkerReport {
  readonly name: string;
  readonly threads: number;
  readonly kernel: string;
  readonly peakMemoryBytes: number;
}

export interface PhaseReport {
  /** Wall-clock time during which any of this phase was running. */
  readonly seconds: number;
  /** Bytes to and from the coordinator, and from worker to worker. */
  readonly coordinatorBytes: number;
  readonly workerBytes: number;
}

/** The content of report.json. */
export interface Report {
  readonly format: 1;
  readonly status: Status;
  /** The cause, when the status is "failed". */
  readonly error?: string;
  readonly seconds: number;
  /** The peak resident memory of the largest worker process. */
  readonly peakMemoryBytes: number;
  readonly frequencies: FrequencyReport[];
  /** The job with its defaults filled in, and arrays replaced by their descriptions. */
  readonly job: unknown;
  readonly version: string;
  readonly kernel: string;
  readonly workers: WorkerReport[];
  readonly phases: { readonly factor: PhaseReport; readonly solve: PhaseReport };
}

/** The real part of one source's field on an x–z section, for pictures. */
export interface Snapshot {
  /** Indices into the job's frequencies and sources. */
  readonly frequency: number;
  readonly source: number;
  /** Whether `source` numbers a receiver that was fired in the sources' place. */
  readonly fromReceiver?: boolean;
  readonly grid: Grid;
  /** Where the section of a 3D field lies, in metres. */
  readonly y?: number;
  readonly values: Float32Array;
}

/** How far a running job has come. */
export interface Progress {
  readonly phase: "queued" | "waiting-for-workers" | "factoring" | "solving" | "done";
  /** Pairs of a frequency and a source. */
  readonly solved: number;
  readonly total: number;
  /** The share of the predicted work that is finished, from 0 to 1. */
  readonly fraction: number;
  readonly secondsLeft?: number;
}
