// What a thread does of a sweep: a list of steps on the rows of one block, with no return to the
// main thread between slabs.
import type { Task } from "../../kernels/host.js";
import { kernels } from "../../kernels/index.js";
import type { Selection } from "../../kernels/kernels.js";
import type { Reals, Tables } from "../../kernels/layout.js";
import { Team } from "../../kernels/team.js";
import { type Block, rowsOf, scalars } from "../../linalg/block.js";
import type { Packed } from "../../linalg/packed.js";
import type { SparseMatrix } from "../../linalg/sparse.js";
import { type SolveInput, solveTask } from "../../multifrontal/solve.js";

/** Where a box's first node is among the rows of a block, and its neighbours along three axes. */
export interface Strided {
  readonly row: number;
  readonly strides: readonly number[];
}

/** Copies a box of nodes between two orders. */
export interface Move {
  readonly shape: readonly number[];
  readonly to: Strided;
  readonly from: Strided;
  readonly add: boolean;
}

/** What threads need of a box's factors. */
export interface Substitution extends Pick<SolveInput, "levels" | "chunks"> {
  readonly tables: Tables;
}

/** `to` and `from` are first rows. */
export type Step =
  | { kind: "clear"; to: number; rows: number }
  | { kind: "copy"; to: number; from: number; rows: number; add: boolean; scale: number }
  | {
      kind: "multiply";
      to: number;
      from: number;
      rows: number;
      add: boolean;
      matrix: SparseMatrix | Packed;
    }
  | {
      kind: "solve";
      to: number;
      from: number;
      add: boolean;
      factors: Substitution;
      sources: Selection;
      results: Selection;
    }
  /** A slab solved by a sweep of its own: lists of steps, those of one wave being independent. */
  | { kind: "sweep"; rows: number; enter: Move[]; waves: Step[][][]; leave: Move[] };

export interface Workspace {
  readonly block: Block;
  /** For a slab's own sweep. */
  readonly inner: Block;
  /** For solves: one of each for every solve that can run at once, and `scratch` for every thread. */
  readonly saved: readonly Reals[];
  readonly vectors: readonly Reals[];
  readonly scratch: readonly Reals[];
  readonly dense: Reals;
}

function moveLine(
  target: Float64Array,
  at: number,
  step: number,
  source: Float64Array,
  of: number,
  sourceStep: number,
  count: number,
  size: number,
  add: boolean,
): void {
  for (let i = 0; i < count; i++, at += step, of += sourceStep)
    if (add) for (let c = 0; c < size; c++) target[at + c] += source[of + c];
    else for (let c = 0; c < size; c++) target[at + c] = source[of + c];
}

const NUMBERS_PER_SHARE = 2 ** 16;

function move(target: Block, source: Block, { shape, to, from, add }: Move, team: Team): void {
  const size = 2 * target.width;
  const [nx, ny, nz] = shape;
  const [a, b] = [to, from].map(({ strides }) => strides.map((stride) => size * stride));
  const whole = !add && a[2] === size && b[2] === size && nz * size >= 128;
  team.shareRange(nx, Math.ceil(NUMBERS_PER_SHARE / (ny * nz * size)), (first, end) => {
    for (let x = first; x < end; x++)
      for (let y = 0; y < ny; y++) {
        const at = size * to.row + x * a[0] + y * a[1];
        const of = size * from.row + x * b[0] + y * b[1];
        if (whole) target.values.set(source.values.subarray(of, of + nz * size), at);
        else moveLine(target.values, at, a[2], source.values, of, b[2], nz, size, add);
      }
  });
}

export const moveTask: Task<{ target: Block; source: Block; move: Move }> = {
  name: "sweep/move",
  label: "move",
  shared: true,
  run: (input, team) => move(input.target, input.source, input.move, team),
};

/** The columns that a dense product takes at a time, in strips. */
export const DENSE_STRIPS = 2;

function multiply(step: Step & { kind: "multiply" }, { block, dense }: Workspace): void {
  const { matrix, rows, add } = step;
  const { width } = block;
  const [out, x] = [step.to, step.from].map((row) => rowsOf(block, row, row + rows).values);
  if (!add) out.fill(0);
  if ("start" in matrix) return kernels.addSparseProduct(out, matrix, x, width);
  const job = { ...matrix, work: dense, width, x, out, scale: 1, accumulate: true };
  const columns = (DENSE_STRIPS * 64) / dense.BYTES_PER_ELEMENT;
  for (let first = 0; first < width; first += columns)
    kernels.denseProducts(job, first, Math.min(width, first + columns));
}

function solve(step: Step & { kind: "solve" }, space: Workspace, team: Team, own: number): void {
  const { tables, levels, chunks } = step.factors;
  const { width, values } = space.block;
  const job = {
    tables,
    width,
    from: step.sources,
    to: step.results,
    input: values.subarray(2 * width * step.from),
    output: values.subarray(2 * width * step.to),
    accumulate: step.add,
    saved: space.saved[own],
    vectors: space.vectors[own],
  };
  solveTask.run({ job, levels, chunks, scratch: space.scratch }, team);
}

function sweep(step: Step & { kind: "sweep" }, space: Workspace, team: Team): void {
  const { block, inner } = space;
  runSteps([{ kind: "clear", to: 0, rows: step.rows }], { ...space, block: inner }, team);
  for (const box of step.enter) move(inner, block, box, team);
  for (const wave of step.waves)
    team.share(wave.length, (i) =>
      runSteps(wave[i], { ...space, block: inner }, new Team(team.rank), team.rank),
    );
  for (const box of step.leave) move(block, inner, box, team);
}

function runSteps(steps: readonly Step[], space: Workspace, team: Team, own = 0): void {
  const { block } = space;
  const grain = Math.ceil(NUMBERS_PER_SHARE / block.width);
  const part = (row: number, first: number, end: number): Float64Array =>
    rowsOf(block, row + first, row + end).values;
  for (const step of steps)
    if (step.kind === "solve") solve(step, space, team, own);
    else if (step.kind === "sweep") sweep(step, space, team);
    else if (step.kind === "multiply") team.share(1, () => multiply(step, space));
    else
      team.shareRange(step.rows, grain, (first, end) => {
        if (step.kind === "clear") return void part(step.to, first, end).fill(0);
        const scale = scalars(block.width, () => step.scale);
        const kernel = step.add ? kernels.addScaled : kernels.setScaled;
        kernel(part(step.to, first, end), scale, part(step.from, first, end));
      });
}

export const stepsTask: Task<{ steps: readonly Step[]; space: Workspace }> = {
  name: "sweep/steps",
  label: "solve",
  shared: true,
  run: ({ steps, space }, team) => runSteps(steps, space, team),
};

export const sweepTasks = [moveTask, stepsTask];
