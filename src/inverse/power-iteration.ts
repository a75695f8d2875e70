import type { LinearMap } from "./operator.js";
import { norm, scaled, type Vector } from "./vectors.js";

/** The power method for a symmetric map. It approaches the largest magnitude from below. */
export async function largestEigenvalue(
  map: LinearMap,
  start: Vector,
  iterations: number,
): Promise<number> {
  let [v, size] = [start, norm(start)];
  for (let k = 0; k < iterations && size > 0; k++) {
    v = await map(scaled(1 / size, v));
    size = norm(v);
  }
  return size;
}
