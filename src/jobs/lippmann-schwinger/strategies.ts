// The ways of solving one frequency that a job's `solver` section allows.
import { InputError } from "../../core/errors.js";
import type { Scattering } from "../../equations/lippmann-schwinger/scatterer.js";
import type { Precision } from "../../kernels/layout.js";
import { plainMethods, type ScatteringMethod } from "../../methods/lippmann-schwinger/strategy.js";
import {
  type Strategy,
  sweepMethods,
  type Sweeps,
} from "../../methods/lippmann-schwinger/strategy.js";
import { axisNames } from "../context.js";
import type { ScatteringOptions } from "./schema.js";

const linearMethods = ["two-grid", "sparsifying", "masked-sparsifying"] as const;

/** The keys that only some methods take. */
export const TAKEN_BY: Partial<Record<keyof ScatteringOptions, readonly ScatteringMethod[]>> = {
  krylov: [...linearMethods, ...sweepMethods],
  coarsening: ["two-grid"],
  slab: sweepMethods,
  pad: sweepMethods,
  axis: sweepMethods,
  subdomains: sweepMethods,
};

/** The methods that take every key given. Refuses a key that leaves none. */
export function checkKeys(solver: ScatteringOptions, dimensions: number): ScatteringMethod[] {
  if (solver.axis === "y" && dimensions === 2)
    throw new InputError("solver.axis: a 2D model has only the axes x and z");
  let left: ScatteringMethod[] =
    solver.method === "auto" ? ["gmres", ...linearMethods, ...sweepMethods] : [solver.method];
  for (const [key, takers] of Object.entries(TAKEN_BY)) {
    if (solver[key as keyof ScatteringOptions] === undefined) continue;
    if (!left.some((method) => takers.includes(method)))
      throw new InputError(
        `solver.${key}: this is for ${takers.join(" or ")}, and the job's other keys ask for ${left.join(" or ")}`,
      );
    left = left.filter((method) => takers.includes(method));
  }
  return left;
}

export const isPlain = (method: ScatteringMethod): method is (typeof plainMethods)[number] =>
  (plainMethods as readonly string[]).includes(method);

/** With fewer points a wavelength, a coarse grid no longer helps. */
export const COARSE_POINTS = 5;
/** Planes, by dimension, at up to `COARSE_GRID` points a wavelength. On finer grids they grow. */
const SLAB: Record<number, number> = { 2: 50, 3: 20 };
const PAD: Record<number, number> = { 2: 10, 3: 6 };
const [COARSE_GRID, MOST_GROWTH] = [10, 4];
const THINNEST = 4;
/** Down to this tolerance, rounding in a single-precision convolution costs no iterations. */
const SINGLE_ARITHMETIC = 1e-5;

function evenCuts(planes: number, pieces: number): number[] {
  return Array.from({ length: pieces + 1 }, (_, i) => Math.round((i * planes) / pieces));
}

function sweepsFor(
  { shape, spacing, wavenumber }: Scattering,
  solver: ScatteringOptions,
  directions: number,
  subdomains: number,
): Sweeps | undefined {
  const dimensions = shape.length;
  const first = axisNames(dimensions).indexOf(solver.axis ?? "z");
  const axes = [first, first === 0 ? dimensions - 1 : 0].slice(0, directions);
  if ([0, ...axes].some((axis) => shape[axis] < THINNEST * subdomains)) return undefined;
  const points = (2 * Math.PI) / (wavenumber * spacing);
  const growth = Math.min(MOST_GROWTH, Math.max(1, points / COARSE_GRID));
  const passes = axes.map((axis) => {
    const slabs = Math.round(shape[axis] / (solver.slab ?? growth * SLAB[dimensions]));
    return { axis, cuts: evenCuts(shape[axis], Math.max(subdomains, slabs)) };
  });
  return { passes, pad: solver.pad ?? Math.round(growth * PAD[dimensions]) };
}

export interface Circumstances {
  readonly scattering: Scattering;
  readonly solver: ScatteringOptions;
  /** At the shortest wavelength. */
  readonly pointsPerWavelength: number;
  readonly workers: number;
  readonly precision: Precision;
}

/** A method's variants. Only a sweep has several: one for each number of subdomains. */
export function strategiesFor(method: ScatteringMethod, given: Circumstances): Strategy[] {
  const { scattering, solver, precision, workers } = given;
  const { shape } = scattering;
  const krylov = isPlain(method) ? method : (solver.krylov ?? "gmres");
  const usualRestart = krylov !== "gmres" ? Infinity : isPlain(method) ? 100 : 30;
  const strategy: Strategy = {
    method,
    precision,
    arithmetic: solver.tolerance >= SINGLE_ARITHMETIC ? precision : "double",
    cuts: shape.map((n) => [0, n]),
    krylov,
    restart: Math.min(solver.restart ?? usualRestart, solver.maxIterations),
  };
  if (method === "two-grid") {
    // The scatterer's shape needs nodes too.
    const most = Math.min(given.pointsPerWavelength / COARSE_POINTS, Math.max(...shape) / 24);
    if (most < 2 && solver.method === "auto" && !solver.coarsening) return [];
    return [{ ...strategy, coarsening: solver.coarsening ?? Math.max(2, Math.floor(most + 1e-9)) }];
  }
  const directions = (sweepMethods as readonly string[]).indexOf(method) + 1;
  if (directions === 0) return [strategy];

  const doublings = Array.from({ length: Math.ceil(Math.log2(workers)) }, (_, i) => 2 ** i);
  const variants = (solver.subdomains ? [solver.subdomains] : [...doublings, workers]).flatMap(
    (count) => {
      const sweeps = sweepsFor(scattering, solver, directions, count);
      return sweeps
        ? [{ ...strategy, sweeps, cuts: strategy.cuts.with(0, evenCuts(shape[0], count)) }]
        : [];
    },
  );
  if (variants.length > 0) return variants;
  throw new InputError(
    `solver.subdomains: ${solver.subdomains} are too many for ${shape.join(" × ")} nodes, ` +
      `since each needs ${THINNEST} planes`,
  );
}
