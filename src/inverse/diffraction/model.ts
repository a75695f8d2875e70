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

/** The unknowns of the relative index n/n_b. */
export function unknownsOf(model: ModelName, index: Vector): Vector {
  return followsRays(model) ? index.map((n) => 2 * (n - 1)) : index.map((n) => n * n - 1);
}

/** n/n_b */
export function relativeIndex(model: ModelName, x: Vector): Vector {
  return followsRays(model) ? x.map((v) => 1 + v / 2) : x.map((v) => Math.sqrt(Math.max(0, 1 + v)));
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
