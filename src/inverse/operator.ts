import { plus, times, type Vector } from "./vectors.js";

/** Returns a new vector, and leaves its argument as it was. It may run on a cluster. */
export type LinearMap = (x: Vector) => Vector | Promise<Vector>;

/** A linear map between real vectors of these lengths, with its adjoint. */
export interface LinearOperator {
  readonly domain: number;
  readonly range: number;
  readonly apply: LinearMap;
  readonly applyAdjoint: LinearMap;
}

export function selfAdjoint(size: number, apply: LinearMap): LinearOperator {
  return { domain: size, range: size, apply, applyAdjoint: apply };
}

export function diagonal(entries: ArrayLike<number>): LinearOperator {
  return selfAdjoint(entries.length, (x) => times(entries, x));
}

export function adjoint({ domain, range, apply, applyAdjoint }: LinearOperator): LinearOperator {
  return { domain: range, range: domain, apply: applyAdjoint, applyAdjoint: apply };
}

/** The product, so the last operator acts first. */
export function compose(outer: LinearOperator, ...rest: LinearOperator[]): LinearOperator {
  if (rest.length === 0) return outer;
  const inner = compose(rest[0], ...rest.slice(1));
  if (inner.range !== outer.domain)
    throw new RangeError(`An operator on ${outer.domain} numbers is given ${inner.range}`);
  return {
    domain: inner.domain,
    range: outer.range,
    apply: async (x) => outer.apply(await inner.apply(x)),
    applyAdjoint: async (y) => inner.applyAdjoint(await outer.applyAdjoint(y)),
  };
}

/** I + factor·A, for a square A. */
export function plusIdentity(factor: number, operator: LinearOperator): LinearOperator {
  return {
    ...operator,
    apply: async (x) => plus(x, factor, await operator.apply(x)),
    applyAdjoint: async (y) => plus(y, factor, await operator.applyAdjoint(y)),
  };
}

/** AᵀA */
export function normal(operator: LinearOperator): LinearOperator {
  return compose(adjoint(operator), operator);
}
