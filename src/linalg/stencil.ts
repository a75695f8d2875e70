import { type Shape, volume } from "../core/box.js";

/** Which nearest neighbours are coupled: along the axes (5 or 7 points), or all (9 or 27). */
export type Pattern = "star" | "full";

/**
 * A complex symmetric matrix over the nodes of a box, coupling nearest neighbours. `values` is
 * [node][entry][re, im]: entry e couples a node with the one at `stencilOffsets(…)[e]` from it.
 * Entries that point out of the box are ignored, whatever they hold.
 */
export interface StencilMatrix {
  readonly shape: Shape;
  readonly pattern: Pattern;
  readonly values: Float64Array;
}

/** The stored half of a stencil: the zero offset, then those that lead to later nodes, in C order. */
export function stencilOffsets(dimensions: number, pattern: Pattern): number[][] {
  const count = 3 ** dimensions;
  const offsets: number[][] = [];
  for (let code = (count - 1) / 2; code < count; code++) {
    const offset = [...code.toString(3).padStart(dimensions, "0")].map((d) => Number(d) - 1);
    if (pattern === "full" || offset.filter((d) => d !== 0).length <= 1) offsets.push(offset);
  }
  return offsets;
}

/** The length of `values`. */
export function stencilLength(shape: Shape, pattern: Pattern): number {
  return 2 * volume(shape) * stencilOffsets(shape.length, pattern).length;
}
