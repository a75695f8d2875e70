import { createHash } from "node:crypto";
import { type Box, intersect, nodesOf, relativeTo, slab, volume } from "../../core/box.js";
import { assemble } from "../../equations/helmholtz/assembly.js";
import type { Stretch } from "../../equations/helmholtz/stretch.js";
import { type Host, withScope } from "../../kernels/host.js";
import { SharedValues } from "../../kernels/sharing.js";
import { counting, joined } from "../../linalg/packed.js";
import { cropStencil } from "../../linalg/stencil-products.js";
import type { StencilMatrix } from "../../linalg/stencil.js";
import { factorBox } from "../../multifrontal/factor.js";
import type { Place } from "../frame.js";
import type { Decomposition } from "../method.js";
import { paddedBox, paddedStretch } from "../padding.js";
import { eitherGreen, factoredGreen, storedGreen } from "../polarized-traces/green.js";
import { Layer, Outline } from "../polarized-traces/layer.js";

/** A cell as a layer of the inner system, with a field on some of its nodes. */
export interface View {
  readonly layer: Layer;
  /** The field's row for each node of the cell's box. Absent: it has them all, in order. */
  readonly rowOf?: Int32Array;
}

interface Factored {
  readonly whole: View;
  /** For solves between the outer layer's traces. With Green's blocks, it never visits the volume. */
  readonly rim: View;
}

export interface Cell extends Factored {
  readonly outline: Outline;
  /** Names everything that the factors depend on. */
  readonly key: string;
  /** False if the worker had these factors already. */
  readonly fresh: boolean;
}

/** The layer that cells are cut from. */
export interface Outer {
  readonly place: Place;
  readonly outline: Outline;
  readonly padded: Box;
  readonly stretch: Stretch;
}

const sharedCells = new SharedValues<Factored>();

async function factorCell(
  host: Host,
  local: StencilMatrix,
  outline: Outline,
  padded: Box,
  outer: Outline,
  decomposition: Decomposition,
): Promise<Factored> {
  const { heap } = host;
  const { box, owned, axis, planes } = outline;
  const factors = await factorBox(host, local, decomposition.precision);
  const factored = factoredGreen(heap, factors, outline, padded);
  return withScope(host, async (scoped) => {
    const matrix = await cropStencil(scoped, local, relativeTo(box, padded));
    if (!decomposition.interfaces) {
      const whole = { layer: new Layer(heap, outline, matrix, factored) };
      return { whole, rim: whole };
    }
    // The rim: the cell's own pairs, and what they leave of the outer layer's.
    const [before, after] = [planes.top.length / 2, planes.bottom.length / 2];
    const between = slab(owned, axis, owned.lo[axis] + before, owned.shape[axis] - before - after);
    const pairsIn = (within: Box): Int32Array[] => [
      outline.nodes("top", within),
      outline.nodes("bottom", within),
      ...[outer.planes.top, outer.planes.bottom].map((pair) =>
        joined(pair.map((at) => nodesOf(slab(between, outer.axis, at, 1), within))),
      ),
    ];
    const pairs = pairsIn(padded);
    const sizes = pairs.map(({ length }) => length);
    const stored = await storedGreen(host, factors, joined(pairs), sizes, decomposition);
    const [nodes, rowOf] = [joined(pairsIn(box)), new Int32Array(volume(box.shape)).fill(-1)];
    nodes.forEach((node, row) => (rowOf[node] = row));
    const field = { rows: nodes.length, traces: counting(sizes[0] + sizes[1]) };
    return {
      whole: { layer: new Layer(heap, outline, matrix, eitherGreen(stored, factored)) },
      rim: { layer: new Layer(heap, outline, matrix, stored, field), rowOf },
    };
  });
}

/** Factors the planes from ≤ i < to of a layer, unless the worker holds a cell with the same matrix. */
export function prepareCell(host: Host, outer: Outer, from: number, to: number): Promise<Cell> {
  const { system, medium } = outer.place;
  const { discretisation, decomposition } = system;
  const { axis } = decomposition.nesting!;
  const owned = slab(outer.padded, axis, from, to - from);
  const [box, padded] = [1, decomposition.layerPad!].map((pad) =>
    intersect(paddedBox(system, owned, pad), outer.padded),
  );
  const outline = new Outline(owned, box, axis);
  const stretch = outer.stretch.with(axis, paddedStretch({ ...outer.place, owned }, padded)[axis]);

  return withScope(host, async (scoped) => {
    const local = await assemble(scoped, discretisation, medium, padded, stretch);
    const { precision, interfaces } = decomposition;
    const layout = [padded, outline, outer.outline, precision, interfaces, host.threads];
    const key = createHash("sha256")
      .update(JSON.stringify(layout))
      .update(local.values)
      .digest("hex");
    let fresh = false;
    const factored = await sharedCells.use(host, key, (home) => {
      fresh = true;
      return factorCell(home, local, outline, padded, outer.outline, decomposition);
    });
    return { ...factored, outline, key, fresh };
  });
}
