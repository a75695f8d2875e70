// A parallel-beam scan about one axis. Each detector row sees one slice, in which the point (x, z)
// lands at column centre + x·cos θ + z·sin θ. Lengths are in detector pixels, from the slice's middle.
// Coefficients are [x][z][slice] and data [view][column][slice], so that slices fill the vector lanes.
import type { Shape } from "../../core/box.js";
import { SPLINE } from "../projection/basis.js";
import { planarView, type Projector, projector } from "../projection/projector.js";
import type { Vector } from "../vectors.js";

/** Plain data. */
export interface Scan {
  /** [nx, nz] */
  readonly shape: Shape;
  readonly slices: number;
  readonly columns: number;
  readonly centre: number;
  /** 1 for differential phase, which is the derivative of the projection along the detector. */
  readonly derivative: 0 | 1;
  /** For each view: θ in radians, and the range of directions that it stands for. */
  readonly angles: readonly number[];
  readonly arcs: readonly number[];
}

export function projectorOf(scan: Scan): Projector {
  const { shape, slices, columns, centre, derivative, angles } = scan;
  const middle = shape.map((n) => (n - 1) / 2);
  return projector(
    { basis: SPLINE, shape, detector: [columns], centre: middle, derivative, slices },
    angles.map((angle) => planarView(angle, centre)),
  );
}

/** The coefficients as a grid: of two axes for one slice, and otherwise of three. */
export function gridOf({ shape, slices }: Scan): Shape {
  return slices > 1 ? [...shape, slices] : shape;
}

/** The scan of the views from ≤ p < to. */
export function someViews(scan: Scan, from: number, to: number): Scan {
  return { ...scan, angles: scan.angles.slice(from, to), arcs: scan.arcs.slice(from, to) };
}

/** A scan's distinct directions, modulo half a turn, in rising order. */
export interface Directions {
  readonly angles: readonly number[];
  readonly views: readonly (readonly number[])[];
  /** To the next. One far wider than all others is a missing wedge, and counts as the next widest. */
  readonly gaps: readonly number[];
}

export function directionsOf(all: readonly number[]): Directions {
  const folded = all.map((angle) => angle - Math.PI * Math.floor(angle / Math.PI + 1e-9));
  const views: number[][] = [];
  for (const view of [...folded.keys()].sort((a, b) => folded[a] - folded[b]))
    if (views.length > 0 && folded[view] - folded[views.at(-1)![0]] < 1e-7)
      views.at(-1)!.push(view);
    else views.push([view]);
  const angles = views.map(([view]) => folded[view]);
  const gaps = angles.map((angle, at) => (angles[at + 1] ?? angles[0] + Math.PI) - angle);
  const [widest, next] = gaps.toSorted((a, b) => b - a);
  if (widest > 2.5 * next) gaps[gaps.indexOf(widest)] = next;
  return { angles, views, gaps };
}

/** The directions that lie nearer to each view than to any other. Views from one direction share them. */
export function arcsOf(angles: readonly number[]): number[] {
  const { views, gaps } = directionsOf(angles);
  const arcs = new Array<number>(angles.length);
  views.forEach((alike, at) => {
    for (const view of alike) arcs[view] = (gaps[at] + gaps.at(at - 1)!) / (2 * alike.length);
  });
  return arcs;
}

/** Turns [rows][columns] into [columns][rows]. A single row or column is returned as it is. */
export function transposed(values: Vector, rows: number): Vector {
  const columns = values.length / rows;
  if (rows === 1 || columns === 1) return values;
  const out = new Float64Array(values.length);
  const TILE = 32;
  for (let top = 0; top < rows; top += TILE)
    for (let left = 0; left < columns; left += TILE)
      for (let i = top, bottom = Math.min(rows, top + TILE); i < bottom; i++)
        for (let j = left, right = Math.min(columns, left + TILE); j < right; j++)
          out[j * rows + i] = values[i * columns + j];
  return out;
}
