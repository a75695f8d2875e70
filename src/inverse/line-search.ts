// A search along a path that is projected onto the bounds, for the weak Wolfe conditions. See
// Nocedal and Wright, "Numerical Optimization", chapter 3.
import { advance, type Bounds } from "./bounds.js";
import type { Cost, Evaluation } from "./cost.js";
import { dot, plus, type Vector } from "./vectors.js";

/** A place with the cost there. Plain data. */
export interface Point extends Evaluation {
  readonly x: Vector;
}

/** A step must gain this share of what the slope promises, and leave at most this share of the slope. */
const DECREASE = 1e-4;
const CURVATURE = 0.9;
const MOST_TRIALS = 8;

interface Trial {
  readonly step: number;
  readonly value: number;
  readonly slope: number;
}

/** Where the cubic through two trials is least. NaN if it has no minimum. */
function cubicMinimum(a: Trial, b: Trial): number {
  const d1 = a.slope + b.slope - (3 * (a.value - b.value)) / (a.step - b.step);
  const d2 = Math.sqrt(d1 * d1 - a.slope * b.slope);
  return b.step - ((b.step - a.step) * (b.slope + d2 - d1)) / (b.slope - a.slope + 2 * d2);
}

const between = (low: number, value: number, high: number, otherwise: number): number =>
  Number.isFinite(value) ? Math.min(high, Math.max(low, value)) : otherwise;

/** A lower point along `direction`, trying the whole step first. Nothing if none is found. */
export async function searchLine(
  cost: Cost,
  bounds: Bounds,
  start: Point,
  direction: Vector,
): Promise<Point | undefined> {
  let best: Point | undefined;
  let short: Trial = { step: 0, value: start.value, slope: dot(start.gradient, direction) };
  let long: Trial | undefined;
  if (!(short.slope < 0)) return undefined;
  for (let trials = 0, step = 1; trials < MOST_TRIALS; trials++) {
    const x = advance(bounds, start.x, step, direction);
    const move = plus(x, -1, start.x);
    const promised = dot(start.gradient, move);
    // Bounds can bend a long step uphill. That is seen without evaluating it.
    if (!(promised < 0)) {
      if (best) break;
      step /= 10;
      continue;
    }
    const { value, gradient } = await cost.evaluate(x);
    const trial = { step, value, slope: dot(gradient, move) / step };
    const before = short;
    if (value <= start.value + DECREASE * promised && value < short.value) {
      best = { x, value, gradient };
      if (trial.slope * step >= CURVATURE * promised) break;
      short = trial;
    } else long = trial;

    if (long) {
      const span = long.step - short.step;
      const at = (cubicMinimum(short, long) - short.step) / span;
      step = short.step + span * between(0.05, at, 0.7, 0.3);
    } else {
      const at = cubicMinimum(before, short) / step;
      step *= at > 1 ? between(2, at, 10, 4) : 4;
    }
  }
  return best;
}
