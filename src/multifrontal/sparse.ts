// The box solver for any sparse matrix whose unknowns lie on a grid: unsymmetric, with nodes left
// out, with periodic wrap or with a wider stencil.
import { createHash } from "node:crypto";
import { type Host, type Task, withScope } from "../kernels/host.js";
import type { Precision } from "../kernels/layout.js";
import { shareMatrix, type SparseMatrix } from "../linalg/sparse.js";
import { type BoxFactors, factorAlong } from "./factor.js";
import { Graph, type SparseLayout } from "./graph.js";
import { sparseKinds } from "./sparse-kinds.js";
import { buildTree, type Tree } from "./tree.js";

export type { SparseLayout };

interface Analysis {
  readonly pattern: Omit<SparseMatrix, "values">;
  readonly layout: SparseLayout;
  readonly precision: Precision;
  readonly threads: number;
}

const analyseTask: Task<Analysis, Tree> = {
  name: "sparse/analyse",
  shared: false,
  run({ pattern, layout, precision, threads }) {
    const { places, ...kinds } = sparseKinds(new Graph(pattern, layout), precision);
    const matrix = { entries: pattern.columns.length, entriesPerNode: 0 };
    return { places, ...buildTree(kinds, matrix, threads) };
  },
};

export const sparseTasks = [analyseTask];

/** Trees are kept for matrices of the same pattern, up to this many index entries in all. */
const KEPT_INDICES = 2 ** 25;
const recent = new Map<string, Tree>();

async function analyseSparse(host: Host, analysis: Analysis): Promise<Tree> {
  const { pattern, layout, ...rest } = analysis;
  const { nodes = new Int32Array(), ...description } = layout;
  const hash = createHash("sha1").update(JSON.stringify([description, rest, pattern.start.length]));
  const key = hash.update(pattern.start).update(pattern.columns).update(nodes).digest("base64");
  const tree = recent.get(key) ?? (await host.compute(analyseTask, analysis));
  recent.delete(key);
  recent.set(key, tree);
  let kept = 0;
  for (const [name, { tables }] of [...recent].reverse())
    if ((kept += tables.indices.length) > KEPT_INDICES) recent.delete(name);
  return tree;
}

/**
 * Factors a square matrix onto the host's heap. Where `solveBox` speaks of nodes, these factors
 * take rows. Pivoting is inside diagonal blocks only, so rows should be of similar sizes.
 */
export async function factorSparse(
  host: Host,
  matrix: SparseMatrix,
  layout: SparseLayout,
  precision: Precision,
): Promise<BoxFactors> {
  const { threads } = host;
  return withScope(host, async ({ heap }) => {
    const isShared = matrix.values.buffer instanceof SharedArrayBuffer;
    const { start, columns, values } = isShared ? matrix : shareMatrix(heap, matrix);
    const tree = await analyseSparse(host, {
      pattern: { start, columns },
      layout,
      precision,
      threads,
    });
    return factorAlong(host, tree, values, { precision, symmetric: layout.symmetric ?? false });
  });
}
