// From a model to the grid of each frequency, and to the potential q in (−∇² − k² + q)u = f on it.
import { asThreeAxes, type Box, volume } from "../../core/box.js";
import type { Grid } from "../../core/grid.js";
import { type Host, type Task, withScope } from "../../kernels/host.js";
import { type Property, rangeOf } from "../helmholtz/model.js";
import { type AxisMap, axisMap, mapPlanes, threeMaps } from "../helmholtz/resampling.js";
import type { Lattice, Rule } from "./kernel.js";

/** A medium that equals a lossless background outside its grid. In SI units. */
export interface Scatterer {
  readonly grid: Grid;
  /** A velocity. */
  readonly background: number;
  readonly velocity: Property;
  /** The quality factor. */
  readonly q?: Property;
  /** Added to the potential, in 1/m². */
  readonly potential?: Property;
}

/** One frequency's unknowns, which are the nodes of `grid` and any margin that it lacks. */
export interface Scattering extends Lattice {
  readonly frequencyHz: number;
  readonly rule: Rule;
  readonly grid: Grid;
  /** The unknown at the grid's first node. */
  readonly offset: readonly number[];
}

/** The potential is zero on this many outer layers of the unknowns. */
export const MARGIN = 4;
/** The fewest unknowns along an axis. */
export const LEAST_NODES = 10;

/** A node's c₀/c, 1/2Q and V. */
function readers({ background, velocity, q = Infinity, potential = 0 }: Scatterer): {
  [name in "index" | "loss" | "added"]: (node: number) => number;
} {
  const reader = (values: Property): ((node: number) => number) =>
    typeof values === "number" ? () => values : (node) => values[node];
  const [speed, quality] = [reader(velocity), reader(q)];
  // A background that was stored in single precision is still the background.
  const rounding = velocity instanceof Float32Array ? 2e-7 : 1e-15;
  return {
    index(node) {
      const ratio = background / speed(node);
      return Math.abs(ratio - 1) <= rounding ? 1 : ratio;
    },
    loss: (node) => 0.5 / quality(node),
    added: reader(potential),
  };
}

/** Where and how much a model differs from its background, whatever the frequency. */
export interface Extent {
  /** The model's nodes that hold every difference. Absent: there is none. */
  readonly support?: Box;
  /** The most that a line along an axis adds to a wave's phase: k·path + phase. */
  readonly path: number;
  readonly phase: number;
  /** The largest |c₀/c − 1| on the model's outer nodes, and anywhere. */
  readonly contrast: { readonly edge: number; readonly most: number };
}

export function extentOf(model: Scatterer): Extent {
  const { index, loss, added } = readers(model);
  const { shape, spacing } = model.grid;
  const [nx, ny, nz] = asThreeAxes(shape, 1);
  const [hx, , hz] = asThreeAxes(spacing, 0);
  const occupied = [nx, ny, nz].map((n) => new Uint8Array(n));
  const [paths, phases] = [new Float64Array(ny * nz), new Float64Array(ny * nz)];
  let [path, phase, edge, most] = [0, 0, 0, 0];
  for (let x = 0, node = 0; x < nx; x++)
    for (let y = 0; y < ny; y++) {
      const outer = x === 0 || x === nx - 1 || (ny > 1 && (y === 0 || y === ny - 1));
      let [linePath, linePhase] = [0, 0];
      for (let z = 0; z < nz; z++, node++) {
        const contrast = Math.abs(index(node) - 1) + loss(node);
        const root = Math.sqrt(Math.abs(added(node)));
        if (contrast === 0 && root === 0) continue;
        occupied[0][x] = occupied[1][y] = occupied[2][z] = 1;
        most = Math.max(most, contrast);
        if (outer || z === 0 || z === nz - 1) edge = Math.max(edge, contrast);
        path = Math.max(path, (linePath += hz * contrast), (paths[y * nz + z] += hx * contrast));
        phase = Math.max(phase, (linePhase += hz * root), (phases[y * nz + z] += hx * root));
      }
    }
  const axes = shape.length === 2 ? [occupied[0], occupied[2]] : occupied;
  const lo = axes.map((nodes) => nodes.indexOf(1));
  const support = { lo, shape: axes.map((nodes, axis) => nodes.lastIndexOf(1) + 1 - lo[axis]) };
  return { ...(lo[0] >= 0 && { support }), path, phase, contrast: { edge, most } };
}

/** For each frequency in Hz, a bound on the local wavenumber, in the model and outside it. */
export function largestWavenumber(model: Scatterer): (frequencyHz: number) => number {
  const slowest = Math.min(model.background, rangeOf(model.velocity)[0]);
  const deepest = Math.max(0, -rangeOf(model.potential ?? 0)[0]);
  return (frequencyHz) => Math.hypot((2 * Math.PI * frequencyHz) / slowest, Math.sqrt(deepest));
}

