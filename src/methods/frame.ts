import { type Box, nodesOf, relativeTo, slab, volume } from "../core/box.js";
import { assemble } from "../equations/helmholtz/assembly.js";
import type { Medium } from "../equations/helmholtz/medium.js";
import { outerStretch } from "../equations/helmholtz/stretch.js";
import { type Host, withScope } from "../kernels/host.js";
import { allocateBlock, type Block, type SparseBlock } from "../linalg/block.js";
import { stencilResidual } from "../linalg/stencil-products.js";
import type { StencilMatrix } from "../linalg/stencil.js";
import { moveRows } from "../linalg/vectors.js";
import { type Exchange, sumOverSubdomains } from "./exchange.js";
import { piecesOf, subdomainAt, type System } from "./method.js";

/** Where a subdomain lies. Its fields are blocks over `box`, and its lists of nodes count in `box`. */
export interface Place {
  readonly system: System;
  readonly subdomain: number;
  readonly owned: Box;
  /** The owned nodes and one layer of the neighbours': the halo. */
  readonly box: Box;
  /** Covers the method's factored box and one layer more. */
  readonly medium: Medium;
}

/** A subdomain's share of the global system. */
export interface Frame extends Place {
  /** Over `box`. The rows of owned nodes are the global matrix's. */
  readonly matrix: StencilMatrix;
}

/** On the host's heap. */
export async function assembleFrame(host: Host, place: Place): Promise<Frame> {
  const { system, medium, box } = place;
  const stretch = outerStretch(system.discretisation, box);
  return { ...place, matrix: await assemble(host, system.discretisation, medium, box, stretch) };
}

/** What one block of right-hand sides runs on, in one subdomain. */
export interface Run {
  readonly host: Host;
  readonly exchange: Exchange;
}

/** A field whose values are not set. */
export function allocateField({ heap }: Host, { box }: Place, width: number): Block {
  return allocateBlock(heap, volume(box.shape), width);
}

/** Fills a field's halo from the neighbours. Going axis by axis carries the corners too. */
export async function exchangeHalo(
  { host, exchange }: Run,
  place: Place,
  field: Block,
): Promise<void> {
  const { system, owned, box } = place;
  const pieces = piecesOf(system.decomposition, place.subdomain);
  await withScope(host, async ({ heap }) => {
    for (let axis = 0; axis < pieces.length; axis++) {
      const sides = [-1, 1].flatMap((side) => {
        const other = subdomainAt(system.decomposition, pieces.with(axis, pieces[axis] + side));
        const edge = owned.lo[axis] + (side < 0 ? 0 : owned.shape[axis] - 1);
        return other === undefined ? [] : [{ other, edge, halo: edge + side }];
      });
      if (sides.length === 0) continue;
      const plane = (at: number): Int32Array => heap.copy(nodesOf(slab(box, axis, at, 1), box));
      const block = allocateBlock(heap, volume(box.shape) / box.shape[axis], field.width);
      for (const { other, edge } of sides) {
        await moveRows(host, { block }, { block: field, nodes: plane(edge) });
        exchange.send(other, "halo", block.values);
      }
      for (const { other, halo } of sides) {
        block.values.set(await exchange.receive(other, "halo"));
        await moveRows(host, { block: field, nodes: plane(halo) }, { block });
      }
    }
  });
}

/** Fills the halo of x, sets r ← f − Ax on the owned nodes, and returns ⟨r, r⟩ over the whole grid. */
export async function trueResidual(
  run: Run,
  frame: Frame,
  f: SparseBlock,
  x: Block,
  r: Block,
): Promise<Float64Array> {
  await exchangeHalo(run, frame, x);
  const region = relativeTo(frame.owned, frame.box);
  return sumOverSubdomains(
    run.exchange,
    await stencilResidual(run.host, frame.matrix, region, f, x, r),
  );
}
