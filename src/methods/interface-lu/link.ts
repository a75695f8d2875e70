// Block LU of the interface system, which is block tridiagonal: L. Zepeda-Núñez, "Fast and scalable
// solvers for the Helmholtz equation" (2015). With t and b for a layer's top and bottom cut, and Z
// for what the layers above add to the diagonal block of its top cut:
//
//   S = Z + Ktt,   L = Kbt S⁻¹,   W = S⁻¹ Ktb,   and the next Z = Kbb − L Ktb.
import type { Heap } from "../../kernels/heap.js";
import { type Host, scopedHost, withScope } from "../../kernels/host.js";
import { allocateBlock, type Block, rowsOf, type SparseBlock } from "../../linalg/block.js";
import { denseOf, invert, productOf } from "../../linalg/dense.js";
import { applyPacked, interleaved, type Packed, PackedMatrix } from "../../linalg/packed.js";
import type { Mode } from "../../linalg/vectors.js";
import type { Exchange } from "../exchange.js";
import type { Run } from "../frame.js";
import { type Reduction, setSum } from "./reduction.js";

/** A layer's K, dense: its columns for the top cut and for the bottom cut, on a heap of their own. */
interface Couplings {
  readonly heap: Heap;
  readonly top: Block;
  readonly bottom: Block;
}

/** Always complex128: near a resonance an explicit inverse loses twice the digits that factors do. */
interface Factors {
  readonly inverse: Packed;
  /** W and L. The last layer has neither. */
  readonly onward?: { readonly w: Packed; readonly l: Packed };
}

/** The most numbers in one message. */
const PIECE = 2 ** 20;

function send(exchange: Exchange, to: number, tag: string, { values }: Block): void {
  for (let at = 0; at < values.length; at += PIECE)
    exchange.send(to, tag, values.subarray(at, at + PIECE));
}

async function receive(exchange: Exchange, from: number, tag: string, into: Block): Promise<void> {
  for (let at = 0; at < into.values.length; at += PIECE)
    into.values.set(await exchange.receive(from, tag), at);
}

/**
 * One layer's share of the factorization: the elimination of the cut above it.
 *
 * That needs the neighbours, so the first run to arrive does it. Each layer asks the one above for
 * Z only if it has no factors itself. A layer that has moved to another worker is therefore served
 * by a neighbour that finished long ago, and an abandoned run leaves the work to the next.
 */
export class Link {
  private couplings?: Couplings;
  private factors?: Factors;
  private eliminating?: Promise<unknown>;

  private constructor(
    private readonly home: Heap,
    private readonly reduction: Reduction,
    private readonly compression?: number,
  ) {
    home.onClose(() => this.couplings?.heap.close());
  }

  /** Does the part that needs no neighbour. Everything stays on the host's heap. */
  static async start(host: Host, reduction: Reduction, compression?: number): Promise<Link> {
    const link = new Link(host.heap, reduction, compression);
    link.couplings = await link.couple(host);
    return link;
  }

  /** Completes the factorization, or finds that it is complete. All layers call it together. */
  async factor(run: Run): Promise<void> {
    const { exchange } = run;
    const { top, bottom } = this.reduction.rows;
    if (top > 0) {
      while (this.eliminating) await this.eliminating;
      exchange.send(exchange.self - 1, "wanted", Float64Array.of(this.factors ? 0 : 1));
      if (!this.factors) {
        const work = this.eliminate(run).finally(() => (this.eliminating = undefined));
        this.eliminating = work.catch(() => {});
        await work;
      }
    }
    const [wanted] = bottom > 0 ? await exchange.receive(exchange.self + 1, "wanted") : [0];
    let { couplings } = this;
    this.couplings = undefined;
    try {
      if (wanted) await this.passOn(run, (couplings ??= await this.couple(run.host)));
    } finally {
      couplings?.heap.close();
    }
  }

  /** Writes or adds A⁻¹f, through this link's reduction or another with the same K. */
  solve(run: Run, f: SparseBlock, x: Block, mode: Mode, through = this.reduction): Promise<void> {
    const { exchange } = run;
    const { factors } = this;
    const { top, bottom } = through.rows;
    return withScope(run.host, async (host) => {
      const [t, above] = [top + bottom, top].map((rows) => allocateBlock(host.heap, rows, x.width));
      const [upper, lower] = [rowsOf(t, 0, top), rowsOf(t, top, t.rows)];
      if (t.rows > 0) await through.reduce(host, f, t);

      await receive(exchange, exchange.self - 1, "trace", above);
      await setSum(host, upper, [1, upper], [1, above]);
      if (factors?.onward) await applyPacked(host, lower, factors.onward.l, upper, "add", -1);
      send(exchange, exchange.self + 1, "trace", lower);

      if (factors) await applyPacked(host, upper, factors.inverse, upper);
      await receive(exchange, exchange.self + 1, "trace", lower);
      if (factors?.onward) await applyPacked(host, upper, factors.onward.w, lower, "add", -1);
      send(exchange, exchange.self - 1, "trace", upper);
      await through.expand(host, f, t, x, mode);
    });
  }

  private async couple(host: Host): Promise<Couplings> {
    const { rows, couple } = this.reduction;
    const [own, all] = [scopedHost(host), rows.top + rows.bottom];
    try {
      const top = await denseOf(own, all, all, couple, [0, rows.top]);
      return { heap: own.heap, top, bottom: await denseOf(own, all, all, couple, [rows.top, all]) };
    } catch (error) {
      own.heap.close();
      throw error;
    }
  }

  private async eliminate(run: Run): Promise<void> {
    const { rows, planes, symmetric } = this.reduction;
    const { compression } = this;
    const { top, bottom } = this.couplings!;
    const k = rows.top;
    const kept = scopedHost(run.host);
    const pack = (block: Block): Promise<PackedMatrix> =>
      PackedMatrix.of(kept, block, { compression, groups: [interleaved(k, planes)] });
    const packProduct = (a: Block, b: Block): Promise<PackedMatrix> =>
      withScope(run.host, async (host) => pack(await productOf(host, a, b)));
    try {
      this.factors = await withScope(run.host, async (host) => {
        const s = allocateBlock(host.heap, k, k);
        await receive(run.exchange, run.exchange.self - 1, "schur", s);
        await setSum(host, s, [1, s], [1, rowsOf(top, 0, k)]);
        await invert(host, s);
        const inverse = await pack(s);
        if (rows.bottom === 0) return { inverse: inverse.part() };
        const w = await packProduct(s, rowsOf(bottom, 0, k));
        const l = symmetric ? w.transposed() : (await packProduct(rowsOf(top, k, 2 * k), s)).part();
        return { inverse: inverse.part(), onward: { w: w.part(), l } };
      });
      this.home.onClose(() => kept.heap.close());
    } catch (error) {
      kept.heap.close();
      throw error;
    }
  }

  private async passOn({ host, exchange }: Run, { bottom }: Couplings): Promise<void> {
    const { top } = this.reduction.rows;
    const [onward, z] = [this.factors?.onward, rowsOf(bottom, top, bottom.rows)];
    if (onward) await applyPacked(host, z, onward.l, rowsOf(bottom, 0, top), "add", -1);
    send(exchange, exchange.self + 1, "schur", z);
  }
}
