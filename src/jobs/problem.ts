import type { Discretisation } from "../equations/helmholtz/discretisation.js";
import type { Model } from "../equations/helmholtz/model.js";
import type { Survey } from "../equations/helmholtz/survey.js";
import type { Precision } from "../kernels/layout.js";
import type { MethodName, Stopping, SweepOptions } from "../methods/method.js";
import type { SchwarzKeys } from "../methods/schwarz/settings.js";

/** The job's `solver` section. Whatever is `auto` or absent is the planner's to choose. */
export interface SolverOptions extends Stopping, SweepOptions {
  readonly method: MethodName | "auto";
  readonly precision: Precision | "auto";
  /** A number of layers, or a checkerboard's cells along its two axes. */
  readonly subdomains?: number | readonly [number, number];
  /** The axis that layers are stacked along. */
  readonly axis?: "x" | "y" | "z";
  /** Absorbing nodes around each layer or cell, and whether l-sweeps splits sources into windows. */
  readonly pad?: number;
  readonly windows?: boolean;
  /** For sweeps over slabs: the most planes in one, the fronts, and what is added to Im ω in 1/s. */
  readonly slab?: number;
  readonly fronts?: number;
  readonly damping?: number;
  readonly schwarz?: SchwarzKeys;
  /** Whether a direct solve has low-rank fronts. */
  readonly lowRank?: boolean;
  /** How operators between the cuts are applied. */
  readonly interfaces?: "matrix-free" | "dense" | "compressed";
  /** The system that interface-lu factors, and what solves between the cells of a nested layer. */
  readonly reduction?: "schur" | "green";
  readonly inner?: "interface-lu" | "polarized-traces";
  /** For multigrid: its cycle, and its number of grids. */
  readonly cycle?: "v" | "w" | "two-grid";
  readonly levels?: number;
  /** Whether the subdomains go to all workers, even where several copies would be faster. */
  readonly spread?: boolean;
  /** Shots solved together. */
  readonly blockSize?: number;
  /** Whether a direct solve may be certified by one random combination of each block. */
  readonly residualCheck: "auto" | "each";
}

/** What each order takes, beside what the planner counts for one whole solve. */
export interface Demand {
  /** Its time, in solves. */
  readonly solves: number;
  /** What it takes besides on one thread, however few its shots. */
  readonly secondsPerNode: number;
  /** The further whole fields that it holds for each shot, and the further bytes for each node. */
  readonly fields: number;
  readonly bytesPerNode: number;
  /** What it holds for each shot, however small the subdomain. */
  readonly bytesPerShot: number;
}

/** What decides the layout of a forward job's results, for any scalar equation with a survey. */
export interface Surveyed extends Pick<Problem, "survey" | "wavefields" | "snapshots" | "trace"> {
  readonly model: Pick<Model, "grid">;
  readonly discretisations: readonly Pick<Discretisation, "grid">[];
  readonly solver: Stopping;
}

/** A forward job with its files read and checked: plain data that needs no file system. */
export interface Problem {
  readonly model: Model;
  readonly survey: Survey;
  /** One for each frequency, in the job's order. */
  readonly discretisations: readonly Discretisation[];
  readonly solver: SolverOptions;
  readonly wavefields: boolean;
  /** False saves the work of the few sections that pictures are drawn from. */
  readonly snapshots?: boolean;
  /** Whether to record a timeline. */
  readonly trace?: boolean;
  /** For orders that do more than one solve. */
  readonly demand?: Demand;
}
