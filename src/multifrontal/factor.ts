// Block LDLᵀ or LU of a box, with pivoting inside each diagonal block: I. Duff and J. Reid, "The
// multifrontal solution of indefinite sparse symmetric linear equations".
import { allocateReals, type ArrayType, type Heap } from "../kernels/heap.js";
import { type Host, type Task, withScope } from "../kernels/host.js";
import { kernels } from "../kernels/index.js";
import { type Factoring, type Grades, type Side, Step } from "../kernels/kernels.js";
import {
  FrontShape,
  lanesOf,
  LINE_BYTES,
  type Precision,
  type Reals,
  type Tables,
} from "../kernels/layout.js";
import type { Team } from "../kernels/team.js";
import type { StencilMatrix } from "../linalg/stencil.js";
import { allocateGrades, typicalSize } from "./low-rank.js";
import type { FactorSchedule, Piece } from "./schedule.js";
import { analyse, inChunks, type Tree } from "./tree.js";

export interface Chunk extends Piece {
  readonly factors: Reals;
  /** For an unsymmetric matrix. */
  readonly mirror?: Reals;
  readonly grades?: Grades;
}

export interface BoxFactors {
  readonly tree: Tree;
  readonly precision: Precision;
  readonly chunks: readonly Chunk[];
}

interface WorkSpace {
  readonly updates: Reals;
  /** One for each thread. */
  readonly scratch: readonly Reals[];
}

interface FactorInput {
  readonly tables: Tables;
  readonly rounds: FactorSchedule["rounds"];
  readonly lanes: number;
  readonly matrix: Float64Array;
  readonly chunks: readonly Chunk[];
  /** One for the factors, and one for their mirror if they have one. */
  readonly spaces: readonly WorkSpace[];
}

/** Strips in one item of a shared step: whole register tiles. */
const GRAIN = 6;

function factorTogether(team: Team, job: Factoring, front: number, lanes: number): void {
  const shape = FrontShape.of(job.tables, front, lanes);
  // From the right, where the strips are tallest, so that the last items to finish are short.
  const shareStrips = (step: number, panel: number, first: number): void =>
    team.shareRange(shape.strips - first, GRAIN, (from, to) =>
      kernels.factorStep(job, front, step, panel, shape.strips - to, shape.strips - from),
    );
  shareStrips(Step.ASSEMBLE, 0, 0);
  for (let panel = 0; panel < shape.panels; panel++) {
    team.share(1, () => kernels.factorStep(job, front, Step.PIVOT, panel, 0, 0));
    shareStrips(Step.SCALE, panel, shape.trailing(panel));
    shareStrips(Step.UPDATE, panel, shape.trailing(panel));
  }
}

export const factorTask: Task<FactorInput> = {
  name: "factor",
  shared: true,
  run({ tables, rounds, lanes, matrix, chunks, spaces }, team) {
    const side = (at: number, factors: Reals): Side => ({
      factors,
      updates: spaces[at].updates,
      scratch: spaces[at].scratch[team.rank],
    });
    const on = ({ factors, mirror, grades }: Chunk): Factoring => ({
      grades,
      tables,
      matrix,
      ...side(0, factors),
      mirror: mirror && side(1, mirror),
    });
    for (const { subtrees, tops } of rounds) {
      team.share(subtrees.length, (i) => {
        for (const { chunk, first, last } of inChunks(chunks, subtrees[i]))
          kernels.factorFronts(on(chunk), first, last);
      });
      for (const front of tops)
        factorTogether(team, on(chunks.find(({ last }) => front <= last)!), front, lanes);
    }
  },
};

/**
 * Factors a matrix whose values are on a heap. The factors stay on the host's.
 *
 * A box that is `alone` in its process keeps its update matrices where its last factors will go,
 * which saves most of their memory. With other boxes after it, that would leave a hole behind each.
 * With `lowRank`, large 3D boxes take about half the time, and a solve gains only three digits.
 */
export function factorBox(
  host: Host,
  matrix: StencilMatrix,
  precision: Precision,
  alone = false,
  lowRank = false,
): Promise<BoxFactors> {
  const tree = analyse(matrix.shape, matrix.pattern, precision, host.threads);
  const scale = lowRank ? typicalSize(matrix) : undefined;
  return factorAlong(host, tree, matrix.values, { precision, symmetric: true, alone, scale });
}

interface Options {
  readonly precision: Precision;
  readonly symmetric: boolean;
  readonly alone?: boolean;
  /** The size of the matrix's entries, if fronts are to be of low rank. */
  readonly scale?: number;
}

/** Factors the values, on a heap, of the matrix that a tree was made for. */
export function factorAlong(
  host: Host,
  tree: Tree,
  matrix: Float64Array,
  { precision, symmetric, alone, scale }: Options,
): Promise<BoxFactors> {
  const { rounds, updates, overlap } = tree.factoring;
  const lanes = lanesOf(precision);
  const Values: ArrayType<Reals> = precision === "single" ? Float32Array : Float64Array;
  const total = tree.chunks.reduce((sum, { lines }) => sum + lines, 0);

  function allocateSide(passing: Heap): WorkSpace & { chunks: Reals[] } {
    const beyond = alone ? updates.common - overlap : 0;
    const { buffer, offset } = host.heap.adjoining(
      total * LINE_BYTES,
      passing,
      beyond * LINE_BYTES,
    );
    const view = (from: number, lines: number): Reals =>
      new Values(buffer, offset + from * LINE_BYTES, 2 * lanes * lines);
    let stored = 0;
    const chunks = tree.chunks.map(({ lines }) => view((stored += lines) - lines, lines));
    const common = alone
      ? view(total - overlap, updates.common)
      : allocateReals(passing, precision, 2 * lanes * updates.common);
    const scratchOf = (rank: number): number =>
      2 * lanes * (updates.scratchAt + rank * updates.scratch);
    const scratch = Array.from({ length: host.threads }, (_, rank) =>
      common.subarray(scratchOf(rank), scratchOf(rank + 1)),
    );
    return { chunks, updates: common, scratch };
  }

  return withScope(host, async ({ heap, compute }) => {
    const sides = Array.from({ length: symmetric ? 1 : 2 }, () => allocateSide(heap));
    const chunks = tree.chunks.map(({ first, last, lines }, at) => ({
      first,
      last,
      factors: sides[0].chunks[at],
      mirror: sides[1]?.chunks[at],
      grades: scale ? allocateGrades(host.heap, lines, scale) : undefined,
    }));
    const spaces = sides.map(({ updates, scratch }) => ({ updates, scratch }));
    await compute(factorTask, { tables: tree.tables, rounds, lanes, matrix, chunks, spaces });
    return { tree, precision, chunks };
  });
}

/** The factors of the transposed matrix. Nothing is conjugated or copied. */
export function transposed(factors: BoxFactors): BoxFactors {
  const chunks = factors.chunks.map((chunk) =>
    chunk.mirror ? { ...chunk, factors: chunk.mirror, mirror: chunk.factors } : chunk,
  );
  return { ...factors, chunks };
}
