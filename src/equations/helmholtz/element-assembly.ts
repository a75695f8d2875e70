// Q1 finite elements, after appendix 3.A of L. Zepeda-Núñez, "Fast and scalable solvers for the
// Helmholtz equation" (2015). With a cell as the unit of length, an element couples its corners by
//
//   Σₐ bₐ ∫ ∂ₐφᵢ ∂ₐφⱼ  −  (ωh(1 + i·mean(1/2Q)))² ∫ φᵢφⱼ/(ρc²),
//
// where bₐ is the mean of 1/mean(ρ) over its edges along axis a. Along each axis, all that matters
// of i and j is their sum, which is the kind of their product.
import { asThreeAxes, type Box, strides } from "../../core/box.js";
import type { Host, Task } from "../../kernels/host.js";
import { type Complex, over, plus, scaled, times } from "../../linalg/complex.js";
import { stencilLength, type StencilMatrix, stencilOffsets } from "../../linalg/stencil.js";
import { mediumNodes } from "./coefficients.js";
import { cellSize, type Discretisation } from "./discretisation.js";
import { elementLength, elementsAround, PRODUCT_MEANS, productKinds } from "./elements.js";
import type { Medium } from "./medium.js";
import { patchOf } from "../../core/patch.js";
import type { Stretch } from "./stretch.js";

interface Assembly {
  readonly discretisation: Discretisation;
  readonly medium: Medium;
  readonly box: Box;
  readonly stretch: Stretch;
  readonly values: Float64Array;
}

/** What `assemble` gives for `q1`. */
export async function assembleElements(
  host: Host,
  discretisation: Discretisation,
  medium: Medium,
  box: Box,
  stretch: Stretch,
): Promise<StencilMatrix> {
  if (medium.variation) throw new RangeError("Q1 elements have no derivative");
  const values = host.heap.float64(stencilLength(box.shape, "full"));
  await host.compute(elementAssemblyTask, { discretisation, medium, box, stretch, values });
  return { shape: box.shape, pattern: "full", values };
}

/**
 * Each pair of an element's corners, as five numbers: the x, y and z of the earlier corner, the
 * stencil's entry that leads to the later one, and the kind of their product.
 */
function cornerPairs(dimensions: number): Int32Array {
  const kinds = productKinds(dimensions);
  const corners = kinds.filter((kind) => !kind.includes(2));
  const pairs = corners.flatMap((corner) =>
    stencilOffsets(dimensions, "full").flatMap((offset, entry) => {
      if (offset.some((d, axis) => corner[axis] + d < 0 || corner[axis] + d > 1)) return [];
      const kind = corner.reduce((code, i, axis) => 3 * code + 2 * i + offset[axis], 0);
      return [...asThreeAxes(corner, 0), entry, kind];
    }),
  );
  return Int32Array.from(pairs);
}

/**
 * What a stretch s makes of ∫ φᵢφⱼ along its axis. Its midpoint rule is multiplied by s and the rest
 * divided, which leaves the element's impedance as it was: no change of s reflects anything.
 */
function stretchedProduct(kind: number, s: Complex): Complex {
  return plus(scaled(s, 1 / 4), over([PRODUCT_MEANS[kind] - 1 / 4, 0], s));
}

/**
 * For these stretches Im s, as [kind][term][re, im]: the stiffness along x, y and z, and then the
 * factor on the element's ∫ φᵢφⱼ/(ρc²).
 */
function stretchedTerms(discretisation: Discretisation, absorptions: number[]): Float64Array {
  const s = absorptions.map((im): Complex => [1, im]);
  const weights = discretisation.grid.spacing.map((h) => (cellSize(discretisation) / h) ** 2);
  const terms = productKinds(s.length).flatMap((kind) => {
    const products = kind.map((k, a) => stretchedProduct(k, s[a]));
    const stiffness = kind.map((k, a) =>
      products.with(a, over([(-1) ** k * weights[a], 0], s[a])).reduce(times),
    );
    if (s.length === 2) stiffness.splice(1, 0, [0, 0]);
    const mass = products.map((product, a) => scaled(product, 1 / PRODUCT_MEANS[kind[a]]));
    return [...stiffness, mass.reduce(times)];
  });
  return Float64Array.from(terms.flat());
}

/** Writes bₐ for x, y and z, from the density at the corners, which `nodes` lists in C order. */
function buoyancies(density: Float64Array, nodes: Int32Array, out: Float64Array): void {
  for (let axis = 0, bit = 4; axis < 3; axis++, bit >>= 1) {
    let sum = 0;
    for (let corner = 0; corner < 8; corner++)
      if (corner & bit) sum += 0.5 / (density[nodes[corner]] + density[nodes[corner - bit]]);
    out[axis] = sum;
  }
}

