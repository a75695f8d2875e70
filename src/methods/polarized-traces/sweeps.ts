// L. Zepeda-Núñez, "Fast and scalable solvers for the Helmholtz equation" (2015), in a form with two
// solves a layer and iteration. The traces at each cut are split into a down-going pair d and an
// up-going pair u. A sweep down eliminates d, and GMRES finds u, preconditioned by a sweep up.
//
// This is the program of layer ℓ. It holds the unknowns of the cut above it, ℓ − 1.
import { type Host, withScope } from "../../kernels/host.js";
import {
  allocateBlock,
  type Block,
  rowsOf,
  scalars,
  type SparseBlock,
} from "../../linalg/block.js";
import { gmres, type KrylovLimits, type KrylovOutcome } from "../../linalg/gmres.js";
import { combine, type Mode } from "../../linalg/vectors.js";
import { type Exchange, sumOverSubdomains } from "../exchange.js";
import type { Layer, Side } from "./layer.js";

export class Sweeps {
  /** What the neighbours last sent: d[ℓ−1] from the top, and u[ℓ] from the bottom. */
  private readonly incoming: Record<Side, Block>;

  constructor(
    private readonly host: Host,
    private readonly exchange: Exchange,
    private readonly layer: Layer,
    private readonly width: number,
  ) {
    const pair = (side: Side): Block => allocateBlock(host.heap, layer.pairRows[side], width);
    this.incoming = { top: pair("top"), bottom: pair("bottom") };
  }

  async solve(f: SparseBlock, x: Block, mode: Mode, limits: KrylovLimits): Promise<KrylovOutcome> {
    const { host, exchange, layer, width } = this;
    // A Krylov vector is a mismatch e and then T(e). The volume residual f − Hw is exactly ±T(e), so
    // measuring that half makes GMRES minimise the true residual.
    const rows = layer.pairRows.top;
    const g = allocateBlock(host.heap, 2 * rows, width);
    const u = allocateBlock(host.heap, rows, width);
    u.values.fill(0);
    this.incoming.bottom.values.fill(0);
    await this.down(u, { f, mismatch: g, sign: 1 });

    const system = {
      step: async (v: Block, z: Block, w: Block): Promise<void> => {
        await this.up(rowsOf(v, 0, rows), z);
        await this.down(z, { mismatch: w, sign: -1 }); // Az = −Down(0, z).e
      },
      measured: (v: Block): Block => rowsOf(v, rows, 2 * rows),
      sum: (values: Float64Array): Promise<Float64Array> => sumOverSubdomains(exchange, values),
    };
    const outcome = await gmres(host, system, g, u, limits);

    this.send("top", u);
    await this.receive("bottom");
    await this.down(u, { f, keep: { x, mode } });
    return outcome;
  }

  /** z[ℓ−1] ← y[ℓ−1] + top(G B(z[ℓ])) */
  private async up(y: Block, z: Block): Promise<void> {
    const { host, layer } = this;
    const below = await this.receive("bottom");
    const between = below.rows > 0 && z.rows > 0;
    if (between) {
      await layer.sources(host, "bottom", below, z);
      await layer.solveTraces(host, "bottom", z, "top", z);
    }
    await this.sum(z, [[1, y]], between ? "add" : "overwrite");
    this.send("top", z);
  }

  /** One layer's step of the sweep down, for u[ℓ−1] = `u` and the u[ℓ] last received. */
  private async down(
    u: Block,
    task: { f?: SparseBlock; keep?: { x: Block; mode: Mode }; mismatch?: Block; sign?: number },
  ): Promise<void> {
    const { layer, width } = this;
    const { f, keep, mismatch, sign = 1 } = task;
    const [d, below] = [await this.receive("top"), this.incoming.bottom];
    const upper = (pair: Block): Block => rowsOf(pair, 0, pair.rows / 2);
    const lower = (pair: Block): Block => rowsOf(pair, pair.rows / 2, pair.rows);

    await withScope(this.host, async (host) => {
      // w ← G(f + T(d[ℓ−1]) + B(u[ℓ]))
      const w = allocateBlock(host.heap, layer.traceRows, width);
      const [top, bottom] = [layer.pairOf(w, "top"), layer.pairOf(w, "bottom")];
      await layer.sources(host, "top", d, top);
      await layer.sources(host, "bottom", below, bottom);
      await (f
        ? layer.solveVolume(host, f, w, keep)
        : layer.solveTraces(host, "traces", w, "traces", w));

      // d[ℓ] ← bot(w) − (u[ℓ].a, 0)
      await this.sum(upper(bottom), [[-1, upper(below)]], "add");
      this.send("bottom", bottom);
      if (!mismatch) return;

      // e[ℓ−1] ← top(w) − (0, d[ℓ−1].b) − u[ℓ−1]
      const e = upper(mismatch);
      await this.sum(lower(top), [[-1, lower(d)]], "add");
      await this.sum(
        e,
        [
          [sign, top],
          [-sign, u],
        ],
        "overwrite",
      );
      await layer.sources(host, "top", e, lower(mismatch));
    });
  }

  private sum(out: Block, terms: [number, Block][], mode: Mode): Promise<void> {
    const scaled = terms.map(
      ([factor, block]) => [scalars(this.width, () => factor), block] as const,
    );
    return combine(this.host, out, scaled, mode);
  }

  private neighbour(side: Side): number {
    return this.exchange.self + (side === "top" ? -1 : 1);
  }

  private send(side: Side, pair: Block): void {
    if (pair.rows > 0) this.exchange.send(this.neighbour(side), "trace", pair.values);
  }

  private async receive(side: Side): Promise<Block> {
    const pair = this.incoming[side];
    if (pair.rows > 0) pair.values.set(await this.exchange.receive(this.neighbour(side), "trace"));
    return pair;
  }
}
