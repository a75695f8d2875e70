// Robin and second-order conditions, S = A/2 + P, read off the matrix so that they hold for any
// stencil, density and transverse PML. With N = −A towards the plane outside and T the transverse
// differences, the three blocks of a plane's rows add up to Q = T − κ²N.
import { grow, intersect, nodesOf, type Shape, slab, strides, wholeBox } from "../../core/box.js";
import { type Host, withScope } from "../../kernels/host.js";
import { stencilLength, type StencilMatrix, stencilOffsets } from "../../linalg/stencil.js";
import type { HelmholtzOperator } from "../sweeping/helmholtz.js";
import type { Slab } from "../sweeping/operator.js";
import type { Edge } from "./strips.js";

/** S − A on an edge's plane, on the host's heap. Any condition but second-order gives Robin's. */
export function localClosure(
  host: Host,
  operator: HelmholtzOperator,
  axis: number,
  { plane: at, side, condition }: Edge,
): Promise<StencilMatrix> {
  const plane = slab(wholeBox(operator.shape), axis, at, 1);
  const box = grow(plane, 1, operator.shape);
  return withScope(host, async (scoped) => {
    const { pattern, values: A } = await operator.matrix(scoped, box);
    const offsets = stencilOffsets(box.shape.length, pattern);
    const distance = (d: readonly number[], shape: Shape): number =>
      strides(shape).reduce((sum, step, a) => sum + d[a] * step, 0);
    /** Reads the real or the imaginary part of the link along d from a node. */
    const link = (d: readonly number[]): ((node: number, part: number) => number) => {
      const [ahead, behind] = [1, -1].map((sign) =>
        offsets.findIndex((offset) => offset.every((n, a) => n === sign * d[a])),
      );
      const place = ahead >= 0 ? ahead : behind + distance(d, box.shape) * offsets.length;
      return ahead < 0 && behind < 0
        ? () => 0
        : (node, part) => A[2 * (node * offsets.length + place) + part];
    };
    const [nodes, kappa] = [nodesOf(plane, box), operator.wavenumbers(plane, axis)];
    const values = host.heap.float64(stencilLength(plane.shape, pattern)).fill(0);
    // The last plane of the grid has none further in.
    const inward = box.shape[axis] === 3 ? -side : side;
    offsets.forEach((d, e) => {
      if (d[axis] !== 0) return;
      const [own, back, next] = [link(d), d.map((n) => -n), distance(d, plane.shape)];
      const links = [side, inward].map((way) => [d, back].map((to) => link(to.with(axis, way))));
      const linked = intersect(plane, {
        lo: plane.lo.map((low, a) => low - d[a]),
        shape: plane.shape,
      });
      for (const i of nodesOf(linked, plane)) {
        const k = (kappa[i] + kappa[i + next]) / 2;
        const [re, im] = [0, 1].map((part) => {
          // Taking both directions keeps S symmetric.
          const [outer, inner] = links.map(
            ([to, from]) => (to(nodes[i], part) + from(nodes[i + next], part)) / 2,
          );
          const [N, Q] = [-outer, own(nodes[i], part) + outer + inner];
          // P = −iκN, or −iκN + iT/2κ
          const overI = condition === "second-order" ? (Q / k - k * N) / 2 : -k * N;
          return { half: -N - Q / 2, overI };
        });
        values.set([re.half - im.overI, im.half + re.overI], 2 * (i * offsets.length + e));
      }
    });
    return { shape: plane.shape, pattern, values };
  });
}

/** Adds a closure to the matrix of a slab. */
export function addClosure(
  { values }: StencilMatrix,
  { padded, axis }: Slab,
  at: number,
  closure: StencilMatrix,
): void {
  const size = 2 * stencilOffsets(padded.shape.length, closure.pattern).length;
  nodesOf(slab(padded, axis, at, 1), padded).forEach((node, i) => {
    for (let c = 0; c < size; c++) values[node * size + c] += closure.values[i * size + c];
  });
}
