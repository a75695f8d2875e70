// A Helmholtz system on the unit square or cube, given node by node, as one subdomain.
import { type Shape, volume, wholeBox } from "../../src/core/box.js";
import type { Face, StencilName } from "../../src/equations/helmholtz/discretisation.js";
import type { Host } from "../../src/kernels/host.js";
import type { Place } from "../../src/methods/frame.js";
import type { Decomposition } from "../../src/methods/method.js";

/** Calls `visit` with each node's number and indices, in C order. */
export function eachNode(shape: Shape, visit: (node: number, indices: number[]) => void): void {
  const indices = shape.map(() => 0);
  for (let node = 0, count = volume(shape); node < count; node++) {
    visit(node, indices);
    for (let axis = shape.length - 1; axis >= 0 && ++indices[axis] === shape[axis]; axis--)
      indices[axis] = 0;
  }
}

/** σ = (20/η)(depth/η)² over a width η of so many cells, which ends on the wall beyond the nodes. */
export function absorbingFace(cells: number, h: number, omega: number): Face {
  const nodes = cells - 1;
  return { nodes, peak: (20 / (cells * h * omega)) * (nodes / cells) ** 2, power: 2 };
}

export interface UnitBox {
  /** Of the unknowns. */
  readonly shape: Shape;
  readonly h: number;
  readonly omega: number;
  readonly stencil: StencilName;
  /** For each axis, both of its faces. */
  readonly faces: readonly Face[];
  /** 1/c² at every node, in the absorbing layers too. */
  readonly slowness2: Float64Array;
}

export function placeOf(
  { heap }: Host,
  given: UnitBox,
  decomposition: Omit<Decomposition, "cuts">,
): Place {
  const { shape, h, omega, stencil, faces } = given;
  const [box, offset] = [wholeBox(shape), faces.map(({ nodes }) => nodes)];
  const grid = {
    shape: shape.map((n, axis) => n - 2 * offset[axis]),
    spacing: shape.map(() => h),
    origin: shape.map(() => 0),
  };
  const discretisation = {
    frequencyHz: omega / (2 * Math.PI),
    damping: 0,
    stencil,
    grid,
    shape,
    offset,
    faces: faces.map((face) => [face, face] as const),
  };
  const [density, loss] = [1, 0].map((value) => heap.float64(1).fill(value));
  return {
    system: { discretisation, decomposition: { ...decomposition, cuts: shape.map((n) => [0, n]) } },
    subdomain: 0,
    owned: box,
    box,
    medium: { box, compressibility: heap.copy(given.slowness2), density, loss },
  };
}
