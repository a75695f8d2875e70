// What the coordinator tells the subdomains of an assembled equation, and what they answer.
import { type Box, grow, type Shape, slab, wholeBox } from "../../core/box.js";
import type { Grid } from "../../core/grid.js";
import { type Emitters, POINT_REACH } from "../../equations/assembled.js";
import type { DiskPart } from "../../equations/disk/local.js";
import type { MaxwellPart } from "../../equations/maxwell/local.js";
import type { Precision } from "../../kernels/layout.js";
import type { Convergence, Stopping } from "../method.js";
import type { SweepLayout } from "../sweeping/layout.js";

/** GMRES starts again after so many iterations, which bounds its memory. */
export const RESTART = 30;

export interface AssembledSystem {
  readonly discretisation: {
    readonly frequencyHz: number;
    /** The grid of the matrix's rows. */
    readonly shape: Shape;
    /** Where results are given, and along the layout's axis the plane of its node 0. */
    readonly grid: Grid;
    readonly offset: number;
  };
  readonly decomposition: {
    readonly method: "direct" | "moving-pml";
    readonly precision: Precision;
    readonly cuts: readonly (readonly number[])[];
    /** For `direct`, a single slab. */
    readonly layout: SweepLayout;
    /** In the slabs only, in 1/s. */
    readonly damping: number;
  };
}

export type EquationPart =
  | ({ readonly equation: "maxwell" } & MaxwellPart)
  | ({ readonly equation: "disk-scattering" } & DiskPart);

export interface AssembledSetup {
  readonly program: "assembled";
  readonly system: AssembledSystem;
  readonly subdomain: number;
  readonly part: EquationPart;
}

export interface AssembledOrder {
  readonly stopping: Stopping;
  readonly emitters: Emitters;
  /** The receivers in this subdomain, in the result grid's coordinates. */
  readonly receivers: Float64Array;
  /** Likewise, where a picture wants the first shot's field. */
  readonly pictured?: Float64Array;
  readonly wavefields: "none" | Precision;
}

export interface AssembledPart {
  readonly convergence: Convergence;
  /** [shot][receiver][component][re, im] */
  readonly data: Float64Array;
  /** The real parts, as [point][component]. */
  readonly picture?: Float32Array;
}

/** A subdomain's planes; those with the ones that its points depend on; and those with its pads too. */
export function boxesOf(
  { discretisation: { shape }, decomposition: { layout } }: AssembledSystem,
  subdomain: number,
): { owned: Box; read: Box; held: Box } {
  const [first, end] = layout.cuts.slice(subdomain);
  const owned = slab(wholeBox(shape), layout.axis, first, end - first);
  const held = grow(owned, Math.max(layout.pad, POINT_REACH), shape);
  return { owned, read: grow(owned, POINT_REACH, shape), held };
}
