// One factorization of the whole grid.
import { seededRandom } from "../core/random.js";
import { assemble } from "../equations/helmholtz/assembly.js";
import { outerStretch } from "../equations/helmholtz/stretch.js";
import { type Host, withScope } from "../kernels/host.js";
import {
  allocateBlock,
  type Block,
  type Scalars,
  scalars,
  type SparseBlock,
} from "../linalg/block.js";
import { clear, combine, dots, mixColumns, type Mode, moveRows } from "../linalg/vectors.js";
import { type BoxFactors, factorBox } from "../multifrontal/factor.js";
import { solveBox } from "../multifrontal/solve.js";
import { analyse } from "../multifrontal/tree.js";
import { patternOf } from "../equations/helmholtz/assembly.js";
import { allocateField, type Frame, type Run, trueResidual } from "./frame.js";
import type { Stopping } from "./method.js";
import { Refinement, relative } from "./refinement.js";
import type { Method, Solution, Solver } from "./solver.js";

/** Random phases, scaled so that every right-hand side counts equally. */
function randomWeights(norms: readonly number[]): Scalars {
  const random = seededRandom(norms.length);
  const weights = new Float64Array(2 * norms.length);
  norms.forEach((norm, c) => {
    const [phase, size] = [2 * Math.PI * random(), norm > 0 ? 1 / norm : 0];
    [weights[c], weights[norms.length + c]] = [size * Math.cos(phase), size * Math.sin(phase)];
  });
  return weights;
}

async function mixed(host: Host, weights: Scalars, block: Block): Promise<Block> {
  const out = allocateBlock(host.heap, block.rows, 1);
  await mixColumns(host, out, weights, block);
  return out;
}

async function normOf(host: Host, vector: Block): Promise<number> {
  return Math.sqrt((await dots(host, [vector], vector))[0]);
}

class Direct implements Solver {
  constructor(
    readonly frame: Frame,
    private readonly factors: BoxFactors,
  ) {}

  correct({ host }: Run, r: SparseBlock, x: Block, mode: Mode): Promise<void> {
    return solveBox(host, this.factors, r, { block: x }, mode);
  }

  /** Refines as usual, except that the pass which is sure to be the last goes only to `nodes`. */
  async sample(run: Run, f: SparseBlock, nodes: Int32Array, stopping: Stopping): Promise<Solution> {
    const refinement = await Refinement.start(run, this, f, stopping);
    const block = allocateBlock(run.host.heap, nodes.length, f.block.width);
    if (this.factors.precision === "single") await refinement.pass();
    for (;;) {
      const { x, convergence } = refinement;
      await (x ? moveRows(run.host, { block }, { block: x, nodes }) : clear(run.host, block));
      if (refinement.finished) return { block, convergence };
      const residual = await withScope(run.host, (host) =>
        this.lastPass({ ...run, host }, refinement, { nodes, block }, stopping),
      );
      if (residual !== undefined) {
        const iterations = convergence.iterations.map((count) => (x ? count + 1 : 0));
        const residuals = iterations.map(() => residual);
        const history = [...convergence.history, residual];
        return { block, convergence: { residualCheck: "block", iterations, residuals, history } };
      }
      await refinement.pass();
    }
  }

  /**
   * Adds M⁻¹r to the samples, if a whole solve for one random combination of the columns shows that
   * this reaches the tolerance. Returns that combination's relative residual if so.
   */
  private async lastPass(
    run: Run,
    { r, norms }: Refinement,
    samples: Required<SparseBlock>,
    { tolerance }: Stopping,
  ): Promise<number | undefined> {
    const { host } = run;
    const weights = randomWeights(norms);
    const probe = { nodes: r.nodes, block: await mixed(host, weights, r.block) };
    const [field, rest] = [0, 1].map(() => allocateField(host, this.frame, 1));
    await this.correct(run, probe, field, "overwrite");
    // Each column has norm 1 in the combination, so this bounds each one's residual, not their mean.
    const bound = Math.sqrt((await trueResidual(run, this.frame, probe, field, rest))[0]);
    if (!(bound <= tolerance / 4)) return undefined;

    // The pruned solve is a different computation, so its result has to match the checked one.
    const expected = await mixed(host, weights, samples.block);
    await moveRows(host, { block: expected }, { block: field, nodes: samples.nodes }, "add");
    await solveBox(host, this.factors, r, samples, "add");
    const difference = await mixed(host, weights, samples.block);
    await combine(host, difference, [[scalars(1, () => -1), expected]], "add");
    const mismatch = relative(await normOf(host, difference), await normOf(host, expected));
    return mismatch <= tolerance ? bound / Math.sqrt(norms.length) : undefined;
  }
}

export const direct: Method = {
  factoredBox: (_, owned) => owned,
  async prepare(host, place) {
    const { discretisation, decomposition } = place.system;
    const { medium, box } = place;
    const assembling = assemble(
      host,
      discretisation,
      medium,
      box,
      outerStretch(discretisation, box),
    );
    // While the threads assemble.
    setImmediate(() =>
      analyse(box.shape, patternOf(discretisation), decomposition.precision, host.threads),
    );
    const matrix = await assembling;
    return new Direct({ ...place, matrix }, await factorBox(host, matrix, decomposition.precision));
  },
};
