import type { Box } from "../../core/box.js";
import type { Discretisation, Face } from "./discretisation.js";

/** For each axis of a box with n nodes, Im s at lo − ½, lo, lo + ½, …: 2n + 1 values. Re s is 1. */
export type Stretch = Float64Array[];

/** Im s at `depth` cells beyond the model's last node. */
export function absorption({ nodes, peak, power }: Face, depth: number): number {
  if (nodes === 0 || depth <= 0) return 0;
  const t = depth / nodes;
  return peak * t * t * (power === 3 ? t : 1);
}

/** The stretch of the PML around the model, in new arrays. */
export function outerStretch({ faces, shape }: Discretisation, box: Box): Stretch {
  return faces.map(([low, high], axis) => {
    const values = new Float64Array(2 * box.shape[axis] + 1);
    const last = shape[axis] - 1 - high.nodes;
    for (let i = 0; i < values.length; i++) {
      const at = box.lo[axis] + (i - 1) / 2;
      values[i] = at > last ? absorption(high, at - last) : absorption(low, low.nodes - at);
    }
    return values;
  });
}
