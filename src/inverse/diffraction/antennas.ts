// Sources and receivers at points outside the grid. Over the grid, the Green's function of such a
// point is smooth, so it is tabulated at Chebyshev nodes, little more than π to a wavelength, and
// interpolated from there. Time and memory then hardly depend on how fine the grid is.
import { volume } from "../../core/box.js";
import type { Grid } from "../../core/grid.js";
import { green } from "../../equations/lippmann-schwinger/green.js";
import type { Host, Task } from "../../kernels/host.js";
import type { Precision } from "../../kernels/layout.js";
import { allocateBlock, type Block } from "../../linalg/block.js";
import type { Complex } from "../../linalg/complex.js";
import { applyPacked, PackedMatrix } from "../../linalg/packed.js";
import { largest, plus, type Vector } from "../vectors.js";
import { type Antennas, farEdge } from "./experiment.js";
import { asBlock, conjugate, planeWaveTask } from "./fields.js";
import { tabulateTask } from "./green-table.js";
import type { Probe } from "./scattering.js";
import { type Band, identityBand, mapAxes, transposed } from "./separable.js";

const INTERPOLATION_ERROR = { single: 1e-5, double: 1e-10 };

/** The nodes of the table along an axis, and the interpolation from them to the grid's. */
interface Axis {
  readonly nodes: readonly number[];
  readonly band: Band;
}

/** Barycentric interpolation from `count` Chebyshev nodes of the first kind. */
function chebyshevAxis(targets: readonly number[], count: number): Axis {
  const [low, high] = [targets[0], targets.at(-1)!];
  const angles = Array.from({ length: count }, (_, j) => ((j + 0.5) * Math.PI) / count);
  const nodes = angles.map((angle) => (low + high) / 2 + ((high - low) / 2) * Math.cos(angle));
  const weights = targets.flatMap((x) => {
    if (nodes.includes(x)) return nodes.map((node) => Number(node === x));
    const row = nodes.map((node, j) => ((-1) ** j * Math.sin(angles[j])) / (x - node));
    const total = row.reduce((a, b) => a + b);
    return row.map((weight) => weight / total);
  });
  const first = new Int32Array(targets.length);
  return {
    nodes,
    band: { columns: count, width: count, first, weights: Float64Array.from(weights) },
  };
}

/** How far the nearest of some points is from the grid's nodes. Zero if one is among them. */
export function clearance(grid: Grid, points: Float64Array): number {
  let least = Infinity;
  for (let at = 0; at < points.length; at += grid.shape.length) {
    const gaps = grid.origin.map((low, axis) =>
      Math.max(0, low - points[at + axis], points[at + axis] - farEdge(grid, axis)),
    );
    least = Math.min(least, Math.hypot(...gaps));
  }
  return least;
}

/** The fewest nodes that interpolate a wave along each axis, and one from the nearest point. */
export function tableAxes(grid: Grid, antennas: Antennas, k: number, precision: Precision): Axis[] {
  const { sources, planeWaves, receivers } = antennas;
  const gap = Math.min(
    clearance(grid, receivers),
    planeWaves ? Infinity : clearance(grid, sources),
  );
  return grid.shape.map((n, axis) => {
    const targets = Array.from({ length: n }, (_, i) => grid.origin[axis] + i * grid.spacing[axis]);
    const middle = (targets[0] + targets[n - 1]) / 2;
    const waves = [
      (x: number): Complex => [Math.cos(k * x), Math.sin(k * x)],
      (x: number): Complex => green(grid.shape.length, k, Math.hypot(gap, x - middle)),
    ];
    const fewest = Math.ceil(k * (middle - targets[0])) + 2;
    for (let count = fewest; count < 0.8 * n; count += 1 + (count >> 5)) {
      const { nodes, band } = chebyshevAxis(targets, count);
      const isClose = (wave: (x: number) => Complex): boolean => {
        const [exact, found] = [Float64Array.from(targets.flatMap(wave)), new Float64Array(2 * n)];
        mapAxes([band], Float64Array.from(nodes.flatMap(wave)), found);
        return largest(plus(found, -1, exact)) < INTERPOLATION_ERROR[precision] * largest(exact);
      };
      if (waves.every(isClose)) return { nodes, band };
    }
    return { nodes: targets, band: identityBand(n) };
  });
}

const interpolateTask: Task<{ bands: readonly Band[]; from: Vector; to: Vector }> = {
  name: "diffraction/interpolate",
  shared: false,
  run: ({ bands, from, to }) => mapAxes(bands, from, to),
};

export const antennaTasks = [tabulateTask, interpolateTask];

/** Its tables are on the host's heap. */
export async function antennaProbe(
  resident: Host,
  grid: Grid,
  antennas: Antennas,
  k: number,
  precision: Precision,
): Promise<Probe> {
  const dimensions = grid.shape.length;
  const axes = tableAxes(grid, antennas, k, precision);
  const nodes = axes.map((axis) => axis.nodes);
  const size = volume(nodes.map(({ length }) => length));
  const onHeap = (band: Band): Band => ({ ...band, weights: resident.heap.copy(band.weights) });
  const toGrid = axes.map(({ band }) => onHeap(band));
  const toTable = axes.map(({ band }) => onHeap(transposed(band)));
  const tabulate = async (points: Float64Array): Promise<Block> => {
    const table = allocateBlock(resident.heap, points.length / dimensions, size);
    await resident.compute(tabulateTask, {
      nodes,
      points,
      k,
      rough: precision === "single",
      table,
    });
    return table;
  };
  const sources = antennas.planeWaves ? undefined : await tabulate(antennas.sources);
  const table = await tabulate(antennas.receivers);
  const matrix = await PackedMatrix.of(resident, table, { precision });
  resident.heap.free(table.values);
  const [receive, radiate] = [matrix.part(), matrix.transposed()];
  const strength = k * k * volume(grid.spacing);

  return {
    channels: table.rows,
    incident(host, view, field) {
      if (!sources) {
        const kappa = grid.shape.map((_, axis) => k * antennas.sources[view * dimensions + axis]);
        return host.compute(planeWaveTask, { grid, kappa, field });
      }
      const from = host.heap.float64(2 * size);
      for (let i = 0; i < from.length; i++)
        from[i] = sources.values[(2 * view + (i & 1)) * size + (i >> 1)];
      return host.compute(interpolateTask, { bands: toGrid, from, to: field });
    },
    async measure(host, _, source, data) {
      const coarse = allocateBlock(host.heap, size, 1);
      await host.compute(interpolateTask, { bands: toTable, from: source, to: coarse.values });
      await applyPacked(host, asBlock(data), receive, coarse, "overwrite", strength);
    },
    async reverse(host, _, r, field) {
      const [reversed, coarse] = [host.heap.copy(r), allocateBlock(host.heap, size, 1)];
      conjugate(reversed);
      await applyPacked(host, coarse, radiate, asBlock(reversed), "overwrite", strength);
      await host.compute(interpolateTask, { bands: toGrid, from: coarse.values, to: field });
    },
  };
}
