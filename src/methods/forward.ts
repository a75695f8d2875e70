// A block of shots in one subdomain: sources in, data and wavefields out.
import { setImmediate } from "node:timers/promises";
import { someShots, type Shots, sourceBlock } from "../equations/helmholtz/shots.js";
import { allFinished, type Host, withScope } from "../kernels/host.js";
import { allocateBlock, type Block, scalars, type SparseBlock } from "../linalg/block.js";
import type { NodeMatrix } from "../linalg/sparse.js";
import { mixColumns } from "../linalg/vectors.js";
import type { BoxFactors } from "../multifrontal/factor.js";
import { solveBox } from "../multifrontal/solve.js";
import { allocateField, type Place, type Run } from "./frame.js";
import type { Convergence } from "./method.js";
import type { FieldPiece, ForwardOrder, ForwardPart } from "./orders.js";
import { solvePruned } from "./pruned.js";
import { receiversOf, sample } from "./receivers.js";
import { solveField } from "./refinement.js";
import type { Solver } from "./solver.js";
import { emitWavefields, takeSnapshot } from "./wavefields.js";

export interface RunContext extends Run {
  /** Resolves when the next piece may be sent. */
  readonly emit: (piece: FieldPiece) => Promise<void>;
}

/** The shots' right-hand sides, on the host's heap. */
export function sourcesOf(
  { heap }: Host,
  { system, medium, owned, box }: Place,
  shots: Shots,
): SparseBlock {
  const { nodes, block } = sourceBlock(system.discretisation, medium, shots, owned, box);
  return { nodes: nodes && heap.copy(nodes), block: { ...block, values: heap.copy(block.values) } };
}

async function firstColumn(host: Host, block: Block): Promise<Block> {
  const column = allocateBlock(host.heap, block.rows, 1);
  await mixColumns(
    host,
    column,
    scalars(block.width, (c) => Number(c === 0)),
    block,
  );
  return column;
}

/** Blocks of data side by side, as [shot][row][re, im]. */
function byShot(blocks: readonly Block[]): Float64Array {
  const out = new Float64Array(blocks.reduce((sum, { values }) => sum + values.length, 0));
  let at = 0;
  for (const { rows, width, values } of blocks)
    for (let c = 0; c < width; c++)
      for (let i = 0; i < rows; i++) {
        out[at++] = values[2 * width * i + c];
        out[at++] = values[2 * width * i + width + c];
      }
  return out;
}

interface Solved {
  readonly data: Block[];
  readonly convergence: Convergence;
  readonly snapshot?: ForwardPart["snapshot"];
}

/** Solves each group of shots for its whole field, one after another. */
async function solveWhole(
  solver: Solver,
  order: ForwardOrder,
  groups: readonly Shots[],
  receivers: NodeMatrix,
  run: RunContext,
): Promise<Solved> {
  const { frame } = solver;
  const data = groups.map(({ count }) =>
    allocateBlock(run.host.heap, receivers.start.length - 1, count),
  );
  const outcomes: Convergence[] = [];
  let snapshot: Solved["snapshot"];
  for (const [at, shots] of groups.entries())
    await withScope(run.host, async (host) => {
      const f = sourcesOf(host, frame, shots);
      const { block, convergence } = await solveField({ ...run, host }, solver, f, order.stopping);
      outcomes.push(convergence);
      await sample(host, receivers, block, data[at]);
      if (order.wavefields !== "none")
        await emitWavefields(host, frame, block, order.wavefields, run.emit);
      if (order.snapshot && at === 0)
        snapshot = await takeSnapshot(host, frame, await firstColumn(host, block), order.snapshot);
    });
  const iterations = outcomes.flatMap((outcome) => outcome.iterations);
  const residuals = outcomes.flatMap((outcome) => outcome.residuals);
  return { data, convergence: { ...outcomes[0], iterations, residuals }, snapshot };
}

/** Solves in narrow groups, pruned if that can be certified. */
async function solveInGroups(
  solver: Solver,
  factors: BoxFactors,
  order: ForwardOrder,
  width: number,
  run: RunContext,
): Promise<Solved> {
  const { frame } = solver;
  const { shots, stopping } = order;
  const receivers = receiversOf(run.host, frame, shots);
  const groups = Array.from({ length: Math.ceil(shots.count / width) }, (_, at) =>
    someShots(shots, at * width, Math.min(width, shots.count - at * width)),
  );
  const builders = groups.map((group) => (host: Host) => sourcesOf(host, frame, group));
  const solved = await solvePruned(run, solver, factors, builders, receivers, stopping);
  return solved ?? solveWhole(solver, { ...order, snapshot: undefined }, groups, receivers, run);
}

async function solveShots(solver: Solver, order: ForwardOrder, run: RunContext): Promise<Solved> {
  const { frame, factors } = solver;
  const { shots, pruned, snapshot: section } = order;
  if (!pruned || !factors)
    return solveWhole(solver, order, [shots], receiversOf(run.host, frame, shots), run);

  // A picture needs no refinement. Its solve fills the threads while the groups are being built.
  const picturing =
    section &&
    withScope(run.host, async (host) => {
      const block = allocateField(host, frame, 1);
      await solveBox(host, factors, sourcesOf(host, frame, someShots(shots, 0, 1)), { block });
      return takeSnapshot(host, frame, block, section);
    });
  const solving = setImmediate().then(() =>
    solveInGroups(solver, factors, order, pruned.width, run),
  );
  const [solved, snapshot] = await allFinished([solving, picturing]);
  return { ...solved, snapshot };
}

export async function runForward(
  solver: Solver,
  order: ForwardOrder,
  run: RunContext,
): Promise<ForwardPart> {
  const { data, convergence, snapshot } = await solveShots(solver, order, run);
  const points = order.shots.receivers.numbers;
  return { convergence, data: { points, values: byShot(data) }, ...(snapshot && { snapshot }) };
}
