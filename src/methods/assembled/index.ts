// The program of one subdomain of an assembled equation: a direct solve, or the moving-PML sweep.
import { type Box, grow, nodesOf, slab, volume, wholeBox } from "../../core/box.js";
import { pointsOf } from "../../core/grid.js";
import {
  type Emitters,
  type LocalEquation,
  POINT_REACH,
  type Reader,
} from "../../equations/assembled.js";
import { localDisk } from "../../equations/disk/local.js";
import { localMaxwell } from "../../equations/maxwell/local.js";
import { type Host, withScope } from "../../kernels/host.js";
import type { Precision } from "../../kernels/layout.js";
import { allocateBlock, type Block, scalars, type SparseBlock } from "../../linalg/block.js";
import { gmres } from "../../linalg/gmres.js";
import { combine, dots, moveRows } from "../../linalg/vectors.js";
import { solveBox } from "../../multifrontal/solve.js";
import { sumOverSubdomains } from "../exchange.js";
import type { RunContext } from "../forward.js";
import type { Run } from "../frame.js";
import { type Refinable, solveField } from "../refinement.js";
import { Engine } from "../sweeping/engine.js";
import { Layers } from "../sweeping/layers.js";
import type { LayeredOperator } from "../sweeping/operator.js";
import { prepareSweep, Share, type Sweep } from "../sweeping/sweep.js";
import { layeredOperator } from "./operator.js";
import { type AssembledOrder, type AssembledPart, type AssembledSetup } from "./system.js";
import { boxesOf, RESTART } from "./system.js";

/** The numbers of a wavefield that are made at a time. */
const PIECE_VALUES = 2 ** 21;

export class AssembledSubdomain {
  constructor(
    private readonly setup: AssembledSetup,
    private readonly equation: LocalEquation,
    readonly operator: LayeredOperator,
    readonly solver: Pick<Refinable, "correct" | "factors"> | Sweep,
    /** Fills the planes that this subdomain's points need from its neighbours. */
    private readonly widen: Sweep["preconditioner"],
  ) {}

  /** The owned planes, those with their halo, and those that points are read from. */
  private get boxes(): { owned: Box; box: Box; read: Box } {
    const { owned, read } = boxesOf(this.setup.system, this.setup.subdomain);
    return { owned, box: grow(owned, 1, this.operator.shape), read };
  }

  /** The right-hand sides, on the host's heap. */
  async sources(host: Host, emitters: Emitters): Promise<SparseBlock> {
    const { owned, box } = this.boxes;
    const block = allocateBlock(host.heap, volume(owned.shape), emitters.start.length - 1);
    await this.equation.sources(host, emitters, owned, block);
    return block.rows < volume(box.shape)
      ? { block, nodes: host.heap.copy(nodesOf(owned, box)) }
      : { block };
  }

  get refinable(): Refinable {
    const { solver, operator } = this;
    return {
      rows: volume(this.boxes.box.shape),
      factors: "factors" in solver ? solver.factors : undefined,
      correct: (...parameters) => solver.correct(...parameters),
      async residual({ host, exchange }, f, x, r) {
        await operator.apply(host, x, r);
        await combine(host, r, [[scalars(r.width, () => -1), r]], "overwrite");
        await moveRows(host, { block: r, nodes: f.nodes }, { block: f.block }, "add");
        return sumOverSubdomains(exchange, await dots(host, [r], r));
      },
    };
  }

  async run(order: AssembledOrder, run: RunContext): Promise<AssembledPart> {
    const { host } = run;
    const f = await this.sources(host, order.emitters);
    const { block, convergence } = await solveField(run, this.refinable, f, order.stopping);
    host.heap.free(f.block.values);
    const read = await this.equation.reader(host, await this.widened(run, block));
    const data = (await read(host, order.receivers)).slice();
    if (order.wavefields !== "none")
      await this.emitFields(run, read, block.width, order.wavefields);
    if (!order.pictured) return { convergence, data };
    const values = await read(host, order.pictured);
    const picture = new Float32Array(values.length / (2 * block.width)).map(
      (_, i) => values[2 * i],
    );
    return { convergence, data, picture };
  }

  private async widened(run: Run, x: Block): Promise<Block> {
    const { box, read } = this.boxes;
    if (volume(read.shape) === x.rows && run.exchange.subdomains === 1) return x;
    const block = allocateBlock(run.host.heap, volume(read.shape), x.width);
    await withScope(run.host, async (host) => {
      await moveRows(host, { block, nodes: host.heap.copy(nodesOf(box, read)) }, { block: x });
      await (
        await this.widen({ ...run, host }, x.width)
      )(block, block);
    });
    return block;
  }

  /** Sends the fields on this subdomain's planes of the result grid, a few x planes at a time. */
  private async emitFields(
    run: RunContext,
    read: Reader,
    shots: number,
    precision: Precision,
  ): Promise<void> {
    const { system, subdomain, part } = this.setup;
    const { grid, offset } = system.discretisation;
    const { axis, cuts } = system.decomposition.layout;
    const [first, end] = [subdomain, subdomain + 1].map((s) =>
      s === 0
        ? 0
        : Math.max(
            0,
            Math.min(grid.shape[axis], s === cuts.length - 1 ? Infinity : cuts[s] - offset),
          ),
    );
    if (first === end) return;
    const all = slab(wholeBox(grid.shape), axis, first, end - first);
    const components = part.equation === "maxwell" ? [6] : [];
    const planes = Math.ceil(
      PIECE_VALUES / (2 * shots * volume([...all.shape.slice(1), ...components])),
    );
    for (let x = 0; x < all.shape[0]; x += planes)
      await withScope(run.host, async (host) => {
        const nodes = slab(all, 0, all.lo[0] + x, Math.min(planes, all.shape[0] - x));
        const box = {
          lo: [...nodes.lo, ...components.map(() => 0)],
          shape: [...nodes.shape, ...components],
        };
        const [values, size] = [await read(host, pointsOf(grid, nodes)), 2 * volume(box.shape)];
        for (let shot = 0; shot < shots; shot++) {
          const own = values.subarray(shot * size, (shot + 1) * size);
          await run.emit({
            shot,
            box,
            values: precision === "double" ? own.slice() : new Float32Array(own),
          });
        }
      });
  }
}

/** Factors, on the host's heap. */
export async function prepareAssembled(
  setup: AssembledSetup,
  host: Host,
): Promise<AssembledSubdomain> {
  const { system, subdomain, part } = setup;
  const { method, layout } = system.decomposition;
  const { owned, ...boxes } = boxesOf(system, subdomain);
  const equation = await (part.equation === "maxwell"
    ? localMaxwell(host, part, boxes)
    : localDisk(host, part, boxes));
  const operator = await layeredOperator(host, equation, system, owned);
  const factors =
    method === "direct" && (await operator.factor(host, { axis: 0, owned, padded: owned }));
  const solver: AssembledSubdomain["solver"] = factors
    ? {
        factors,
        correct: (run: Run, r: SparseBlock, block: Block, mode: "add" | "overwrite") =>
          solveBox(run.host, factors, r, { block }, mode),
      }
    : await prepareSweep(host, operator, layout, subdomain, { krylov: gmres, restart: RESTART });
  const wide = new Layers(new Engine(host), { ...operator, reach: POINT_REACH }, layout.axis);
  const widen = await new Share(wide, layout.cuts, subdomain).map((_, field) => field);
  return new AssembledSubdomain(setup, equation, operator, solver, widen);
}
