// L. Zepeda-Núñez, "Fast and scalable solvers for the Helmholtz equation" (2015), in a form with two
// solves a layer and iteration. The traces at each cut are split into a down-going pair d and an
// up-going pair u. A sweep down eliminates d, and GMRES finds u, preconditioned by a sweep up.
//
// This is the program of layer ℓ. It holds the unknowns of the cut above it, ℓ − 1.
import { withScope } from "../../kernels/host.js";
import { allocateBlock, type Block, rowsOf, type SparseBlock } from "../../linalg/block.js";
import type { KrylovLimits, KrylovOutcome } from "../../linalg/gmres.js";
import type { Mode } from "../../linalg/vectors.js";
import { sumOverSubdomains } from "../exchange.js";
import { LayerProgram } from "./program.js";

/** Gauss–Seidel sweeps: each one uses what the one before it has just found. */
export class Sweeps extends LayerProgram {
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
    const outcome = await this.variant.krylov(host, system, g, u, limits);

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
      await this.polarize("top", z);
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
      await this.polarize("bottom", bottom, below);
      this.send("bottom", bottom);
      if (!mismatch) return;

      // e[ℓ−1] ← top(w) − (0, d[ℓ−1].b) − u[ℓ−1]
      const e = upper(mismatch);
      await this.polarize("top", top, d);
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
}
