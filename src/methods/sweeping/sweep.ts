// A program as the preconditioner of a Krylov method whose vectors are whole fields.
import { type Box, grow } from "../../core/box.js";
import { type Host, withScope } from "../../kernels/host.js";
import { allocateBlock, type Block, type SparseBlock } from "../../linalg/block.js";
import { gmres, type KrylovLimits, type KrylovMethod } from "../../linalg/gmres.js";
import type { KrylovOutcome } from "../../linalg/gmres.js";
import { type Mode, moveRows } from "../../linalg/vectors.js";
import { sumOverSubdomains } from "../exchange.js";
import type { Run } from "../frame.js";
import { spread } from "../polarized-traces/layer.js";
import { type Compiled, Engine } from "./engine.js";
import { Layers } from "./layers.js";
import type { SweepLayout } from "./layout.js";
import type { LayeredOperator } from "./operator.js";
import { Pass } from "./pass.js";
import { writeSweep } from "./presets.js";
import { type Field, Program, range, span } from "./program.js";

/** One subdomain's planes. Its blocks cover `box`: the owned planes and the halo. */
export class Share {
  readonly owned: Box;
  readonly box: Box;

  constructor(
    readonly layers: Layers,
    readonly cuts: readonly number[],
    readonly self: number,
  ) {
    this.owned = layers.plane(cuts[self], cuts[self + 1] - cuts[self]);
    this.box = grow(this.owned, layers.operator.reach, layers.operator.shape);
  }

  /** A field that the subdomains give, each its own planes. */
  input(program: Program): Field {
    const [{ cuts }, field] = [this, program.field()];
    for (const s of range(0, cuts.length - 1))
      program.at(s).input(span(field, range(cuts[s], cuts[s + 1])));
    return field;
  }

  /** Leaves each subdomain with a field's planes, halo included. */
  output(program: Program, field: Field): void {
    const [{ cuts }, { reach }] = [this, this.layers.operator];
    for (const s of range(0, cuts.length - 1)) {
      const planes = range(
        Math.max(0, cuts[s] - reach),
        Math.min(cuts.at(-1)!, cuts[s + 1] + reach),
      );
      program.at(s).output(span(field, planes));
    }
  }

  compile(program: Program): Promise<Compiled> {
    return this.layers.engine.compile(program, this.layers, this.self);
  }

  /** A linear map between whole fields, which `write` states. */
  async map(write: (program: Program, f: Field) => Field): Promise<FieldMap> {
    const program = new Program();
    const f = this.input(program);
    const u = write(program, f);
    this.output(program, u);
    const compiled = await this.compile(program);
    return async (run, width) => {
      const pass = await Pass.of(run, compiled, width);
      return async (source, target) => {
        await pass.put(f, this.owned, this.box, source);
        await pass.execute();
        await pass.take(u, this.box, this.box, target);
      };
    };
  }
}

/** Makes room on a run's heap, and returns what applies the map. Its blocks may be the same. */
export type FieldMap = (
  run: Run,
  width: number,
) => Promise<(source: Block, target: Block) => Promise<void>>;

/** r with a row for every node. */
export async function inFull(host: Host, r: SparseBlock, rows: number): Promise<Block> {
  if (!r.nodes) return r.block;
  const block = allocateBlock(host.heap, rows, r.block.width);
  await spread(host, block, r);
  return block;
}

export interface Iteration {
  readonly krylov: KrylovMethod;
  /** The method starts again from the true residual after so many iterations, which bounds its memory. */
  readonly restart: number;
}

/** One subdomain's part of a preconditioned solver. All subdomains make the same calls. */
export class Sweep {
  private halo?: Promise<FieldMap>;

  constructor(
    readonly share: Share,
    readonly preconditioner: FieldMap,
    private readonly iteration: Iteration,
  ) {}

  /** x ← M⁻¹r, halo included. */
  precondition(run: Run, r: SparseBlock, x: Block): Promise<void> {
    return withScope(run.host, async (host) => {
      const apply = await this.preconditioner({ ...run, host }, x.width);
      await apply(await inFull(host, r, x.rows), x);
    });
  }

  fillHalo(run: Run, x: Block): Promise<void> {
    return withScope(run.host, async (host) => {
      const map = await (this.halo ??= this.share.map((_, field) => field));
      const fill = await map({ ...run, host }, x.width);
      await fill(x, x);
    });
  }

  /** As `Solver.correct`. What it writes or adds has its halo. */
  correct(
    run: Run,
    r: SparseBlock,
    x: Block,
    mode: Mode,
    { targets, maxIterations }: KrylovLimits,
  ): Promise<KrylovOutcome> {
    const { krylov, restart } = this.iteration;
    return withScope(run.host, async (host) => {
      const apply = await this.preconditioner({ ...run, host }, x.width);
      const system = {
        step: async (v: Block, z: Block, w: Block): Promise<void> => {
          await apply(v, z);
          await this.share.layers.operator.apply(host, z, w);
        },
        sum: (values: Float64Array) => sumOverSubdomains(run.exchange, values),
      };
      const y = mode === "overwrite" ? x : allocateBlock(host.heap, x.rows, x.width);
      const limits = { targets, maxIterations: Math.min(restart, maxIterations) };
      const outcome = await krylov(host, system, await inFull(host, r, x.rows), y, limits);
      if (y !== x) await moveRows(host, { block: x }, { block: y }, "add");
      return outcome;
    });
  }
}

/** Factors a subdomain's slabs, on the host's heap. */
export async function prepareSweep(
  host: Host,
  operator: LayeredOperator,
  layout: SweepLayout,
  subdomain: number,
  iteration: Iteration = { krylov: gmres, restart: 40 },
): Promise<Sweep> {
  const layers = new Layers(new Engine(host), operator, layout.axis);
  const share = new Share(layers, layout.cuts, subdomain);
  const preconditioner = await share.map((program, u) => {
    writeSweep(program, layers, layout, u);
    return u;
  });
  return new Sweep(share, preconditioner, iteration);
}
