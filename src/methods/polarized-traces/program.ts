import type { Host } from "../../kernels/host.js";
import { allocateBlock, type Block, rowsOf, scalars } from "../../linalg/block.js";
import type { SparseBlock } from "../../linalg/block.js";
import { gmres, type KrylovLimits, type KrylovMethod } from "../../linalg/gmres.js";
import type { KrylovOutcome } from "../../linalg/gmres.js";
import type { SparseMatrix } from "../../linalg/sparse.js";
import { combine, type Mode, multiply } from "../../linalg/vectors.js";
import type { Exchange } from "../exchange.js";
import type { Layer, Side } from "./layer.js";

/** What a sweep is run with. */
export interface Variant {
  readonly krylov: KrylovMethod;
  /** For each cut, the map from a leaving pair's inner plane to its outer one. Absent: the jump form. */
  readonly closure?: Record<Side, SparseMatrix>;
}

/** How one layer passes waves to its neighbours, for one block of right-hand sides. */
export class TraceTransfer {
  /** What the neighbours last sent: d[ℓ−1] from the top, and u[ℓ] from the bottom. */
  protected readonly incoming: Record<Side, Block>;

  constructor(
    protected readonly host: Host,
    protected readonly exchange: Exchange,
    protected readonly layer: Layer,
    protected readonly width: number,
    protected readonly variant: Variant = { krylov: gmres },
  ) {
    const pair = (side: Side): Block => allocateBlock(host.heap, layer.pairRows[side], width);
    this.incoming = { top: pair("top"), bottom: pair("bottom") };
  }

  /**
   * Makes a local field's traces at a cut into those of the wave that leaves there. The field jumps
   * by the wave that `entered` there, which it therefore has on the inner plane alone.
   */
  protected async polarize(side: Side, pair: Block, entered?: Block): Promise<void> {
    const area = pair.rows / 2;
    const plane = (of: Block, index: number): Block => rowsOf(of, index * area, (index + 1) * area);
    const inner = side === "top" ? 1 : 0;
    const { closure } = this.variant;
    if (entered) await this.sum(plane(pair, inner), [[-1, plane(entered, inner)]], "add");
    if (closure && area > 0)
      await multiply(this.host, plane(pair, 1 - inner), closure[side], plane(pair, inner));
  }

  protected sum(out: Block, terms: [number, Block][], mode: Mode): Promise<void> {
    const scaled = terms.map(
      ([factor, block]) => [scalars(this.width, () => factor), block] as const,
    );
    return combine(this.host, out, scaled, mode);
  }

  private neighbour(side: Side): number {
    return this.exchange.self + (side === "top" ? -1 : 1);
  }

  protected send(side: Side, pair: Block, tag = "trace"): void {
    if (pair.rows > 0) this.exchange.send(this.neighbour(side), tag, pair.values);
  }

  protected async receive(side: Side, tag = "trace"): Promise<Block> {
    const pair = this.incoming[side];
    if (pair.rows > 0) pair.values.set(await this.exchange.receive(this.neighbour(side), tag));
    return pair;
  }
}

/** What one layer does for one block of right-hand sides, whichever way the sweeps run. */
export abstract class LayerProgram extends TraceTransfer {
  /** Writes or adds an approximation of H⁻¹f to x. */
  abstract solve(
    f: SparseBlock,
    x: Block,
    mode: Mode,
    limits: KrylovLimits,
  ): Promise<KrylovOutcome>;
}
