// Sources and receivers in a periodic cell. Both use the weights of trigonometric interpolation, so
// that reciprocity holds to the solver's tolerance.
import { asThreeAxes, volume } from "../../core/box.js";
import type { Grid } from "../../core/grid.js";
import type { Task } from "../../kernels/host.js";
import { kernels } from "../../kernels/index.js";
import type { Block } from "../../linalg/block.js";
import { type SparseMatrix, SparseRows } from "../../linalg/sparse.js";
import { cellSize } from "../helmholtz/discretisation.js";
import type { Sources } from "../helmholtz/survey.js";

/** One row, with the weights of n nodes at a real index. */
function weightsAt(index: number, n: number): SparseMatrix {
  const [row, nearest] = [new SparseRows(), Math.round(index)];
  if (Math.abs(index - nearest) < 1e-9) row.add(((nearest % n) + n) % n, 1, 0);
  else
    for (let j = 0; j < n; j++) {
      // An even count's highest mode is split between its two frequencies.
      const [angle, slope] = [Math.PI * (index - j), n % 2 ? Math.sin : Math.tan];
      row.add(j, Math.sin(angle) / (n * slope(angle / n)), 0);
    }
  row.endRow();
  return row.finish();
}

function weightsOf(
  { shape, spacing, origin }: Grid,
  points: Float64Array,
  point: number,
): SparseMatrix[] {
  return shape.map((n, axis) =>
    weightsAt((points[point * shape.length + axis] - origin[axis]) / spacing[axis], n),
  );
}

/** Sets each column to h²f for one shot. */
export const sourceTask: Task<{ grid: Grid; sources: Sources; out: Block }> = {
  name: "periodic/sources",
  shared: false,
  run({ grid, sources, out: { rows, width, values } }) {
    const area = cellSize({ grid }) ** 2;
    if (sources.kind === "fields") {
      for (let i = 0; i < 2 * rows; i++)
        for (let c = 0; c < width; c++)
          values[i * width + c] = area * sources.values[2 * rows * c + i];
      return;
    }
    const { points, amplitudes, start } = sources;
    const [, ny, nz] = asThreeAxes(grid.shape, 1);
    const scale = area / volume(grid.spacing);
    values.fill(0);
    for (let c = 0; c < width; c++)
      for (let point = start?.[c] ?? c; point < (start?.[c + 1] ?? c + 1); point++) {
        const axes = weightsOf(grid, points, point);
        const [X, Y, Z] = axes.length === 3 ? axes : [axes[0], weightsAt(0, 1), axes[1]];
        const [re, im] = amplitudes?.subarray(2 * point) ?? [1, 0];
        X.columns.forEach((x, a) =>
          Y.columns.forEach((y, b) => {
            for (let e = 0; e < Z.columns.length; e++) {
              const weight = scale * X.values[2 * a] * Y.values[2 * b] * Z.values[2 * e];
              const at = 2 * width * ((x * ny + y) * nz + Z.columns[e]) + c;
              values[at] += weight * re;
              values[at + width] += weight * im;
            }
          }),
        );
      }
  },
};

/** Writes the fields at the points, as [column][point][re, im]. */
export const receiverTask: Task<{ grid: Grid; points: Float64Array; u: Block; out: Float64Array }> =
  {
    name: "periodic/receivers",
    shared: true,
    run({ grid, points, u: { width, values }, out }, team) {
      const count = points.length / grid.shape.length;
      const sums = grid.shape.map(
        (_, axis) => new Float64Array(2 * width * volume(grid.shape.slice(axis + 1))),
      );
      team.share(count, (point) => {
        // The weights are real, so a whole plane can pass for one row of a wide block.
        const row = weightsOf(grid, points, point).reduce((planes, weights, axis) => {
          kernels.addSparseProduct(sums[axis].fill(0), weights, planes, sums[axis].length / 2);
          return sums[axis];
        }, values);
        for (let c = 0; c < width; c++) out.set([row[c], row[width + c]], 2 * (c * count + point));
      });
    },
  };
