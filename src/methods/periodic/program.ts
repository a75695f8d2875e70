// A periodic cell on one worker: sources in, data and fields out.
import { wholeBox } from "../../core/box.js";
import { rangeOf } from "../../equations/helmholtz/model.js";
import { type Sources, shotCount } from "../../equations/helmholtz/survey.js";
import { type PeriodicModel, singularMessage } from "../../equations/periodic/operator.js";
import { receiverTask, sourceTask } from "../../equations/periodic/points.js";
import { type Host, withScope } from "../../kernels/host.js";
import { allocateBlock } from "../../linalg/block.js";
import type { RunContext } from "../forward.js";
import type { ForwardOrder, ForwardPart } from "../orders.js";
import { solveField } from "../refinement.js";
import { emitFields, sectionOf } from "../whole-fields.js";
import { isSingular, normOf, type PeriodicSystem, preparePeriodicSolver } from "./solver.js";

export interface PeriodicSetup {
  readonly program: "periodic";
  readonly system: PeriodicSystem;
  readonly model: PeriodicModel;
}

export interface PeriodicOrder extends Pick<ForwardOrder, "stopping" | "wavefields" | "snapshot"> {
  readonly sources: Sources;
  readonly receivers: Float64Array;
}

/** Closing the host's heap disposes of the cell. */
export async function preparePeriodic(
  { system, model }: PeriodicSetup,
  host: Host,
): Promise<{ run(order: PeriodicOrder, context: RunContext): Promise<ForwardPart> }> {
  const { discretisation } = system;
  const { grid, shape, spread } = discretisation;
  const solver = await preparePeriodicSolver(host, model, system);
  // A uniform medium was checked with the job. Loss or a positive potential rules out a resonance.
  const isLossy = rangeOf(model.q ?? Infinity)[1] < Infinity;
  const mayResonate = spread.least < spread.most && spread.least <= 0 && !isLossy;
  if (mayResonate && (await isSingular(host, solver, normOf(discretisation))))
    throw new Error(singularMessage(discretisation, "a mode of the medium resonates there"));
  const embedding = { shape, grid, offset: shape.map(() => 0) };

  async function solve(order: PeriodicOrder, run: RunContext): Promise<ForwardPart> {
    const { heap, compute } = run.host;
    const { sources, receivers, wavefields, snapshot } = order;
    const f = allocateBlock(heap, solver.rows, shotCount(sources, shape.length));
    await compute(sourceTask, { grid, sources, out: f });
    const { block: u, convergence } = await solveField(run, solver, { block: f }, order.stopping);

    const points = new Int32Array(receivers.length / shape.length).map((_, point) => point);
    const out = heap.float64(2 * u.width * points.length);
    await compute(receiverTask, { grid, points: receivers, u, out });
    if (wavefields !== "none") await emitFields(run, embedding, u, 0, wavefields);
    const part = { convergence, data: { points, values: out.slice() } };
    if (!snapshot) return part;
    const box = wholeBox([shape[0], shape.at(-1)!].map((n) => Math.ceil(n / snapshot.stride)));
    return { ...part, snapshot: { box, values: sectionOf(embedding, u, snapshot) } };
  }

  return {
    run: (order, context) => withScope(context.host, (host) => solve(order, { ...context, host })),
  };
}
