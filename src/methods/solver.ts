import type { Box } from "../core/box.js";
import type { Host } from "../kernels/host.js";
import type { Block, SparseBlock } from "../linalg/block.js";
import type { KrylovLimits, KrylovOutcome } from "../linalg/gmres.js";
import type { Mode } from "../linalg/vectors.js";
import type { BoxFactors } from "../multifrontal/factor.js";
import type { Frame, Place, Run } from "./frame.js";
import type { Convergence, System } from "./method.js";

/** A way of solving the global system, as the program of one subdomain. */
export interface Method {
  /** The nodes whose matrix a subdomain factors. It contains the halo. */
  factoredBox(system: System, owned: Box): Box;
  /** Factors, on the host's heap. */
  prepare(host: Host, place: Place): Promise<Solver>;
}

/**
 * One subdomain's factors. Right-hand sides are on a heap, and zero outside the owned nodes. All
 * subdomains make the same calls.
 */
export interface Solver {
  readonly frame: Frame;
  /**
   * Writes or adds an approximation of A⁻¹r to the owned nodes of x. It may fall short of the
   * targets, since `refine` checks the result. An iterative method says how it went.
   */
  correct(
    run: Run,
    r: SparseBlock,
    x: Block,
    mode: Mode,
    limits: KrylovLimits,
  ): Promise<KrylovOutcome | void>;
  /** Present where they are those of the whole grid, which allows pruned solves. */
  readonly factors?: BoxFactors;
  /** For a nested layer: its cells that were factored, and those that the worker had already. */
  readonly cells?: { readonly factored: number; readonly reused: number };
}

export interface Solution {
  /** On the run's heap. */
  readonly block: Block;
  readonly convergence: Convergence;
}
