// The time and memory of each way of solving an integral equation. Rates are fitted to measurements
// on one machine, as for the box solver.
import { type Shape, volume } from "../../core/box.js";
import type { Scattering } from "../../equations/lippmann-schwinger/scatterer.js";
import { paddedShape } from "../../linalg/fft.js";
import { innerStopping, type Strategy } from "../../methods/lippmann-schwinger/strategy.js";
import { COARSE_STOPPING, coarseShape } from "../../methods/lippmann-schwinger/two-grid.js";
import { subdomainCount } from "../../methods/method.js";
import { BoxCosts, touchSeconds } from "../planner/costs.js";
import type { Capacity } from "../stage.js";
import { isPlain } from "./strategies.js";

/** Seconds on one thread. A convolution's are for each padded node, in double precision. */
const PER_PADDED_NODE: Record<string, number> = {
  avx512: 9e-9,
  avx2: 11e-9,
  simd128: 18e-9,
  typescript: 100e-9,
};
const PER_VECTOR_NODE = 2e-9;
const PER_SPARSE_ENTRY = 0.6e-9;
/** Fitting stencils, assembling and analysing, for each entry of P. */
const PER_ANALYSED_ENTRY = 250e-9;
const PER_KERNEL_NODE = 500e-9;
const PER_OBSERVED_NODE = 0.7e-9;

export interface Scene {
  readonly scattering: Scattering;
  /** The nodes around the potential. */
  readonly support: Shape;
  /** The most radians that the scatterer adds to a wave along an axis. */
  readonly phase: number;
  readonly tolerance: number;
  readonly observers: number;
  readonly modelNodes: number;
  readonly worker: Capacity;
}

/** For one thread, and for all subdomains together. */
export interface Costs {
  readonly iterations: number;
  readonly factorSeconds: number;
  readonly factorFlops: number;
  readonly secondsPerShot: number;
  readonly residentBytes: number;
  readonly factorBytes: number;
  readonly bytesPerShot: number;
  readonly addressable: boolean;
}

/** A preconditioner's share. Its seconds are for one application to one shot. */
type Share = Omit<Costs, "iterations">;

const NOTHING: Share = {
  ...{ factorSeconds: 0, factorFlops: 0, secondsPerShot: 0 },
  ...{ residentBytes: 0, factorBytes: 0, bytesPerShot: 0, addressable: true },
};

function together(...shares: Partial<Share>[]): Share {
  const all = shares.map((share) => ({ ...NOTHING, ...share }));
  const total = (name: Exclude<keyof Share, "addressable">): number =>
    all.reduce((sum, share) => sum + share[name], 0);
  return {
    factorSeconds: total("factorSeconds"),
    factorFlops: total("factorFlops"),
    secondsPerShot: total("secondsPerShot"),
    residentBytes: total("residentBytes"),
    factorBytes: Math.max(...all.map((share) => share.factorBytes)),
    bytesPerShot: total("bytesPerShot"),
    addressable: all.every((share) => share.addressable),
  };
}

const entriesOf = (shape: Shape): number => 3 ** shape.length * volume(shape);

function sparseProduct(shape: Shape): Partial<Share> {
  const entries = entriesOf(shape);
  return { residentBytes: 20 * entries, secondsPerShot: PER_SPARSE_ENTRY * entries };
}

/** `count` LU factorizations of one shape, each with twice the work of a symmetric one. */
function factors(
  shape: Shape,
  count: number,
  strategy: Strategy,
  { worker }: Scene,
  width: number,
): Share {
  const box = new BoxCosts(shape, "full", strategy.precision, worker.threads, worker.kernel);
  const entries = entriesOf(shape);
  return {
    factorSeconds: count * 2 * box.factorSeconds + PER_ANALYSED_ENTRY * entries,
    factorFlops: count * 2 * box.flops,
    secondsPerShot: (count * 2 * box.passSeconds(width)) / width,
    residentBytes: count * 2 * box.factorBytes + 24 * entries,
    factorBytes: 2 * box.workspaceBytes + 60 * entries,
    bytesPerShot: box.solveBytes(width) / width,
    addressable: 2 * box.workspaceBytes < 2 ** 32 * (strategy.precision === "single" ? 4 : 8),
  };
}

function convolutionSeconds(shape: Shape, { kernel = "avx512" }: Capacity): number {
  return volume(paddedShape(shape)) * (PER_PADDED_NODE[kernel] ?? PER_PADDED_NODE.simd128);
}

