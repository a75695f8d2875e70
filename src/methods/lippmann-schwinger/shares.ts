// How subdomains share a block of fields. Each holds some planes of every field. For a convolution,
// which needs whole fields, each takes some of the columns instead.
import { type Box, intersect, nodesOf, volume } from "../../core/box.js";
import { computeSized, type Host, type Task, withScope } from "../../kernels/host.js";
import { allocateBlock, type Block, rowsOf } from "../../linalg/block.js";
import { moveColumns } from "../../linalg/dense.js";
import { type Mode, moveRows, type Rows } from "../../linalg/vectors.js";
import { alone, type Exchange } from "../exchange.js";
import type { Run } from "../frame.js";
import type { Operator } from "../iteration.js";

/** The items first ≤ i < first + count of `total` that fall to one of several takers. */
export function shareOf(
  total: number,
  takers: number,
  taker: number,
): { first: number; count: number } {
  const edge = (at: number): number => Math.ceil((at * total) / takers);
  return { first: edge(taker), count: edge(taker + 1) - edge(taker) };
}

export const columnsTask: Task<{
  to: Block;
  at: number;
  from: Block;
  first: number;
  count: number;
}> = {
  name: "scattering/columns",
  shared: true,
  run({ to, at, from, first, count }, team) {
    team.shareRange(to.rows, 4096, (start, end) =>
      moveColumns(rowsOf(to, start, end), at, rowsOf(from, start, end), first, count),
    );
  },
};

function others({ self, subdomains }: Exchange): number[] {
  return [...Array(subdomains).keys()].filter((other) => other !== self);
}

/** Subdomain s holds the rows edges[s] ≤ i < edges[s + 1]. All make the same calls. */
export class Shares {
  constructor(private readonly edges: readonly number[]) {}

  rowsOf(subdomain: number): number {
    return this.edges[subdomain + 1] - this.edges[subdomain];
  }

  /** The subdomain's columns of the whole grid, on the run's heap. When it is alone, `x` itself. */
  async toColumns({ host, exchange }: Run, x: Block): Promise<Block> {
    const { self, subdomains } = exchange;
    if (subdomains === 1) return x;
    const whole = allocateBlock(
      host.heap,
      this.edges.at(-1)!,
      shareOf(x.width, subdomains, self).count,
    );
    for (const other of [...others(exchange), self])
      await withScope(host, async ({ heap }) => {
        const { first, count } = shareOf(x.width, subdomains, other);
        if (count === 0) return;
        const to = other === self ? this.part(whole, self) : allocateBlock(heap, x.rows, count);
        await computeSized(
          host,
          columnsTask,
          { to, at: 0, from: x, first, count },
          to.values.length,
        );
        if (other !== self) exchange.send(other, "columns", to.values);
      });
    for (const other of whole.width > 0 ? others(exchange) : [])
      this.part(whole, other).values.set(await exchange.receive(other, "columns"));
    return whole;
  }

  /** The way back, for more than one subdomain. */
  async toRows({ host, exchange }: Run, whole: Block, out: Block): Promise<void> {
    const { self, subdomains } = exchange;
    for (const other of whole.width > 0 ? others(exchange) : [])
      exchange.send(other, "rows", this.part(whole, other).values);
    for (const other of [self, ...others(exchange)])
      await withScope(host, async ({ heap }) => {
        const { first: at, count } = shareOf(out.width, subdomains, other);
        if (count === 0) return;
        const from = other === self ? this.part(whole, self) : allocateBlock(heap, out.rows, count);
        if (other !== self) from.values.set(await exchange.receive(other, "rows"));
        await computeSized(
          host,
          columnsTask,
          { to: out, at, from, first: 0, count },
          from.values.length,
        );
      });
  }

  /** An operator on whole fields, which may overwrite its input, as one on shared fields. */
  spread(operator: Operator): Operator {
    if (this.edges.length === 2) return operator;
    return (outer, x, out) =>
      withScope(outer.host, async (host) => {
        const run = { ...outer, host };
        const whole = await this.toColumns(run, x);
        if (whole.width > 0) await operator({ host, exchange: alone }, whole, whole);
        await this.toRows(run, whole, out);
      });
  }

  private part(whole: Block, subdomain: number): Block {
    return rowsOf(whole, this.edges[subdomain], this.edges[subdomain + 1]);
  }
}

/** Some nodes of a field. Only their owner has the block, whose rows are the nodes of `within`. */
export interface Piece {
  readonly box: Box;
  readonly owner: number;
  readonly block?: Block;
  /** Default: `box`. */
  readonly within?: Box;
}

function rowsAt({ heap }: Host, { box, block, within = box }: Piece, nodes: Box): Rows {
  const area = volume(within.shape.slice(1));
  if (volume(nodes.shape.slice(1)) < area)
    return { block: block!, nodes: heap.copy(nodesOf(nodes, within)) };
  const first = (nodes.lo[0] - within.lo[0]) * area;
  return { block: rowsOf(block!, first, first + volume(nodes.shape)) };
}

/** Copies or adds a field from one set of pieces to another. All subdomains give the same lists. */
export async function redistribute(
  { host, exchange }: Run,
  from: readonly Piece[],
  to: readonly Piece[],
  mode: Mode = "overwrite",
): Promise<void> {
  const moves = from
    .flatMap((source) =>
      to.map((target) => ({ source, target, box: intersect(source.box, target.box) })),
    )
    .filter(({ box }) => volume(box.shape) > 0);
  const isOwn = ({ owner }: Piece): boolean => owner === exchange.self;
  for (const { source, target, box } of moves.filter(
    (move) => isOwn(move.source) && !isOwn(move.target),
  ))
    await withScope(host, async (scoped) => {
      const block = allocateBlock(scoped.heap, volume(box.shape), source.block!.width);
      await moveRows(host, { block }, rowsAt(scoped, source, box));
      exchange.send(target.owner, "piece", block.values);
    });
  for (const { source, target, box } of moves.filter((move) => isOwn(move.target)))
    await withScope(host, async (scoped) => {
      if (isOwn(source))
        return moveRows(host, rowsAt(scoped, target, box), rowsAt(scoped, source, box), mode);
      const block = allocateBlock(scoped.heap, volume(box.shape), target.block!.width);
      block.values.set(await exchange.receive(source.owner, "piece"));
      await moveRows(host, rowsAt(scoped, target, box), { block }, mode);
    });
}
