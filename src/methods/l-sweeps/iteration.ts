// GMRES on the bands. Mf leaves a residual only on the lines at the cuts, and so does M applied to
// such a residual. A cell's piece y of a correction is kept as its image t = Ay, which lies on the
// same lines. Only the first and the last solve of a cell touch its other nodes.
import { volume } from "../../core/box.js";
import { type Host, withScope } from "../../kernels/host.js";
import {
  allocateBlock,
  type Block,
  rowsOf,
  scalars,
  type SparseBlock,
} from "../../linalg/block.js";
import { gmres, type KrylovLimits, type KrylovOutcome } from "../../linalg/gmres.js";
import { clear, combine, type Mode, moveRows } from "../../linalg/vectors.js";
import { select } from "../../multifrontal/selection.js";
import { type Selected, solveSelected } from "../../multifrontal/solve.js";
import { sumOverSubdomains } from "../exchange.js";
import type { Run } from "../frame.js";
import type { Cell } from "./cell.js";
import { SIDES } from "./checkerboard.js";
import { sweep } from "./pass.js";

function unlessZero(block: Block): Block | undefined {
  return block.values.some((value) => value !== 0) ? block : undefined;
}

export class Iteration {
  private readonly host: Host;

  constructor(
    private readonly run: Run,
    private readonly cell: Cell,
    private readonly width: number,
  ) {
    this.host = run.host;
  }

  async solve(f: SparseBlock, x: Block, mode: Mode, limits: KrylovLimits): Promise<KrylovOutcome> {
    const { host, run, cell, width } = this;
    const { ownedRows, reachRows, outline } = cell.bands;
    const [one, minusOne] = [1, -1].map((value) => scalars(width, () => value));
    const [onBands, first, rest] = [0, 1, 2].map(() => allocateBlock(host.heap, reachRows, width));
    const r = allocateBlock(host.heap, ownedRows, width);

    // x₀ = Mf, and r = f − Ax₀
    const inner = await this.split(f, onBands);
    await this.spread(onBands);
    await withScope(host, async (scoped) => {
      const known = await this.localField(scoped, inner);
      await sweep(run, cell, { onBands: unlessZero(onBands), known }, first);
    });
    await this.assemble(first, r);
    await combine(
      host,
      r,
      [
        [minusOne, r],
        [one, rowsOf(onBands, 0, ownedRows)],
      ],
      "overwrite",
    );

    const system = {
      step: async (v: Block, t: Block, w: Block): Promise<void> => {
        await moveRows(host, { block: onBands }, { block: v });
        await this.spread(onBands);
        await sweep(run, cell, { onBands: unlessZero(onBands) }, t);
        await this.assemble(t, w);
      },
      sum: (values: Float64Array): Promise<Float64Array> => sumOverSubdomains(run.exchange, values),
    };
    const outcome = await gmres(host, system, r, rest, limits);
    await combine(host, rest, [[one, first]], "add");

    const inPlace = mode === "overwrite" && !outline.windows;
    const y = inPlace ? x : allocateBlock(host.heap, volume(outline.reach.shape), width);
    await this.rebuild(inner, rest, y);
    if (!inPlace)
      await moveRows(host, { block: x }, { block: y, nodes: cell.bands.frameInReach }, mode);
    return outcome;
  }

  /** Moves to `onBands` the sources that windows apply to, and returns the others. */
  private async split(f: SparseBlock, onBands: Block): Promise<SparseBlock> {
    const { host, width } = this;
    const { outline, rowOfFrameNode } = this.cell.bands;
    await clear(host, onBands);
    if (!outline.windows) return f;
    const block = allocateBlock(host.heap, f.block.rows, width);
    await moveRows(host, { block }, { block: f.block });
    for (let i = 0; i < block.rows; i++) {
      const row = rowOfFrameNode[f.nodes ? f.nodes[i] : i];
      if (row < 0) continue;
      const { values } = rowsOf(block, i, i + 1);
      onBands.values.set(values, 2 * width * row);
      values.fill(0);
    }
    return { nodes: f.nodes, block };
  }

