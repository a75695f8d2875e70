// A block of shots in one subdomain, for the derivatives of the data d = R·B·v, where A·v = B·f:
//
//   δd = R·δB·v + R·B·δv,                    with A·δv = δB·f − δA·v,
//   zᴴδd = gᵀ·δB·v + λᵀ·δB·f − λᵀ·δA·v,      with g = Rᵀ·conj z and A·λ = B·g.
//
// A and B are symmetric, so every solve uses the same factors. The fields never leave the subdomain.
import { relativeTo, volume } from "../../core/box.js";
import { assemble } from "../../equations/helmholtz/assembly.js";
import type { Discretisation } from "../../equations/helmholtz/discretisation.js";
import type { Medium } from "../../equations/helmholtz/medium.js";
import { addCorrectionTerms } from "../../equations/helmholtz/sensitivity.js";
import { subtractOperatorTerms } from "../../equations/helmholtz/sensitivity.js";
import { outerStretch } from "../../equations/helmholtz/stretch.js";
import { energyTask, gatherOnModel } from "../../equations/helmholtz/variation.js";
import { type ModelPiece, varyMedium } from "../../equations/helmholtz/variation.js";
import { correctionForm } from "../../equations/helmholtz/weights.js";
import { type Host, withScope } from "../../kernels/host.js";
import { allocateBlock, type Block, type SparseBlock } from "../../linalg/block.js";
import { stencilResidual } from "../../linalg/stencil-products.js";
import { sumOverSubdomains } from "../exchange.js";
import { sourcesOf } from "../forward.js";
import { allocateField, type Frame, type Run } from "../frame.js";
import type { Convergence } from "../method.js";
import { solveField } from "../refinement.js";
import type { Solver } from "../solver.js";
import { ShotFit } from "./fit.js";
import type { LinearisedOrder, LinearisedPart } from "./orders.js";
import { Spread } from "./spread.js";

/** `receiverMatrix` keeps one matrix for each medium: R·B for the medium, and R for its twin. */
const twins = new WeakMap<Medium, Medium>();

function worstOf(solves: readonly Convergence[]): Convergence {
  const worst = (key: "iterations" | "residuals"): number[] =>
    solves[0][key].map((_, shot) => Math.max(...solves.map((solve) => solve[key][shot])));
  return { ...solves[0], iterations: worst("iterations"), residuals: worst("residuals") };
}

/** One order's fields. Each step frees those that it made. */
class Linearisation {
  readonly solves: Convergence[] = [];
  private readonly frame: Frame;
  private readonly discretisation: Discretisation;
  private readonly spread: Spread;
  /** Whether B is more than the identity. */
  private readonly corrected: boolean;
  private v!: Block;

  constructor(
    private readonly solver: Solver,
    private readonly order: LinearisedOrder,
    private readonly run: Run,
  ) {
    const frame = (this.frame = solver.frame);
    this.discretisation = frame.system.discretisation;
    this.spread = new Spread(this.discretisation, frame.medium, frame, order);
    this.corrected = correctionForm(this.discretisation) !== undefined;
  }

  emptyTraces(): Float64Array {
    return new Float64Array(2 * this.order.shots.count * this.order.channels);
  }

  private async solve(host: Host, f: SparseBlock): Promise<Block> {
    const { run, solver, order } = this;
    const { block, convergence } = await solveField({ ...run, host }, solver, f, order.stopping);
    this.solves.push(convergence);
    return block;
  }

  /** Finds v, and returns d. */
  async forward(): Promise<Float64Array> {
    const { host, exchange } = this.run;
    const traces = this.emptyTraces();
    this.v = await this.solve(host, sourcesOf(host, this.frame, this.order.shots));
    await this.spread.record(host, this.v, traces);
    return sumOverSubdomains(exchange, traces);
  }

