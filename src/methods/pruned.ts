// Direct solves that visit only the fronts above the sources and the receivers. They never form a
// whole field, so they have no residual of their own. Instead one random combination of all the
// right-hand sides is solved in full: its residual has to be small, and its data have to equal the
// same combination of the pruned data.
import { joined } from "../linalg/packed.js";
import { seededRandom } from "../core/random.js";
import { type Host, withScope } from "../kernels/host.js";
import { allocateBlock, type Block, type Scalars, type SparseBlock } from "../linalg/block.js";
import type { NodeMatrix } from "../linalg/sparse.js";
import { clear, mixColumns, moveRows, multiply } from "../linalg/vectors.js";
import type { BoxFactors } from "../multifrontal/factor.js";
import { select } from "../multifrontal/selection.js";
import { solveBox, solveSelected } from "../multifrontal/solve.js";
import { allocateField, type Run, trueResidual } from "./frame.js";
import type { Convergence, Stopping } from "./method.js";
import { sample } from "./receivers.js";
import { Refinement, relative } from "./refinement.js";
import type { Solver } from "./solver.js";

/** Right-hand sides that are solved together. Each is built when needed, on the heap given. */
export type Group = (host: Host) => SparseBlock;

/**
 * The combination's columns each have norm 1, so its residual bounds every one of theirs, unless
 * their residuals happen to cancel. It has to be this many times under the tolerance.
 */
const MARGIN = 4;

/** Random phases, scaled so that every right-hand side counts equally. */
function randomWeights(random: () => number, norms: readonly number[]): Scalars {
  const weights = new Float64Array(2 * norms.length);
  norms.forEach((norm, c) => {
    const [phase, size] = [2 * Math.PI * random(), norm > 0 ? 1 / norm : 0];
    [weights[c], weights[norms.length + c]] = [size * Math.cos(phase), size * Math.sin(phase)];
  });
  return weights;
}

async function addCombination(
  host: Host,
  sum: Block,
  weights: Scalars,
  { nodes, block }: SparseBlock,
): Promise<void> {
  const mixed = allocateBlock(host.heap, block.rows, 1);
  await mixColumns(host, mixed, weights, block);
  await moveRows(host, { block: sum, nodes }, { block: mixed }, "add");
}

/** A field on just the nodes where it may not be zero, if those are known. */
async function narrowed(
  host: Host,
  field: Block,
  supports: (Int32Array | undefined)[],
): Promise<SparseBlock> {
  if (!supports.every((nodes) => nodes !== undefined)) return { block: field };
  const all = joined(supports).sort();
  const nodes = host.heap.copy(all.filter((node, i) => node !== all[i - 1]));
  const block = allocateBlock(host.heap, nodes.length, 1);
  await moveRows(host, { block }, { block: field, nodes });
  return { nodes, block };
}

function length(values: Float64Array): number {
  return Math.sqrt(values.reduce((sum, value) => sum + value * value, 0));
}

/**
 * The data of each group, on the run's heap. Single-precision factors first refine in full, and only
 * the last pass is pruned. Returns nothing if the result cannot be certified.
 */
export async function solvePruned(
  run: Run,
  solver: Solver,
  factors: BoxFactors,
  groups: readonly Group[],
  receivers: NodeMatrix,
  stopping: Stopping,
): Promise<{ data: Block[]; convergence: Convergence } | undefined> {
  const { heap } = run.host;
  const { tolerance } = stopping;
  const rows = receivers.start.length - 1;
  const selection = select(heap, factors.tree, receivers.nodes);
  const random = seededRandom(groups.length);
  // Of what the pruned passes are given, and of the data that they lead to.
  const [probe, combined] = [
    allocateField(run.host, solver.frame, 1),
    allocateBlock(heap, rows, 1),
  ];
  const unpruned = allocateBlock(heap, rows, 1);
  for (const block of [probe, combined, unpruned]) await clear(run.host, block);
  const data: Block[] = [];
  const before: Convergence[] = [];
  const supports: (Int32Array | undefined)[] = [];

  for (const group of groups)
    await withScope(run.host, async (host) => {
      const f = group(host);
      const refinement = await Refinement.start({ ...run, host }, solver, f, stopping);
      const enough = tolerance / (2 * MARGIN * Math.sqrt(groups.length * f.block.width));
      if (factors.precision === "single")
        do await refinement.pass();
        while (!refinement.finished && refinement.nextResidual > enough);
      before.push(refinement.convergence);

      const { x, r, norms } = refinement;
      const weights = randomWeights(random, norms);
      const block = allocateBlock(heap, rows, f.block.width);
      await (x ? sample(host, receivers, x, block) : clear(host, block));
      if (x) host.heap.free(x.values);
      await addCombination(host, unpruned, weights, { block });

      const samples = allocateBlock(host.heap, receivers.nodes.length, block.width);
      const from = { selection: select(host.heap, factors.tree, r.nodes), block: r.block };
      await solveSelected(host, factors, from, { selection, block: samples });
      await multiply(host, block, receivers, samples, "add");
      await addCombination(host, probe, weights, r);
      await addCombination(host, combined, weights, { block });
      data.push(block);
      supports.push(r.nodes?.slice());
    });

  const bound = await withScope(run.host, async (host) => {
    const [field, rest] = [0, 1].map(() => allocateField(host, solver.frame, 1));
    const f = await narrowed(host, probe, supports);
    await solveBox(host, factors, f, { block: field });
    const [square] = await trueResidual({ ...run, host }, solver.frame, f, field, rest);
    await sample(host, receivers, field, unpruned, "add");
    return Math.sqrt(square);
  });
  const difference = unpruned.values.map((value, i) => value - combined.values[i]);
  const agrees = relative(length(difference), length(unpruned.values)) <= tolerance;
  if (!(agrees && bound <= tolerance / MARGIN)) return undefined;

  const iterations = before.flatMap(({ iterations, history }) =>
    iterations.map((count) => (history.length > 0 ? count + 1 : 0)),
  );
  const residual = bound / Math.sqrt(iterations.length);
  const residuals = iterations.map(() => residual);
  const history = [...before[0].history, residual];
  return { data, convergence: { residualCheck: "block", iterations, residuals, history } };
}
