import { allocateReals } from "../kernels/heap.js";
import { type Host, type Task, withScope } from "../kernels/host.js";
import { kernels } from "../kernels/index.js";
import type { Selection, Solving } from "../kernels/kernels.js";
import { lanesOf, type Reals, rowLength } from "../kernels/layout.js";
import type { Block, SparseBlock } from "../linalg/block.js";
import type { BoxFactors, Chunk } from "./factor.js";
import type { Piece } from "./schedule.js";
import { select } from "./selection.js";
import { inChunks } from "./tree.js";

export interface SolveInput {
  readonly job: Omit<Solving, keyof Chunk | "scratch">;
  readonly levels: Piece[][];
  readonly chunks: readonly Chunk[];
  readonly scratch: readonly Reals[];
}

export const solveTask: Task<SolveInput> = {
  name: "solve",
  shared: true,
  run({ job, levels, chunks, scratch }, team) {
    const on = (chunk: Chunk): Solving => ({ ...job, ...chunk, scratch: scratch[team.rank] });
    for (const level of levels)
      team.share(level.length, (i) => {
        for (const { chunk, first, last } of inChunks(chunks, level[i]))
          kernels.forward(on(chunk), first, last);
      });
    for (const level of levels.toReversed())
      team.share(level.length, (i) => {
        for (const { chunk, first, last } of inChunks(chunks, level[i]).reverse())
          kernels.backward(on(chunk), first, last);
      });
  },
};

/** A block on a heap whose rows belong to selected nodes. */
export interface Selected {
  readonly selection: Selection;
  readonly block: Block;
}

/** The input of `solveTask`, with its work space on the host's heap. */
export function prepareSolve(
  { heap, threads }: Host,
  { tree, precision, chunks }: BoxFactors,
  from: Selected,
  to: Selected,
  mode: "overwrite" | "add" = "overwrite",
): SolveInput {
  const { width } = from.block;
  const { levels, vectors } = tree.solving;
  const allocate = (rows: number): Reals =>
    allocateReals(heap, precision, rows * rowLength(width, lanesOf(precision)));
  const job = {
    tables: tree.tables,
    width,
    from: from.selection,
    to: to.selection,
    input: from.block.values,
    output: to.block.values,
    accumulate: mode === "add",
    saved: allocate(from.selection.savedRows),
    vectors: allocate(vectors.common),
  };
  const scratch = Array.from({ length: threads }, () => allocate(vectors.scratch));
  return { job, levels, chunks, scratch };
}

/**
 * Solves for a right-hand side that is zero outside `from`, and writes or adds the solution on
 * `to`. Only the fronts above those nodes are visited. The two blocks may be the same.
 */
export function solveSelected(
  host: Host,
  factors: BoxFactors,
  from: Selected,
  to: Selected,
  mode?: "overwrite" | "add",
): Promise<void> {
  return withScope(host, (scoped) => {
    const input = prepareSolve(scoped, factors, from, to, mode);
    return host.compute({ ...solveTask, shared: input.levels.length > 1 }, input);
  });
}

/** The same, selecting the nodes for this one solve. */
export function solveBox(
  host: Host,
  factors: BoxFactors,
  rhs: SparseBlock,
  out: SparseBlock,
  mode?: "overwrite" | "add",
): Promise<void> {
  return withScope(host, (scoped) => {
    const [from, to] = [rhs, out].map(({ nodes, block }) => ({
      selection: select(scoped.heap, factors.tree, nodes),
      block,
    }));
    return solveSelected(scoped, factors, from, to, mode);
  });
}
