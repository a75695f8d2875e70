// The geometry of a checkerboard over the first two axes, and the tasks of one pass over it.
import { type Box, intersect, wholeBox } from "../../core/box.js";
import { outerStretch, type Stretch } from "../../equations/helmholtz/stretch.js";
import { type Decomposition, piecesOf, subdomainAt, type System } from "../method.js";

/** How far a window moves the cuts, so that the sources on the lines at a cut lie clear of it. */
export const SHIFT = 2;
/** The fewest lines of a cell: the bands at its two cuts must not meet. */
export const NARROWEST = 5;

/** Where a task's waves travel, along each of the two axes: −1, 0 or 1. */
export type Direction = readonly [number, number];

/** The local solve first, then the cardinal and the diagonal sweeps. */
export const DIRECTIONS: readonly Direction[] = [
  [0, 0],
  [0, 1],
  [0, -1],
  [-1, 0],
  [1, 0],
  [1, 1],
  [-1, -1],
  [-1, 1],
  [1, -1],
];

/** A side of a cell is the end `sign` of an axis. */
export interface Side {
  readonly axis: number;
  readonly sign: number;
}

export const SIDES: readonly Side[] = [0, 1].flatMap((axis) =>
  [-1, 1].map((sign) => ({ axis, sign })),
);

export function sideIndex(axis: number, sign: number): number {
  return 2 * axis + Number(sign > 0);
}

/** A trace that crosses a side of a cell, for the task `direction` of the cell that it enters. */
export interface Crossing {
  readonly side: number;
  readonly neighbour: number;
  readonly direction: number;
}

/** One task of a cell. It yields the field of all sources in cells strictly upstream. */
export interface Step {
  readonly direction: number;
  /** The traces that it waits for, the one across the first axis first. */
  readonly inputs: readonly Crossing[];
  /** The traces that it has a term in. */
  readonly outputs: readonly Crossing[];
}

/** A cell's tasks. Their inputs and outputs are the whole dependency graph of a pass. */
export function stepsOf(decomposition: Decomposition, cell: number): Step[] {
  const pieces = piecesOf(decomposition, cell);
  const cellAt = (offset: readonly number[]): number | undefined =>
    subdomainAt(
      decomposition,
      pieces.map((piece, axis) => piece + (offset[axis] ?? 0)),
    );
  const crossing = ({ axis, sign }: Side, towards: readonly number[]): Crossing[] => {
    const neighbour = cellAt([0, 0].with(axis, sign));
    const direction = DIRECTIONS.findIndex(([a, b]) => a === towards[0] && b === towards[1]);
    return neighbour === undefined ? [] : [{ side: sideIndex(axis, sign), neighbour, direction }];
  };
  return DIRECTIONS.flatMap((towards, direction) => {
    if (cellAt(towards.map((sign) => -sign)) === undefined) return [];
    const inputs = SIDES.filter(({ axis, sign }) => towards[axis] === -sign).flatMap((side) =>
      crossing(side, towards),
    );
    const outputs = SIDES.filter(({ axis, sign }) => towards[axis] !== -sign).flatMap((side) =>
      crossing(side, towards.with(side.axis, side.sign)),
    );
    return [{ direction, inputs, outputs }];
  });
}

function widened({ discretisation }: System, box: Box, low: number, high: number): Box {
  const wide = {
    lo: box.lo.map((first, axis) => (axis < 2 ? first - low : first)),
    shape: box.shape.map((n, axis) => (axis < 2 ? n + low + high : n)),
  };
  return intersect(wide, wholeBox(discretisation.shape));
}

/** The nodes that a cell owns in any window, with `more` lines around them. */
export function coreBox(system: System, owned: Box, more: number): Box {
  return widened(system, owned, more, more + (system.decomposition.cells!.windows ? SHIFT : 0));
}

/** The nodes whose matrix a cell factors. */
export function cellBox(system: System, owned: Box): Box {
  return coreBox(system, owned, system.decomposition.cells!.pad);
}

/**
 * Absorbs in the pads, from half a cell outside the core. Traces run through the pads, so neighbours
 * must stretch alike along their cut: unlike a layer's, a cell's pad ignores the local medium.
 */
export function cellStretch(system: System, owned: Box): Stretch {
  const { discretisation, decomposition } = system;
  const { pad, peak } = decomposition.cells!;
  const { spacing } = discretisation.grid;
  const [core, box] = [coreBox(system, owned, 0), cellBox(system, owned)];
  const stretch = outerStretch(discretisation, box);
  for (const { axis, sign } of SIDES) {
    const edge = core.lo[axis] + (sign < 0 ? 0 : core.shape[axis] - 1);
    const wall = edge + sign * (pad + 1);
    if (wall < 0 || wall >= discretisation.shape[axis]) continue; // the true boundary
    const strength = (peak * Math.max(...spacing)) / spacing[axis];
    stretch[axis].forEach((_, i, along) => {
      const depth = sign * (box.lo[axis] + (i - 1) / 2 - edge) - 0.5;
      if (depth > 0) along[i] += strength * (depth / (pad + 0.5)) ** 3;
    });
  }
  return stretch;
}
