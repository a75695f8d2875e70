// All that the sweeps know of an equation.
import { type Box, intersect, slab, wholeBox, type Shape } from "../../core/box.js";
import type { Host } from "../../kernels/host.js";
import type { Block } from "../../linalg/block.js";
import type { SparseMatrix } from "../../linalg/sparse.js";
import type { BoxFactors } from "../../multifrontal/factor.js";

/** Some planes of the grid, with absorbing planes beyond them on either side, both or neither. */
export interface Slab {
  readonly axis: number;
  readonly owned: Box;
  /** The owned planes and the pads. The field is zero outside it. */
  readonly padded: Box;
  /** For a slab of a slab: the one whose padded box it is cut from, and whose pads it keeps. */
  readonly within?: Slab;
}

/** A slab's factors. Where some nodes hold no unknown, `nodes` has the node of each matrix row. */
export type SlabFactors = BoxFactors & { readonly nodes?: Int32Array };

/** One subdomain's view of a matrix over the nodes of a grid. Boxes count in that grid. */
export interface LayeredOperator {
  readonly shape: Shape;
  /** Nodes further apart than this along an axis are not coupled. */
  readonly reach: number;
  /**
   * out ← Ax on the subdomain's planes, and zero on the others. Both blocks cover those planes and
   * `reach` more on each side, in C order, as far as the grid goes.
   */
  apply(host: Host, x: Block, out: Block): Promise<void>;
  /**
   * The block of A, or of a slab's matrix, between two planes, on the host's heap. Rows and columns
   * count in C order in their own plane.
   */
  couple(host: Host, rows: Box, columns: Box, within?: Slab): Promise<SparseMatrix>;
  /** Factors the matrix of a slab's padded box, on the host's heap. Any damping goes in here. */
  factor(host: Host, slab: Slab): Promise<SlabFactors>;
}

/** The planes first ≤ p < end of a box, with so many more below and above as fit in it. */
export function slabOf(
  outer: Shape | Slab,
  axis: number,
  [first, end]: readonly [number, number],
  [below, above]: readonly [number, number],
): Slab {
  const within = "padded" in outer ? outer : undefined;
  const box = within?.padded ?? wholeBox(outer as Shape);
  return {
    axis,
    owned: slab(box, axis, first, end - first),
    padded: intersect(slab(box, axis, first - below, end - first + below + above), box),
    within,
  };
}

/**
 * Adds the absorption of a slab's pads to Im s over a box. `stretch` has, for each axis, the values
 * at lo − ½, lo, lo + ½, …, and `wavenumber` gives kh along an axis on a plane. A pad starts half a
 * cell past the last owned plane, so the owned rows stay those of the global matrix. `steepest` is
 * kh · Im s at the wall of a pad so many cells wide.
 */
export function absorbInPads(
  stretch: readonly Float64Array[],
  box: Box,
  shape: Shape,
  { axis, owned, padded, within }: Slab,
  wavenumber: (plane: Box, axis: number) => number,
  steepest = (width: number): number => 12 / width,
): void {
  if (within) absorbInPads(stretch, box, shape, within, wavenumber, steepest);
  for (const side of [-1, 1]) {
    const edgeOf = (of: Box): number => of.lo[axis] + (side < 0 ? 0 : of.shape[axis] - 1);
    const [edge, wall] = [edgeOf(owned), edgeOf(padded) + side];
    // A pad that reaches the grid's end is the true exterior.
    if (wall === edge + side || wall < 0 || wall >= shape[axis]) continue;
    const width = side * (wall - edge) - 0.5;
    const peak = steepest(width) / wavenumber(slab(owned, axis, edge, 1), axis);
    const along = stretch[axis];
    for (let i = 0; i < along.length; i++) {
      const depth = side * (box.lo[axis] + (i - 1) / 2 - edge) - 0.5;
      if (depth > 0) along[i] += peak * (depth / width) ** 2;
    }
  }
}
