// Where the rotation axis lies on the detector. A view from the opposite side is a mirror image about it.
import type { Vector } from "../vectors.js";
import type { Scan } from "./scan.js";

/** Views count as opposite within this many radians. */
const OPPOSITE = (3.01 * Math.PI) / 180;
const MOST_PAIRS = 32;

/** The most nearly opposite pairs. */
function oppositePairs(angles: readonly number[]): [number, number][] {
  const turn = (angle: number): number => angle - 2 * Math.PI * Math.floor(angle / (2 * Math.PI));
  const stride = Math.ceil(angles.length / 2000);
  const pairs = [...angles.keys()]
    .filter((view) => view % stride === 0 || view === angles.length - 1)
    .map((view) => {
      const off = (other: number): number => Math.abs(turn(angles[other] - angles[view]) - Math.PI);
      const other = angles.reduce((best, _, at) => (off(at) < off(best) ? at : best), 0);
      return { view, other, off: off(other) };
    });
  const least = Math.min(...pairs.map(({ off }) => off));
  const best = pairs.filter(({ off }) => off <= Math.min(OPPOSITE, 1.5 * least + 1e-6));
  const every = Math.ceil(best.length / MOST_PAIRS);
  return best.filter((_, at) => at % every === 0).map(({ view, other }) => [view, other]);
}

/**
 * The centre, within the middle half of the detector, about which opposite views correlate best.
 * Nothing, if no two views are opposite.
 */
export function findCentre(
  {
    columns,
    slices,
    angles,
    derivative,
  }: Pick<Scan, "columns" | "slices" | "angles" | "derivative">,
  data: Vector,
): number | undefined {
  const pairs = oppositePairs(angles);
  if (pairs.length === 0) return undefined;
  /** About the centre twice/2. */
  function correlation(twice: number): number {
    let [count, a, b, aa, bb, ab] = [0, 0, 0, 0, 0, 0];
    for (const [view, other] of pairs)
      for (let j = Math.max(0, twice - columns + 1); j <= Math.min(columns - 1, twice); j++)
        for (let s = 0; s < slices; s++, count++) {
          const p = data[(view * columns + j) * slices + s];
          const q = (1 - 2 * derivative) * data[(other * columns + twice - j) * slices + s];
          a += p;
          b += q;
          aa += p * p;
          bb += q * q;
          ab += p * q;
        }
    return (ab - (a * b) / count) / Math.sqrt((aa - (a * a) / count) * (bb - (b * b) / count)) || 0;
  }
  const first = columns >> 1;
  const scores = Array.from({ length: columns }, (_, at) => correlation(first + at));
  const peak = scores.indexOf(Math.max(...scores));
  const [before, at, after] = [-1, 0, 1].map((step) => scores[peak + step]);
  const shift = (before - after) / (2 * (before - 2 * at + after)) || 0;
  return Math.round(50 * (first + peak + shift)) / 100;
}
