// Dense conditions. A strip is factored with Robin's, which is sparse and never singular, and the
// difference D on its edges goes in by Woodbury's identity: K⁻¹ = G + GWG, W = −(I + DG)⁻¹D.
import { nodesOf, slab as planesOf, volume } from "../../core/box.js";
import type { Medium } from "../../equations/helmholtz/medium.js";
import { type Host, withScope } from "../../kernels/host.js";
import { allocateBlock, type Block } from "../../linalg/block.js";
import { denseOf, invert, productOf } from "../../linalg/dense.js";
import { applyPacked, joined, PackedMatrix } from "../../linalg/packed.js";
import type { SparseMatrix } from "../../linalg/sparse.js";
import { multiply } from "../../linalg/vectors.js";
import type { BoxFactors } from "../../multifrontal/factor.js";
import { select } from "../../multifrontal/selection.js";
import { solveSelected } from "../../multifrontal/solve.js";
import type { Slab } from "../sweeping/operator.js";

export interface Factored {
  readonly slab: Slab;
  readonly factors: BoxFactors;
}

/** Applies G from some planes of a slab to others. The blocks may be the same. */
function greenOf(
  { heap }: Host,
  { slab: { padded, axis }, factors }: Factored,
  from: readonly number[],
  to: readonly number[],
): (host: Host, x: Block, out: Block, mode?: "add") => Promise<void> {
  const [sources, results] = [from, to].map((planes) =>
    select(
      heap,
      factors.tree,
      joined(planes.map((at) => nodesOf(planesOf(padded, axis, at, 1), padded))),
    ),
  );
  return (host, x, out, mode) =>
    solveSelected(
      host,
      factors,
      { selection: sources, block: x },
      { selection: results, block: out },
      mode,
    );
}

/** On an edge's plane: the closure S − A that is wanted, and the sparse one that was factored. */
export interface Difference {
  readonly plane: number;
  readonly wanted: Block;
  readonly factored: SparseMatrix;
}

/** W over the planes of some edges, on the host's heap. */
export function woodbury(
  host: Host,
  strip: Factored,
  edges: readonly Difference[],
): Promise<Block> {
  const area = edges[0].wanted.rows;
  const n = area * edges.length;
  return withScope(host, async (scoped) => {
    const negated = allocateBlock(scoped.heap, n, n); // −D
    const { values } = negated;
    values.fill(0);
    edges.forEach(({ wanted, factored }, k) => {
      for (let i = 0; i < area; i++)
        for (const part of [0, 1]) {
          const row = (2 * (k * area + i) + part) * n + k * area;
          for (let j = 0; j < area; j++)
            values[row + j] = -wanted.values[(2 * i + part) * area + j];
          for (let e = factored.start[i]; e < factored.start[i + 1]; e++)
            values[row + factored.columns[e]] += factored.values[2 * e + part];
        }
    });
    const planes = edges.map(({ plane }) => plane);
    const G = await denseOf(scoped, n, n, greenOf(scoped, strip, planes, planes));
    const system = await productOf(scoped, negated, G);
    for (let i = 0; i < system.values.length; i++) system.values[i] *= -1;
    for (let i = 0; i < n; i++) system.values[2 * n * i + i] += 1;
    await invert(scoped, system);
    return productOf(host, system, negated);
  });
}

/**
 * S − A = −A·K⁻¹·A for the plane next to some exterior planes, on the host's heap. `far` closes
 * their other side, unless that is the grid's end.
 */
export function schurClosure(
  host: Host,
  exterior: Factored,
  near: { plane: number; inward: SparseMatrix; outward: SparseMatrix },
  far?: Difference,
): Promise<Block> {
  const area = near.inward.start.length - 1;
  return withScope(host, async (scoped) => {
    const [here, there] = [[near.plane], far ? [far.plane] : []];
    const [G, out, back] = [
      [here, here],
      [here, there],
      [there, here],
    ].map(([from, to]) => greenOf(scoped, exterior, from, to));
    const W =
      far && (await PackedMatrix.of(scoped, await woodbury(scoped, exterior, [far]))).part();
    return denseOf(host, area, area, async (host, x, result) => {
      const y = allocateBlock(host.heap, area, x.width);
      await multiply(host, y, near.outward, x);
      await G(host, y, x);
      if (W) {
        await out(host, y, y);
        await applyPacked(host, y, W, y);
        await back(host, y, x, "add");
      }
      await multiply(host, result, near.inward, x);
      for (let i = 0; i < result.values.length; i++) result.values[i] *= -1;
    });
  });
}

/** A medium on the planes first ≤ p < end that repeats one plane beyond it, on the host's heap. */
export function extended(
  { heap }: Host,
  medium: Medium,
  axis: number,
  [first, end]: readonly [number, number],
  source: (plane: number) => number,
): Medium {
  const box = planesOf(medium.box, axis, first, end - first);
  const copy = (values: Float64Array): Float64Array => {
    if (values.length === 1) return values;
    const out = heap.float64(volume(box.shape));
    for (let plane = first; plane < end; plane++) {
      const from = nodesOf(planesOf(box, axis, source(plane), 1), medium.box);
      nodesOf(planesOf(box, axis, plane, 1), box).forEach((to, i) => (out[to] = values[from[i]]));
    }
    return out;
  };
  const { compressibility, density, loss } = medium;
  return { box, compressibility: copy(compressibility), density: copy(density), loss: copy(loss) };
}
