// A subdomain of a scattering problem: incident waves in, data, far fields and near fields out.
import { volume } from "../../core/box.js";
import { type Illumination, incidentField } from "../../equations/lippmann-schwinger/incident.js";
import { pickWaves, waveCount } from "../../equations/lippmann-schwinger/incident.js";
import { inSingle, prepareConvolution } from "../../equations/lippmann-schwinger/kernel.js";
import { type Observers, observeTask } from "../../equations/lippmann-schwinger/radiation.js";
import { samplePotential, type Scatterer } from "../../equations/lippmann-schwinger/scatterer.js";
import { type Host, withScope } from "../../kernels/host.js";
import { convolveBlock } from "../../linalg/block-convolution.js";
import { allocateBlock } from "../../linalg/block.js";
import { counting } from "../../linalg/packed.js";
import type { RunContext } from "../forward.js";
import { type Inverse, iterate, type Operator, restarted } from "../iteration.js";
import type { Convergence, Stopping } from "../method.js";
import type { ForwardOrder } from "../orders.js";
import { solveField } from "../refinement.js";
import { emitFields, sectionOf } from "../whole-fields.js";
import { integralAdjoint, integralOperator } from "./plain.js";
import { shareOf, Shares } from "./shares.js";
import { type Equation, maskedInverse, sparsifyingPreconditioner } from "./sparsifying.js";
import type { ScatteringSystem, Strategy } from "./strategy.js";
import { sweepingPreconditioner, sweptSystem } from "./sweep.js";
import { twoGridPreconditioner } from "./two-grid.js";

export interface ScatteringSetup {
  readonly program: "lippmann-schwinger";
  readonly system: ScatteringSystem;
  readonly subdomain: number;
  readonly model: Scatterer;
}

export interface ScatteringOrder extends Observers, Pick<ForwardOrder, "wavefields" | "snapshot"> {
  readonly stopping: Stopping;
  readonly sources: Illumination;
}

export interface ScatteringPart {
  readonly convergence: Convergence;
  /** For the subdomain's share of the shots: [shot][the points, then the directions][re, im]. */
  readonly values: Float64Array;
  /** The real part of the first shot's section, on every `stride`th node. */
  readonly snapshot?: Float32Array;
}

async function inverseFor(
  host: Host,
  equation: Equation,
  strategy: Strategy,
  { subdomain, shares }: { subdomain: number; shares: Shares },
): Promise<Inverse> {
  const { method, precision, krylov, coarsening, sweeps } = strategy;
  const { K, q } = equation;
  if (method === "masked-sparsifying") return maskedInverse(host, equation, precision, krylov);
  let precondition: Operator | undefined;
  if (method === "sparsifying")
    precondition = await sparsifyingPreconditioner(host, equation, precision);
  if (coarsening) precondition = await twoGridPreconditioner(host, equation, coarsening, precision);
  if (sweeps) {
    const swept = await sweptSystem(host, equation, strategy, subdomain);
    precondition = sweepingPreconditioner(swept, sweeps);
  }
  const apply = shares.spread(integralOperator(K, q));
  return iterate({ krylov, apply, adjoint: integralAdjoint(K, q), precondition });
}

export interface ScatteringSubdomain {
  run(order: ScatteringOrder, context: RunContext): Promise<ScatteringPart>;
}

/** Closing the host's heap disposes of the subdomain. */
export async function prepareScattering(
  { system, subdomain, model }: ScatteringSetup,
  host: Host,
): Promise<ScatteringSubdomain> {
  const { discretisation: scattering, decomposition: strategy } = system;
  const { shape } = scattering;
  const [dimensions, nodes] = [shape.length, volume(shape)];
  const q = await samplePotential(host, model, scattering);
  const K = await prepareConvolution(host, scattering);
  const shares = new Shares(strategy.cuts[0].map((plane) => (plane * nodes) / shape[0]));
  const quick = strategy.arithmetic === "single" ? inSingle(host, K) : K;
  const equation = { lattice: scattering, K: quick, q };
  const inverse = await inverseFor(host, equation, strategy, { subdomain, shares });
  const exact = shares.spread(integralOperator(K, q));
  const solver = restarted(shares.rowsOf(subdomain), exact, inverse, strategy.restart);

  async function solve(order: ScatteringOrder, run: RunContext): Promise<ScatteringPart> {
    const { host, exchange } = run;
    const width = waveCount(order.sources, dimensions);
    const { first, count } = shareOf(width, exchange.subdomains, subdomain);
    const [incident, whole] = [0, 1].map(() => allocateBlock(host.heap, nodes, count));
    if (count > 0) {
      const sources = pickWaves(order.sources, dimensions, counting(count, first));
      await incidentField(host, K, { scattering, sources, q, out: incident });
      await convolveBlock(host, K, incident, whole, { before: q, scale: -1 }); // g ← −Kq·u_inc
    }
    const g = exchange.subdomains > 1 ? allocateBlock(host.heap, solver.rows, width) : whole;
    if (g !== whole) {
      await shares.toRows(run, whole, g);
      host.heap.free(whole.values);
    }
    const { block, convergence } = await solveField(run, solver, { block: g }, order.stopping);
    const scattered = await shares.toColumns(run, block);
    if (count === 0) return { convergence, values: new Float64Array() };

    const { points, directions, wavefields, snapshot } = order;
    const out = host.heap.float64((2 * count * (points.length + directions.length)) / dimensions);
    await host.compute(observeTask, {
      scattering,
      points,
      directions,
      q,
      scattered,
      incident,
      out,
    });
    if (wavefields !== "none") await emitFields(run, scattering, scattered, first, wavefields);
    const section = snapshot && first === 0 && sectionOf(scattering, scattered, snapshot);
    return { convergence, values: out.slice(), ...(section && { snapshot: section }) };
  }

  return {
    run: (order, context) => withScope(context.host, (host) => solve(order, { ...context, host })),
  };
}
