// Real, even convolutions of a volume on a host's threads: the normal operator, and its relatives.
import { type Shape, volume } from "../../core/box.js";
import { allocateReals } from "../../kernels/heap.js";
import { computeSized, type Host, type Task, withScope } from "../../kernels/host.js";
import type { Precision, Reals } from "../../kernels/layout.js";
import { allocateWork, type Convolution, convolve } from "../../linalg/convolution.js";
import { fastLength, fft, paddedShape, signedIndex } from "../../linalg/fft.js";
import type { LinearMap } from "../operator.js";
import { type Basis, basisSpectrum, blobSpectrum } from "./basis.js";
import { kernelBox, type Level } from "./normal-sums.js";

/** Its multiplier is on a heap, and ends with plane ⌊padded[0]/2⌋. */
export type Filter = Convolution & { readonly real: true; readonly realMultiplier: true };

function emptyFilter({ heap }: Host, shape: Shape, padded: Shape, precision: Precision): Filter {
  const multiplier = allocateReals(heap, precision, volume(padded.with(0, (padded[0] >> 1) + 1)));
  return { shape, padded, multiplier, real: true, realMultiplier: true };
}

const filterTask: Task<{ filter: Filter; values: Float64Array; work: Reals }> = {
  name: "particles/filter",
  shared: true,
  run: ({ filter, values, work }, team) => convolve(filter, values, values, { work }, team),
};

/** Its work space is on the host's heap. One product at a time. */
export function filtering(host: Host, filter: Filter): LinearMap {
  const [values, work] = [host.heap.float64(volume(filter.shape)), allocateWork(host.heap, filter)];
  return async (x) => {
    values.set(x);
    await computeSized(host, filterTask, { filter, values, work }, 2 * volume(filter.padded));
    return values.slice();
  };
}

interface Transforming {
  readonly filter: Filter;
  readonly kernel: Reals;
  readonly tapered: boolean;
  /** Two numbers for each padded node. */
  readonly work: Reals;
}

const transformTask: Task<Transforming> = {
  name: "particles/transform",
  shared: true,
  run({ filter: { shape, padded, multiplier }, kernel, tapered, work }, team) {
    const { lo, shape: stored } = kernelBox(shape);
    const [places, weights] = [
      (m: number, axis: number) => (m + padded[axis]) % padded[axis],
      (m: number, axis: number) => (tapered ? 1 - Math.abs(m) / shape[axis] : 1),
    ].map((f) => stored.map((n, axis) => new Float64Array(n).map((_, i) => f(lo[axis] + i, axis))));
    // The half that is stored counts twice, and the real part of its transform is that of the whole.
    team.share(1, () => {
      work.fill(0);
      for (let i = 0, from = 0; i < stored[0]; i++)
        for (let j = 0; j < stored[1]; j++) {
          const line = (places[0][i] * padded[1] + places[1][j]) * padded[2];
          const weight = (j ? 2 : 1) * weights[0][i] * weights[1][j];
          for (let k = 0; k < stored[2]; k++)
            work[2 * (line + places[2][k])] += weight * weights[2][k] * kernel[from++];
        }
    });
    fft(padded, work, work, {}, team);
    team.shareRange(multiplier.length, 1 << 16, (from, to) => {
      for (let at = from; at < to; at++) multiplier[at] = work[2 * at];
    });
  },
};

async function transformed(
  host: Host,
  filter: Filter,
  kernel: Reals,
  tapered: boolean,
): Promise<Filter> {
  const precision = filter.multiplier instanceof Float32Array ? "single" : "double";
  await withScope(host, ({ heap }) => {
    const work = allocateReals(heap, precision, 2 * volume(filter.padded));
    const job = { filter, kernel: heap.copy(kernel), tapered, work };
    return computeSized(host, transformTask, job, work.length);
  });
  return filter;
}

/** HᵀH, from its kernel over `kernelBox`. The multiplier has negative entries, and is no guide to its inverse. */
export function normalFilter(
  host: Host,
  shape: Shape,
  kernel: Reals,
  precision: Precision = "single",
): Promise<Filter> {
  return transformed(host, emptyFilter(host, shape, paddedShape(shape), precision), kernel, false);
}

