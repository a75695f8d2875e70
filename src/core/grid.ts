import { type Box, type Shape, strides, volume } from "./box.js";

/** A regular grid in metres. Node 0 is at `origin`, and depth increases downward. */
export interface Grid {
  readonly shape: Shape;
  readonly spacing: readonly number[];
  readonly origin: readonly number[];
}

/** The coordinates of a box's nodes, [node][axis]. */
export function pointsOf({ origin, spacing }: Grid, { lo, shape }: Box): Float64Array {
  const [steps, axes] = [strides(shape), shape.length];
  return new Float64Array(axes * volume(shape)).map((_, i) => {
    const axis = i % axes;
    return (
      origin[axis] + spacing[axis] * (lo[axis] + (Math.floor(i / axes / steps[axis]) % shape[axis]))
    );
  });
}
