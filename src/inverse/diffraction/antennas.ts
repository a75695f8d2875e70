// Sources and receivers at points outside the grid. Over the grid, the Green's function of such a
// point is smooth, so it is tabulated at Chebyshev nodes, little more than π to a wavelength, and
// interpolated from there. Time and memory then hardly depend on how fine the grid is.
import { volume } from "../../core/box.js";
import type { Grid } from "../../core/grid.js";
import { green } from "../../equations/lippmann-schwinger/green.js";
import { allocateReals } from "../../kernels/heap.js";
import type { Host, Task } from "../../kernels/host.js";
import type { Precision, Reals } from "../../kernels/layout.js";
import type { Complex } from "../../linalg/complex.js";
import { largest, plus, type Vector } from "../vectors.js";
import { type Antennas, farEdge } from "./experiment.js";
import { planeWaveTask } from "./fields.js";
import type { Probe } from "./scattering.js";
import { type Band, identityBand, mapAxes } from "./separable.js";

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
        mapAxes([band], false, Float64Array.from(nodes.flatMap(wave)), found);
        return largest(plus(found, -1, exact)) < INTERPOLATION_ERROR[precision] * largest(exact);
      };
      if (waves.every(isClose)) return { nodes, band };
    }
    return { nodes: targets, band: identityBand(n) };
  });
}

interface Tabulation {
  readonly nodes: readonly (readonly number[])[];
  readonly points: Float64Array;
  readonly k: number;
  readonly scale: number;
  /** [point][node][re, im] */
  readonly table: Reals;
}

const tabulateTask: Task<Tabulation> = {
  name: "diffraction/tabulate-green",
  shared: true,
  run({ nodes, points, k, scale, table }, team) {
    const dimensions = nodes.length;
    team.share(points.length / dimensions, (point) => {
      const squares = nodes
        .map((along, axis) => along.map((x) => (x - points[point * dimensions + axis]) ** 2))
        .reduce((outer, own) => outer.flatMap((a) => own.map((b) => a + b)));
      squares.forEach((square, node) => {
        const [re, im] = green(dimensions, k, Math.sqrt(square));
        table[2 * (point * squares.length + node)] = scale * re;
        table[2 * (point * squares.length + node) + 1] = scale * im;
      });
    });
  },
};

interface Passage {
  readonly bands: readonly Band[];
  readonly table: Reals;
  readonly field: Vector;
  readonly data: Vector;
}

const nodesOf = (bands: readonly Band[]): Vector =>
  new Float64Array(2 * volume(bands.map(({ columns }) => columns)));

/** data ← table·field */
const receiveTask: Task<Passage> = {
  name: "diffraction/receive-at-points",
  shared: false,
  run({ bands, table, field, data }) {
    const coarse = nodesOf(bands);
    mapAxes(bands, true, field, coarse);
    for (let point = 0, at = 0; point < data.length; point += 2) {
      let re = 0;
      let im = 0;
      for (let i = 0; i < coarse.length; i += 2, at += 2) {
        re += table[at] * coarse[i] - table[at + 1] * coarse[i + 1];
        im += table[at] * coarse[i + 1] + table[at + 1] * coarse[i];
      }
      data[point] = re;
      data[point + 1] = im;
    }
  },
};

/** field ← tableᵀ·conj(data) */
const radiateTask: Task<Passage> = {
  name: "diffraction/radiate-from-points",
  shared: false,
  run({ bands, table, field, data }) {
    const coarse = nodesOf(bands);
    for (let point = 0; 2 * point < data.length; point++) {
      const re = data[2 * point];
      const im = -data[2 * point + 1];
      if (re === 0 && im === 0) continue;
      for (let i = 0, at = point * coarse.length; i < coarse.length; i += 2, at += 2) {
        coarse[i] += table[at] * re - table[at + 1] * im;
        coarse[i + 1] += table[at] * im + table[at + 1] * re;
      }
    }
    mapAxes(bands, false, coarse, field);
  },
};

export const antennaTasks = [tabulateTask, receiveTask, radiateTask];

/** Its tables are on the host's heap. */
export async function antennaProbe(
  { heap, compute }: Host,
  grid: Grid,
  antennas: Antennas,
  k: number,
  precision: Precision,
): Promise<Probe> {
  const dimensions = grid.shape.length;
  const axes = tableAxes(grid, antennas, k, precision);
  const nodes = axes.map((axis) => axis.nodes);
  const bands = axes.map(({ band }) => ({ ...band, weights: heap.copy(band.weights) }));
  const row = 2 * volume(nodes.map(({ length }) => length));
  const tabulate = async (points: Float64Array, scale: number): Promise<Reals> => {
    const table = allocateReals(heap, precision, (points.length / dimensions) * row);
    await compute(tabulateTask, { nodes, points, k, scale, table });
    return table;
  };
  const table = await tabulate(antennas.receivers, k * k * volume(grid.spacing));
  const sources = antennas.planeWaves ? undefined : await tabulate(antennas.sources, 1);
  return {
    channels: antennas.receivers.length / dimensions,
    incident(host, view, field) {
      if (!sources) {
        const kappa = grid.shape.map((_, axis) => k * antennas.sources[view * dimensions + axis]);
        return host.compute(planeWaveTask, { grid, kappa, field });
      }
      const own = sources.subarray(view * row, (view + 1) * row);
      return host.compute(radiateTask, { bands, table: own, field, data: Float64Array.of(1, 0) });
    },
    measure: (host, _, field, data) => host.compute(receiveTask, { bands, table, field, data }),
    reverse: (host, _, data, field) => host.compute(radiateTask, { bands, table, field, data }),
  };
}
