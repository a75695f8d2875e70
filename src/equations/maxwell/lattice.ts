// Where the unknowns are kept. To the sweeps they are the nodes of a plain grid of rows, in which
// the three components lie side by side along an axis across the sweep.
//
// Along the sweep, a plane of rows has the edges in one plane of Yee's nodes, and those that leave it
// towards where the fronts meet. A slab then ends on a perfect conductor. With the edges that leave it
// the other way, the sweep took three times the iterations.
import { type Box, type Shape, strides, volume } from "../../core/box.js";
import type { Discretisation } from "../helmholtz/discretisation.js";

export interface Lattice {
  /** Its unknowns are the nodes between two conducting walls, at −1 and at `shape`. */
  readonly discretisation: Discretisation;
  /** That of the sweep. Node n is in plane n + 1. */
  readonly axis: number;
  /** The plane where the fronts meet, which no edge leaves. */
  readonly turn: number;
}

/** Stands for the offset of a row that is not there. A sum of three offsets with this is negative. */
export const ABSENT = -(2 ** 31);

export const foldOf = ({ axis }: Pick<Lattice, "axis">): number => (axis === 2 ? 1 : 2);

/** Yee's nodes include the far walls, for the edges that end there. */
export function nodeShape({ shape }: Discretisation): Shape {
  return shape.map((n) => n + 1);
}

export function rowShape(discretisation: Discretisation, axis: number): Shape {
  return nodeShape(discretisation).map((n, along) =>
    along === foldOf({ axis }) ? 3 * n : along === axis ? n + 1 : n,
  );
}

/** The nodes that a box of rows can belong to. */
export function nodeBox(lattice: Lattice, { lo, shape }: Box): Box {
  const [{ axis }, fold] = [lattice, foldOf(lattice)];
  return {
    lo: lo.with(fold, lo[fold] / 3).with(axis, lo[axis] - 1),
    shape: shape.with(fold, shape[fold] / 3).with(axis, shape[axis] + 1),
  };
}

/** Along one axis, the index of the row for component a of node n. */
export function rowIndex(lattice: Lattice, along: number, a: number, n: number): number {
  if (along === foldOf(lattice)) return 3 * n + a;
  return along !== lattice.axis || (a === along && n < lattice.turn) ? n : n + 1;
}

/** Along one axis, what component a of each node adds to the number of its row in a box. */
export function rowOffsets(lattice: Lattice, box: Box, along: number, a: number): Int32Array {
  const step = strides(box.shape)[along];
  return new Int32Array(lattice.discretisation.shape[along] + 1).map((_, n) => {
    const place = rowIndex(lattice, along, a, n) - box.lo[along];
    return place >= 0 && place < box.shape[along] ? place * step : ABSENT;
  });
}

/** Where the rows of a box lie on the grid of half cells. Its odd planes are those of the nodes. */
export function halfCells(lattice: Lattice, rows: Box): { shape: Shape; nodes: Int32Array } {
  const [{ axis, turn }, fold] = [lattice, foldOf(lattice)];
  const shape = nodeBox(lattice, rows).shape.map((n) => 2 * n);
  const steps = strides(shape);
  const nodes = new Int32Array(volume(rows.shape));
  const at = new Int32Array(3);
  let row = 0;
  for (at[0] = 0; at[0] < rows.shape[0]; at[0]++)
    for (at[1] = 0; at[1] < rows.shape[1]; at[1]++)
      for (at[2] = 0; at[2] < rows.shape[2]; at[2]++, row++) {
        const a = at[fold] % 3;
        for (let along = 0; along < 3; along++)
          nodes[row] += (2 * (along === fold ? (at[fold] - a) / 3 : at[along]) + 1) * steps[along];
        nodes[row] += a === axis && rows.lo[axis] + at[axis] < turn ? steps[a] : -steps[a];
      }
  return { shape, nodes };
}
