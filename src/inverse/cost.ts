import { type LinearMap, type LinearOperator, normal } from "./operator.js";
import { dot, plus, scaled, type Vector } from "./vectors.js";

export interface Evaluation {
  readonly value: number;
  readonly gradient: Vector;
}

/** A differentiable function to minimise. */
export interface Cost {
  evaluate(x: Vector): Promise<Evaluation>;
  /** A symmetric stand-in for the Hessian at x that is never negative, such as Gauss–Newton's. */
  curvature(x: Vector): LinearMap;
}

/** Σ weight·cost, added in the order given. */
export function weightedSum(terms: readonly (readonly [number, Cost])[]): Cost {
  const total = (parts: Vector[]): Vector =>
    parts.reduce(
      (sum, part, at) => (at === 0 ? sum : plus(sum, terms[at][0], part)),
      scaled(terms[0][0], parts[0]),
    );
  return {
    async evaluate(x) {
      const parts = await Promise.all(terms.map(([, cost]) => cost.evaluate(x)));
      return {
        value: parts.reduce((sum, { value }, at) => sum + terms[at][0] * value, 0),
        gradient: total(parts.map(({ gradient }) => gradient)),
      };
    },
    curvature(x) {
      const maps = terms.map(([, cost]) => cost.curvature(x));
      return async (direction) => total(await Promise.all(maps.map((map) => map(direction))));
    },
  };
}

/** ½‖Ax − data‖² */
export function leastSquares(operator: LinearOperator, data: Vector): Cost {
  return {
    async evaluate(x) {
      const residual = plus(await operator.apply(x), -1, data);
      const gradient = await operator.applyAdjoint(residual);
      return { value: dot(residual, residual) / 2, gradient };
    },
    curvature: () => normal(operator).apply,
  };
}
