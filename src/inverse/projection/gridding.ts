// Sums of plane waves at scattered frequencies, 2·Re Σ vⱼ e^{2πi fⱼ·m}, on a box of offsets m. Each term
// is spread on a grid with a window, which is divided out after a Fourier transform. The accurate
// window is from Barnett, Magland and af Klinteberg, "A parallel non-uniform fast Fourier transform
// library based on an exponential of semicircle kernel".
import { type Box, type Shape, volume } from "../../core/box.js";
import type { Footprint } from "../../kernels/footprints.js";
import { kernels } from "../../kernels/index.js";
import type { Reals } from "../../kernels/layout.js";
import { Team } from "../../kernels/team.js";
import { fastLength, fft } from "../../linalg/fft.js";
import { lineTable } from "./footprint.js";

const windows = {
  /** To about 1e-4, on a grid 1.5 times as fine as the box needs. */
  accurate: {
    taps: 6,
    phases: 512,
    at: (x: number): number => Math.exp(12.2 * (Math.sqrt(Math.max(0, 1 - (x / 3) ** 2)) - 1)),
  },
  linear: { taps: 2, phases: 1, at: (x: number): number => 1 - Math.abs(x) },
};
type Window = keyof typeof windows;

const tables: Partial<Record<Window, Footprint>> = {};

/** Plain data. Only frequencies with f₀ ≥ 0 are kept, and none wraps around. */
export interface Gridding {
  readonly window: Window;
  /** Nodes in one cycle, along each axis. */
  readonly period: Shape;
  /** Of the stored grid, and the node of frequency zero. */
  readonly shape: Shape;
  readonly zero: readonly number[];
}

/** For a box `span` offsets wide about zero, and frequencies up to `reach` cycles. */
export function griddingFor(
  span: Shape,
  reach: number,
  window: Window = "accurate",
  oversampling = 1.5,
): Gridding {
  const period = span.map((n) => fastLength(Math.max(12, Math.ceil(oversampling * n))));
  const margin = windows[window].taps / 2;
  const far = period.map((n) => Math.ceil(reach * n) + margin);
  const zero = far.with(0, margin - 1);
  return { window, period, zero, shape: far.map((n, axis) => zero[axis] + n + 1) };
}

/** `points` are [point][axis], in nodes of the stored grid. */
export function spread(
  { window, shape }: Gridding,
  points: Float64Array,
  values: Float64Array,
  grid: Float64Array,
): void {
  const { taps, phases, at } = windows[window];
  const footprint = (tables[window] ??= lineTable(taps / 2, phases, at));
  const channels = grid.length / volume(shape);
  kernels.spreadPoints({ footprint, shape, channels, points, values, grid });
}

/** The inverse of the window's transform, at `count` offsets from `first` on. */
function corrections(window: Window, period: number, first: number, count: number): Float64Array {
  const { taps, at } = windows[window];
  const steps = 256;
  const xs = Array.from({ length: steps }, (_, k) => ((k + 0.5) * taps) / (2 * steps));
  const weights = xs.map((x) => (at(x) * taps) / steps);
  return new Float64Array(count).map((_, i) => {
    const frequency = (2 * Math.PI * (first + i)) / period;
    return 1 / xs.reduce((sum, x, k) => sum + weights[k] * Math.cos(frequency * x), 0);
  });
}

function wrapped(first: number, count: number, period: number): Int32Array {
  return new Int32Array(count).map((_, i) => (((first + i) % period) + period) % period);
}

/** How many numbers `synthesise` needs to work in. */
export function synthesisLength({ shape }: Gridding, box: Box): number {
  return 2 * shape[0] * box.shape[1] * box.shape[2];
}

/** Writes the sum over `box` to `out`. The grid is real or complex, as its length shows. */
export function synthesise(
  gridding: Gridding,
  grid: Float64Array,
  box: Box,
  out: Reals,
  work: Float64Array = new Float64Array(synthesisLength(gridding, box)),
  team = Team.alone(),
): void {
  const { window, period, shape, zero } = gridding;
  const parts = grid.length / volume(shape);
  const [k0, k1, k2] = shape.map((n, axis) => wrapped(-zero[axis], n, period[axis]));
  const [m0, m1, m2] = box.shape.map((n, axis) => wrapped(box.lo[axis], n, period[axis]));
  const [c0, c1, c2] = box.shape.map((n, axis) =>
    corrections(window, period[axis], box.lo[axis], n),
  );
  const [planes, columns] = [shape[0], m2.length];

  // Each plane is wrapped, transformed and cropped, into work[row][plane][column].
  const plane = new Float64Array(2 * period[1] * period[2]);
  team.share(planes, (p) => {
    plane.fill(0);
    for (let j = 0, from = p * k1.length * k2.length * parts; j < k1.length; j++)
      for (let k = 0, row = k1[j] * period[2]; k < k2.length; k++, from += parts) {
        const to = 2 * (row + k2[k]);
        plane[to] += grid[from];
        if (parts === 2) plane[to + 1] += grid[from + 1];
      }
    fft(period.slice(1), plane, plane, { inverse: true, scale: period[1] * period[2] });
    for (let j = 0; j < m1.length; j++)
      for (let k = 0, to = 2 * (j * planes + p) * columns; k < columns; k++) {
        const from = 2 * (m1[j] * period[2] + m2[k]);
        work[to++] = plane[from];
        work[to++] = plane[from + 1];
      }
  });

  const lines = new Float64Array(2 * columns * period[0]);
  team.share(m1.length, (j) => {
    lines.fill(0);
    for (let p = 0, from = 2 * j * planes * columns; p < planes; p++)
      for (let k = 0, to = 2 * k0[p]; k < columns; k++, to += 2 * period[0]) {
        lines[to] += work[from++];
        lines[to + 1] += work[from++];
      }
    fft([period[0]], lines, lines, { inverse: true, scale: 2 * period[0] * c1[j] });
    for (let i = 0; i < m0.length; i++)
      for (let k = 0, to = (i * m1.length + j) * columns; k < columns; k++)
        out[to + k] = lines[2 * (k * period[0] + m0[i])] * c0[i] * c2[k];
  });
}
