// What the service needs to know of a job, whatever it computes. A new kind of job implements
// `Workload`, and is added to kinds.ts and to protocol/work-schema.ts. What its workers run is a
// program (methods/program.ts).
import type { Shape } from "../core/box.js";
import type { System } from "../methods/method.js";
import type { AnyPart, AnySetup } from "../methods/program.js";
import type { Capacity, Outline, Stage } from "./stage.js";

export interface Planner<S extends Outline = Outline> {
  /** One stage for each of the job's. Throws InputError if the job cannot fit. */
  plan(workers: Capacity[], isResident: (key: string) => boolean): Stage<S>[];
  /** What to try instead when a block misses its tolerance. Nothing: accept the block. */
  fallback(stage: Stage<S>, workers: Capacity[]): Stage<S> | undefined;
}

/**
 * Whether a job's factors stay resident, for as long as there is room. With a label they do, and
 * those of earlier jobs with that label that this job does not use are freed.
 */
export type Keep = boolean | string;

/** The shots first ≤ s < first + count of a stage, which `stage` numbers. */
export interface Block {
  readonly stage: number;
  readonly first: number;
  readonly count: number;
}

/** A complex array of one stage, [shot, …grid], that the workers' `FieldPiece`s fill. */
export interface FieldLayout {
  readonly shape: Shape;
  readonly precision: "single" | "double";
}

/** A job as stages × shots. It is built for each job, and gathers that job's result. */
export interface Workload<
  Result = unknown,
  Value = unknown,
  S extends Outline = System,
> extends Planner<S> {
  readonly stages: number;
  readonly shots: number;
  /** A block has missed it when one of its residuals is larger. */
  readonly tolerance: number;
  /** Whether workers record a timeline. */
  readonly trace?: boolean;
  /** One for each stage, or none. */
  readonly fields: readonly FieldLayout[];
  /** Plain data that decides the result, under the names that a refusal to resume will use. */
  readonly identity: Record<string, unknown>;
  setup(stage: Stage<S>, subdomain: number): AnySetup;
  order(stage: Stage<S>, subdomain: number, first: number, count: number): object;
  /** A block's parts, in the order of the subdomains, as the plain data that the journal keeps. */
  combine(block: Block, stage: Stage<S>, parts: AnyPart[]): Value;
  /**
   * Called once for each shot of each stage. A stage's blocks are started in rising order, but may
   * finish, and so arrive here, a few places out of it.
   */
  absorb(block: Block, value: Value): void;
  /** Plain data. Called once, when every block has been absorbed. */
  result(): Result;
}

export type AnyWorkload = Workload<unknown, unknown, Outline>;
