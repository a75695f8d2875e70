// From a model to the grid of each frequency, and to the potential q in (−∇² − k² + q)u = f on it.
import { asThreeAxes, type Box, volume } from "../../core/box.js";
import type { Grid } from "../../core/grid.js";
import { type Host, type Task, withScope } from "../../kernels/host.js";
import { type Property, rangeOf } from "../helmholtz/model.js";
import { type AxisMap, axisMap, threeMaps } from "../helmholtz/resampling.js";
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

/** Lobes on either side of the windowed sinc that resamples a model. */
const LOBES = 3;
/** Distances under this, in cells, come from rounding. */
const SLIVER = 1e-9;

/** The weight of a model node in an unknown, at distances under `reach`. Both are in model cells. */
interface Filter {
  readonly reach: number;
  weight(distance: number): number;
}

/**
 * For unknowns that are `ratio` model cells apart. Cubature averages over each cell. That would weaken
 * the wavenumbers that reflect a wave, so the other rules keep all that the coarser grid can hold.
 */
function filterFor(ratio: number, rule: Rule): Filter {
  const width = Math.max(1, ratio);
  if (rule === "cubature" || Math.abs(ratio - 1) < SLIVER) {
    const reach = (width + 1) / 2;
    return { reach, weight: (distance) => Math.min(1, reach - distance) };
  }
  const sinc = (x: number): number => (x < SLIVER ? 1 : Math.sin(Math.PI * x) / (Math.PI * x));
  return {
    reach: LOBES * width,
    weight: (distance) => sinc(distance / width) * sinc(distance / (LOBES * width)),
  };
}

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
    const reach = filterFor(ratio, rule).reach - SLIVER;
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

/** Outside the model there is no potential, so those terms are left out. */
function resampling(model: Grid, { shape, spacing, offset, rule }: Scattering): AxisMap[] {
  return model.shape.map((count, axis) => {
    const ratio = spacing / model.spacing[axis];
    const { reach, weight } = filterFor(ratio, rule);
    return axisMap(shape[axis], (i, add) => {
      const centre = (i - offset[axis]) * ratio;
      const [first, last] = [
        Math.ceil(centre - reach + 2 * SLIVER),
        Math.floor(centre + reach - 2 * SLIVER),
      ];
      // Across very many cells, a sample of them gives the sum.
      const every = Math.ceil(ratio / 1000);
      let total = 0;
      for (let cell = first; cell <= last; cell += every)
        total += every * weight(Math.abs(cell - centre));
      for (let cell = Math.max(0, first); cell <= Math.min(count - 1, last); cell++)
        add(cell, weight(Math.abs(cell - centre)) / total);
    });
  });
}

/** Applies a map to rows of `length` numbers, for the outputs first ≤ i < end. */
function mapRows(
  { start, index, weights }: AxisMap,
  length: number,
  from: Float64Array,
  to: Float64Array,
  [first, end] = [0, start.length - 1],
): void {
  to.fill(0, first * length, end * length);
  for (let i = first; i < end; i++)
    for (let e = start[i]; e < start[i + 1]; e++)
      for (let k = 0; k < length; k++)
        to[i * length + k] += weights[e] * from[index[e] * length + k];
}

interface Sampling {
  readonly model: Scatterer;
  readonly scattering: Scattering;
  /** For each plane of the model, room for one of the unknowns. */
  readonly planes: Float64Array;
  readonly q: Float64Array;
}

export const potentialTask: Task<Sampling> = {
  name: "scattering/potential",
  shared: true,
  run({ model, scattering, planes, q }, team) {
    const { index, loss, added } = readers(model);
    const square = scattering.wavenumber ** 2;
    const [alongX, alongY, alongZ] = threeMaps(resampling(model.grid, scattering));
    const [nx, ny, nz] = asThreeAxes(model.grid.shape, 1);
    const [length, area] = [2 * scattering.shape.at(-1)!, planes.length / nx];
    const [line, lines] = [new Float64Array(2 * nz), new Float64Array(ny * length)];
    team.share(nx, (x) => {
      for (let y = 0, node = x * ny * nz; y < ny; y++) {
        // q = k² − k²(c₀/c)²(1 + i/2Q)² + V
        for (let z = 0; z < nz; z++, node++) {
          const squaredIndex = index(node) ** 2;
          line[2 * z] = square * (1 - squaredIndex * (1 - loss(node) ** 2)) + added(node);
          line[2 * z + 1] = -2 * square * squaredIndex * loss(node);
        }
        mapRows(alongZ, 2, line, lines.subarray(y * length));
      }
      mapRows(alongY, length, lines, planes.subarray(x * area));
    });
    team.shareRange(scattering.shape[0], 8, (first, end) =>
      mapRows(alongX, area, planes, q, [first, end]),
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
      planes: heap.float64((q.length / scattering.shape[0]) * model.grid.shape[0]),
      q,
    });
    return q;
  });
}
