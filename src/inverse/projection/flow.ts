// The L² gradient flow of J = ½‖Hc − b‖² + λΣψ(|Dc|) on cubic splines, in two or three dimensions.
// The papers' orthogonalised basis is the same as solving with the splines' mass matrix.
import type { Shape } from "../../core/box.js";
import { dot, plus, type Vector } from "../vectors.js";
import { misfit, type NormalEquations } from "./admm.js";
import { MASS, splineGradient, unfilter } from "./spline-filters.js";

export interface Flow {
  readonly normal: NormalEquations;
  readonly shape: Shape;
  /** ψ(s) is 0, s², or s rounded off below `floor`: s − floor·log(1 + s/floor). */
  readonly regulariser: "none" | "quadratic" | "tv";
  /** λ. The papers leave out the ½ of the misfit, so theirs is twice this. */
  readonly weight: number;
  readonly floor: number;
  /** The first steps leave the regulariser out: from zero, total variation would not move. */
  readonly plainSteps: number;
}

/** Plain data. */
export interface FlowState {
  readonly x: Vector;
  /** HᵀWH·x */
  readonly normal: Vector;
  readonly steps: number;
}

export function startFlow({ normal: { right } }: Flow): FlowState {
  return { x: new Float64Array(right.length), normal: new Float64Array(right.length), steps: 0 };
}

/** |Dc|² at each node. */
function squaredLengths(slopes: Vector, nodes: number): Vector {
  const squares = new Float64Array(nodes);
  for (let from = 0; from < slopes.length; from += nodes)
    for (let i = 0; i < nodes; i++) squares[i] += slopes[from + i] * slopes[from + i];
  return squares;
}

/** Σψ(|Dx|) */
export function roughness({ shape, regulariser, floor }: Flow, x: Vector): number {
  if (regulariser === "none") return 0;
  const squares = squaredLengths(splineGradient(shape).apply(x), x.length);
  const psi = (s: number): number =>
    regulariser === "tv" ? s - floor * Math.log1p(s / floor) : s * s;
  return squares.reduce((sum, square) => sum + psi(Math.sqrt(square)), 0);
}

export function flowEnergy(flow: Flow, { x, normal }: FlowState): number {
  return misfit(flow.normal, x, normal) + flow.weight * roughness(flow, x);
}

/** ∇J, and the regulariser's part in the curvature along a direction, with its weights frozen. */
export function flowGradient(
  flow: Flow,
  { x, normal, steps }: FlowState,
): { gradient: Vector; bending(p: Vector): number } {
  const { regulariser, weight, floor } = flow;
  const gradient = plus(normal, -1, flow.normal.right); // Hᵀ(Hc − b)
  if (regulariser === "none" || weight === 0 || steps < flow.plainSteps)
    return { gradient, bending: () => 0 };

  const D = splineGradient(flow.shape);
  const slopes = D.apply(x);
  const w = squaredLengths(slopes, x.length); // w = ψ′(s)/s
  if (regulariser === "quadratic") w.fill(2);
  else for (let i = 0; i < w.length; i++) w[i] = 1 / (floor + Math.sqrt(w[i]));
  for (let from = 0; from < slopes.length; from += w.length)
    for (let i = 0; i < w.length; i++) slopes[from + i] *= w[i];
  return {
    gradient: plus(gradient, weight, D.applyAdjoint(slopes)), // + λDᵀ(w⊙Dc)
    bending: (p) => weight * dot(w, squaredLengths(D.apply(p), p.length)), // λΣw|Dp|²
  };
}

/** The step minimises a quadratic that lies above J and touches it at x, so J never rises. */
export async function flowStep(flow: Flow, state: FlowState): Promise<FlowState> {
  const { gradient, bending } = flowGradient(flow, state);
  const p = unfilter(flow.shape, [...flow.shape.keys()], MASS, gradient); // Mass⁻¹g
  const normalOfP = await flow.normal.apply(p);
  const curvature = dot(p, normalOfP) + bending(p);
  const tau = curvature > 0 ? dot(gradient, p) / curvature : 0;
  return {
    x: plus(state.x, -tau, p),
    normal: plus(state.normal, -tau, normalOfP),
    steps: state.steps + 1,
  };
}
