// The rows of the sparsified system on a rectangle: L. Ying, "Sparsifying preconditioner for the
// Lippmann–Schwinger equation". They depend on the kernel alone, and so not on the medium.
import { asThreeAxes, type Shape, strides } from "../../core/box.js";
import type { Task } from "../../kernels/host.js";
import type { Complex } from "../../linalg/complex.js";
import { addOuterProduct } from "../../linalg/hermitian.js";
import {
  fitBoundaryStencil,
  fitStencil,
  nearResponse,
  offsetsBetween,
} from "../../linalg/stencil-fit.js";
import { kernelWeights, type Lattice } from "./kernel.js";

/**
 * Rows over `neighbours(d)`, interleaved, and zero at neighbours that do not exist. A node on the low
 * or high edge of some axes has the row whose number is that of the offset with −1 or 1 on them.
 */
export interface Stencils {
  readonly alphas: readonly Float64Array[];
  /** αK(μ, μ) for the interior row. It counts as zero for the others. */
  readonly beta: Float64Array;
}

/** The 3ᵈ offsets of a neighbourhood, in C order. */
export function neighbours(dimensions: number): number[][] {
  const ones = Array<number>(dimensions).fill(1);
  return offsetsBetween(
    ones.map(() => -1),
    ones,
  );
}

/** A boundary row annihilates the fields of sources more than this many cells inward. */
const BUFFER = 2;

/**
 * A row has two unknowns along each axis: those of the node and the next one inward at an edge, and
 * otherwise those of the node and of both its neighbours, since the far set is symmetric. Returns the
 * Gram matrix in that basis, for a node on the low edge of the axes in `edges`.
 */
function gramMatrix(shape: Shape, weights: Float64Array, edges: readonly boolean[]): Float64Array {
  const sizes = asThreeAxes(shape, 1);
  const onEdge = asThreeAxes(edges.map(Number), 0);
  const flat = shape.length === 2;
  const from = onEdge.map((edge) => (edge ? BUFFER + 1 : 0));
  const to = sizes.map((n, axis) => (onEdge[axis] || n === 1 ? n : n - 1));
  /** Where the second basis vector meets the weights for a source at j, both times with this factor. */
  const factors = onEdge.map((edge) => (edge ? 0.5 : Math.SQRT1_2));
  const before = (j: number): number => Math.abs(j - 1);
  const after = (j: number, axis: number): number => (onEdge[axis] ? j - 1 : j + 1);

  const count = 2 ** shape.length;
  const [gram, column] = [new Float64Array(2 * count * count), new Float64Array(2 * count)];
  const length = 2 * sizes[2];
  const lines = Array.from({ length: count / 2 }, () => new Float64Array(length));
  for (let x = from[0]; x < to[0]; x++)
    for (let y = from[1]; y < to[1]; y++) {
      // Each basis vector across the line, applied to the weights, with the line's multiplicity.
      const terms = (j: number, axis: number, second: number): number[][] =>
        second ? [before(j), after(j, axis)].map((at) => [at, factors[axis]]) : [[j, 1]];
      const mirrors = (x > 0 && !onEdge[0] ? 2 : 1) * (y > 0 && !onEdge[1] ? 2 : 1);
      lines.forEach((line, e) => {
        line.fill(0);
        for (const [i, a] of terms(x, 0, flat ? e : e >> 1))
          for (const [j, b] of terms(y, 1, flat ? 0 : e & 1)) {
            const [start, factor] = [(i * sizes[1] + j) * length, a * b * Math.sqrt(mirrors)];
            for (let at = 0; at < length; at++) line[at] += factor * weights[start + at];
          }
      });
      const isNear = !edges.includes(true) && x <= 1 && y <= 1;
      for (let z = isNear ? 2 : from[2]; z < to[2]; z++) {
        const own = z > 0 && !onEdge[2] ? Math.SQRT2 : 1;
        const [low, high] = [2 * before(z), 2 * after(z, 2)];
        for (let e = 0; e < lines.length; e++)
          for (let part = 0, line = lines[e]; part < 2; part++) {
            column[4 * e + part] = own * line[2 * z + part];
            column[4 * e + 2 + part] = own * factors[2] * (line[low + part] + line[high + part]);
          }
        addOuterProduct(gram, column);
      }
    }
  return gram;
}

/** A boundary row is normalised by the sum of its entries on the boundary itself. */
function fitRow(gram: Float64Array, edges: readonly boolean[]): Float64Array {
  if (!edges.includes(true)) return fitStencil(gram, 0);
  const sums = edges.reduce((all, edge) => all.flatMap((w) => [w, edge ? 0 : w * Math.SQRT2]), [1]);
  return fitBoundaryStencil(gram, 0, sums);
}

export function fitStencils(lattice: Lattice): Stencils {
  const { shape, rule } = lattice;
  // The weights of collocation have a slowly decaying ripple that no short row annihilates.
  const weights = kernelWeights({ ...lattice, rule: rule === "cubature" ? rule : "corrected" });
  const offsets = neighbours(shape.length);
  const fits = new Map<string, Float64Array>();
  const alphas = offsets.map((side) => {
    const edges = side.map((sign) => sign !== 0);
    if (!fits.has(edges.join()))
      fits.set(edges.join(), fitRow(gramMatrix(shape, weights, edges), edges));
    const fit = fits.get(edges.join())!;
    const entries = offsets.flatMap((offset) => {
      if (offset.some((j, axis) => j !== 0 && j === side[axis])) return [0, 0];
      const at = 2 * offset.reduce((sum, j) => 2 * sum + Math.abs(j), 0);
      const pairs = offset.filter((j, axis) => j !== 0 && !edges[axis]).length;
      return [fit[at], fit[at + 1]].map((value) => value * Math.SQRT1_2 ** pairs);
    });
    return Float64Array.from(entries);
  });
  const step = strides(shape);
  const kernel = (offset: number[]): Complex => {
    const at = 2 * offset.reduce((sum, j, axis) => sum + Math.abs(j) * step[axis], 0);
    return [weights[at], weights[at + 1]];
  };
  return { alphas, beta: nearResponse(alphas[offsets.length >> 1], offsets, kernel) };
}

export const stencilsTask: Task<Lattice, Stencils> = {
  name: "scattering/stencils",
  shared: false,
  run: fitStencils,
};
