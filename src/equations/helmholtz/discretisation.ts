import type { Shape } from "../../core/box.js";
import type { Grid } from "../../core/grid.js";

export type StencilName = "compact" | "second-order" | "fourth-order" | "q1";

/** What each face of the model is. `free` and `dirichlet` both mean u = 0. Absent: absorbing. */
export type FaceKinds = {
  readonly [Name in "left" | "right" | "front" | "back" | "top" | "bottom"]?:
    "absorbing" | "free" | "dirichlet";
};

/** The job's choices that decide the linear system. */
export interface DiscretisationOptions extends FaceKinds {
  readonly stencil: StencilName;
  readonly grid: "model" | { readonly pointsPerWavelength: number };
  readonly pml: "auto" | number;
  /** The slowest and fastest velocity to design grid and PML for. Absent: the model's own. */
  readonly velocityBounds?: readonly [number, number];
}

/** An absorbing layer of `nodes` nodes outside the model, with s = 1 + i·peak·t^power, t from 0 to 1. */
export interface Face {
  readonly nodes: number;
  readonly peak: number;
  readonly power: 2 | 3;
  /** Present where there is no layer, and u = 0 on the model's edge. */
  readonly dirichlet?: true;
}

/** One frequency's linear system, apart from the medium. Small plain data. */
export interface Discretisation {
  readonly frequencyHz: number;
  /** The imaginary part of ω in 1/s: zero, except for seismograms. */
  readonly damping: number;
  readonly stencil: StencilName;
  /** The grid on which results are given: the model's extent, without the PML. */
  readonly grid: Grid;
  /** The low and high face of each axis. */
  readonly faces: readonly (readonly [Face, Face])[];
  /** Unknowns per axis, PML included. Every `Box` counts in these indices. */
  readonly shape: Shape;
  /** The unknown's index of `grid`'s node 0. It is −1 where the low face is Dirichlet. */
  readonly offset: readonly number[];
}

/** Whether a stencil has the weights of a cubic cell, and an operator B that corrects amplitudes. */
export function isCompact(stencil: StencilName): boolean {
  return stencil === "compact" || stencil === "fourth-order";
}

/** The h of κ = kh and of h²A. Stencils that are not compact allow smaller spacings beside it. */
export function cellSize({ grid }: Pick<Discretisation, "grid">): number {
  return Math.max(...grid.spacing);
}
