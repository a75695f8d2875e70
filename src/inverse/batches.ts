import { seededRandom } from "../core/random.js";

/**
 * The `draw`th batch of `size` out of `total` items, in increasing order. It takes one from each of
 * `size` runs of consecutive items, so that it spans a survey, and goes through each run in a random
 * order before any of its items comes again. It depends on nothing but its arguments.
 */
export function drawBatch(total: number, size: number, seed: number, draw: number): Int32Array {
  return new Int32Array(size).map((_, run) => {
    const [first, end] = [run, run + 1].map((at) => Math.floor((at * total) / size));
    const count = end - first;
    const round = Math.floor(draw / count);
    const random = seededRandom(
      [run, round].reduce((mixed, part) => seededRandom(mixed)() * 2 ** 32 + part, seed),
    );
    const keys = Array.from({ length: count }, random);
    return first + [...keys.keys()].sort((a, b) => keys[a] - keys[b])[draw % count];
  });
}
