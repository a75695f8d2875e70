// Geometric nested dissection: A. George, "Nested dissection of a regular finite element mesh".
import { type Box, intersect, type Shape, slab, volume, wholeBox } from "../core/box.js";
import { FrontShape, lanesOf, type Precision } from "../kernels/layout.js";
import type { Pattern } from "../linalg/stencil.js";

/** A front with all those below it. */
export interface Subtree {
  readonly front: FrontShape;
  readonly split?: { readonly low: Subtree; readonly high: Subtree };
  /** Those of the grid. */
  readonly dimensions: number;
  readonly total: {
    readonly nodes: number;
    readonly fronts: number;
    readonly lines: number;
    readonly flops: number;
  };
}

/** A box in the dissection. Boxes of one shape with neighbours on the same faces share one. */
export interface Cell extends Subtree {
  readonly shape: Shape;
  /** The nodes that its front eliminates: a separating plane, or all of a leaf. */
  readonly pivots: Box;
  readonly split?: { readonly axis: number; readonly low: Cell; readonly high: Cell };
}

export function totalOf(front: FrontShape, split: Subtree["split"]): Subtree["total"] {
  const below = (name: keyof Subtree["total"]): number =>
    split ? split.low.total[name] + split.high.total[name] : 0;
  return {
    nodes: front.pivots + below("nodes"),
    fronts: 1 + below("fronts"),
    lines: front.factorLines + below("lines"),
    flops: front.flops + below("flops"),
  };
}

/** The most nodes in a leaf, by dimension. Smaller leaves save less than their fronts cost. */
export const LEAF_NODES: Record<number, number> = { 2: 16, 3: 32 };

/** The number of a box's face: 2·axis for the low one, and one more for the high one. */
export function faceOf(axis: number, high: boolean): number {
  return 2 * axis + Number(high);
}

/**
 * A cell's pivots in their order, as boxes that are each in C order. A plane in 3D is dissected as
 * the cells beside it will be. Consecutive pivots are then close together, and every later cell's
 * face is in an order that depends only on its shape.
 */
export function pivotTiles({ pivots, split, dimensions }: Cell): Box[] {
  function tiles(box: Box): Box[] {
    const longest = Math.max(...box.shape);
    if (longest ** 3 <= LEAF_NODES[3]) return [box];
    const axis = box.shape.indexOf(longest);
    const [from, at] = [box.lo[axis], longest >> 1];
    return [
      ...tiles(slab(box, axis, from, at)),
      ...tiles(slab(box, axis, from + at + 1, longest - at - 1)),
      slab(box, axis, from + at, 1),
    ];
  }
  return split && dimensions === 3 ? tiles(pivots) : [pivots];
}

function boundarySize(shape: Shape, faces: number, pattern: Pattern): number {
  const sides = shape.map(
    (_, axis) => ((faces >> (2 * axis)) & 1) + ((faces >> (2 * axis + 1)) & 1),
  );
  const inside = volume(shape);
  return pattern === "full"
    ? volume(shape.map((n, axis) => n + sides[axis])) - inside
    : shape.reduce((sum, n, axis) => sum + (sides[axis] * inside) / n, 0);
}

/** Halves the longest axis again and again. The cost grows only with the logarithm of the size. */
export function dissect(shape: Shape, pattern: Pattern, precision: Precision): Cell {
  const known = new Map<string, Cell>();

  function cell(shape: Shape, faces: number): Cell {
    const key = `${shape} ${faces}`;
    let found = known.get(key);
    if (found) return found;
    const longest = Math.max(...shape);
    let pivots = wholeBox(shape);
    let split: Cell["split"];
    if (volume(shape) > LEAF_NODES[shape.length]) {
      const axis = shape.indexOf(longest);
      const at = longest >> 1;
      pivots = slab(pivots, axis, at, 1);
      split = {
        axis,
        low: cell(shape.with(axis, at), faces | (1 << faceOf(axis, true))),
        high: cell(shape.with(axis, longest - at - 1), faces | (1 << faceOf(axis, false))),
      };
    }
    const boundary = boundarySize(shape, faces, pattern);
    const front = new FrontShape(volume(pivots.shape), boundary, lanesOf(precision));
    found = { shape, dimensions: shape.length, pivots, front, split, total: totalOf(front, split) };
    known.set(key, found);
    return found;
  }

  return cell(shape, 0);
}

/** The lines of the factors that a solve reads on its way from or to the nodes of `region`. */
export function linesReached(root: Cell, region: Box): number {
  const known = new Map<Cell, Map<string, number>>();

  function reach(cell: Cell, box: Box): number {
    const inside = intersect(box, wholeBox(cell.shape));
    const nodes = volume(inside.shape);
    if (nodes === 0) return 0;
    if (nodes === volume(cell.shape) || !cell.split) return cell.total.lines;
    const key = `${inside.lo} ${inside.shape}`;
    if (!known.has(cell)) known.set(cell, new Map());
    let lines = known.get(cell)!.get(key);
    if (lines === undefined) {
      const { axis, low, high } = cell.split;
      const lo = inside.lo.with(axis, inside.lo[axis] - low.shape[axis] - 1);
      lines = cell.front.factorLines + reach(low, inside) + reach(high, { ...inside, lo });
      known.get(cell)!.set(key, lines);
    }
    return lines;
  }

  return reach(root, region);
}
