// Truncated Gauss–Newton: a few preconditioned conjugate-gradient steps on the cost's curvature,
// over the entries that are not pressed against a bound, and then a line search.
import { freeEntries } from "./bounds.js";
import { conjugateGradients } from "./conjugate-gradients.js";
import { searchLine } from "./line-search.js";
import type { LinearMap } from "./operator.js";
import type { Optimiser } from "./optimiser.js";
import { scaled, times } from "./vectors.js";

/** Solving more exactly than this is wasted on a model of the cost that is itself inexact. */
const FORCING = 0.05;

/** Each step takes at most `innerIterations` products with the curvature. */
export function gaussNewton(innerIterations: number): Optimiser<null> {
  return {
    async step({ cost, bounds, precondition }, from) {
      const free = freeEntries(bounds, from.x, from.gradient);
      const onFree =
        (map: LinearMap): LinearMap =>
        async (v) =>
          times(free, await map(v));
      const { x: direction } = await conjugateGradients(
        onFree(cost.curvature(from.x)),
        scaled(-1, times(free, from.gradient)),
        { maxIterations: innerIterations, tolerance: FORCING, precondition: onFree(precondition) },
      );
      const point = await searchLine(cost, bounds, from, direction);
      return point && { point, memory: null };
    },
  };
}
