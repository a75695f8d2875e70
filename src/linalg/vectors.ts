// Arithmetic on blocks, column by column. All blocks are on a heap. Large ones go to the threads,
// in ranges of rows that do not depend on the number of threads, so neither do the sums.
import { computeSized, type Host, type Task, withScope } from "../kernels/host.js";
import { kernels } from "../kernels/index.js";
import { type Block, rowsOf, type Scalars, scalars } from "./block.js";
import type { SparseMatrix } from "./sparse.js";

/** Rows in one range: few enough that it stays in the cache while several blocks pass. */
function grainOf({ width }: Block): number {
  return Math.ceil(8192 / width);
}

const dotsTask: Task<{ left: readonly Block[]; right: Block; partial: Float64Array }> = {
  name: "dots",
  shared: true,
  run({ left, right, partial }, team) {
    const [grain, size] = [grainOf(right), 2 * right.width];
    team.shareRange(right.rows, grain, (from, to) => {
      const { values } = rowsOf(right, from, to);
      left.forEach((block, i) => {
        const at = ((from / grain) * left.length + i) * size;
        kernels.addDots(
          partial.subarray(at, at + size).fill(0),
          rowsOf(block, from, to).values,
          values,
        );
      });
    });
  },
};

/** Adds up consecutive arrays of this length, in order. */
export function sumParts(parts: Float64Array, length: number): Float64Array {
  const sum = new Float64Array(length);
  for (let at = 0; at < parts.length; at += length)
    for (let i = 0; i < length; i++) sum[i] += parts[at + i];
  return sum;
}

/** The `Scalars` ⟨left[i], right⟩, one after another. The left side is conjugated. */
export function dots(host: Host, left: readonly Block[], right: Block): Promise<Float64Array> {
  return withScope(host, async ({ heap }) => {
    const length = left.length * 2 * right.width;
    const partial = heap.float64(Math.ceil(right.rows / grainOf(right)) * length);
    await computeSized(host, dotsTask, { left, right, partial }, left.length * right.values.length);
    return sumParts(partial, length);
  });
}

export type Mode = "overwrite" | "add";
export type Term = readonly [Scalars, Block];

const combineTask: Task<{ out: Block; terms: readonly Term[]; mode: Mode }> = {
  name: "combine",
  shared: true,
  run({ out, terms, mode }, team) {
    team.shareRange(out.rows, grainOf(out), (from, to) => {
      const { values } = rowsOf(out, from, to);
      if (mode === "overwrite" && terms.length === 0) values.fill(0);
      terms.forEach(([factor, block], i) => {
        const kernel = mode === "overwrite" && i === 0 ? kernels.setScaled : kernels.addScaled;
        kernel(values, factor, rowsOf(block, from, to).values);
      });
    });
  },
};

/** out ← Σ factor·block, or out += that. Only the first term may be `out` itself. */
export function combine(host: Host, out: Block, terms: readonly Term[], mode: Mode): Promise<void> {
  const size = Math.max(1, terms.length) * out.values.length;
  return computeSized(host, combineTask, { out, terms, mode }, size);
}

export function clear(host: Host, block: Block): Promise<void> {
  return combine(host, block, [], "overwrite");
}

const mixTask: Task<{ out: Block; weights: Scalars; block: Block }> = {
  name: "mix",
  shared: true,
  run({ out, weights, block }, team) {
    team.shareRange(block.rows, grainOf(block), (from, to) =>
      kernels.mixColumns(rowsOf(out, from, to).values, weights, rowsOf(block, from, to).values),
    );
  },
};

/** out ← one weighted sum of the block's columns. */
export function mixColumns(host: Host, out: Block, weights: Scalars, block: Block): Promise<void> {
  return computeSized(host, mixTask, { out, weights, block }, block.values.length);
}

/** Some rows of a block, which are distinct; or all of them, in order. */
export interface Rows {
  readonly block: Block;
  readonly nodes?: Int32Array;
}

/** Copies or adds the rows first ≤ i < end of one list to those of the other. */
export function moveRange(to: Rows, from: Rows, mode: Mode, first: number, end: number): void {
  const size = 2 * to.block.width;
  const [target, source] = [to.block.values, from.block.values];
  if (!to.nodes && !from.nodes) {
    const [a, b] = [target, source].map((values) => values.subarray(size * first, size * end));
    return mode === "add"
      ? kernels.addScaled(
          a,
          scalars(size / 2, () => 1),
          b,
        )
      : a.set(b);
  }
  for (let i = first; i < end; i++) {
    const at = size * (to.nodes ? to.nodes[i] : i);
    const of = size * (from.nodes ? from.nodes[i] : i);
    if (mode === "add") for (let c = 0; c < size; c++) target[at + c] += source[of + c];
    else for (let c = 0; c < size; c++) target[at + c] = source[of + c];
  }
}

const moveTask: Task<{ to: Rows; from: Rows; mode: Mode; count: number }> = {
  name: "move",
  shared: true,
  run({ to, from, mode, count }, team) {
    team.shareRange(count, grainOf(to.block), (first, end) =>
      moveRange(to, from, mode, first, end),
    );
  },
};

/** Gathers, scatters or copies rows. The lists of nodes are on a heap too. */
export function moveRows(
  host: Host,
  to: Rows,
  from: Rows,
  mode: Mode = "overwrite",
): Promise<void> {
  const count = from.nodes?.length ?? from.block.rows;
  return computeSized(host, moveTask, { to, from, mode, count }, 2 * count * to.block.width);
}

const multiplyTask: Task<{ out: Block; matrix: SparseMatrix; x: Block; mode: Mode }> = {
  name: "sparse product",
  shared: true,
  run({ out, matrix, x, mode }, team) {
    const grain = Math.ceil((4 * grainOf(out) * out.rows) / (1 + matrix.columns.length));
    team.shareRange(out.rows, Math.max(1, grain), (from, to) => {
      const { values } = rowsOf(out, from, to);
      if (mode === "overwrite") values.fill(0);
      const rows = { ...matrix, start: matrix.start.subarray(from, to + 1) };
      kernels.addSparseProduct(values, rows, x.values, x.width);
    });
  },
};

/** out ← matrix·x, or out += that. */
export function multiply(
  host: Host,
  out: Block,
  matrix: SparseMatrix,
  x: Block,
  mode: Mode = "overwrite",
): Promise<void> {
  const size = out.values.length + matrix.columns.length * x.width;
  return computeSized(host, multiplyTask, { out, matrix, x, mode }, size);
}

export const vectorTasks = [dotsTask, combineTask, mixTask, moveTask, multiplyTask];
