// The grids of a multigrid hierarchy. Lengths are complex, as the PML stretches them, and two cells
// merge only if they are short. A PML's long cells thus stay as they are across it, where a point
// smoother could not make up for their loss.
import type { Discretisation } from "../../equations/helmholtz/discretisation.js";
import { outerStretch } from "../../equations/helmholtz/stretch.js";
import { wholeBox } from "../../core/box.js";
import { type Complex, over, plus, scaled } from "../../linalg/complex.js";
import { type SparseMatrix, SparseRows } from "../../linalg/sparse.js";

/** A merged cell may be this many times the model's cells on its level. */
const LONGEST = 1.005;

/** In metres, the n + 1 cells before, between and after the n unknowns of an axis. */
export type Cells = readonly Complex[];

export interface LevelGrid {
  readonly spacing: number;
  readonly cells: readonly Cells[];
  /** For each axis, linear interpolation to the next finer grid. The finest has none. */
  readonly interpolation: readonly SparseMatrix[];
}

export function shapeOf({ cells }: LevelGrid): number[] {
  return cells.map((along) => along.length - 1);
}

function coarsenAxis(fine: Cells, spacing: number): { cells: Cells; interpolation: SparseMatrix } {
  const cells: Complex[] = [];
  const rows = new SparseRows();
  for (let i = 0; i < fine.length; i++) {
    const [near, far] = [fine[i], fine[i + 1]];
    const both = far && plus(near, far);
    const next = cells.length;
    // An axis keeps at least one unknown.
    if (fine.length > 2 && both && Math.hypot(...both) <= LONGEST * spacing) {
      if (next > 0) rows.add(next - 1, ...over(far, both));
      if (++i < fine.length - 1) rows.add(next, ...over(near, both));
      rows.endRow();
      cells.push(both);
    } else cells.push(near);
    if (i === fine.length - 1) break;
    rows.add(next, 1, 0);
    rows.endRow();
  }
  return { cells, interpolation: rows.finish() };
}

/** The finest grid first. Spacings double, starting from the least of the discretisation. */
export function levelGrids(discretisation: Discretisation, levels: number): LevelGrid[] {
  const { grid, shape } = discretisation;
  const cells = outerStretch(discretisation, wholeBox(shape)).map((stretch, axis) =>
    Array.from({ length: shape[axis] + 1 }, (_, i) =>
      scaled([1, stretch[2 * i]], grid.spacing[axis]),
    ),
  );
  const grids: LevelGrid[] = [{ spacing: Math.min(...grid.spacing), cells, interpolation: [] }];
  while (grids.length < levels) {
    const spacing = 2 * grids.at(-1)!.spacing;
    const axes = grids.at(-1)!.cells.map((along, axis) => {
      // An axis of longer cells waits until the others have caught up.
      const doublings = Math.max(0, Math.round(Math.log2(spacing / grid.spacing[axis])));
      return coarsenAxis(along, grid.spacing[axis] * 2 ** doublings);
    });
    grids.push({
      spacing,
      cells: axes.map((axis) => axis.cells),
      interpolation: axes.map((axis) => axis.interpolation),
    });
  }
  return grids;
}

/** Like `axisFactors`, counting in spacings: 1/length of each cell, and each node's share between them. */
export function cellFactors({ spacing, cells }: LevelGrid): Float64Array[] {
  const factors = cells.map((along) =>
    Float64Array.from(
      along.flatMap((cell, i) => [
        ...(i > 0 ? scaled(plus(along[i - 1], cell), 0.5 / spacing) : []),
        ...over([spacing, 0], cell),
      ]),
    ),
  );
  if (factors.length === 2) factors.splice(1, 0, Float64Array.of(1, 0, 1, 0, 1, 0));
  return factors;
}
