// Jacobi sweeps: the sweep down and the sweep up run at the same time, and neither sees the other's
// reflections until the next iteration. Both pairs of each cut are unknowns. With w the field that
// f, T(d[ℓ−1]) and B(u[ℓ]) make in layer ℓ, they have to equal the waves that leave w:
//
//   r↓[ℓ] = bot(w) − (u[ℓ].a, 0) − d[ℓ]        r↑[ℓ−1] = top(w) − (0, d[ℓ−1].b) − u[ℓ−1]
//
// This is the program of layer ℓ. It holds the unknowns of the cut above it, ℓ − 1.
import { withScope } from "../../kernels/host.js";
import { allocateBlock, type Block, rowsOf, type SparseBlock } from "../../linalg/block.js";
import type { KrylovLimits, KrylovOutcome } from "../../linalg/gmres.js";
import type { Mode } from "../../linalg/vectors.js";
import { sumOverSubdomains } from "../exchange.js";
import type { Side } from "./layer.js";
import { LayerProgram } from "./program.js";

export class JacobiSweeps extends LayerProgram {
  /** The traces of the latest local field. */
  private readonly traces = allocateBlock(this.host.heap, this.layer.traceRows, this.width);
  private readonly top = this.layer.pairOf(this.traces, "top");
  private readonly bottom = this.layer.pairOf(this.traces, "bottom");

  async solve(f: SparseBlock, x: Block, mode: Mode, limits: KrylovLimits): Promise<KrylovOutcome> {
    const { host, exchange, layer, width, traces, top, bottom } = this;
    // A Krylov vector is r↓, r↑ and T(r↑ − r↓). That last part is the volume residual, up to signs.
    const g = allocateBlock(host.heap, 3 * top.rows, width);
    const unknowns = allocateBlock(host.heap, 2 * top.rows, width);

    traces.values.fill(0);
    await layer.solveVolume(host, f, traces);
    await this.polarize("top", top);
    await this.polarize("bottom", bottom);
    this.send("bottom", bottom);
    await this.sum(this.parts(g)[0], [[1, await this.receive("top")]], "overwrite");
    await this.sum(this.parts(g)[1], [[1, top]], "overwrite");
    await this.measure(g);

    const system = {
      step: (v: Block, z: Block, w: Block): Promise<void> => this.step(v, z, w),
      measured: (v: Block): Block => this.parts(v)[2],
      sum: (values: Float64Array): Promise<Float64Array> => sumOverSubdomains(exchange, values),
    };
    const outcome = await this.variant.krylov(host, system, g, unknowns, limits);

    const [d, u] = this.parts(unknowns);
    this.send("top", u);
    await layer.sources(host, "top", d, top);
    await layer.sources(host, "bottom", await this.receive("bottom"), bottom);
    await layer.solveVolume(host, f, traces, { x, mode });
    return outcome;
  }

  /** z ← both sweeps of v, and w ← Az, which is v less the reflections that they ignored. */
  private async step(v: Block, z: Block, w: Block): Promise<void> {
    const { top, bottom, exchange } = this;
    const [[vDown, vUp], [d, u], [wDown, wUp]] = [v, z, w].map((block) => this.parts(block));
    const add = (out: Block, a: Block, sign: number, b: Block): Promise<void> =>
      this.sum(out, [[1, a], [sign, b]], "overwrite"); // prettier-ignore
    const down = async (): Promise<void> => {
      await add(d, vDown, 1, await this.receive("top"));
      await this.scatter("top", d);
      this.send("bottom", bottom);
      await add(wUp, vUp, -1, top);
    };
    const up = async (): Promise<void> => {
      await this.scatter("bottom", await this.receive("bottom"));
      await add(u, vUp, 1, top);
      this.send("top", u);
      this.send("bottom", bottom, "reflection");
    };
    // Each layer first serves the sweep that reaches it first, so that neither holds the other up.
    for (const sweep of 2 * exchange.self < exchange.subdomains ? [down, up] : [up, down])
      await sweep();
    await add(wDown, vDown, -1, await this.receive("top", "reflection"));
    await this.measure(w);
  }

  /** Sets the traces to the waves that leave the layer when `pair` enters it at one side. */
  private async scatter(side: Side, pair: Block): Promise<void> {
    const { host, layer, traces } = this;
    traces.values.fill(0);
    if (pair.rows === 0) return;
    await layer.sources(host, side, pair, this[side]);
    await layer.solveTraces(host, "traces", traces, "traces", traces);
    for (const out of ["top", "bottom"] as const)
      await this.polarize(out, this[out], out === side ? pair : undefined);
  }

  /** Fills in the last part of a Krylov vector. */
  private measure(v: Block): Promise<void> {
    const [down, up, measured] = this.parts(v);
    return withScope(this.host, async (host) => {
      const jump = allocateBlock(host.heap, up.rows, up.width);
      await this.sum(jump, [[1, up], [-1, down]], "overwrite"); // prettier-ignore
      await this.layer.sources(host, "top", jump, measured);
    });
  }

  private parts(v: Block): Block[] {
    const { rows } = this.top;
    return [0, 1, 2].map((part) => rowsOf(v, part * rows, (part + 1) * rows));
  }
}
