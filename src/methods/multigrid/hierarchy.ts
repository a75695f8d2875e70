// The levels of a multigrid cycle. Coarse operators are discretised anew from the averaged medium,
// always with the compact stencil, whose waves keep their speed down to three points per wavelength.
import { volume, wholeBox } from "../../core/box.js";
import { assembleTask } from "../../equations/helmholtz/assembly.js";
import { cellSize, type Discretisation } from "../../equations/helmholtz/discretisation.js";
import { maskOf, type Medium } from "../../equations/helmholtz/medium.js";
import { operatorForm } from "../../equations/helmholtz/weights.js";
import { type Host, withScope } from "../../kernels/host.js";
import { type SparseMatrix, transpose } from "../../linalg/sparse.js";
import { stencilLength, type StencilMatrix } from "../../linalg/stencil.js";
import { type BoxFactors, factorBox } from "../../multifrontal/factor.js";
import type { Frame } from "../frame.js";
import { cellFactors, type LevelGrid, levelGrids, shapeOf } from "./grids.js";
import { averaged, jacobi, kronecker } from "./transfers.js";

const JACOBI_DAMPING = 0.8;

/** A grid that is smoothed, and its links with the next coarser one. */
export interface Level {
  readonly matrix: StencilMatrix;
  /** ωD⁻¹ */
  readonly relaxation: SparseMatrix;
  readonly restriction: SparseMatrix;
  readonly prolongation: SparseMatrix;
}

export interface Hierarchy {
  /** The finest first. */
  readonly levels: readonly Level[];
  readonly coarsest: BoxFactors;
}

/**
 * Waves on a second-order grid have k²(1 + drift·κ²), averaged over directions. Coarse grids have
 * to follow them, rather than the true waves.
 */
function driftOf({ stencil, grid }: Discretisation): number {
  const sign = stencil === "second-order" ? 1 : stencil === "q1" ? -1 : 0;
  const meanSquare = grid.spacing.reduce((sum, h) => sum + h * h, 0) / grid.spacing.length;
  return (sign * meanSquare) / (4 * (grid.shape.length + 2));
}

async function coarseMedium(
  host: Host,
  fine: Medium,
  restriction: readonly SparseMatrix[],
  shape: number[],
  slowing: number,
): Promise<Medium> {
  const average = async (values: Float64Array): Promise<Float64Array> =>
    values.length === 1 ? values : averaged(host, restriction, fine.box, values);
  const compressibility = await averaged(host, restriction, fine.box, fine.compressibility);
  const [density, loss] = [await average(fine.density), await average(fine.loss)];
  const mask = maskOf(density);
  for (let i = 0; slowing !== 0 && i < compressibility.length; i++)
    compressibility[i] *= 1 + slowing * compressibility[i] * density[i & mask];
  return { box: wholeBox(shape), compressibility, density, loss };
}

/** H²A, on the host's heap. */
async function coarseMatrix(
  host: Host,
  fine: Discretisation,
  grid: LevelGrid,
  medium: Medium,
): Promise<StencilMatrix> {
  const { box } = medium;
  const spacing = box.shape.map(() => grid.spacing);
  const discretisation = { ...fine, stencil: "compact", grid: { ...fine.grid, spacing } } as const;
  const [form, factors] = [operatorForm(discretisation), cellFactors(grid)];
  const values = host.heap.float64(stencilLength(box.shape, form.pattern));
  await host.compute(assembleTask, { discretisation, form, medium, box, factors, values });
  return { shape: box.shape, pattern: form.pattern, values };
}

/** For a frame that covers the whole grid, on the host's heap. */
export function buildHierarchy(host: Host, frame: Frame, count: number): Promise<Hierarchy> {
  const { discretisation, decomposition } = frame.system;
  const dimensions = discretisation.shape.length;
  return withScope(host, async (passing) => {
    const levels: Level[] = [];
    let { matrix, medium } = frame;
    // A level's matrix times this is the weak form, which Pᵀ carries from one grid to the next.
    let weight = volume(discretisation.grid.spacing) / cellSize(discretisation) ** 2;
    let slowing = driftOf(discretisation) * (2 * Math.PI * discretisation.frequencyHz) ** 2;
    for (const grid of levelGrids(discretisation, count).slice(1)) {
      const [shape, coarseWeight] = [shapeOf(grid), grid.spacing ** (dimensions - 2)];
      const restriction = grid.interpolation.map((along, axis) => transpose(along, shape[axis]));
      levels.push({
        matrix,
        relaxation: await jacobi(host, matrix, JACOBI_DAMPING),
        restriction: await kronecker(host, restriction, matrix.shape, weight / coarseWeight),
        prolongation: await kronecker(host, grid.interpolation, shape),
      });
      medium = await coarseMedium(passing, medium, restriction, shape, slowing);
      const home = levels.length === count - 1 ? passing : host;
      matrix = await coarseMatrix(home, discretisation, grid, medium);
      [weight, slowing] = [coarseWeight, 0];
    }
    return { levels, coarsest: await factorBox(host, matrix, decomposition.precision, true) };
  });
}