/** Half the width of what an unknown averages, in model cells: never less than one of those. */
const reachOf = (ratio: number): number => Math.max(1, ratio) / 2;
/** Overlaps under this, in model cells, come from rounding. */
const SLIVER = 1e-9;

/** `spacing` is that of the model, or else the model is resampled to it. */
export function discretiseScatterer(
  model: Scatterer,
  { support }: Extent,
  { frequencyHz, spacing, rule }: Pick<Scattering, "frequencyHz" | "spacing" | "rule">,
): Scattering {
  const ratios = model.grid.spacing.map((h) => spacing / h);
  const nodes = model.grid.shape.map((n, axis) => Math.ceil((n - 1) / ratios[axis] - SLIVER) + 1);
  const spans = ratios.map((ratio, axis) => {
    if (!support) return [0, Math.max(LEAST_NODES, nodes[axis])];
    const reach = 0.5 + reachOf(ratio) - SLIVER;
    const low = Math.ceil((support.lo[axis] - reach) / ratio);
    const high = Math.floor((support.lo[axis] + support.shape[axis] - 1 + reach) / ratio);
    const first = Math.min(0, low - MARGIN);
    return [first, Math.max(nodes[axis], high + 1 + MARGIN, first + LEAST_NODES)];
  });
  return {
    frequencyHz,
    rule,
    spacing,
    wavenumber: (2 * Math.PI * frequencyHz) / model.background,
    grid: { shape: nodes, spacing: nodes.map(() => spacing), origin: model.grid.origin },
    offset: spans.map(([first]) => 0 - first),
    shape: spans.map(([first, end]) => end - first),
  };
}

/** Averages over the cell of each unknown, which on a finer grid is linear interpolation. */
function averaging(model: Grid, { shape, spacing, offset }: Scattering): AxisMap[] {
  return model.shape.map((count, axis) =>
    axisMap(shape[axis], (i, add) => {
      const ratio = spacing / model.spacing[axis];
      const [centre, reach] = [(i - offset[axis]) * ratio + 0.5, reachOf(ratio)];
      const [low, high] = [centre - reach, Math.min(count, centre + reach)];
      for (let cell = Math.max(0, Math.floor(low)); cell < high; cell++) {
        const overlap = Math.min(high, cell + 1) - Math.max(low, cell);
        if (overlap > SLIVER) add(cell, overlap / (2 * reach));
      }
    }),
  );
}

interface Sampling {
  readonly model: Scatterer;
  readonly scattering: Scattering;
  readonly part: Float64Array;
  readonly q: Float64Array;
}

export const potentialTask: Task<Sampling> = {
  name: "scattering/potential",
  shared: true,
  run({ model, scattering, part, q }, team) {
    const { index, loss, added } = readers(model);
    const square = scattering.wavenumber ** 2;
    // q = k² − k²(c₀/c)²(1 + i/2Q)² + V
    const parts = [
      (node: number) => square * (1 - index(node) ** 2 * (1 - loss(node) ** 2)) + added(node),
      (node: number) => -2 * square * index(node) ** 2 * loss(node),
    ];
    const maps = threeMaps(averaging(model.grid, scattering));
    const from = asThreeAxes(model.grid.shape, 1);
    const area = volume(scattering.shape.slice(1));
    team.shareRange(scattering.shape[0], 8, (first, end) =>
      parts.forEach((valueAt, which) => {
        const addLine = (sum: Float64Array, start: number, weight: number): void => {
          for (let z = 0; z < sum.length; z++) sum[z] += weight * valueAt(start + z);
        };
        mapPlanes(maps, from, addLine, part, first, end);
        for (let i = first * area; i < end * area; i++) q[2 * i + which] = part[i];
      }),
    );
  },
};

/** q at every unknown, interleaved, on the host's heap. */
export function samplePotential(
  host: Host,
  model: Scatterer,
  scattering: Scattering,
): Promise<Float64Array> {
  const q = host.heap.float64(2 * volume(scattering.shape));
  return withScope(host, async ({ heap }) => {
    const shared = (values?: Property): Property | undefined =>
      typeof values === "object" ? heap.copy(values) : values;
    const [velocity, quality, potential] = [model.velocity, model.q, model.potential].map(shared);
    await host.compute(potentialTask, {
      model: { ...model, velocity: velocity!, q: quality, potential },
      scattering,
      part: heap.float64(q.length / 2),
      q,
    });
    return q;
  });
}
