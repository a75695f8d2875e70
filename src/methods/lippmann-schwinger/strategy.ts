// How one frequency's integral equation is solved. Plain data.
import type { Scattering } from "../../equations/lippmann-schwinger/scatterer.js";
import type { Precision } from "../../kernels/layout.js";
import type { Stopping } from "../method.js";
import type { KrylovName } from "../iteration.js";

export const plainMethods = ["gmres", "bicgstab", "cgnr"] as const;
export const sweepMethods = ["one-directional-sweep", "bidirectional-sweep"] as const;
export const scatteringMethods = [
  ...plainMethods,
  "two-grid",
  "sparsifying",
  "masked-sparsifying",
  ...sweepMethods,
] as const;
export type ScatteringMethod = (typeof scatteringMethods)[number];

export interface Sweeps {
  /** In the order of the sweeps: an axis, and the first plane of each slab along it and then the end. */
  readonly passes: readonly { readonly axis: number; readonly cuts: readonly number[] }[];
  /** Planes on either side of a slab. */
  readonly pad: number;
}

export interface Strategy {
  readonly method: ScatteringMethod;
  /** Of any factors. */
  readonly precision: Precision;
  /** Of the convolutions within an iteration. That of the true residual is always double. */
  readonly arithmetic: Precision;
  /** The subdomains, as in `Decomposition`. Only a sweep has several, and they divide the first axis. */
  readonly cuts: readonly (readonly number[])[];
  readonly krylov: KrylovName;
  /** The most iterations between true residuals. */
  readonly restart: number;
  /** For two-grid: fine cells in a coarse one. */
  readonly coarsening?: number;
  readonly sweeps?: Sweeps;
}

export interface ScatteringSystem {
  readonly discretisation: Scattering;
  readonly decomposition: Strategy;
}

/** Of the solves with P. The tolerance keeps the outer count at that with its factors. */
export function innerStopping({ passes }: Sweeps): Stopping {
  return { tolerance: 1e-3, maxIterations: passes.length === 2 ? 10 : 25 };
}
