// From a subdomain's solution v to the field u = Bv on the result grid.
import {
  type Box,
  forEachLine,
  grow,
  intersect,
  nodesOf,
  relativeTo,
  slab,
  volume,
} from "../core/box.js";
import { amplitudeCorrection } from "../equations/helmholtz/assembly.js";
import { allocateReals } from "../kernels/heap.js";
import { computeSized, type Host, type Task, withScope } from "../kernels/host.js";
import type { Reals } from "../kernels/layout.js";
import { allocateBlock, type Block, rowsOf } from "../linalg/block.js";
import { applyStencil } from "../linalg/stencil-products.js";
import { moveRows } from "../linalg/vectors.js";
import type { Place } from "./frame.js";
import type { FieldPiece, ForwardOrder, ForwardPart } from "./orders.js";

/** The owned nodes that are not PML. */
function resultBox({ system: { discretisation }, owned }: Place): Box {
  return intersect(owned, { lo: discretisation.offset, shape: discretisation.grid.shape });
}

/** Bv, valid on `region`. `v` covers `box`, which is the region and its neighbours. */
async function corrected(
  host: Host,
  place: Place,
  region: Box,
  box: Box,
  v: Block,
): Promise<Block> {
  const B = await amplitudeCorrection(host, place.system.discretisation, place.medium, box);
  if (!B) return v;
  const u = allocateBlock(host.heap, v.rows, v.width);
  await applyStencil(host, B, relativeTo(region, box), v, u);
  return u;
}

/** Writes each column's values on a region, interleaved, one column after another. */
export const separateTask: Task<{ u: Block; box: Box; region: Box; out: Reals }> = {
  name: "separate",
  shared: true,
  run({ u: { width, values }, box, region, out }, team) {
    const [nodes, nz] = [volume(region.shape), region.shape.at(-1)!];
    const area = nodes / region.shape[0];
    team.shareRange(region.shape[0], Math.ceil(4096 / area), (first, end) =>
      forEachLine(slab(region, 0, region.lo[0] + first, end - first), box, (from, to) => {
        for (let c = 0; c < width; c++)
          for (let z = 0, at = 2 * (c * nodes + first * area + to); z < nz; z++, at += 2) {
            out[at] = values[2 * width * (from + z) + c];
            out[at + 1] = values[2 * width * (from + z) + width + c];
          }
      }),
    );
  },
};

/** Numbers of a block that are converted at a time, so that emitting needs little memory. */
const SLAB_VALUES = 2 ** 23;

export async function emitWavefields(
  host: Host,
  place: Place,
  v: Block,
  precision: "single" | "double",
  emit: (piece: FieldPiece) => Promise<void>,
): Promise<void> {
  const all = resultBox(place);
  if (volume(all.shape) === 0) return;
  const area = volume(place.box.shape.slice(1));
  const planes = Math.ceil(Math.min(SLAB_VALUES / v.width, 2 ** 20) / (2 * area));
  for (let first = 0; first < all.shape[0]; first += planes)
    await withScope(host, async (scoped) => {
      const region = slab(all, 0, all.lo[0] + first, Math.min(planes, all.shape[0] - first));
      const box = intersect(slab(place.box, 0, region.lo[0] - 1, region.shape[0] + 2), place.box);
      const start = (box.lo[0] - place.box.lo[0]) * area;
      const u = await corrected(
        scoped,
        place,
        region,
        box,
        rowsOf(v, start, start + box.shape[0] * area),
      );
      const length = 2 * volume(region.shape);
      const out = allocateReals(scoped.heap, precision, length * v.width);
      await computeSized(scoped, separateTask, { u, box, region, out }, out.length);
      const onGrid = relativeTo(region, { ...region, lo: place.system.discretisation.offset });
      for (let shot = 0; shot < v.width; shot++)
        await emit({ shot, box: onGrid, values: out.slice(shot * length, (shot + 1) * length) });
    });
}

/** This subdomain's part of a picture of one field, which is a block of width 1. */
export function takeSnapshot(
  host: Host,
  place: Place,
  v: Block,
  { y, stride }: NonNullable<ForwardOrder["snapshot"]>,
): Promise<ForwardPart["snapshot"]> {
  const { offset, shape } = place.system.discretisation;
  const all = resultBox(place);
  const region = shape.length === 2 ? all : intersect(all, slab(all, 1, offset[1] + y, 1));
  const axes = [0, shape.length - 1];
  const lo = axes.map((a) => Math.ceil((region.lo[a] - offset[a]) / stride));
  const [nx, nz] = axes.map(
    (a, i) => Math.ceil((region.lo[a] + region.shape[a] - offset[a]) / stride) - lo[i],
  );

  return withScope(host, async (scoped) => {
    if (volume(region.shape) === 0 || nx * nz === 0) return undefined;
    const box = shape.length === 2 ? place.box : grow(region, 1, shape);
    let near = v;
    if (box !== place.box) {
      near = allocateBlock(scoped.heap, volume(box.shape), 1);
      await moveRows(
        host,
        { block: near },
        { block: v, nodes: scoped.heap.copy(nodesOf(box, place.box)) },
      );
    }
    const u = (await corrected(scoped, place, region, box, near)).values;
    const values = new Float32Array(nx * nz);
    const [x0, z0] = axes.map((a, i) => lo[i] * stride + offset[a] - region.lo[a]);
    forEachLine(region, box, (from, to) => {
      const x = (to / region.shape.at(-1)! - x0) / stride;
      if (Number.isInteger(x) && x >= 0)
        for (let z = 0; z < nz; z++) values[x * nz + z] = u[2 * (from + z0 + z * stride)];
    });
    return { box: { lo, shape: [nx, nz] }, values };
  });
}
