import { volume } from "../../core/box.js";
import { patternOf } from "../../equations/helmholtz/assembly.js";
import { rangeOf } from "../../equations/helmholtz/model.js";
import type { Precision } from "../../kernels/layout.js";
import { stencilOffsets } from "../../linalg/stencil.js";
import type { Decomposition } from "../../methods/method.js";
import {
  cyclesPerDecade,
  mostLevels,
  multigridDecomposition,
} from "../../methods/multigrid/choice.js";
import { RESTART } from "../../methods/multigrid/choice.js";
import { levelGrids, shapeOf } from "../../methods/multigrid/grids.js";
import type { Problem } from "../problem.js";
import { BoxCosts, PER_TASK, touchSeconds } from "./costs.js";
import { baseBytes, type Option, type Situation } from "./situation.js";

/** Seconds on one thread: to build a stored entry, and to apply one to 1 column or to 8. */
const PER_ENTRY = 15e-9;
const PER_LINK = { alone: 3.4e-9, lanes: 3.6e-9 };
/** To read or write one number of a field. */
const PER_VALUE = 0.4e-9;
/** The fields that each method holds, with the solution and its residual. */
const FIELDS = { bicgstab: 10, gmres: 2 * RESTART + 4, none: 8 };

function optionsFor(situation: Situation, decomposition: Decomposition): Option[] {
  const { problem, discretisation, shots, worker } = situation;
  const { threads } = worker;
  const cycle = decomposition.cycle!;
  const dimensions = discretisation.shape.length;
  const shapes = levelGrids(discretisation, cycle.levels).map(shapeOf);
  const coarsest = new BoxCosts(
    shapes.pop()!,
    "full",
    decomposition.precision,
    threads,
    worker.kernel,
  );
  const levels = shapes.map((shape, depth) => ({
    nodes: volume(shape),
    stored: stencilOffsets(dimensions, depth ? "full" : patternOf(discretisation)).length,
    visits: cycle.shape === "w" ? 2 ** depth : 1,
  }));
  const total = (of: (level: (typeof levels)[number]) => number): number =>
    levels.reduce((sum, level) => sum + of(level), 0);
  const transfers = 1 + 2 * 1.5 ** dimensions;
  const levelBytes = total(({ nodes, stored }) => nodes * (16 * stored + 20 * transfers + 12));
  const [{ nodes }] = levels;
  // Point smoothing suits elements less.
  const perDecade = cyclesPerDecade(cycle) * (discretisation.stencil === "q1" ? 2 : 1);
  const iterations = 1 - perDecade * Math.log10(problem.solver.tolerance);
  const products = 2 * cycle.sweeps + 1;

  return situation.blockSizes.map((width) => {
    const link = width === 1 ? PER_LINK.alone : PER_LINK.lanes * Math.ceil(width / 8);
    const smoothing = total(
      ({ nodes, stored, visits }) =>
        visits *
        nodes *
        (link * (products * 2 * stored + transfers) + PER_VALUE * width * 8 * products),
    );
    const perCycle =
      smoothing +
      levels.at(-1)!.visits * 2 * coarsest.passSeconds(width) +
      PER_VALUE * 24 * nodes * width;
    const points = situation.pointCosts(width, problem.survey.receivers.points);
    const bytes =
      16 * width * (FIELDS[cycle.krylov] * nodes + 2 * total(({ nodes }) => nodes)) +
      coarsest.solveBytes(width) +
      points.bytes;
    const tasks = total(({ visits }) => visits * (2 * products + 2)) + 6;
    const seconds = iterations * (perCycle / threads ** 0.8 + tasks * PER_TASK) + points.seconds;
    const building =
      total(({ nodes, stored }) => nodes * stored * PER_ENTRY) + touchSeconds(levelBytes);
    return {
      system: { discretisation, decomposition },
      workersPerCopy: 1,
      blockSize: width,
      blocksInFlight: 1,
      pruned: false,
      memory: {
        residentBytes: [levelBytes + coarsest.factorBytes + 24 * nodes],
        solveBytes: [bytes],
        factorBytes: coarsest.loneWorkspaceBytes + coarsest.matrixBytes,
        baseBytes: baseBytes(worker),
      },
      factorSeconds:
        (building + coarsest.factorSeconds + touchSeconds(coarsest.loneWorkspaceBytes)) /
        threads ** 0.95,
      solveSeconds:
        Math.ceil(shots / width) * seconds + situation.firstTouchSeconds(bytes) / threads,
      factorFlops: coarsest.flops,
      tooLarge: !coarsest.addressable || 2 * nodes * Math.max(width, levels[0].stored) > 2 ** 32,
    };
  });
}

/** On a smaller grid it could save only a fraction of a second. */
const FEWEST_NODES = 100_000;

/**
 * Whether `auto` may consider it. In 2D a direct solve is quicker, and walls or a varying density
 * make the iterations hard to predict.
 */
export function suitsMultigrid({ model, discretisations, solver, demand }: Problem): boolean {
  const [{ shape, stencil, faces }] = discretisations;
  const walls = faces.flat().filter(({ nodes }) => nodes === 0).length;
  const isForSweeps = [solver.axis, solver.pad, solver.spread].some((key) => key !== undefined);
  const isPlain = stencil === "compact" && walls <= 1 && typeof model.density !== "object";
  const isLarge = shape.length === 3 && volume(shape) >= FEWEST_NODES;
  return isLarge && isPlain && !isForSweeps && !demand;
}

export function multigridOptions(situation: Situation): Option[] {
  const { discretisation, problem } = situation;
  const { method, levels, cycle, krylov } = problem.solver;
  const [slowest] = rangeOf(problem.model.velocity);
  const most = mostLevels(discretisation, slowest);
  if (most < 2 && method === "auto" && levels === undefined && cycle === undefined) return [];
  const counts =
    levels !== undefined || cycle === "two-grid"
      ? [levels]
      : Array.from({ length: Math.max(1, Math.min(most, 8) - 1) }, (_, i) => i + 2);
  return counts.flatMap((levels) =>
    situation.precisions.flatMap((precision: Precision) =>
      optionsFor(
        situation,
        multigridDecomposition(discretisation, slowest, { precision, levels, cycle, krylov }),
      ),
    ),
  );
}