function preconditioner(strategy: Strategy, scene: Scene, width: number): Share {
  const { scattering, support, worker } = scene;
  const { shape } = scattering;
  const { method, coarsening, sweeps } = strategy;
  const field = 16 * volume(shape);
  const sparsified = (box: Shape): Share =>
    together(factors(box, 1, strategy, scene, width), sparseProduct(box));
  if (method === "sparsifying") return sparsified(shape);
  if (method === "masked-sparsifying") {
    const columns = 4 * 3 ** shape.length;
    const surface = (2 * shape.length * volume(support)) / Math.min(...support);
    const fit = columns * (convolutionSeconds(shape, worker) + surface * 3 ** shape.length * 20e-9);
    const samples = 48 * columns * surface + 3 * worker.threads * field;
    return together(sparsified(support), {
      factorSeconds: fit,
      factorBytes: samples,
      bytesPerShot: 2 * field,
    });
  }
  if (coarsening) {
    const coarse = coarseShape(shape, coarsening);
    const inner = sparsified(coarse);
    const step = inner.secondsPerShot + convolutionSeconds(coarse, worker);
    return together(inner, {
      secondsPerShot: 3 * step + 2 * convolutionSeconds(shape, worker),
      residentBytes: 16 * (volume(paddedShape(shape)) + volume(paddedShape(coarse))),
      bytesPerShot: field + 16 * (2 * COARSE_STOPPING.maxIterations + 3) * volume(coarse),
    });
  }
  if (!sweeps) return NOTHING;
  const passes = sweeps.passes.map(({ axis, cuts }) => {
    const planes = Math.min(
      shape[axis],
      Math.ceil(shape[axis] / (cuts.length - 1)) + 2 * sweeps.pad,
    );
    return factors(shape.with(axis, planes), cuts.length - 1, strategy, scene, width);
  });
  const step = together(...passes, sparseProduct(shape), sparseProduct(shape));
  const steps = sweeps.passes.length === 2 ? 2 : 3 + scene.phase / 10;
  return {
    ...step,
    // A slab is solved on the way down, and again on the way up.
    secondsPerShot: steps * 2 * step.secondsPerShot,
    bytesPerShot: step.bytesPerShot + (2 * innerStopping(sweeps).maxIterations + 6) * field,
  };
}

/** Unless the system is sparsified, the count grows with the phase that the scatterer adds. */
function iterationsOf({ method }: Strategy, { phase, tolerance }: Scene): number {
  const digits = Math.log10(tolerance) / -6;
  if (method === "two-grid") return Math.ceil((4 + 0.6 * phase) * digits);
  if (!isPlain(method)) return Math.ceil(5 * digits);
  return Math.ceil((5 * digits + 1.5 * phase + 0.07 * phase ** 2) * (method === "gmres" ? 1 : 2));
}

export function costsOf(strategy: Strategy, scene: Scene, width: number): Costs {
  const { scattering, worker, observers } = scene;
  const { shape } = scattering;
  const { method, krylov, restart, arithmetic } = strategy;
  const [nodes, padded] = [volume(shape), volume(paddedShape(shape))];
  const [iterations, share] = [
    iterationsOf(strategy, scene),
    preconditioner(strategy, scene, width),
  ];
  const exact = convolutionSeconds(shape, worker);
  const passes = krylov === "gmres" ? 2 * Math.min(iterations, restart) + 6 : 10;
  const step = exact * (arithmetic === "single" ? 0.6 : 1) + passes * PER_VECTOR_NODE * nodes;
  const vectors = 8 + (krylov === "gmres" ? (isPlain(method) ? 1 : 2) * restart : 6);
  // Every subdomain has the kernel, the potential and the work space of a convolution.
  const whole = (arithmetic === "single" ? 24 : 16) * padded + 48 * nodes;
  const observing = PER_OBSERVED_NODE * observers * volume(scene.support) * (1 + 8 / width);
  return {
    ...share,
    iterations,
    factorSeconds: share.factorSeconds + PER_KERNEL_NODE * nodes + touchSeconds(whole),
    secondsPerShot: iterations * (step + share.secondsPerShot) + 3 * exact + observing,
    residentBytes: share.residentBytes + subdomainCount(strategy) * whole,
    bytesPerShot: share.bytesPerShot + 16 * nodes * vectors + 48 * observers,
    // The model's arrays arrive, and are copied for the threads.
    factorBytes: Math.max(share.factorBytes, 32 * scene.modelNodes + 32 * nodes),
  };
}
