// K, the convolution with G on a grid. The discretisations differ only in its weights.
import { asThreeAxes, type Shape, volume } from "../../core/box.js";
import { allocateReals } from "../../kernels/heap.js";
import { type Host, type Task, withScope } from "../../kernels/host.js";
import type { Precision, Reals } from "../../kernels/layout.js";
import { Team } from "../../kernels/team.js";
import type { Convolution } from "../../linalg/convolution.js";
import { fft, paddedShape } from "../../linalg/fft.js";
import { collocationWeights } from "./collocation.js";
import { correctedDiagonal, green } from "./green.js";

export type Rule = "corrected" | "cubature" | "collocation" | "smooth-collocation";

/** A grid with one spacing, in a background with this wavenumber. */
export interface Lattice {
  readonly shape: Shape;
  readonly spacing: number;
  readonly wavenumber: number;
  /** Default: corrected. */
  readonly rule?: Rule;
}

/** Cells over which a smooth cut falls to zero. */
const CUT_CELLS = 24;

/** The weights at the offsets 0 ≤ j < shape, interleaved. They are even along every axis. */
export function kernelWeights(lattice: Lattice): Float64Array {
  const { shape, spacing: h, wavenumber: k, rule = "corrected" } = lattice;
  if (rule === "collocation" || rule === "smooth-collocation") {
    const from = h * Math.hypot(...shape);
    const to = from + (rule === "collocation" ? 0 : CUT_CELLS * h);
    return collocationWeights(shape, h, k, { from, to });
  }
  const [dimensions, cell] = [shape.length, h ** shape.length];
  const [nx, ny, nz] = asThreeAxes(shape, 1);
  const weights = new Float64Array(2 * volume(shape));
  for (let x = 0, at = 0; x < nx; x++)
    for (let y = 0; y < ny; y++)
      for (let z = 0; z < nz; z++, at += 2) {
        if (z < x && x < nz) {
          const mirror = 2 * ((z * ny + y) * nz + x);
          weights[at] = weights[mirror];
          weights[at + 1] = weights[mirror + 1];
          continue;
        }
        const value = green(dimensions, k, h * Math.sqrt(x * x + y * y + z * z));
        weights[at] = cell * value[0];
        weights[at + 1] = cell * value[1];
      }
  weights.set(rule === "cubature" ? [0, 0] : correctedDiagonal(dimensions, k, h));
  return weights;
}

/** Sets the Fourier multiplier of even weights, on the padded grid. */
function transform(shape: Shape, weights: Float64Array, multiplier: Reals, team: Team): void {
  const padded = paddedShape(shape);
  const [nx, ny, nz] = asThreeAxes(shape, 1);
  const [px, py, pz] = asThreeAxes(padded, 1);
  team.shareRange(px, 16, (first, end) => {
    multiplier.fill(0, 2 * first * py * pz, 2 * end * py * pz);
    for (let x = first; x < end; x++)
      for (let y = 0; y < py; y++) {
        const [i, j] = [Math.min(x, px - x), Math.min(y, py - y)];
        if (i >= nx || j >= ny) continue;
        const [from, to] = [2 * (i * ny + j) * nz, 2 * (x * py + y) * pz];
        multiplier.set(weights.subarray(from, from + 2 * nz), to);
        for (let z = 1; z < nz; z++) {
          multiplier[to + 2 * (pz - z)] = weights[from + 2 * z];
          multiplier[to + 2 * (pz - z) + 1] = weights[from + 2 * z + 1];
        }
      }
  });
  fft(padded, multiplier, multiplier, {}, team);
}

/** K, built on the calling thread. */
export function greenConvolution(lattice: Lattice, precision: Precision = "double"): Convolution {
  const { shape } = lattice;
  const padded = paddedShape(shape);
  const exact = new Float64Array(2 * volume(padded));
  transform(shape, kernelWeights(lattice), exact, Team.alone());
  return { shape, padded, multiplier: precision === "single" ? new Float32Array(exact) : exact };
}

const weightsTask: Task<{ lattice: Lattice; weights: Float64Array }> = {
  name: "scattering/weights",
  shared: false,
  run: ({ lattice, weights }) => weights.set(kernelWeights(lattice)),
};

const transformTask: Task<{ shape: Shape; weights: Float64Array; multiplier: Reals }> = {
  name: "scattering/transform",
  shared: true,
  run: ({ shape, weights, multiplier }, team) => transform(shape, weights, multiplier, team),
};

/** K, built on the host's threads and kept on its heap. */
export function prepareConvolution(host: Host, lattice: Lattice): Promise<Convolution> {
  const { shape } = lattice;
  const padded = paddedShape(shape);
  const multiplier = host.heap.float64(2 * volume(padded));
  return withScope(host, async ({ heap }) => {
    const weights = heap.float64(2 * volume(shape));
    await host.compute(weightsTask, { lattice, weights });
    await host.compute(transformTask, { shape, weights, multiplier });
    return { shape, padded, multiplier };
  });
}

/** A copy on the host's heap whose arithmetic is in single precision. */
export function inSingle({ heap }: Host, convolution: Convolution): Convolution {
  const multiplier = allocateReals(heap, "single", convolution.multiplier.length);
  multiplier.set(convolution.multiplier);
  return { ...convolution, multiplier };
}

export const kernelTasks = [weightsTask, transformTask];
