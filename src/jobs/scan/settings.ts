// From a job's `inversion` to a method's settings, with defaults that scale with the data.
import { InputError } from "../../core/errors.js";
import { splineSpectrum } from "../../inverse/projection/basis.js";
import { whitening } from "../../inverse/scan/filters.js";
import type { Scan } from "../../inverse/scan/scan.js";
import type { ScanMethodName, Settings } from "../../inverse/scan/settings.js";
import { dot, type Vector } from "../../inverse/vectors.js";
import type { ScanSpec } from "./schema.js";

type Keys = ScanSpec["inversion"];

const regularised = ["iterations", "penalty", "weight", "projector", "halo"] as const;
const splitting = [...regularised, "rho", "innerIterations", "acrossSlices"] as const;
const confined = ["positive", "bounds", "support"] as const;
const algebraic = ["iterations", "relaxation", ...confined] as const;
const forAll = ["method", "slab", "trueModel"];

interface Traits {
  readonly keys: readonly (keyof Keys)[];
  readonly iterations: number;
  readonly penalties?: readonly Settings["penalty"][];
  readonly relaxation?: number;
}

const nonsmooth = ["tv", "anisotropic-tv", "hessian", "none"] as const;
const traits: Record<ScanMethodName, Traits> = {
  "weighted-norm": { keys: [...splitting, ...confined], iterations: 15, penalties: nonsmooth },
  "admm-pcg": { keys: [...splitting, "precondition"], iterations: 15, penalties: nonsmooth },
  "gradient-flow": {
    keys: [...regularised, "plainIterations"],
    iterations: 60,
    penalties: ["tv", "quadratic", "none"],
  },
  "back-projection": { keys: ["window"], iterations: 1 },
  "direct-fourier": { keys: [], iterations: 1 },
  sirt: { keys: algebraic, iterations: 50, relaxation: 1 },
  "block-art": { keys: algebraic, iterations: 5, relaxation: 0.3 },
  art: { keys: algebraic, iterations: 5, relaxation: 0.1 },
};

/** The keys that a method reads, besides `method`, `slab` and `trueModel`. */
export const keysOf = (method: ScanMethodName): readonly (keyof Keys)[] => traits[method].keys;

/** Plain descent on derivatives would take thousands of steps to find an object's broad features. */
export const needsIntegrals = (method: ScanMethodName): boolean =>
  ["gradient-flow", "sirt", "block-art", "art"].includes(method);

/** A key that a method would ignore is refused. */
export function checkKeys(keys: Keys): void {
  const { method, penalty, bounds, positive } = keys;
  const own = traits[method];
  for (const [key, value] of Object.entries(keys) as [keyof Keys, unknown][]) {
    if (value === undefined || forAll.includes(key) || own.keys.includes(key)) continue;
    const users = Object.entries(traits).filter(([, { keys }]) => keys.includes(key));
    throw new InputError(
      `inversion.${key}: ${method} does not use it; it is for ${users.map(([name]) => name).join(", ")}`,
    );
  }
  if (penalty && !own.penalties!.includes(penalty))
    throw new InputError(`inversion.penalty: ${method} takes ${own.penalties!.join(", ")}`);
  if (bounds && positive !== undefined)
    throw new InputError("inversion.bounds: give either this or positive");
  if (bounds && bounds[0] >= bounds[1])
    throw new InputError(`inversion.bounds: ${bounds[0]} is not less than ${bounds[1]}`);
}

/** Of white noise: the median size of the second differences along the detector, where data vary. */
export function noiseLevel({ columns, slices }: Scan, data: Vector): number {
  const sizes: number[] = [];
  const stride = 2 * Math.floor(data.length / 2e5) + 1;
  for (let i = 0; i < data.length; i += stride) {
    const column = Math.floor(i / slices) % columns;
    if (column === 0 || column === columns - 1) continue;
    const [a, b, c] = [data[i - slices], data[i], data[i + slices]];
    if (a !== b || b !== c) sizes.push(Math.abs(a - 2 * b + c));
  }
  return (Float64Array.from(sizes).sort()[sizes.length >> 1] ?? 0) / (0.6745 * Math.sqrt(6));
}

/** The deviation of an entry of HᵀW·noise, for white noise of deviation 1. */
function noiseGain(scan: Scan, whitened: boolean): number {
  const filter = whitened ? whitening(scan) : () => 1;
  let mean = 0;
  for (let i = 0.5; i < 64; i++) {
    const omega = (Math.PI * i) / 64;
    mean += (filter(omega) * omega ** scan.derivative * splineSpectrum(omega)) ** 2 / 64;
  }
  return Math.sqrt(mean * (whitened ? dot(scan.arcs, scan.arcs) : scan.arcs.length));
}

/** `data` are those of a few of the rows, which `scan` describes. */
export function settingsFor(keys: Keys, scan: Scan, data: Vector): Settings {
  const { method, penalty = "tv", positive, support } = keys;
  const { shape, derivative, angles, arcs } = scan;
  const whitened = method === "weighted-norm";
  const rms = Math.sqrt(dot(data, data) / data.length) || 1;
  // About the size of the object's values.
  const contrast = derivative ? rms : (3 * rms) / Math.min(...shape);
  // Data without noise still have the error of the model's pixels.
  const noise = Math.hypot(noiseLevel(scan, data), (derivative ? 0.05 : 0.5) * contrast);
  // Slopes are shrunk by about as much as noise would raise them.
  const threshold = noise * noiseGain(scan, whitened);
  const factors = {
    quadratic: 5 / contrast,
    tv: method === "gradient-flow" ? 1.5 : 1,
  };
  // HᵀH at one radian per pixel
  const curvature = (2 * Math.PI * angles.length) / arcs.reduce((a, b) => a + b);
  return {
    method,
    iterations: keys.iterations ?? traits[method].iterations,
    route:
      keys.projector ??
      // Beyond the detector the Fourier route assumes zeros, which a wider model contradicts.
      (keysOf(method).includes("projector") && shape[0] <= scan.columns ? "fourier" : "footprints"),
    penalty,
    weight: keys.weight ?? threshold * (factors[penalty as keyof typeof factors] ?? 1),
    rho: keys.rho ?? 0.25 * (whitened ? 2 * Math.PI : curvature),
    innerIterations: keys.innerIterations ?? 2,
    precondition: keys.precondition ?? true,
    acrossSlices: keys.acrossSlices ?? true,
    floor: 0.01 * contrast,
    plainIterations: keys.plainIterations ?? 10,
    relaxation: keys.relaxation ?? traits[method].relaxation ?? 1,
    window: keys.window ?? 0,
    bounds: positive ? [0, Infinity] : keys.bounds,
    support,
  };
}