/** Looks up `stretchedTerms` by an element's place in the box. Most elements share theirs. */
function termsByElement({
  discretisation,
  stretch,
}: Assembly): (x: number, y: number, z: number) => Float64Array {
  const centres = stretch.map((along) => [...along].filter((_, i) => i % 2 === 0));
  // Along each axis, an element stands for the first one that has its stretch.
  const firsts = centres.map((along) => {
    const first = new Map(along.map((im, i) => [im, i] as const).reverse());
    return along.map((im) => first.get(im)!);
  });
  const flat = stretch.length === 2;
  const [alongX, alongY, alongZ] = flat ? [firsts[0], [0], firsts[1]] : firsts;
  const known = new Map<number, Float64Array>();
  return (x, y, z) => {
    const key = (alongX[x] * alongY.length + alongY[y]) * alongZ.length + alongZ[z];
    let terms = known.get(key);
    if (terms) return terms;
    const absorptions = (flat ? [x, z] : [x, y, z]).map((i, axis) => centres[axis][i]);
    known.set(key, (terms = stretchedTerms(discretisation, absorptions)));
    return terms;
  };
}

/** Writes the rows of the planes first ≤ x < end. Every entry sums its elements in C order. */
function assemblePlanes(
  { discretisation, medium, box, values }: Assembly,
  termsOf: ReturnType<typeof termsByElement>,
  first: number,
  end: number,
): void {
  const dimensions = box.shape.length;
  const kinds = 3 ** dimensions;
  const pairs = cornerPairs(dimensions);
  const sampled = medium.elements!;
  const count = sampled.length / elementLength(dimensions);
  const [, ny, nz] = asThreeAxes(box.shape, 1);
  const perNode = kinds + 1;
  const depthY = dimensions - 2;
  const steps = strides(elementsAround(medium.box).shape).map((n) => (count === 1 ? 0 : n));
  const [stepX, stepY, stepZ] = asThreeAxes(steps, 0);
  const origin = steps.reduce((at, n, axis) => at + n * (box.lo[axis] - medium.box.lo[axis]), 0);
  const omegaRe = 2 * Math.PI * discretisation.frequencyHz * cellSize(discretisation);
  const omegaIm = discretisation.damping * cellSize(discretisation);
  const [held, within] = [patchOf(medium.box), patchOf(box)];
  const around = { ...within, nx: 2, ny: 2, nz: 2 };
  const corners = new Int32Array(8);
  const b = new Float64Array(3).fill(1 / medium.density[0]);

  values.fill(0, first * ny * nz * perNode, end * ny * nz * perNode);
  for (let x = first; x <= end; x++)
    for (let y = 0; y < ny + depthY; y++)
      for (let z = 0; z <= nz; z++) {
        const element = origin + x * stepX + y * stepY + z * stepZ;
        const terms = termsOf(x, y, z);
        if (medium.density.length > 1) {
          around.x0 = within.x0 + x - 1;
          around.y0 = within.y0 + y - 1;
          around.z0 = within.z0 + z - 1;
          mediumNodes(held, around, corners);
          buoyancies(medium.density, corners, b);
        }
        const eta = sampled[kinds * count + element];
        const re = omegaRe - omegaIm * eta;
        const im = omegaIm + omegaRe * eta;
        for (let p = 0; p < pairs.length; p += 5) {
          const i = x - 1 + pairs[p];
          const j = y - depthY + pairs[p + 1];
          const k = z - 1 + pairs[p + 2];
          if (i < first || i >= end || j < 0 || j >= ny || k < 0 || k >= nz) continue;
          const at = ((i * ny + j) * nz + k) * perNode + 2 * pairs[p + 3];
          const t = 8 * pairs[p + 4];
          const moment = sampled[pairs[p + 4] * count + element];
          const massRe = (re * re - im * im) * moment;
          const massIm = 2 * re * im * moment;
          for (let part = 0, of = t; part < 2; part++, of++)
            values[at + part] += b[0] * terms[of] + b[1] * terms[of + 2] + b[2] * terms[of + 4];
          values[at] -= massRe * terms[t + 6] - massIm * terms[t + 7];
          values[at + 1] -= massRe * terms[t + 7] + massIm * terms[t + 6];
        }
      }
}

/** A share goes over the elements before its first plane again. */
const PLANES_PER_SHARE = 16;

export const elementAssemblyTask: Task<Assembly> = {
  name: "helmholtz.assemble elements",
  shared: true,
  run(assembly, team) {
    const termsOf = termsByElement(assembly);
    team.shareRange(assembly.box.shape[0], PLANES_PER_SHARE, (first, end) =>
      assemblePlanes(assembly, termsOf, first, end),
    );
  },
};
