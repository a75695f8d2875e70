// The iterative methods for one set of particles at one scale, behind one interface.
import type { Host } from "../../../kernels/host.js";
import type { Vector } from "../../vectors.js";
import { admmStep, type AdmmState, startAdmm } from "../admm.js";
import { type SirtState, sirtStep } from "../algebraic.js";
import { type Flow, type FlowState, flowStep, startFlow } from "../flow.js";
import {
  type Constraint,
  constrain,
  diagonalOf,
  eigenvalueBound,
  volumeAdmm,
  type VolumeEquations,
} from "../volume-admm.js";

/** Plain data: the coefficients, HᵀH times them, and whatever else the method keeps. */
export interface Iterate {
  readonly x: Vector;
  readonly normal: Vector;
}

export interface Iteration {
  /** Only ADMM takes a start. */
  start(from?: Vector): Promise<Iterate>;
  step(state: Iterate): Promise<Iterate>;
  coefficients(state: Iterate): Vector;
}

export interface Tuning extends Constraint {
  readonly penalty: "tv" | "anisotropic-tv" | "quadratic" | "none";
  /** λ over the deviation of the noise in Hᵀb; for the quadratic penalty, over the diagonal of HᵀH. */
  readonly weight: number;
  /** Of the noise in a pixel, times the number of copies that symmetry makes of it. */
  readonly variance: number;
  readonly innerIterations: number;
  readonly precondition: boolean;
}

export function lambdaOf(normal: VolumeEquations, { penalty, weight, variance }: Tuning): number {
  if (penalty === "none") return 0;
  const diagonal = diagonalOf(normal);
  return weight * (penalty === "quadratic" ? diagonal : Math.sqrt(variance * diagonal));
}

/** ρ over the diagonal of HᵀH. */
const RHO = 1;

async function admm(host: Host, normal: VolumeEquations, tuning: Tuning): Promise<Iteration> {
  const problem = await volumeAdmm(host, normal, {
    ...tuning,
    lambda: lambdaOf(normal, tuning),
    isotropic: tuning.penalty === "tv",
    rho: RHO * diagonalOf(normal),
  });
  return {
    start: (from) => startAdmm(problem, from),
    step: (state) => admmStep(problem, state as AdmmState),
    coefficients: ({ x }) => constrain(tuning, x),
  };
}

async function gradientFlow(_: Host, normal: VolumeEquations, tuning: Tuning): Promise<Iteration> {
  const flow: Flow = {
    normal,
    shape: normal.shape,
    regulariser: tuning.penalty as Flow["regulariser"],
    weight: lambdaOf(normal, tuning),
    // A hundredth of what the noise would put into one coefficient.
    floor: 0.01 * Math.sqrt(tuning.variance / diagonalOf(normal)) || 1,
    plainSteps: 10,
  };
  return {
    start: async () => startFlow(flow),
    step: (state) => flowStep(flow, state as FlowState),
    coefficients: ({ x }) => x,
  };
}

async function sirt(_: Host, normal: VolumeEquations, tuning: Tuning): Promise<Iteration> {
  const fixed = tuning.support?.map((inside) => 1 - inside);
  const bounds = { lower: tuning.positive ? 0 : -Infinity, upper: Infinity, fixed };
  const zeros = new Float64Array(normal.right.length);
  // A CTF spoils the sums of rays that SIRT divides by. All are about as long, so one number serves.
  const scaling = zeros.slice().fill(1 / (await eigenvalueBound(normal)));
  return {
    start: async () => ({ x: zeros, normal: zeros, scaling }),
    step: (state) => sirtStep(normal, state as SirtState, { relaxation: 1.8, bounds }),
    coefficients: ({ x }) => x,
  };
}

export const iterations = {
  admm,
  "inner-loop-free": (host, normal, tuning) =>
    admm(host, normal, { ...tuning, innerIterations: 0 }),
  "gradient-flow": gradientFlow,
  sirt,
} satisfies Record<string, typeof admm>;
