// Frequency continuation: each group of frequencies starts from the model that the last one left.
// See Pratt, "Seismic waveform inversion in the frequency domain, Part 1".
import type { Grid } from "../../core/grid.js";
import type { Property } from "../../equations/helmholtz/model.js";
import { drawBatch } from "../batches.js";
import type { Bounds } from "../bounds.js";
import { type Cost, type Evaluation, weightedSum } from "../cost.js";
import { gaussNewton } from "../gauss-newton.js";
import { lbfgs } from "../lbfgs.js";
import type { Optimiser } from "../optimiser.js";
import { differences, roughness, totalVariation } from "../regularisers.js";
import { norm, plus, type Vector } from "../vectors.js";
import { dataMisfit, evaluationOf } from "./objective.js";
import { preconditioner, pseudoHessianScaling, type Shaping } from "./preconditioner.js";
import type { Selection, Simulator } from "./simulator.js";

export interface Group {
  /** Indices into the job's frequencies. */
  readonly frequencies: readonly number[];
  readonly hz: readonly number[];
  readonly iterations: number;
}

/** All that decides the course of an inversion, apart from the data. Plain data. */
export interface Strategy extends Shaping {
  readonly groups: readonly Group[];
  readonly bounds: Bounds;
  readonly method: "lbfgs" | "gauss-newton";
  /** Steps that L-BFGS remembers, and products in a Gauss–Newton step. */
  readonly memory: number;
  readonly innerIterations: number;
  readonly scaling: "pseudo-hessian" | "none";
  readonly tikhonov: number;
  readonly totalVariation: number;
  readonly batch?: { readonly size: number; readonly seed: number };
}

export interface Inversion {
  readonly strategy: Strategy;
  readonly grid: Grid;
  readonly start: Vector;
  readonly density?: Property;
  readonly truth?: Vector;
  readonly shots: number;
}

/** The state after an iteration. Iteration 0 is where its group began. */
export interface IterationRecord {
  readonly group: number;
  readonly iteration: number;
  /** Of the group's data or, with batches, of that iteration's. */
  readonly misfit: number;
  readonly penalty: number;
  /** ‖v − v_true‖ over its value at the start. */
  readonly modelError?: number;
}

/** Everything that the next iteration depends on. Plain data. */
export interface InversionState {
  readonly velocity: Vector;
  /** The group in hand, which is past the last when all are finished. */
  readonly group: number;
  readonly history: readonly IterationRecord[];
  /** Absent until the group has begun. */
  readonly within?: {
    readonly iteration: number;
    readonly scaling: Float32Array;
    /** At `velocity`. With batches, of the one that this iteration is yet to use, if of any. */
    readonly evaluation?: Evaluation;
    readonly memory?: unknown;
  };
}

/** The first trial changes no velocity by more than this share of the mean. */
const FIRST_CHANGE = 0.02;
/** Total variation is rounded off below this change of velocity over a wavelength, as a share of it. */
const FLAT = 0.01;

const meanOf = (values: Vector): number => values.reduce((a, b) => a + b) / values.length;

/** Means over the nodes, of slopes measured as |∇v|/f, so that their weights have no units. */
function penalties({ strategy, grid, start }: Inversion, { hz }: Group): [number, Cost][] {
  const highest = Math.max(...hz);
  const slopes = differences(
    grid.shape,
    grid.spacing.map((metres) => metres * highest),
  );
  const terms: [number, Cost][] = [];
  if (strategy.tikhonov > 0) terms.push([strategy.tikhonov, roughness(slopes, start)]);
  if (strategy.totalVariation > 0)
    terms.push([strategy.totalVariation, totalVariation(slopes, FLAT)]);
  return terms.map(([weight, cost]) => [weight / start.length, cost]);
}

/** The data of an iteration. Batches are numbered through the whole run. */
function selectionFor({ strategy, shots }: Inversion, group: number, iteration: number): Selection {
  const { groups, batch } = strategy;
  const draw = groups.slice(0, group).reduce((sum, { iterations }) => sum + iterations, iteration);
  const { frequencies } = groups[group];
  return { frequencies, shots: batch && drawBatch(shots, batch.size, batch.seed, draw) };
}