/**
 * The periodic convolution nearest to HᵀH, whose multiplier is never negative. T. Chan, "An optimal
 * circulant preconditioner for Toeplitz systems".
 */
export function nearestCirculant(host: Host, shape: Shape, kernel: Reals): Promise<Filter> {
  return transformed(host, emptyFilter(host, shape, shape.map(fastLength), "single"), kernel, true);
}

/** Sets each multiplier from its old value, and its frequency in radians per node. */
function reshape(
  filter: Filter,
  gain: (old: number, w0: number, w1: number, w2: number) => number,
): Filter {
  const { padded, multiplier } = filter;
  const [a, b, c] = padded.map((n) =>
    new Float64Array(n).map((_, i) => (2 * Math.PI * signedIndex(i, n)) / n),
  );
  for (let i = 0, at = 0; at < multiplier.length; i++)
    for (let j = 0; j < b.length; j++)
      for (let k = 0; k < c.length; k++, at++)
        multiplier[at] = gain(multiplier[at], a[i], b[j], c[k]);
  return filter;
}

/** (C + diagonal·I + rho·∇ᵀ∇)⁻¹ with periodic differences. It takes the place of the circulant C. */
export function inverseFilter(
  host: Host,
  shape: Shape,
  { circulant, diagonal, rho }: { circulant?: Filter; diagonal: number; rho: number },
): Filter {
  return reshape(
    circulant ?? emptyFilter(host, shape, shape.map(fastLength), "single"),
    (old, a, b, c) => {
      const slopes = 6 - 2 * (Math.cos(a) + Math.cos(b) + Math.cos(c));
      return 1 / ((circulant ? Math.max(old, 0) : 0) + diagonal + rho * slopes);
    },
  );
}

/** φ̂ within the grid's band, with a blob's from a table. */
function quickSpectrum(basis: Basis): (w0: number, w1: number, w2: number) => number {
  if (basis.kind === "spline") return basisSpectrum(basis, 3);
  const [radial, step] = [blobSpectrum(basis, 3), 0.01];
  const table = new Float64Array(3000).map((_, at) => radial(at * step));
  return (w0, w1, w2) => {
    const place = (w0 * w0 + w1 * w1 + w2 * w2) / step;
    const at = Math.floor(place);
    return table[at] + (place - at) * (table[at + 1] - table[at]);
  };
}

/**
 * The object with these coefficients, without the frequencies beyond its grid's, on a grid that is a
 * whole number of times finer: as coefficients there, or without a basis as samples.
 */
export function resample(
  host: Host,
  from: Level,
  c: Reals,
  to: Omit<Level, "basis"> & { readonly basis?: Basis },
): Promise<Float64Array> {
  const ratio = from.scale / to.scale;
  const stuffed = new Float64Array(volume(to.shape));
  const [is, js, ks] = from.shape.map((n, axis) =>
    new Int32Array(n).map((_, i) => (to.shape[axis] >> 1) + ratio * (i - (n >> 1))),
  );
  const inside = (index: number, axis: number): boolean => index >= 0 && index < to.shape[axis];
  for (let i = 0, at = 0; i < is.length; i++)
    for (let j = 0; j < js.length; j++)
      for (let k = 0; k < ks.length; k++, at++)
        if (inside(is[i], 0) && inside(js[j], 1) && inside(ks[k], 2))
          stuffed[(is[i] * to.shape[1] + js[j]) * to.shape[2] + ks[k]] = c[at];
  const [coarse, fine] = [quickSpectrum(from.basis), to.basis && quickSpectrum(to.basis)];
  const padded = to.shape.map((n) => fastLength(n + 2 * ratio));
  return withScope(host, async (own) => {
    const filter = reshape(emptyFilter(own, to.shape, padded, "single"), (_, a, b, c) =>
      ratio * Math.max(Math.abs(a), Math.abs(b), Math.abs(c)) > Math.PI + 1e-9
        ? 0
        : (ratio ** 3 * coarse(ratio * a, ratio * b, ratio * c)) / (fine ? fine(a, b, c) : 1),
    );
    return filtering(own, filter)(stuffed);
  });
}

export const filterTasks: readonly Task<never, unknown>[] = [filterTask, transformTask];
