// Iterative refinement on the true residual. Whatever a method believes, and in whatever precision
// it works, this is the only place where a whole field is accepted.
import { volume } from "../core/box.js";
import { allocateBlock, type Block, normsFrom, type Scalars, scalars } from "../linalg/block.js";
import type { SparseBlock } from "../linalg/block.js";
import { combine, dots } from "../linalg/vectors.js";
import { sumOverSubdomains } from "./exchange.js";
import { type Run, trueResidual } from "./frame.js";
import type { Convergence, Stopping } from "./method.js";
import type { Solution, Solver } from "./solver.js";

/** A pass that leaves more than this share of the residual has stalled. */
const STALLED = 0.9;

/** ‖r‖/‖f‖, kept finite so that it survives JSON and compares as bad. */
export function relative(norm: number, reference: number): number {
  if (norm === 0) return 0;
  return Number.isFinite(norm / reference) ? norm / reference : Number.MAX_VALUE;
}

/** Any linear system, with an approximate inverse. A subdomain holds `rows` of each field. */
export interface Refinable extends Pick<Solver, "correct" | "factors"> {
  readonly rows: number;
  /** Sets r ← f − Ax in complex128, and returns ⟨r, r⟩ over all subdomains. */
  residual(run: Run, f: SparseBlock, x: Block, r: Block): Promise<Scalars>;
}

function refinable(solver: Solver | Refinable): Refinable {
  if ("residual" in solver) return solver;
  return {
    rows: volume(solver.frame.box.shape),
    factors: solver.factors,
    correct: (...parameters) => solver.correct(...parameters),
    residual: (run, f, x, r) => trueResidual(run, solver.frame, f, x, r),
  };
}

export class Refinement {
  /** The solution so far, with its halo. Absent before the first pass. */
  x?: Block;
  /** f − Ax. */
  r: SparseBlock;
  private readonly iterations: number[];
  private readonly history: number[] = [];
  private residuals: number[];
  private stalled = false;

  private constructor(
    private readonly run: Run,
    private readonly solver: Refinable,
    private readonly f: SparseBlock,
    private readonly stopping: Stopping,
    /** ‖f‖ for each column. */
    readonly norms: number[],
  ) {
    this.r = f;
    this.iterations = norms.map(() => 0);
    this.residuals = norms.map(() => 1);
  }

  static async start(
    run: Run,
    solver: Solver | Refinable,
    f: SparseBlock,
    stopping: Stopping,
  ): Promise<Refinement> {
    const squares = await sumOverSubdomains(run.exchange, await dots(run.host, [f.block], f.block));
    return new Refinement(run, refinable(solver), f, stopping, normsFrom(squares));
  }

  get finished(): boolean {
    const { tolerance, maxIterations } = this.stopping;
    const hopeful = (residual: number, c: number): boolean =>
      residual > tolerance && this.iterations[c] < maxIterations;
    return this.x !== undefined && (this.stalled || !this.residuals.some(hopeful));
  }

  /** The worst residual after one more pass, if that gains as much as the last did. */
  get nextResidual(): number {
    return this.history.at(-1)! ** 2 / (this.history.at(-2) ?? 1);
  }

  get convergence(): Convergence {
    const { iterations, residuals, history } = this;
    return { residualCheck: "each", iterations, residuals, history };
  }

  /** x ← x + M⁻¹r, then r ← f − Ax. */
  async pass(): Promise<void> {
    const { run, solver, f, norms, iterations, history } = this;
    const { tolerance, maxIterations } = this.stopping;
    const first = this.x === undefined;
    const x = (this.x ??= allocateBlock(run.host.heap, solver.rows, f.block.width));
    const open = this.residuals.map((residual) => first || residual > tolerance);
    // A sweep that stops at once can raise a residual, so finished columns are given nothing to solve.
    if (!solver.factors && open.includes(false)) {
      const { block } = this.r;
      const mask = scalars(block.width, (c) => Number(open[c]));
      await combine(run.host, block, [[mask, block]], "overwrite");
    }
    const outcome = await solver.correct(run, this.r, x, first ? "overwrite" : "add", {
      // A little under the tolerance, which leaves room for rounding in the factors.
      targets: norms.map((norm, c) => (open[c] ? 0.9 * tolerance * norm : Infinity)),
      maxIterations: maxIterations - Math.max(...iterations.filter((_, c) => open[c])),
    });

    if (first) this.r = { block: allocateBlock(run.host.heap, solver.rows, f.block.width) };
    const toRelative = (values: number[]): number[] =>
      values.map((norm, c) => relative(norm, norms[c]));
    const before = this.residuals;
    this.residuals = toRelative(normsFrom(await solver.residual(run, f, x, this.r.block)));
    const gained = (residual: number, c: number): boolean =>
      open[c] && residual < STALLED * before[c];
    this.stalled = !first && !this.residuals.some(gained);

    // A pass after the first counts as an iteration even if the method needed none.
    open.forEach((isOpen, c) => {
      if (isOpen) iterations[c] += Math.max(outcome?.iterations[c] ?? 0, first ? 0 : 1);
    });
    const estimates = outcome?.history.slice(first ? 0 : 1, -1) ?? [];
    history.push(...[...estimates.map(toRelative), this.residuals].map((all) => Math.max(...all)));
  }
}

/** A⁻¹f on the subdomain's box, halo included, on the run's heap. */
export async function solveField(
  run: Run,
  solver: Solver | Refinable,
  f: SparseBlock,
  stopping: Stopping,
): Promise<Solution> {
  const refinement = await Refinement.start(run, solver, f, stopping);
  while (!refinement.finished) await refinement.pass();
  run.host.heap.free(refinement.r.block.values);
  return { block: refinement.x!, convergence: refinement.convergence };
}
