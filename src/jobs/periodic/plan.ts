// Chooses the preconditioner of a periodic cell, and predicts its time and memory.
import { volume } from "../../core/box.js";
import { InputError } from "../../core/errors.js";
import { formatBytes } from "../../core/units.js";
import { cellSize } from "../../equations/helmholtz/discretisation.js";
import { shotCount } from "../../equations/helmholtz/survey.js";
import type { PeriodicModel } from "../../equations/periodic/operator.js";
import type { Precision } from "../../kernels/layout.js";
import {
  type PeriodicMethod,
  type PeriodicSystem,
  RESTART,
} from "../../methods/periodic/solver.js";
import { radiusOf } from "../../methods/periodic/solver.js";
import { entryCount } from "../../methods/periodic/sparsify.js";
import { BoxCosts } from "../planner/costs.js";
import { baseBytes } from "../planner/situation.js";
import type { Surveyed } from "../problem.js";
import { type Capacity, type Stage, workerBytes } from "../stage.js";
import type { PeriodicSpec } from "./schema.js";

type Cell = PeriodicSystem["discretisation"];
type Options = PeriodicSpec["solver"];
export type PeriodicStage = Omit<Stage<PeriodicSystem>, "key">;

export interface PeriodicProblem extends Surveyed {
  readonly model: PeriodicModel;
  readonly discretisations: readonly Cell[];
  readonly solver: Options;
}

/** The fewest nodes on an axis, which a stencil may not wrap around. */
const FEWEST_NODES = { localized: 8, "single-shift": 4, fourier: 2 };
/** The most iterations for which a factorization is not worth making. */
const FEW_ITERATIONS = 30;

/** Without a factorization, each mode that resonates somewhere in the medium takes about one more. */
function fourierIterations({ grid, shape, spread }: Cell): number {
  if (spread.least === spread.most) return 1;
  const sides = shape.map((n, axis) => (n * grid.spacing[axis]) / cellSize({ grid }));
  const modesBelow = (value: number): number =>
    (shape.length === 2 ? Math.PI : (4 * Math.PI) / 3) *
    volume(
      sides.map((side) => Math.max(0.5, (side * Math.sqrt(Math.max(0, value))) / (2 * Math.PI))),
    );
  const lowest = ((2 * Math.PI) / Math.max(...sides)) ** 2 + Math.abs(spread.mean);
  const contrast = (spread.most - spread.least) / (spread.least > 0 ? spread.least : lowest / 10);
  return 8 + 3 * Math.sqrt(contrast) + modesBelow(-spread.least) - modesBelow(-spread.most);
}

function entriesOf(method: PeriodicMethod, { shape, spread }: Cell): number {
  return method === "fourier" ? 0 : entryCount(shape, radiusOf(method, spread));
}

/** The methods to try, in order. */
export function methodsFor({ method, shifts }: Options, cell: Cell): PeriodicMethod[] {
  const named = method === "auto" && shifts !== undefined ? "localized" : method;
  const suits = (name: PeriodicMethod): boolean =>
    Math.min(...cell.shape) >= FEWEST_NODES[name] && entriesOf(name, cell) < 2 ** 31;
  if (shifts !== undefined && named !== "localized")
    throw new InputError(`solver.shifts: this is for localized, and the job asks for ${method}`);
  if (named !== "auto" && !suits(named))
    throw new InputError(
      `solver.method: ${named} needs ${FEWEST_NODES[named]} nodes on every axis, and under 2³¹ entries in its matrix`,
    );
  if (named !== "auto") return [named];
  const sparse = (["localized", "single-shift"] as const).find(suits);
  if (!sparse) return ["fourier"];
  return fourierIterations(cell) <= FEW_ITERATIONS ? ["fourier", sparse] : [sparse, "fourier"];
}

/** By dimension and radius, how the LU factors of a cell compare with the LDLᵀ factors of a box of its shape. */
const WRAPPED: Record<number, { bytes: number; flops: number }[]> = {
  2: [
    { bytes: 2.4, flops: 4 },
    { bytes: 4.3, flops: 8 },
  ],
  3: [
    { bytes: 4, flops: 10 },
    { bytes: 4.6, flops: 12 },
  ],
};
/** Seconds on one thread for each entry of the sparse matrix, and for each node of one iteration. */
const PER_ENTRY = 120e-9;
const PER_NODE = 40e-9;

