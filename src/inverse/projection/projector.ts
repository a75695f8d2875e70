// Parallel projection by footprints: H scatters each basis function's projection, and Hᵀ gathers the
// same weights. After Nilchian, Vonesch, Modregger, Stampanoni and Unser, "Fast iterative
// reconstruction of differential phase contrast X-ray tomograms".
import { type Shape, volume } from "../../core/box.js";
import type { Casting, Footprint } from "../../kernels/footprints.js";
import { kernels } from "../../kernels/index.js";
import { eachWeight } from "../../kernels/twins/footprints.js";
import type { LinearOperator } from "../operator.js";
import type { Vector } from "../vectors.js";
import type { Basis } from "./basis.js";
import { footprintOf } from "./footprint.js";

/** Lengths are in detector pixels, and so are the line integrals. */
export interface Geometry {
  readonly basis: Basis;
  /** Two or three axes, and one fewer for the detector. */
  readonly shape: Shape;
  readonly detector: Shape;
  /** The spacing of the nodes. Default: 1. */
  readonly scale?: number;
  /** The index of the node that views turn about. Default: ⌊shape/2⌋. */
  readonly centre?: readonly number[];
  /** Along the last detector axis. */
  readonly derivative?: 0 | 1;
  /** In 2D, how many independent slices are projected at once. They are the fastest index. */
  readonly slices?: number;
}

export interface View {
  /** The detector's axes as orthonormal rows, over the volume's axes in their stored order. */
  readonly axes: readonly number[];
  /** The detector index where the centre lands. */
  readonly origin: readonly number[];
}

/** One view's matrix for one slice. Ray i has the entries start[i] ≤ e < start[i + 1]. */
export interface Rays {
  readonly start: Int32Array;
  readonly columns: Int32Array;
  readonly values: Float64Array;
}

/** Its data are [view][detector…][slice]. */
export interface Projector extends LinearOperator {
  readonly imageSize: number;
  readonly apply: (c: Vector) => Vector;
  readonly applyAdjoint: (images: Vector) => Vector;
  /** image += H_view·c */
  project(view: number, c: Vector, image: Vector): void;
  /** c += H_viewᵀ·image */
  backProject(view: number, image: Vector, c: Vector): void;
  rows(view: number): Rays;
}

export function planarView(radians: number, origin: number): View {
  return { axes: [Math.cos(radians), Math.sin(radians)], origin: [origin] };
}

/** Tables outlive a projector, since a thread makes a new one for each task. */
const tables = new Map<string, Footprint>();
const MOST_TABLE_BYTES = 128e6;
let tableBytes = 0;

function cachedFootprint(geometry: Geometry, axes: readonly number[]): Footprint {
  const { basis, scale = 1, derivative = 0 } = geometry;
  const form = basis.kind === "blob" ? [basis.radius, basis.taper, axes.length] : axes;
  const key = `${basis.kind} ${scale} ${derivative} ${form.join()}`;
  let table = tables.get(key);
  if (table) return table;
  table = footprintOf(basis, axes, scale, derivative);
  if ((tableBytes += table.weights.byteLength) > MOST_TABLE_BYTES) {
    tables.clear();
    tableBytes = table.weights.byteLength;
  }
  tables.set(key, table);
  return table;
}

type Placement = Omit<Casting, "volume" | "image" | "adjoint">;

function place(geometry: Geometry, { axes, origin }: View): Placement {
  const { shape, detector, scale = 1, slices = 1, centre = shape.map((n) => n >> 1) } = geometry;
  const steps = Array.from(axes, (entry) => scale * entry);
  const corner = detector.map((_, row) =>
    centre.reduce((at, index, axis) => at - index * steps[row * shape.length + axis], origin[row]),
  );
  const footprint = cachedFootprint(geometry, axes);
  return { footprint, shape, detector, slices, steps, origin: corner };
}

function raysOf(placement: Placement): Rays {
  const start = new Int32Array(volume(placement.detector) + 1);
  eachWeight(placement, (cell, _, weight) => weight !== 0 && start[cell + 1]++);
  for (let cell = 1; cell < start.length; cell++) start[cell] += start[cell - 1];
  const next = start.slice();
  const [columns, values] = [new Int32Array(start.at(-1)!), new Float64Array(start.at(-1)!)];
  eachWeight(placement, (cell, node, weight) => {
    if (weight === 0) return;
    columns[next[cell]] = node;
    values[next[cell]++] = weight;
  });
  return { start, columns, values };
}

export function projector(geometry: Geometry, views: readonly View[]): Projector {
  const { shape, detector, slices = 1 } = geometry;
  if (detector.length !== shape.length - 1 || (shape.length !== 2 && slices !== 1))
    throw new RangeError(`${slices} slices of ${shape.join(" × ")} do not project on ${detector}`);
  const [domain, imageSize] = [volume(shape) * slices, volume(detector) * slices];
  const cast = (view: number, c: Vector, image: Vector, adjoint: boolean): void =>
    kernels.castFootprints({ ...place(geometry, views[view]), volume: c, image, adjoint });
  const castAll = (c: Vector, images: Vector, adjoint: boolean): Vector => {
    for (let view = 0; view < views.length; view++)
      cast(view, c, images.subarray(view * imageSize, (view + 1) * imageSize), adjoint);
    return adjoint ? c : images;
  };
  return {
    domain,
    imageSize,
    range: imageSize * views.length,
    apply: (c) => castAll(c, new Float64Array(imageSize * views.length), false),
    applyAdjoint: (images) => castAll(new Float64Array(domain), images, true),
    project: (view, c, image) => cast(view, c, image, false),
    backProject: (view, image, c) => cast(view, c, image, true),
    rows: (view) => raysOf(place(geometry, views[view])),
  };
}
