// How many grids a multigrid cycle takes, and how much it smooths.
import { volume } from "../../core/box.js";
import { InputError } from "../../core/errors.js";
import type { Discretisation } from "../../equations/helmholtz/discretisation.js";
import type { Precision } from "../../kernels/layout.js";
import type { CycleOptions, Decomposition } from "../method.js";

/** Points per wavelength on the coarsest grid: the least that its stencil allows, and where cycles work best. */
const FEWEST_POINTS = 3 * (1 - 1e-6);
const AMPLE_POINTS = 5;
/** By dimension, the nodes that cost less to factor than to smooth. */
const FEW_NODES: Record<number, number> = { 2: 20_000, 3: 10_000 };

/** GMRES starts again from the true residual after this many iterations, which bounds its memory. */
export const RESTART = 20;

export interface CycleWishes {
  readonly precision: Precision;
  readonly levels?: number;
  readonly cycle?: "v" | "w" | "two-grid";
  readonly krylov?: CycleOptions["krylov"];
}

/** Points per shortest wavelength on the coarsest of `levels` grids. */
export function coarsestPoints(
  { frequencyHz, damping, grid }: Discretisation,
  slowest: number,
  levels: number,
): number {
  const wavelength = slowest / Math.hypot(frequencyHz, damping / (2 * Math.PI));
  const spacing = Math.min(...grid.spacing) * 2 ** (levels - 1);
  const cells = grid.spacing.map((h) => h * 2 ** Math.max(0, Math.round(Math.log2(spacing / h))));
  return wavelength / Math.max(spacing, ...cells);
}

/** The most grids whose coarsest still carries the waves. */
export function mostLevels(discretisation: Discretisation, slowest: number): number {
  let levels = 1;
  while (coarsestPoints(discretisation, slowest, levels + 1) >= FEWEST_POINTS) levels++;
  return levels;
}

/** About how many cycles take one decade off the residual. */
export function cyclesPerDecade({ levels, sweeps }: CycleOptions): number {
  return (sweeps > 1 ? 3.6 : 1.8) + (sweeps > 1 ? 0.6 : 0.2) * (levels - 2);
}

function usualLevels(discretisation: Discretisation, slowest: number): number {
  const { shape } = discretisation;
  let levels = 2;
  while (
    volume(shape) / 2 ** (shape.length * (levels - 1)) > FEW_NODES[shape.length] &&
    coarsestPoints(discretisation, slowest, levels + 1) >= AMPLE_POINTS
  )
    levels++;
  return levels;
}

/** For a medium no slower than `slowest`. Refuses a grid that is too coarse. */
export function multigridDecomposition(
  discretisation: Discretisation,
  slowest: number,
  { precision, levels: wanted, cycle = "v", krylov = "bicgstab" }: CycleWishes,
): Decomposition {
  if (cycle === "two-grid" && (wanted ?? 2) !== 2)
    throw new InputError(`solver.levels: a two-grid cycle has 2, not ${wanted}`);
  const levels = cycle === "two-grid" ? 2 : (wanted ?? usualLevels(discretisation, slowest));
  const points = coarsestPoints(discretisation, slowest, levels);
  if (points < FEWEST_POINTS)
    throw new InputError(
      `solver.${levels > 2 ? "levels" : "method"}: at ${discretisation.frequencyHz} Hz, the coarsest of ` +
        `${levels} multigrid levels has ${Number(points.toPrecision(3))} points per wavelength, and needs 3. ` +
        `Raise grid.pointsPerWavelength to ${3 * 2 ** (levels - 1)}${levels > 2 ? ", or take fewer levels" : ""}`,
    );
  const [shape, sweeps] = [cycle === "w" ? cycle : ("v" as const), points < AMPLE_POINTS ? 2 : 1];
  const cuts = discretisation.shape.map((length) => [0, length]);
  return { method: "multigrid", precision, cuts, cycle: { levels, shape, sweeps, krylov } };
}