  /** The cell's own response to some sources, on the bands. */
  private async localField(host: Host, { nodes, block }: SparseBlock): Promise<Block | undefined> {
    const { bands, factors } = this.cell;
    if (bands.rows === 0 || !unlessZero(block)) return undefined;
    const inBox = (node: number): number => bands.frameInBox[node];
    const from =
      nodes && nodes.length < bands.frameInBox.length / 8
        ? { selection: select(host.heap, factors.tree, nodes.map(inBox)), block }
        : await this.onReach(host, { nodes, block });
    const to = {
      selection: bands.selections.bands,
      block: allocateBlock(host.heap, bands.rows, this.width),
    };
    await solveSelected(host, factors, from, to);
    return to.block;
  }

  /** Sources on the frame, as a field over the reach. */
  private async onReach(host: Host, f: SparseBlock, into?: Block): Promise<Selected> {
    const { frameInReach, selections } = this.cell.bands;
    const block = into ?? allocateBlock(host.heap, selections.reach.rows, this.width);
    const nodes = f.nodes && host.heap.copy(f.nodes.map((node) => frameInReach[node]));
    await clear(host, block);
    await moveRows(host, { block, nodes: nodes ?? frameInReach }, { block: f.block });
    return { selection: selections.reach, block };
  }

  /** y ← the whole correction on the owned nodes of the reach, from the image of this cell's piece. */
  private async rebuild(inner: SparseBlock, image: Block, y: Block): Promise<void> {
    const { host } = this;
    const { bands, factors } = this.cell;
    const { rowsInReach, ownedRows } = bands;
    const field = await this.onReach(host, inner, y);
    await moveRows(host, { block: y, nodes: rowsInReach }, { block: image }, "add");
    await solveSelected(host, factors, field, field);
    if (!bands.outline.windows) return;

    // The pieces of shifted windows extend into the neighbours.
    await moveRows(host, { block: image }, { block: y, nodes: rowsInReach });
    const block = rowsOf(image, 0, ownedRows);
    await this.assemble(image, block);
    await moveRows(host, { block: y, nodes: rowsInReach }, { block });
  }

  /** Adds up the cells' terms within their reach, on the owned rows. */
  private assemble(term: Block, sum: Block): Promise<void> {
    return withScope(this.host, async (host) => {
      const block = allocateBlock(host.heap, term.rows, this.width);
      await moveRows(host, { block }, { block: term });
      await this.trade(block, "theirs", "ours", "add");
      await moveRows(host, { block: sum }, { block: rowsOf(block, 0, sum.rows) });
    });
  }

  /** Fetches the neighbours' sources, since a shifted window hands some of them to this cell. */
  private async spread(block: Block): Promise<void> {
    if (this.cell.bands.outline.windows) await this.trade(block, "ours", "theirs", "overwrite");
  }

  /** Sends some rows across each cut and takes others. Going axis by axis carries the corners. */
  private trade(
    block: Block,
    sent: "ours" | "theirs",
    taken: "ours" | "theirs",
    mode: Mode,
  ): Promise<void> {
    const { exchange } = this.run;
    const { bands, steps } = this.cell;
    return withScope(this.host, async (host) => {
      for (const axis of [0, 1]) {
        const sides = steps[0].outputs.filter(({ side }) => SIDES[side].axis === axis);
        for (const { side, neighbour } of sides) {
          const nodes = bands.overlaps[side]![sent];
          const part = allocateBlock(host.heap, nodes.length, this.width);
          await moveRows(host, { block: part }, { block, nodes });
          exchange.send(neighbour, "band", part.values);
        }
        for (const { side, neighbour } of sides) {
          const nodes = bands.overlaps[side]![taken];
          const values = host.heap.copy(await exchange.receive(neighbour, "band"));
          const part = { rows: nodes.length, width: this.width, values };
          await moveRows(host, { block, nodes }, { block: part }, mode);
        }
      }
    });
  }
}
