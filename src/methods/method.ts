import type { Box } from "../core/box.js";
import type { Discretisation } from "../equations/helmholtz/discretisation.js";
import type { Precision } from "../kernels/layout.js";
import type { SchwarzLayout, SchwarzMethod } from "./schwarz/settings.js";
import type { SweepKind, SweepLayout } from "./sweeping/layout.js";

export type MethodName =
  | "direct"
  | "polarized-traces"
  | "l-sweeps"
  | "interface-lu"
  | "nested-polarized-traces"
  | SweepKind
  | SchwarzMethod
  | "multigrid";

/** How polarized traces iterates. Each key's first choice is its default. */
export interface SweepOptions {
  readonly sweep?: "gauss-seidel" | "jacobi";
  readonly krylov?: "gmres" | "bicgstab" | "none";
  readonly closure?: "jump" | "annihilation" | "extrapolation";
}

/** One multigrid cycle, and what accelerates it. */
export interface CycleOptions {
  /** The number of grids, the finest and the coarsest included. */
  readonly levels: number;
  readonly shape: "v" | "w";
  /** Jacobi sweeps before, and again after, each coarse correction. */
  readonly sweeps: number;
  readonly krylov: NonNullable<SweepOptions["krylov"]>;
}

/** How one frequency's system is cut up and factored. */
export interface Decomposition {
  readonly method: MethodName;
  readonly precision: Precision;
  /**
   * For each axis, the first unknown of each piece and then the axis's length. Subdomains are
   * numbered in C order over the pieces, so that consecutive ones are neighbours.
   */
  readonly cuts: readonly (readonly number[])[];
  /** For direct: whether large fronts are of low rank. */
  readonly lowRank?: boolean;
  /** For polarized traces: the absorbing planes at each cut. */
  readonly layerPad?: number;
  readonly sweeps?: SweepOptions;
  /** Present where operators on the cuts are stored, with what compression may drop from them. */
  readonly interfaces?: { readonly compression?: number };
  /** For interface-lu: the unknowns at a cut are one plane (schur), or a pair of them (green). */
  readonly reduction?: "schur" | "green";
  /** For nested layers: their cells, and how and how well the system between those is solved. */
  readonly nesting?: {
    readonly axis: number;
    readonly cuts: readonly number[];
    readonly inner: "interface-lu" | "polarized-traces";
    readonly tolerance: number;
  };
  /** For multigrid. */
  readonly cycle?: CycleOptions;
  /** For l-sweeps: each cell's absorbing pad, and whether sources are split into windows. */
  readonly cells?: { readonly pad: number; readonly peak: number; readonly windows: boolean };
  /** For sweeps over thin slabs, and for Schwarz methods. A subdomain is some consecutive slabs. */
  readonly slabs?: SweepLayout;
  readonly strips?: SchwarzLayout;
  /** For both: what their matrices add to the imaginary part of ω, in 1/s. */
  readonly damping?: number;
  /** For both: the iterations after which the Krylov method starts again. */
  readonly restart?: number;
}

/** What every subdomain of one factored system has in common. */
export interface System {
  readonly discretisation: Discretisation;
  readonly decomposition: Decomposition;
}

export interface Stopping {
  /** On the true relative residual, in complex128. */
  readonly tolerance: number;
  readonly maxIterations: number;
}

/** How the solves of a block ended. Every subdomain arrives at the same figures. */
export interface Convergence {
  readonly residualCheck: "each" | "block";
  /** One entry for each right-hand side. */
  readonly iterations: number[];
  readonly residuals: number[];
  /** The block's worst relative residual after each iteration, starting with iteration 0. */
  readonly history: number[];
}

type Cuts = Pick<Decomposition, "cuts">;

export function subdomainCount({ cuts }: Cuts): number {
  return cuts.reduce((count, along) => count * (along.length - 1), 1);
}

/** The axis that layers are stacked along. A single layer may lie along any but that of its cells. */
export function layerAxis({ cuts, nesting, slabs, strips }: Decomposition): number {
  const axis = (slabs ?? strips)?.axis ?? cuts.findIndex((along) => along.length > 2);
  return axis >= 0 ? axis : Number(nesting?.axis === 0);
}

/** Which piece of each axis a subdomain is. */
export function piecesOf({ cuts }: Cuts, subdomain: number): number[] {
  const pieces = cuts.map(() => 0);
  for (let axis = cuts.length - 1, rest = subdomain; axis >= 0; axis--) {
    pieces[axis] = rest % (cuts[axis].length - 1);
    rest = Math.floor(rest / (cuts[axis].length - 1));
  }
  return pieces;
}

/** The subdomain made of these pieces, or nothing where they lie outside the grid. */
export function subdomainAt({ cuts }: Cuts, pieces: number[]): number | undefined {
  if (pieces.some((piece, axis) => piece < 0 || piece >= cuts[axis].length - 1)) return undefined;
  return pieces.reduce((index, piece, axis) => index * (cuts[axis].length - 1) + piece, 0);
}

/** The unknowns that a subdomain owns. */
export function ownedBox(decomposition: Cuts, subdomain: number): Box {
  const pieces = piecesOf(decomposition, subdomain);
  const lo = decomposition.cuts.map((along, axis) => along[pieces[axis]]);
  return { lo, shape: decomposition.cuts.map((along, axis) => along[pieces[axis] + 1] - lo[axis]) };
}
