import type { Shape } from "../../core/box.js";
import type { Grid } from "../../core/grid.js";

export type StencilName = "compact" | "second-order" | "q1";

/** The job's choices that decide the linear system. */
export interface DiscretisationOptions {
  readonly stencil: StencilName;
  readonly grid: "model" | { readonly pointsPerWavelength: number };
  readonly top: "absorbing" | "free";
  readonly pml: "auto" | number;
  /** The slowest and fastest velocity to design grid and PML for. Absent: the model's own. */
  readonly velocityBounds?: readonly [number, number];
}

/** An absorbing layer of `nodes` nodes outside the model, with s = 1 + i·peak·t^power, t from 0 to 1. */
export interface Face {
  readonly nodes: number;
  readonly peak: number;
  readonly power: 2 | 3;
}

/** One frequency's linear system, apart from the medium. Small plain data. */
export interface Discretisation {
  readonly frequencyHz: number;
  /** The imaginary part of ω in 1/s: zero, except for seismograms. */
  readonly damping: number;
  readonly stencil: StencilName;
  /** The grid on which results are given: the model's extent, without the PML. */
  readonly grid: Grid;
  /** The low and high face of each axis. A free surface has no nodes. */
  readonly faces: readonly (readonly [Face, Face])[];
  readonly freeSurface: boolean;
  /** Unknowns per axis, PML included. Every `Box` counts in these indices. */
  readonly shape: Shape;
  /** The unknown's index of `grid`'s node 0. It is −1 along z under a free surface, where u = 0. */
  readonly offset: readonly number[];
}

/** The h of κ = kh and of h²A. Stencils other than compact allow smaller spacings beside it. */
export function cellSize({ grid }: Pick<Discretisation, "grid">): number {
  return Math.max(...grid.spacing);
}
