// Jobs on the equations that are assembled as sparse matrices. They share a planner and a workload.
import type { Box, Shape } from "../../core/box.js";
import type { Grid } from "../../core/grid.js";
import type { Emitters } from "../../equations/assembled.js";
import type { Disk, PolarGrid } from "../../equations/disk/polar.js";
import type { Discretisation } from "../../equations/helmholtz/discretisation.js";
import type { Material } from "../../equations/maxwell/model.js";
import type { EquationPart } from "../../methods/assembled/system.js";
import type { SweepLayout } from "../../methods/sweeping/layout.js";
import type { ComplexArray } from "../forward.js";
import type { AssembledSolver } from "./schema.js";

interface Common {
  readonly sources: Emitters;
  /** [point][axis], in the coordinates of the result grids. */
  readonly receivers: Float64Array;
  readonly solver: AssembledSolver;
  readonly wavefields: boolean;
  /** False saves the work of the sections that pictures are drawn from. */
  readonly snapshots?: boolean;
  readonly trace?: boolean;
}

export interface MaxwellProblem extends Common {
  readonly equation: "maxwell";
  readonly model: Material;
  /** One for each frequency, in the job's order. */
  readonly discretisations: readonly Discretisation[];
}

export interface DiskProblem extends Common {
  readonly equation: "disk-scattering";
  readonly model: Disk;
  readonly discretisations: readonly PolarGrid[];
}

export type AssembledProblem = MaxwellProblem | DiskProblem;

/** A plane through one shot's field, for a picture. */
export interface Section {
  /** Along x and z. */
  readonly grid: Grid;
  readonly y?: number;
  /** For each of its nodes, a point in the result grid's coordinates; NaN where there is no field. */
  readonly points: Float64Array;
}

export interface AssembledSnapshot extends Omit<Section, "points"> {
  readonly frequency: number;
  readonly source: number;
  /** The real parts, as [node][component]. */
  readonly values: Float32Array;
}

export interface AssembledResult {
  /** [frequency, source, receiver], and then the component if there are several. */
  readonly data: ComplexArray;
  readonly snapshots: AssembledSnapshot[];
}

/** One frequency of a problem, as the planner and the workload see it. */
export interface Scheme {
  readonly frequencyHz: number;
  readonly grid: Grid;
  /** The last axes of the data and of the wavefields. */
  readonly components: Shape;
  /** The nodes of the grid with its PML, and for each axis the PML's planes at its two ends. */
  readonly nodes: Shape;
  readonly ends: readonly (readonly number[])[];
  /** For a sweep along each axis, the plane of the result grid's node 0. */
  readonly offset: readonly number[];
  /** The axes that a sweep can run along. */
  readonly axes: readonly number[];
  /** The usual planes in a slab, and in its pad. */
  readonly thickness: number;
  readonly pad: number;
  /** The least kh. Far below 1, the matrix is too ill-conditioned for single precision. */
  readonly wavenumber: number;
  /** Whether slabs of one thickness away from the ends are alike. */
  readonly uniform: boolean;
  /** Beside a scalar stencil on the same nodes: the unknowns of a node, and the sizes of the factors. */
  readonly unknownsPerNode: number;
  readonly growth: { readonly bytes: number; readonly flops: number };
  readonly entriesPerRow: number;
  /** The grid of the matrix's rows, for a sweep along an axis. */
  rows(axis: number): Shape;
  /** What a subdomain needs for the rows in a box. */
  part(layout: SweepLayout, held: Box): EquationPart;
  section(shot: number): Section;
}
