// Dense matrices, held as blocks with a vector for each column.
import { computeSized, type Host, type Task, withScope } from "../kernels/host.js";
import { kernels } from "../kernels/index.js";
import { allocateBlock, type Block, rowsOf } from "./block.js";
import { denseLine } from "./low-rank.js";
import { applyPacked, PackedMatrix } from "./packed.js";

/** Columns that are found, or eliminated, together. */
export const COLUMNS = 64;

/** Copies `count` columns of one block to another with the same rows. */
export function moveColumns(
  to: Block,
  at: number,
  from: Block,
  first: number,
  count: number,
): void {
  for (let half = 0; half < 2 * to.rows; half++) {
    const [target, source] = [half * to.width + at, half * from.width + first];
    for (let c = 0; c < count; c++) to.values[target + c] = from.values[source + c];
  }
}

/**
 * The matrix of a linear map, on the host's heap. `apply` is given columns of the identity, which it
 * may overwrite. With `range`, only those columns are found.
 */
export async function denseOf(
  host: Host,
  rows: number,
  columns: number,
  apply: (host: Host, x: Block, out: Block) => Promise<void>,
  [from, to] = [0, columns],
): Promise<Block> {
  const matrix = allocateBlock(host.heap, rows, to - from);
  for (let first = from; first < to; first += COLUMNS)
    await withScope(host, async (scoped) => {
      const width = Math.min(COLUMNS, to - first);
      const [x, out] = [columns, rows].map((count) => allocateBlock(scoped.heap, count, width));
      x.values.fill(0);
      for (let c = 0; c < width; c++) x.values[2 * width * (first + c) + c] = 1;
      await apply(scoped, x, out);
      moveColumns(matrix, first - from, out, 0, width);
    });
  return matrix;
}

/** AB, on the host's heap. */
export function productOf(host: Host, a: Block, b: Block): Promise<Block> {
  const out = allocateBlock(host.heap, a.rows, b.width);
  return withScope(host, async (scoped) => {
    await applyPacked(host, out, (await PackedMatrix.of(scoped, a)).part(), b);
    return out;
  });
}

function swapRows({ values, width }: Block, i: number, j: number): void {
  if (i === j) return;
  const row = values.slice(2 * width * i, 2 * width * (i + 1));
  values.copyWithin(2 * width * i, 2 * width * j, 2 * width * (j + 1));
  values.set(row, 2 * width * j);
}

interface Elimination {
  readonly matrix: Block;
  readonly first: number;
  readonly panel: Block;
  readonly pivotRows: Block;
  readonly pivots: Int32Array;
}

/** Eliminates a panel of columns, and leaves the matrix so that adding panel·pivotRows ends the step. */
const panelTask: Task<Elimination> = {
  name: "invert",
  shared: false,
  run({ matrix, first, panel, pivotRows, pivots }) {
    const { rows: n, width: b, values } = panel;
    moveColumns(panel, 0, matrix, first, b);
    const [multipliers, row] = [denseLine(n, "column"), new Float64Array(2 * b)];
    for (let j = 0, k = first; j < b; j++, k++) {
      let [best, size] = [k, 0];
      for (let i = k; i < n; i++) {
        const square = values[2 * b * i + j] ** 2 + values[2 * b * i + b + j] ** 2;
        if (square > size) [best, size] = [i, square];
      }
      for (const block of [panel, matrix]) swapRows(block, k, (pivots[k] = best));
      // An exactly singular matrix gets a tiny pivot, and refinement reports what comes of it.
      const at = 2 * b * k;
      const [re, im] = size > 0 ? [values[at + j] / size, -values[at + b + j] / size] : [1e15, 0];
      for (let i = 0; i < n; i++) {
        multipliers.values[2 * i] = -values[2 * b * i + j];
        multipliers.values[2 * i + 1] = -values[2 * b * i + b + j];
        values[2 * b * i + j] = values[2 * b * i + b + j] = 0;
      }
      values[at + j] = 1;
      for (let c = 0; c < b; c++) {
        row[c] = re * values[at + c] - im * values[at + b + c];
        row[b + c] = re * values[at + b + c] + im * values[at + c];
      }
      kernels.addSparseProduct(values, multipliers, row, b);
      values.set(row, at);
    }
    // The panel's own columns are to become the panel: zero now, and the identity in the pivot rows.
    for (let half = 0; half < 2 * n; half++)
      matrix.values.fill(0, half * n + first, half * n + first + b);
    const own = rowsOf(matrix, first, first + b).values;
    pivotRows.values.set(own);
    own.fill(0);
    for (let j = 0; j < b; j++) pivotRows.values[2 * n * j + first + j] = 1;
  },
};

const unpivotTask: Task<{ matrix: Block; pivots: Int32Array }> = {
  name: "unpivot",
  shared: true,
  run({ matrix: { rows: n, values }, pivots }, team) {
    team.shareRange(2 * n, COLUMNS, (from, to) => {
      for (let at = from * n; at < to * n; at += n)
        for (let k = n - 1; k >= 0; k--) {
          const value = values[at + k];
          values[at + k] = values[at + pivots[k]];
          values[at + pivots[k]] = value;
        }
    });
  },
};

/** Replaces a square matrix by its inverse: Gauss–Jordan elimination with partial pivoting. */
export function invert(host: Host, matrix: Block): Promise<void> {
  const n = matrix.rows;
  return withScope(host, async ({ heap }) => {
    const pivots = heap.array<Int32Array>(Int32Array, n);
    for (let first = 0; first < n; first += COLUMNS)
      await withScope(host, async (scoped) => {
        const width = Math.min(COLUMNS, n - first);
        const panel = allocateBlock(scoped.heap, n, width);
        const pivotRows = allocateBlock(scoped.heap, width, n);
        await host.compute(panelTask, { matrix, first, panel, pivotRows, pivots });
        const packed = await PackedMatrix.of(scoped, panel);
        await applyPacked(host, matrix, packed.part(), pivotRows, "add");
      });
    await computeSized(host, unpivotTask, { matrix, pivots }, matrix.values.length);
  });
}

export const inverseTasks = [panelTask, unpivotTask];