function stageFor(
  { survey, solver, discretisations }: PeriodicProblem,
  frequency: number,
  worker: Capacity,
  workers: number,
  [method, precision]: [PeriodicMethod, Precision],
): PeriodicStage {
  const discretisation = discretisations[frequency];
  const { shape, spread } = discretisation;
  const [nodes, shots] = [volume(shape), shotCount(survey.sources, shape.length)];
  const usualShifts = Math.ceil(Math.max(...shape) / (shape.length === 2 ? 16 : 4));
  const shifts = method === "localized" ? (solver.shifts ?? Math.max(4, usualShifts)) : 1;
  const cuts = shape.map((n) => [0, n]);

  const factored = Number(method !== "fourier");
  const entries = entriesOf(method, discretisation);
  const box = new BoxCosts(shape, "full", precision, worker.threads, worker.kernel);
  const wrapped = WRAPPED[shape.length][radiusOf(method, spread) - 1];
  const [larger, longer] = [wrapped.bytes, wrapped.flops].map((by) => factored * by);
  const iterations = {
    localized: 12,
    "single-shift": 40,
    fourier: fourierIterations(discretisation),
  }[method];
  const resident = larger * box.factorBytes + 28 * entries + 36 * nodes;
  const perShot = 16 * nodes * (2 * Math.min(RESTART, solver.maxIterations, 3 * iterations) + 8);
  const room = worker.memoryBytes - baseBytes(worker) - resident;
  const even = Math.ceil(
    shots / Math.max(Math.ceil(shots / 16), Math.floor(workers / discretisations.length)),
  );
  const blockSize = Math.min(
    shots,
    solver.blockSize ?? Math.max(1, Math.min(even, Math.floor(room / 2 / perShot))),
  );
  const solving = (width: number): number =>
    (iterations *
      (2 * larger * box.passSeconds(width) + 1e-9 * entries + PER_NODE * nodes * width)) /
    worker.threads ** 0.8;
  const factoring = longer * box.factorSeconds + PER_ENTRY * entries;
  return {
    frequency,
    system: { discretisation, decomposition: { method, precision, cuts, shifts } },
    workersPerCopy: 1,
    blockSize,
    blocksInFlight: 1,
    pruned: false,
    memory: {
      residentBytes: [resident],
      solveBytes: [blockSize * perShot],
      factorBytes: Math.max(perShot, 1.2 * larger * box.workspaceBytes + 40 * entries),
      baseBytes: baseBytes(worker),
    },
    factorSeconds:
      factoring / worker.threads ** 0.8 + (spread.least < spread.most ? 1.5 * solving(1) : 0),
    solveSeconds: Math.ceil(shots / blockSize) * solving(blockSize),
    factorFlops: longer * box.flops,
    reason:
      solver.method !== "auto" || solver.shifts !== undefined
        ? `The job asks for ${method}.`
        : method !== "fourier"
          ? "Many modes resonate somewhere in the medium, which calls for a sparse factorization."
          : iterations <= FEW_ITERATIONS
            ? "Few modes resonate in the medium, so a division in Fourier space is enough."
            : "No factorization fits, so this may take many iterations.",
  };
}

/** The stages that fit, the first choice first. Refuses a cell for which there is none. */
export function stagesFor(
  problem: PeriodicProblem,
  frequency: number,
  workers: readonly Capacity[],
): PeriodicStage[] {
  const { solver, discretisations } = problem;
  const worker = workers.reduce((most, other) =>
    other.memoryBytes > most.memoryBytes ? other : most,
  );
  // Without loss, parts of the cell come close to resonance, and single precision costs many iterations.
  const precisions: Precision[] =
    solver.precision === "auto" ? ["double", "single"] : [solver.precision];
  const stages = methodsFor(solver, discretisations[frequency]).flatMap((method) =>
    (method === "fourier" ? (["double"] as const) : precisions).map((precision) =>
      stageFor(problem, frequency, worker, workers.length, [method, precision]),
    ),
  );
  const fitting = stages.filter((stage) => workerBytes(stage, [0]) <= worker.memoryBytes);
  if (fitting.length > 0) return fitting;
  const least = Math.min(...stages.map((stage) => workerBytes(stage, [0])));
  throw new InputError(
    `The job does not fit in memory. A cell of ${discretisations[frequency].shape.join(" × ")} nodes needs ` +
      `${formatBytes(least)} on one worker, and the largest has ${formatBytes(worker.memoryBytes)}. ` +
      "Raise --memory, or use fewer nodes",
  );
}
