// The two tests that every operator and every cost has to pass.
import { seededRandom } from "../core/random.js";
import type { Cost } from "./cost.js";
import type { LinearOperator } from "./operator.js";
import { dot, plus, type Vector } from "./vectors.js";

/** Entries spread evenly between −size and size. */
export function randomVector(length: number, seed: number, size = 1): Vector {
  const random = seededRandom(seed);
  return new Float64Array(length).map(() => size * (2 * random() - 1));
}

/** How far ⟨Ax, y⟩ and ⟨x, Aᵀy⟩ differ for random x and y, relative to their size. */
export async function adjointMismatch(operator: LinearOperator, seed = 1): Promise<number> {
  const [x, y] = [randomVector(operator.domain, seed), randomVector(operator.range, ~seed)];
  const [there, back] = [dot(await operator.apply(x), y), dot(x, await operator.applyAdjoint(y))];
  return Math.abs(there - back) / Math.max(Math.abs(there), Math.abs(back));
}

/**
 * The orders at which f(x + t·direction) − f(x) − t⟨∇f, direction⟩ falls, as t goes from 1 down by
 * `shrinkings` factors of 4. They approach 2 for a true gradient, and 1 for any other.
 */
export async function taylorOrders(
  cost: Pick<Cost, "evaluate">,
  x: Vector,
  direction: Vector,
  shrinkings = 3,
): Promise<number[]> {
  const { value, gradient } = await cost.evaluate(x);
  const slope = dot(gradient, direction);
  const remainders: number[] = [];
  for (let t = 1; remainders.length <= shrinkings; t /= 4)
    remainders.push((await cost.evaluate(plus(x, t, direction))).value - value - t * slope);
  return remainders.slice(1).map((rest, at) => Math.log2(Math.abs(remainders[at] / rest)) / 2);
}
