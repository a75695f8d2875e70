// The ways to apply a layer's inverse: by its sparse factors, or by blocks found once from them.
import type { Box } from "../../core/box.js";
import type { Heap } from "../../kernels/heap.js";
import { type Host, withScope } from "../../kernels/host.js";
import { denseOf } from "../../linalg/dense.js";
import { applyPacked, interleaved, type Packed, PackedMatrix } from "../../linalg/packed.js";
import type { BoxFactors } from "../../multifrontal/factor.js";
import { select } from "../../multifrontal/selection.js";
import { solveSelected } from "../../multifrontal/solve.js";
import type { Decomposition } from "../method.js";
import type { Green, Nodes, Outline } from "./layer.js";

export function forEachNodes<T>(make: (nodes: Nodes) => T): Record<Nodes, T> {
  return { top: make("top"), bottom: make("bottom"), traces: make("traces"), field: make("field") };
}

/** Solves with the factors of the padded box, visiting only the fronts that matter. */
export function factoredGreen(
  heap: Heap,
  factors: BoxFactors,
  outline: Outline,
  padded: Box,
): Green {
  const selections = forEachNodes((which) =>
    select(heap, factors.tree, outline.nodes(which, padded)),
  );
  return (host, from, sources, to, out) =>
    solveSelected(
      host,
      factors,
      { selection: selections[from], block: sources },
      { selection: selections[to], block: out },
    );
}

/**
 * Multiplies by Green's blocks, which are kept on the host's heap. `pairs` lists nodes of the factors'
 * box, two planes at a time: the top pair, the bottom pair, and any others. Its field is all of these.
 */
export function storedGreen(
  host: Host,
  factors: BoxFactors,
  nodes: Int32Array,
  pairRows: readonly number[],
  { precision, interfaces }: Decomposition,
): Promise<Green> {
  return withScope(host, async (scoped) => {
    const selection = select(scoped.heap, factors.tree, nodes);
    const dense = await denseOf(scoped, nodes.length, nodes.length, (host, x, out) =>
      solveSelected(host, factors, { selection, block: x }, { selection, block: out }),
    );
    let first = 0;
    const groups = pairRows.map((rows) => interleaved(rows, 2, (first += rows) - rows));
    const packing = { precision, compression: interfaces?.compression, symmetric: true, groups };
    const matrix = await PackedMatrix.of(host, dense, packing);

    const [top, bottom] = pairRows;
    const ranges = {
      top: [0, top],
      bottom: [top, bottom],
      traces: [0, top + bottom],
      field: [0, nodes.length],
    };
    const parts = new Map<string, Packed>();
    return (host, from, sources, to, out) => {
      const [[row, rows], [column, columns], key] = [ranges[to], ranges[from], `${from} ${to}`];
      if (!parts.has(key)) parts.set(key, matrix.part({ row, rows, column, columns }));
      return applyPacked(host, out, parts.get(key)!, sources);
    };
  });
}

/** One way between traces, and another wherever a field is involved. */
export function eitherGreen(traces: Green, fields: Green): Green {
  return (host, from, sources, to, out) =>
    (from === "field" || to === "field" ? fields : traces)(host, from, sources, to, out);
}

/** A layer's inverse, with Green's blocks if the decomposition asks for them. */
export async function greenOf(
  host: Host,
  factors: BoxFactors,
  outline: Outline,
  padded: Box,
  decomposition: Decomposition,
): Promise<Green> {
  const factored = factoredGreen(host.heap, factors, outline, padded);
  if (!decomposition.interfaces) return factored;
  const { planes, area } = outline;
  const pairRows = [planes.top.length * area, planes.bottom.length * area];
  const nodes = outline.nodes("traces", padded);
  return eitherGreen(await storedGreen(host, factors, nodes, pairRows, decomposition), factored);
}
