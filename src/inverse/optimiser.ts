import type { Bounds } from "./bounds.js";
import type { Cost } from "./cost.js";
import type { Point } from "./line-search.js";
import type { LinearMap } from "./operator.js";

/** What an optimiser is given for a step. */
export interface Minimisation {
  readonly cost: Cost;
  readonly bounds: Bounds;
  /** Symmetric and positive, and like the inverse Hessian up to a factor. */
  readonly precondition: LinearMap;
  /** The largest change of an entry to try while nothing is known of the curvature. */
  readonly firstChange: number;
}

/**
 * One iteration at a time. It keeps nothing itself: all that it has learned is in `Memory`, which is
 * plain data, so that the caller owns the loop, the stopping rule and the checkpoints. The cost may
 * differ from one step to the next, as with batches, if `from` is evaluated anew.
 */
export interface Optimiser<Memory = unknown> {
  /** A lower point, or nothing if it finds none. */
  step(
    problem: Minimisation,
    from: Point,
    memory?: Memory,
  ): Promise<{ point: Point; memory: Memory } | undefined>;
}