  /** δd. */
  scatter(change: ModelPiece): Promise<Float64Array> {
    const { frame, discretisation, order, v } = this;
    const { owned, box } = frame;
    return withScope(this.run.host, async (host) => {
      const traces = this.emptyTraces();
      const secondary = allocateField(host, frame, v.width);
      await withScope(host, async (brief) => {
        const medium = await varyMedium(brief, discretisation, frame.medium, order.grid, change);
        const stretch = outerStretch(discretisation, box);
        const matrix = await assemble(brief, discretisation, medium, box, stretch);
        const f = this.corrected
          ? sourcesOf(brief, { ...frame, medium }, order.shots)
          : { nodes: new Int32Array(), block: allocateBlock(brief.heap, 0, v.width) };
        await stencilResidual(brief, matrix, relativeTo(owned, box), f, v, secondary);
        if (this.corrected)
          await new Spread(discretisation, medium, frame, order).record(brief, v, traces);
      });
      await this.spread.record(host, await this.solve(host, { block: secondary }), traces);
      return sumOverSubdomains(this.run.exchange, traces);
    });
  }

  /** This subdomain's terms of Re(Jᴴz). */
  image(z: Float64Array): Promise<ModelPiece> {
    const { frame, discretisation, order, v } = this;
    const { medium, owned, box } = frame;
    return withScope(this.run.host, async (host) => {
      const lambda = await this.solve(host, await this.spread.radiate(host, z));
      const sum = host.heap.float64(volume(medium.box.shape)).fill(0);
      const sensitivity = { discretisation, medium, owned, box, sum };
      await subtractOperatorTerms(host, sensitivity, lambda, v);
      if (this.corrected) {
        // The second-order stencil has no B, so its sources are f and g themselves.
        const plain: Discretisation = { ...discretisation, stencil: "second-order" };
        const system = { ...frame.system, discretisation: plain };
        const f = sourcesOf(host, { ...frame, system }, order.shots);
        await addCorrectionTerms(host, sensitivity, f, lambda);
        if (!twins.has(medium)) twins.set(medium, { ...medium });
        const g = await new Spread(plain, twins.get(medium)!, frame, order).radiate(host, z);
        await addCorrectionTerms(host, sensitivity, g, v);
      }
      return gatherOnModel(host, discretisation, medium, order.grid, sum);
    });
  }

  illumination(): Promise<ModelPiece> {
    const { medium, owned, box } = this.frame;
    return withScope(this.run.host, async (host) => {
      const out = host.heap.float64(volume(medium.box.shape));
      await host.compute(energyTask, { owned, box, held: medium.box, field: this.v, out });
      return gatherOnModel(host, this.discretisation, medium, this.order.grid, out);
    });
  }
}

/** Fits each shot, and writes the traces z whose image the operation asks for. */
function compare(
  { operation, shots, channels, data }: LinearisedOrder,
  traces: Float64Array,
  scattered: Float64Array | undefined,
  z: Float64Array,
): LinearisedPart["fits"] {
  if (!data) return undefined;
  if (operation === "migration") return void z.set(data.observed);
  const fits = {
    misfits: new Float64Array(shots.count),
    strengths: new Float64Array(2 * shots.count),
  };
  for (let shot = 0; shot < shots.count; shot++) {
    const [from, to] = [shot * channels, (shot + 1) * channels];
    const own = (all: Float64Array): Float64Array => all.subarray(2 * from, 2 * to);
    const recorded = {
      observed: data.observed.subarray(2 * from, 2 * to),
      weights: data.weights.subarray(from, to),
    };
    const fit = new ShotFit(own(traces), recorded, data);
    fits.misfits[shot] = fit.misfit;
    fits.strengths.set(fit.strength, 2 * shot);
    if (scattered) fit.curvature(own(scattered), own(z));
    else fit.derivative(own(z));
  }
  return fits;
}

export async function runLinearised(
  solver: Solver,
  order: LinearisedOrder,
  run: Run,
): Promise<LinearisedPart> {
  const { operation, change } = order;
  const { exchange } = run;
  const fields = new Linearisation(solver, order, run);
  const traces = await fields.forward();
  const scattered = change && (await fields.scatter(change));
  const z = fields.emptyTraces();
  const fits = compare(order, traces, scattered, z);
  const goesBack = operation !== "misfit" && operation !== "born";
  // The other subdomains add zeros to z.
  const image = goesBack ? await fields.image(await sumOverSubdomains(exchange, z)) : undefined;
  const returned = operation === "born" ? scattered : fits && !change ? traces : undefined;
  return {
    convergence: worstOf(fields.solves),
    traces: exchange.self === 0 ? returned : undefined,
    fits,
    image,
    illumination: order.illumination ? await fields.illumination() : undefined,
  };
}
