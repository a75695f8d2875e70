import type { Host } from "../../kernels/host.js";
import type { Vector } from "../vectors.js";

export const modelNames = [
  "lippmann-schwinger",
  "helmholtz",
  "beam-propagation",
  "paraxial-beam-propagation",
  "born",
  "rytov",
  "straight-ray",
] as const;
export type ModelName = (typeof modelNames)[number];

/**
 * Whether a model's unknown is 2(n/n_b − 1), to which the phase along a ray is proportional, rather
 * than the contrast n²/n_b² − 1. The two agree to first order.
 */
function followsRays(model: ModelName): boolean {
  return model.endsWith("beam-propagation") || model === "straight-ray";
}

/** The unknown at the relative index n/n_b. */
export function unknownAt(model: ModelName, relative: number): number {
  return followsRays(model) ? 2 * (relative - 1) : relative * relative - 1;
}

export function relativeIndexAt(model: ModelName, unknown: number): number {
  return followsRays(model) ? 1 + unknown / 2 : Math.sqrt(Math.max(0, 1 + unknown));
}

/** The work of a view's wave solves. */
export interface Tally {
  solves: number;
  iterations: number;
  /** Solves that ended above their tolerance. */
  missed: number;
}

/** One view's data at some x, and their Jacobian J there. Every array is on a heap. */
export interface Linearisation {
  /** Interleaved complex. */
  readonly data: Vector;
  /** J·direction */
  derivative(direction: Vector): Promise<Vector>;
  /** sum += Re(Jᴴr) */
  addAdjoint(r: Vector, sum: Vector): Promise<void>;
}

/** What it returns lasts as long as the host's heap. */
export type Viewer = (host: Host, view: number, tally: Tally) => Promise<Linearisation>;

/** A forward model at one frequency. What all views at x share, it keeps on the host's heap. */
export type Model = (host: Host, x: Vector) => Promise<Viewer>;
