// Applies a layer's inverse by solving the inner system between its cells, all in this process.
import { type Box, intersect, nodesOf, volume } from "../../core/box.js";
import { type Host, withScope } from "../../kernels/host.js";
import { SharedValues } from "../../kernels/sharing.js";
import { allocateBlock, type Block, normsFrom } from "../../linalg/block.js";
import { clear, dots, moveRows } from "../../linalg/vectors.js";
import type { Run } from "../frame.js";
import { Link } from "../interface-lu/link.js";
import { greenReduction } from "../interface-lu/reduction.js";
import { together } from "../mailbox.js";
import { forEachNodes } from "../polarized-traces/green.js";
import type { Green, Layer } from "../polarized-traces/layer.js";
import { Sweeps } from "../polarized-traces/sweeps.js";
import type { Cell, Outer, View } from "./cell.js";

/** An inner solve gives up after this many iterations, and leaves the rest to the outer ones. */
const INNER_ITERATIONS = 40;

/** The nodes of a list that one cell owns: their rows in the layer's block, and in the cell's field. */
interface Share {
  readonly outer: Int32Array;
  readonly inner: Int32Array;
}

function sharesOf(
  { heap }: Host,
  nodes: Int32Array,
  box: Box,
  cells: Cell[],
  views: View[],
): Share[] {
  const rowIn = new Int32Array(volume(box.shape)).fill(-1);
  nodes.forEach((node, row) => (rowIn[node] = row));
  return cells.map(({ outline }, at) => {
    const common = intersect(outline.owned, box);
    const rows = nodesOf(common, box).map((node) => rowIn[node]);
    const inner = nodesOf(common, outline.box).filter((_, i) => rows[i] >= 0);
    const { rowOf } = views[at];
    return {
      outer: heap.copy(rows.filter((row) => row >= 0)),
      inner: heap.copy(rowOf ? inner.map((node) => rowOf[node]) : inner),
    };
  });
}

const sharedLinks = new SharedValues<Link[]>();

/** The inner LU. A layer none of whose cells has changed keeps the one that it has. */
function linksOf(host: Host, cells: Cell[], compression?: number): Promise<Link[]> {
  return sharedLinks.use(host, cells.map(({ key }) => key).join(), async (home) => {
    const links: Link[] = [];
    for (const { rim } of cells)
      links.push(await Link.start(home, greenReduction(rim.layer), compression));
    await together(cells.length, (exchange) =>
      links[exchange.self].factor({ host: home, exchange }),
    );
    return links;
  });
}

export async function nestedGreen(host: Host, outer: Outer, cells: Cell[]): Promise<Green> {
  const { nesting, interfaces } = outer.place.system.decomposition;
  const { inner, tolerance } = nesting!;
  const { box } = outer.outline;
  const links =
    inner === "interface-lu" ? await linksOf(host, cells, interfaces?.compression) : undefined;
  const [wholes, rims] = [cells.map(({ whole }) => whole), cells.map(({ rim }) => rim)];
  const [inWhole, inRim] = [wholes, rims].map((views) =>
    forEachNodes((which) =>
      which === "field" && views === rims
        ? []
        : sharesOf(host, outer.outline.nodes(which, box), box, cells, views),
    ),
  );

  return (host, from, sources, to, out) =>
    withScope(host, async (scoped) => {
      const [views, shares] =
        from === "field" || to === "field" ? [wholes, inWhole] : [rims, inRim];
      const { width } = sources;
      const fields = (): Block[] =>
        views.map(({ layer }) => allocateBlock(scoped.heap, layer.fieldRows, width));
      const [f, x] = [fields(), fields()];
      for (const [at, { outer, inner }] of shares[from].entries()) {
        await clear(host, f[at]);
        await moveRows(host, { block: f[at], nodes: inner }, { block: sources, nodes: outer });
      }
      const norms = links ? [] : normsFrom(await dots(host, [sources], sources));
      const targets = norms.map((norm) => tolerance * norm);
      const limits = { targets, maxIterations: INNER_ITERATIONS };

      const solve = (run: Run, layer: Layer, block: Block, x: Block): Promise<unknown> =>
        links
          ? links[run.exchange.self].solve(run, { block }, x, "overwrite", greenReduction(layer))
          : new Sweeps(scoped, run.exchange, layer, width).solve({ block }, x, "overwrite", limits);
      await together(cells.length, async (exchange) => {
        const { self } = exchange;
        const { outer, inner } = shares[to][self];
        await solve({ host, exchange }, views[self].layer, f[self], x[self]);
        await moveRows(host, { block: out, nodes: outer }, { block: x[self], nodes: inner });
      });
    });
}
