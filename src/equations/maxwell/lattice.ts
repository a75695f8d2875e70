// Where the unknowns are kept. To the sweeps they are the nodes of a plain grid, in which the three
// components of each of Yee's nodes lie side by side along one axis, the fold.
import { type Box, type Shape, strides } from "../../core/box.js";
import type { Discretisation } from "../helmholtz/discretisation.js";

export interface Lattice {
  /** Its unknowns are the nodes between two conducting walls, at −1 and at `shape`. */
  readonly discretisation: Discretisation;
  /** Any axis but that of the sweep. */
  readonly fold: number;
}

/** Yee's nodes include the far walls, for the edges that end there. Edges in a wall are idle. */
export function nodeShape({ shape }: Discretisation): Shape {
  return shape.map((n) => n + 1);
}

export function rowShape({ discretisation, fold }: Lattice): Shape {
  return nodeShape(discretisation).map((n, axis) => (axis === fold ? 3 * n : n));
}

/** The nodes of a box of rows. */
export function nodeBox({ fold }: Lattice, { lo, shape }: Box): Box {
  return { lo: lo.with(fold, lo[fold] / 3), shape: shape.with(fold, shape[fold] / 3) };
}

/** In a box of rows: the steps to the next node along x, y and z, and to the next component. */
export function rowSteps({ fold }: Lattice, { shape }: Box): number[] {
  const steps = strides(shape);
  return [...steps.with(fold, 3 * steps[fold]), steps[fold]];
}

/** The edges that are not in a wall. */
export function edgeCount({ shape }: Discretisation): number {
  return shape.reduce((sum, n, a) => sum + (n + 1) * shape[(a + 1) % 3] * shape[(a + 2) % 3], 0);
}
