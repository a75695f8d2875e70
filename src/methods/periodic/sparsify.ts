// The preconditioner r ↦ P⁻¹Cr of F. Liu and L. Ying, "Localized sparsifying preconditioner for
// periodic indefinite systems". Row j takes the stencils α and β of the shift s nearest to vⱼ: that
// of C is β, and that of P is α + β·diag(v − s).
import { asThreeAxes, type Shape, volume } from "../../core/box.js";
import type { Grid } from "../../core/grid.js";
import type { PeriodicOperator } from "../../equations/periodic/operator.js";
import { type Host, type Task, withScope } from "../../kernels/host.js";
import type { Precision } from "../../kernels/layout.js";
import { allocateBlock } from "../../linalg/block.js";
import type { SparseMatrix } from "../../linalg/sparse.js";
import { multiply } from "../../linalg/vectors.js";
import { solveBox } from "../../multifrontal/solve.js";
import { factorSparse } from "../../multifrontal/sparse.js";
import type { Operator } from "../iteration.js";
import { fitTask } from "./stencils.js";

/**
 * By dimension, separators lie at the indices that this divides. The paper has 8 in 2D too. There
 * 64 leaves most rows wide, which takes 60% more memory, and up to half of the iterations off.
 */
const LEAF: Record<number, number> = { 2: 64, 3: 8 };

/** For each index of each axis, how far the nearest separator is, up to 2. */
function clearances(shape: Shape): number[][] {
  const leaf = LEAF[shape.length];
  return shape.map((n) =>
    Array.from({ length: n }, (_, i) => Math.min(2, i % leaf, leaf - (i % leaf), n - i)),
  );
}

/** How many entries P has. */
export function entryCount(shape: Shape, radius: number): number {
  const having = (clearance: number): number =>
    volume(
      clearances(shape).map((along) => along.filter((distance) => distance === clearance).length),
    );
  const wide = radius > 1 ? having(0) + having(2) : 0;
  return 5 ** shape.length * wide + 3 ** shape.length * (volume(shape) - wide);
}

/** Where each row starts. It reaches 2 nodes wherever that couples no two sides of a separator. */
function fillStarts(start: Int32Array, shape: Shape, radius: number): void {
  const axes = clearances(shape);
  let row = (start[0] = 0);
  for (const x of axes[0])
    for (const y of shape.length === 3 ? axes[1] : [x])
      for (const z of axes.at(-1)!) {
        const wide = radius > 1 && x === y && y === z && x !== 1;
        start[row + 1] = start[row++] + (wide ? 5 : 3) ** shape.length;
      }
}

interface Assembly {
  readonly shape: Shape;
  readonly shifts: readonly number[];
  readonly stencils: readonly Float64Array[];
  readonly v: Float64Array;
  /** They share their pattern, whose starts are set. */
  readonly P: SparseMatrix;
  readonly C: SparseMatrix;
}

function nearestShift(shifts: readonly number[], value: number): number {
  let [low, high] = [0, shifts.length - 1];
  while (low < high) {
    const middle = (low + high) >> 1;
    if (2 * value > shifts[middle] + shifts[middle + 1]) low = middle + 1;
    else high = middle;
  }
  return low;
}

export const assembleTask: Task<Assembly> = {
  name: "periodic/assemble",
  shared: true,
  run({ shape, shifts, stencils, v, P: { start, columns, values }, C }, team) {
    const [nx, ny, nz] = asThreeAxes(shape, 1);
    team.share(nx, (x) => {
      for (let y = 0, row = x * ny * nz; y < ny; y++)
        for (let z = 0; z < nz; z++, row++) {
          const count = start[row + 1] - start[row];
          const t = count > 3 ** shape.length ? 2 : 1;
          const across = shape.length === 3 ? t : 0;
          const shift = nearestShift(shifts, v[2 * row]);
          const stencil = stencils[t - 1];
          let e = start[row];
          let at = 2 * count * shift;
          for (let i = x - t + nx; i <= x + t + nx; i++)
            for (let j = y - across + ny; j <= y + across + ny; j++)
              for (let k = z - t + nz; k <= z + t + nz; k++, e++, at += 2) {
                const column = (columns[e] = ((i % nx) * ny + (j % ny)) * nz + (k % nz));
                const beta = (C.values[2 * e] = stencil[at + 1]);
                C.values[2 * e + 1] = 0;
                values[2 * e] = stencil[at] + beta * (v[2 * column] - shifts[shift]);
                values[2 * e + 1] = beta * v[2 * column + 1];
              }
        }
    });
  },
};

export interface Sparsifying {
  /** Increasing. */
  readonly shifts: readonly number[];
  readonly radius: 1 | 2;
  readonly precision: Precision;
}

/** Factors onto the host's heap. Every axis has at least 2·radius + 1 nodes. */
export function sparsify(
  host: Host,
  grid: Grid,
  A: PeriodicOperator,
  { shifts, radius, precision }: Sparsifying,
): Promise<Operator> {
  const { shape } = grid;
  return withScope(host, async ({ heap }) => {
    const stencils = [3, 5]
      .slice(0, radius)
      .map((side) => heap.float64(2 * shifts.length * side ** shape.length));
    await host.compute(fitTask, { grid, shifts, stencils });
    const entries = entryCount(shape, radius);
    const [start, columns] = [volume(shape) + 1, entries].map((n) =>
      host.heap.array<Int32Array>(Int32Array, n),
    );
    fillStarts(start, shape, radius);
    const [P, C] = [heap, host.heap].map((home) => ({
      start,
      columns,
      values: home.float64(2 * entries),
    }));
    await host.compute(assembleTask, { shape, shifts, stencils, v: A.potential.values, P, C });
    const factors = await factorSparse(
      host,
      P,
      { shape, planes: { period: radius > 1 ? LEAF[shape.length] : 1 } },
      precision,
    );
    return (run, r, z) =>
      withScope(run.host, async (scoped) => {
        const block = allocateBlock(scoped.heap, r.rows, r.width);
        await multiply(scoped, block, C, r);
        await solveBox(scoped, factors, { block }, { block: z });
      });
  });
}
