// What waveform inversion asks of the solver service. Models and images are velocities on the model's
// nodes, and traces are [frequency][shot][channel][re, im].
import type { Operation } from "../../methods/linearised/orders.js";
import type { Vector } from "../vectors.js";

/** Some of the data. */
export interface Selection {
  /** Indices into the job's frequencies. */
  readonly frequencies: readonly number[];
  /** Absent: all. */
  readonly shots?: Int32Array;
}

export interface Request extends Selection {
  readonly operation: Operation;
  readonly velocity: Vector;
  /** For born and gauss-newton. */
  readonly change?: Vector;
  /** For migration, where NaN counts as zero. */
  readonly traces?: Float32Array | Float64Array;
  readonly illumination?: boolean;
}

/** Sums are over the selection. What an operation does not give is empty. */
export interface Simulation {
  /** [frequency][shot] */
  readonly misfits: Float64Array;
  /** [frequency][shot][re, im]: each source's strength, given or estimated. */
  readonly strengths: Float64Array;
  /** For sources of strength 1. NaN where a moving spread has no receiver. */
  readonly traces: Float64Array;
  readonly image: Vector;
  /** Σ ω⁴|u|² over the shots' fields u, integrated over each node's cell. */
  readonly illumination: Vector;
}

export type Simulator = (request: Request) => Promise<Simulation>;
