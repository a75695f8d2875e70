import type { Shape } from "../core/box.js";
import type { Grid } from "../core/grid.js";
import type { Decomposition, System } from "../methods/method.js";
import type { ForwardOrder } from "../methods/orders.js";

/** What the planner knows of a worker. */
export interface Capacity {
  readonly threads: number;
  /** The most that its process may use. */
  readonly memoryBytes: number;
  /** The name of its kernels, which says how fast it is. Absent: the fastest. */
  readonly kernel?: string;
}

/** What the service and its reports know of a system, whatever its equation. */
export interface Outline {
  /** `shape` is that of the unknowns, and `grid` that of the fields which users get. */
  readonly discretisation: {
    readonly frequencyHz: number;
    readonly energy?: number;
    readonly shape: Shape;
    readonly grid: Grid;
  };
  readonly decomposition: Pick<Decomposition, "precision" | "cuts" | "nesting"> & {
    readonly method: string;
  };
}

/** The plan for one frequency. Plain data. */
export interface Stage<S extends Outline = System> {
  /** Its number among the job's stages. */
  readonly frequency: number;
  readonly system: S;
  /** Stages with equal keys have equal factors, so resident ones can be used again. */
  readonly key: string;
  /**
   * How many workers share one copy of the factors, each taking consecutive subdomains. Further
   * workers take other frequencies, or another copy and other shots.
   */
  readonly workersPerCopy: number;
  /** The most shots in one order. */
  readonly blockSize: number;
  /** How many orders one copy works on at a time. */
  readonly blocksInFlight: number;
  /** Whether solves go to the receivers only, and are certified as a block. */
  readonly pruned: ForwardOrder["pruned"];
  readonly memory: {
    /** For each subdomain, what stays allocated between orders. */
    readonly residentBytes: readonly number[];
    /** For each subdomain, what `blocksInFlight` running orders add to that. */
    readonly solveBytes: readonly number[];
    /** What factoring adds on a worker, for a while. */
    readonly factorBytes: number;
    /** What a worker's process needs before it holds anything. */
    readonly baseBytes: number;
  };
  /** Predictions for one copy: factoring it, and solving all shots on it alone. */
  readonly factorSeconds: number;
  readonly solveSeconds: number;
  /** The real operations of the factorization. */
  readonly factorFlops: number;
  /** Present when the shots are the job's receivers, standing in for this many sources. */
  readonly reciprocal?: { readonly sources: number };
  /** Why this was chosen, in a sentence. */
  readonly reason: string;
}

export type AnyStage = Stage<Outline>;

/** The predicted peak memory of a worker that holds these subdomains of a stage. */
export function workerBytes(
  { memory }: Pick<Stage, "memory">,
  subdomains: readonly number[],
): number {
  const total = (bytes: readonly number[]): number =>
    subdomains.reduce((sum, subdomain) => sum + bytes[subdomain], 0);
  const passing = Math.max(memory.factorBytes, total(memory.solveBytes));
  return memory.baseBytes + total(memory.residentBytes) + passing;
}

/** The predicted peak of the fullest of the workers that share a copy. */
export function peakBytes(stage: Pick<Stage, "memory" | "workersPerCopy">): number {
  const subdomains = [...stage.memory.residentBytes.keys()];
  const edge = (worker: number): number =>
    Math.round((worker * subdomains.length) / stage.workersPerCopy);
  return Math.max(
    ...Array.from({ length: stage.workersPerCopy }, (_, worker) =>
      workerBytes(stage, subdomains.slice(edge(worker), edge(worker + 1))),
    ),
  );
}
