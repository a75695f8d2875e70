// What a multigrid level needs besides its matrix, built on the threads.
import { asThreeAxes, type Box, strides, volume } from "../../core/box.js";
import { computeSized, type Host, type Task } from "../../kernels/host.js";
import type { SparseMatrix } from "../../linalg/sparse.js";
import { type StencilMatrix, stencilOffsets } from "../../linalg/stencil.js";

const UNIT: SparseMatrix = {
  start: Int32Array.of(0, 1),
  columns: Int32Array.of(0),
  values: Float64Array.of(1, 0),
};

const threeFactors = (axes: readonly SparseMatrix[]): readonly SparseMatrix[] =>
  axes.length === 3 ? axes : [axes[0], UNIT, axes[1]];

function allocateMatrix({ heap }: Host, rows: number, entries: number): SparseMatrix {
  const [start, columns] = [rows + 1, entries].map((n) => heap.array<Int32Array>(Int32Array, n));
  start[rows] = entries;
  return { start, columns, values: heap.float64(2 * entries) };
}

interface Kronecker {
  readonly factors: readonly SparseMatrix[];
  /** Of the grid that the product reads, on three axes. */
  readonly from: readonly number[];
  readonly scale: number;
  readonly out: SparseMatrix;
}

const kroneckerTask: Task<Kronecker> = {
  name: "multigrid/transfer",
  shared: true,
  run({ factors: [X, Y, Z], from, scale, out: { start, columns, values } }, team) {
    const [nx, ny, nz] = [X, Y, Z].map((factor) => factor.start.length - 1);
    team.share(nx, (x) => {
      let at = X.start[x] * Y.columns.length * Z.columns.length;
      for (let y = 0; y < ny; y++)
        for (let z = 0; z < nz; z++) {
          start[(x * ny + y) * nz + z] = at;
          for (let a = X.start[x]; a < X.start[x + 1]; a++)
            for (let b = Y.start[y]; b < Y.start[y + 1]; b++) {
              const re =
                X.values[2 * a] * Y.values[2 * b] - X.values[2 * a + 1] * Y.values[2 * b + 1];
              const im =
                X.values[2 * a] * Y.values[2 * b + 1] + X.values[2 * a + 1] * Y.values[2 * b];
              const line = (X.columns[a] * from[1] + Y.columns[b]) * from[2];
              for (let c = Z.start[z]; c < Z.start[z + 1]; c++, at++) {
                columns[at] = line + Z.columns[c];
                values[2 * at] = scale * (re * Z.values[2 * c] - im * Z.values[2 * c + 1]);
                values[2 * at + 1] = scale * (re * Z.values[2 * c + 1] + im * Z.values[2 * c]);
              }
            }
        }
    });
  },
};

/** `scale` times the matrix that applies one factor along each axis of a grid, on the host's heap. */
export async function kronecker(
  host: Host,
  axes: readonly SparseMatrix[],
  from: readonly number[],
  scale = 1,
): Promise<SparseMatrix> {
  const entries = volume(axes.map(({ columns }) => columns.length));
  const out = allocateMatrix(host, volume(axes.map(({ start }) => start.length - 1)), entries);
  const input = { factors: threeFactors(axes), from: asThreeAxes(from, 1), scale, out };
  await computeSized(host, kroneckerTask, input, entries);
  return out;
}

interface Averaging {
  readonly factors: readonly SparseMatrix[];
  readonly box: Box;
  readonly fine: Float64Array;
  readonly out: Float64Array;
}

const averageTask: Task<Averaging> = {
  name: "multigrid/average",
  shared: true,
  run({ factors: [X, Y, Z], box, fine, out }, team) {
    const [nx, ny, nz] = [X, Y, Z].map((factor) => factor.start.length - 1);
    const [[x0, y0, z0], [, my, mz]] = [asThreeAxes(box.lo, 0), asThreeAxes(box.shape, 1)];
    team.share(nx, (x) => {
      for (let y = 0; y < ny; y++)
        for (let z = 0; z < nz; z++) {
          let sum = 0;
          let total = 0;
          for (let a = X.start[x]; a < X.start[x + 1]; a++)
            for (let b = Y.start[y]; b < Y.start[y + 1]; b++)
              for (let c = Z.start[z]; c < Z.start[z + 1]; c++) {
                const weight = X.values[2 * a] * Y.values[2 * b] * Z.values[2 * c];
                sum +=
                  weight *
                  fine[((X.columns[a] - x0) * my + Y.columns[b] - y0) * mz + Z.columns[c] - z0];
                total += weight;
              }
          out[(x * ny + y) * nz + z] = sum / total;
        }
    });
  },
};

/** Means of a property over `box`, weighted by the real parts of a restriction's factors. */
export async function averaged(
  host: Host,
  axes: readonly SparseMatrix[],
  box: Box,
  fine: Float64Array,
): Promise<Float64Array> {
  const out = host.heap.float64(volume(axes.map(({ start }) => start.length - 1)));
  await computeSized(
    host,
    averageTask,
    { factors: threeFactors(axes), box, fine, out },
    4 * fine.length,
  );
  return out;
}

const jacobiTask: Task<{ matrix: StencilMatrix; damping: number; out: SparseMatrix }> = {
  name: "multigrid/diagonal",
  shared: true,
  run({ matrix: { shape, pattern, values }, damping, out }, team) {
    const jumps = stencilOffsets(shape.length, pattern).map((offset) =>
      strides(shape).reduce((sum, stride, axis) => sum + stride * offset[axis], 0),
    );
    const step = values.length / volume(shape);
    team.shareRange(volume(shape), 65_536, (from, to) => {
      for (let i = from; i < to; i++) {
        const size = Math.sqrt(values[step * i] ** 2 + values[step * i + 1] ** 2);
        let others = 0;
        for (let e = 1; e < jumps.length; e++)
          for (let node = i, side = 0; side < 2 && node >= 0; side++, node -= jumps[e])
            others += Math.sqrt(
              values[step * node + 2 * e] ** 2 + values[step * node + 2 * e + 1] ** 2,
            );
        const factor = damping / (size * Math.max(size, others));
        out.start[i] = out.columns[i] = i;
        out.values[2 * i] = factor * values[step * i];
        out.values[2 * i + 1] = -factor * values[step * i + 1];
      }
    });
  },
};

/**
 * ωD⁻¹, on the host's heap. A diagonal entry counts as no smaller than the rest of its row, since
 * in a PML its terms can cancel, and the sweep would then amplify.
 */
export async function jacobi(
  host: Host,
  matrix: StencilMatrix,
  damping: number,
): Promise<SparseMatrix> {
  const nodes = volume(matrix.shape);
  const out = allocateMatrix(host, nodes, nodes);
  await computeSized(host, jacobiTask, { matrix, damping, out }, 4 * nodes);
  return out;
}

export const multigridTasks: readonly Task<never, unknown>[] = [
  kroneckerTask,
  averageTask,
  jacobiTask,
];