async function recordOf(
  inversion: Inversion,
  [group, iteration]: [number, number],
  velocity: Vector,
  total: number,
): Promise<IterationRecord> {
  const { start, truth, strategy } = inversion;
  const terms = penalties(inversion, strategy.groups[group]);
  const penalty = terms.length > 0 ? (await weightedSum(terms).evaluate(velocity)).value : 0;
  const atFirst = truth && norm(plus(start, -1, truth));
  const record = { group, iteration, misfit: total - penalty, penalty };
  return atFirst ? { ...record, modelError: norm(plus(velocity, -1, truth)) / atFirst } : record;
}

/** Evaluates a group's first model, and takes its scaling from the same fields. */
async function beginGroup(
  inversion: Inversion,
  simulate: Simulator,
  { velocity, group, history }: InversionState,
): Promise<InversionState> {
  const { strategy, density, shots } = inversion;
  const { fixed } = strategy.bounds;
  const selection = selectionFor(inversion, group, 0);
  const illumination = strategy.scaling === "pseudo-hessian";
  const first = await simulate({ ...selection, operation: "gradient", velocity, illumination });
  const scaling = illumination
    ? pseudoHessianScaling(first.illumination, velocity, density, fixed)
    : Float32Array.from(velocity, (_, node) => (fixed?.[node] ? 0 : 1));
  const known: Cost = {
    ...dataMisfit(simulate, selection, shots),
    evaluate: async () => evaluationOf(first, selection, shots),
  };
  const terms = penalties(inversion, strategy.groups[group]);
  const evaluation = await weightedSum([[1, known], ...terms]).evaluate(velocity);
  const record = await recordOf(inversion, [group, 0], velocity, evaluation.value);
  const within = { iteration: 0, scaling, evaluation };
  return { velocity, group, history: [...history, record], within };
}

export function firstState({ start }: Inversion): InversionState {
  return { velocity: start, group: 0, history: [] };
}

export function isFinished({ strategy }: Inversion, { group }: InversionState): boolean {
  return group >= strategy.groups.length;
}

/** Begins a group, or takes one of its iterations. A group ends early if its cost cannot be lowered. */
export async function iterate(
  inversion: Inversion,
  simulate: Simulator,
  state: InversionState,
): Promise<InversionState> {
  const { strategy, grid, shots, start } = inversion;
  const { velocity, group, history, within } = state;
  const { hz, iterations } = strategy.groups[group];
  if (!within && iterations === 0) return { ...state, group: group + 1 };
  if (!within) return beginGroup(inversion, simulate, state);

  const misfit = dataMisfit(simulate, selectionFor(inversion, group, within.iteration), shots);
  const cost = weightedSum([[1, misfit], ...penalties(inversion, strategy.groups[group])]);
  const typical = meanOf(start);
  const wavelength = typical / Math.max(...hz);
  const optimiser: Optimiser =
    strategy.method === "lbfgs" ? lbfgs(strategy.memory) : gaussNewton(strategy.innerIterations);
  const from = { x: velocity, ...(within.evaluation ?? (await cost.evaluate(velocity))) };
  const step = await optimiser.step(
    {
      cost,
      bounds: strategy.bounds,
      precondition: preconditioner(grid, within.scaling, strategy, wavelength).apply,
      firstChange: FIRST_CHANGE * typical,
    },
    from,
    within.memory,
  );
  // Another batch may yet find a way down.
  if (!step && !strategy.batch) return { velocity, group: group + 1, history };

  const { x, value, gradient } = step?.point ?? from;
  const iteration = within.iteration + 1;
  const longer = [...history, await recordOf(inversion, [group, iteration], x, value)];
  if (iteration >= iterations) return { velocity: x, group: group + 1, history: longer };
  const evaluation = strategy.batch ? undefined : { value, gradient };
  const next = { iteration, scaling: within.scaling, evaluation, memory: step?.memory };
  return { velocity: x, group, history: longer, within: next };
}
