// Limited-memory BFGS (Nocedal and Wright, "Numerical Optimization", algorithm 7.4), preconditioned.
// Bounds are kept by projection: entries that are pressed against one sit out the step.
import { freeEntries } from "./bounds.js";
import { type Point, searchLine } from "./line-search.js";
import type { Minimisation, Optimiser } from "./optimiser.js";
import { dot, largest, plus, scaled, times, type Vector } from "./vectors.js";

/** A step and the gradient's change over it. They only shape directions, so single precision does. */
interface Pair {
  readonly s: Float32Array;
  readonly y: Float32Array;
  /** What s and y were divided by, which keeps them within that precision's range. */
  readonly sScale: number;
  readonly yScale: number;
}

function pairBetween(from: Point, to: Point): Pair {
  const [[s, sScale], [y, yScale]] = (["x", "gradient"] as const).map((key) => {
    const change = plus(to[key], -1, from[key]);
    const scale = largest(change) || 1;
    return [new Float32Array(scaled(1 / scale, change)), scale] as const;
  });
  return { s, y, sScale, yScale };
}

/** ⟨s, y⟩ on the free entries, or zero unless it is safely positive. */
function curvatureOf({ s, y }: Pair, free: Vector): number {
  let [sy, ss, yy] = [0, 0, 0];
  for (let i = 0; i < free.length; i++) {
    sy += free[i] * s[i] * y[i];
    ss += free[i] * s[i] * s[i];
    yy += free[i] * y[i] * y[i];
  }
  return sy > 1e-8 * Math.sqrt(ss * yy) ? sy : 0;
}

/** q += factor·v on the free entries. */
function addOnFree(q: Vector, factor: number, v: Float32Array, free: Vector): void {
  for (let i = 0; i < q.length; i++) q[i] += factor * free[i] * v[i];
}

/** −H·gradient on the free entries, where H is built from the pairs, oldest first. */
async function directionAt(
  { bounds, precondition, firstChange }: Minimisation,
  { x, gradient }: Point,
  pairs: readonly Pair[],
): Promise<Vector> {
  const free = freeEntries(bounds, x, gradient);
  const usable = pairs
    .map((pair) => ({ ...pair, sy: curvatureOf(pair, free), alpha: 0 }))
    .filter(({ sy }) => sy > 0);
  const q = scaled(-1, times(free, gradient));
  for (const pair of usable.toReversed()) {
    pair.alpha = dot(pair.s, q) / pair.sy;
    addOnFree(q, -pair.alpha, pair.y, free);
  }
  const guess = times(free, await precondition(q));
  const last = usable.at(-1);
  if (!last) return scaled(firstChange / largest(guess), guess);

  const y = times(free, last.y);
  const gamma = ((last.sScale / last.yScale) * last.sy) / dot(y, await precondition(y));
  const r = scaled(gamma, guess);
  for (const { s, y, sy, alpha, sScale, yScale } of usable)
    addOnFree(r, (alpha * sScale) / yScale - dot(y, r) / sy, s, free);
  return r;
}

/** `length` is how many steps it remembers. */
export function lbfgs(length: number): Optimiser<readonly Pair[]> {
  return {
    async step(problem, from, pairs = []) {
      // Where the remembered curvature misleads, it starts again without.
      for (const kept of pairs.length > 0 ? [pairs, []] : [[]]) {
        const direction = await directionAt(problem, from, kept);
        const point = await searchLine(problem.cost, problem.bounds, from, direction);
        if (point) return { point, memory: [...kept, pairBetween(from, point)].slice(-length) };
      }
      return undefined;
    },
  };
}
