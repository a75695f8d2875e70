// The alternating direction method of multipliers, for ½‖Hx − b‖²_W + ½λ₁‖x‖² + Σ gᵢ(Lᵢx).
// With inner conjugate gradients: Donati, Nilchian, Sorzano and Unser, "Fast multiscale
// reconstruction for Cryo-EM". Without: Donati, Soubies and Unser, "Inner-loop-free ADMM for cryo-EM".
import { conjugateGradients } from "../conjugate-gradients.js";
import type { LinearMap, LinearOperator } from "../operator.js";
import { addTo, dot, plus, type Vector } from "../vectors.js";

/** All that a method needs of the data. */
export interface NormalEquations {
  /** HᵀWH */
  readonly apply: LinearMap;
  /** HᵀWb */
  readonly right: Vector;
  /** bᵀWb */
  readonly energy: number;
}

/** ½‖Hx − b‖²_W, given HᵀWH·x. */
export function misfit({ right, energy }: NormalEquations, x: Vector, normalOfX: Vector): number {
  return dot(x, normalOfX) / 2 - dot(x, right) + energy / 2;
}

/** The term g(Lx), split off as u = Lx. */
export interface Split {
  /** L. Absent for the identity. */
  readonly operator?: Pick<LinearOperator, "apply" | "applyAdjoint">;
  /** sum += factor·Lᵀp, and sum += factor·LᵀL·x: optional, to spare large volumes new vectors. */
  addAdjoint?(p: Vector, factor: number, sum: Vector): void;
  addGram?(x: Vector, factor: number, sum: Vector): void;
  readonly rho: number;
  /** The u that minimises step·g(u) + ½‖u − v‖². It leaves v as it was. */
  prox(v: Vector, step: number): Vector | Promise<Vector>;
}

export interface Admm {
  readonly normal: NormalEquations;
  readonly splits: readonly Split[];
  /** λ₁ */
  readonly tikhonov?: number;
  /**
   * How the system A = HᵀWH + λ₁I + ΣρᵢLᵢᵀLᵢ is treated: by a few steps of conjugate gradients, or
   * with no inner loop, by the inverse of a simple matrix that is at least A.
   */
  readonly inner:
    | { readonly steps: number; readonly precondition?: LinearMap }
    | { readonly majorant: LinearMap };
}

/** Plain data. */
export interface AdmmState {
  readonly x: Vector;
  /** HᵀWH·x, which saves a product in each step and gives the misfit. */
  readonly normal: Vector;
  /** For each split, its variable and its scaled multiplier. */
  readonly u: readonly Vector[];
  readonly d: readonly Vector[];
}

/** sum += factor·(A − HᵀWH)·x */
async function addPenalties(
  problem: Admm,
  x: Vector,
  factor: number,
  sum: Vector,
): Promise<Vector> {
  let diagonal = problem.tikhonov ?? 0;
  for (const split of problem.splits) {
    const { operator, rho } = split;
    if (split.addGram) split.addGram(x, factor * rho, sum);
    else if (!operator) diagonal += rho;
    else addTo(sum, factor * rho, await operator.applyAdjoint(await operator.apply(x)));
  }
  return diagonal ? addTo(sum, factor * diagonal, x) : sum;
}

export async function startAdmm({ normal, splits }: Admm, start?: Vector): Promise<AdmmState> {
  const x = start ?? new Float64Array(normal.right.length);
  const u: Vector[] = [];
  for (const { operator } of splits) u.push(operator ? await operator.apply(x) : x.slice());
  const d = u.map(({ length }) => new Float64Array(length));
  return { x, normal: start ? await normal.apply(x) : x.slice(), u, d };
}

/** The change of x that about solves A·change = residual, and HᵀWH·change. */
async function correction(problem: Admm, residual: Vector): Promise<[Vector, Vector]> {
  const { normal, inner } = problem;
  if ("majorant" in inner) {
    const change = await inner.majorant(residual);
    return [change, await normal.apply(change)];
  }
  const { x, residual: left } = await conjugateGradients(
    async (p) => addPenalties(problem, p, 1, await normal.apply(p)),
    residual,
    { maxIterations: inner.steps, tolerance: 1e-14, precondition: inner.precondition },
  );
  return [x, await addPenalties(problem, x, -1, addTo(residual, -1, left))];
}

export async function admmStep(problem: Admm, state: AdmmState): Promise<AdmmState> {
  const { normal, splits } = problem;

  // Ax = HᵀWb + Σρᵢ Lᵢᵀ(uᵢ − dᵢ), from the last x
  const residual = plus(normal.right, -1, state.normal);
  for (const [i, { operator, addAdjoint, rho }] of splits.entries()) {
    const [u, d] = [state.u[i], state.d[i]];
    if (!operator) addTo(addTo(residual, rho, u), -rho, d);
    else if (!addAdjoint) addTo(residual, rho, await operator.applyAdjoint(plus(u, -1, d)));
    else {
      addAdjoint(u, rho, residual);
      addAdjoint(d, -rho, residual);
    }
  }
  await addPenalties(problem, state.x, -1, residual);
  const [change, normalOfChange] = await correction(problem, residual);
  const x = addTo(change, 1, state.x);

  // uᵢ = prox(Lᵢx + dᵢ), and dᵢ += Lᵢx − uᵢ
  const [u, d]: Vector[][] = [[], []];
  for (const [i, split] of splits.entries()) {
    const v = addTo(split.operator ? await split.operator.apply(x) : x.slice(), 1, state.d[i]);
    const nearest = await split.prox(v, 1 / split.rho);
    u.push(nearest === v ? v.slice() : nearest);
    d.push(addTo(v, -1, u[i]));
  }
  return { x, normal: addTo(normalOfChange, 1, state.normal), u, d };
}
