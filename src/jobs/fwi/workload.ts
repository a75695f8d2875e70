// One operation of an inversion as a workload: a stage for each frequency, and an image as the result.
import { createHash } from "node:crypto";
import { forEachLine, volume, wholeBox } from "../../core/box.js";
import { InputError } from "../../core/errors.js";
import { covers, modelPart } from "../../equations/helmholtz/medium.js";
import type { Model, Property } from "../../equations/helmholtz/model.js";
import { selectShots } from "../../equations/helmholtz/shots.js";
import { channelCount, shotCount } from "../../equations/helmholtz/survey.js";
import type { ModelPiece } from "../../equations/helmholtz/variation.js";
import type { Simulation } from "../../inverse/fwi/simulator.js";
import type { Criterion, Recorded } from "../../methods/linearised/fit.js";
import type { LinearisedOrder, LinearisedPart } from "../../methods/linearised/orders.js";
import type { Operation } from "../../methods/linearised/orders.js";
import { ownedBox } from "../../methods/method.js";
import { mediumBox } from "../../methods/subdomain.js";
import { fallbackFor, fingerprint, keyOf, planProblem } from "../planner.js";
import type { Problem } from "../problem.js";
import type { Capacity, Stage } from "../stage.js";
import type { Block, Workload } from "../work.js";
import { setupFor } from "../workload.js";

/** One frequency's data, [shot][channel], and how to compare with them. */
export type FrequencyData = Recorded & Criterion;

export interface LinearisedWork {
  readonly kind: "linearised";
  readonly problem: Problem;
  readonly operation: Operation;
  /** Of the velocity, on the model's nodes. */
  readonly change?: Float64Array;
  /** One for each frequency. A migration needs no weights. */
  readonly data?: readonly FrequencyData[];
  readonly illumination?: boolean;
  /** Whether to plan for Born fields, so that jobs with and without them share their factors. */
  readonly scatters: boolean;
}

/** The problem as the planner has to see it. */
export function demanding({
  problem,
  scatters,
  change,
}: Pick<LinearisedWork, "problem" | "scatters" | "change">): Problem {
  const { model, survey, solver } = problem;
  const dimensions = model.grid.shape.length;
  const born = scatters || change !== undefined;
  // A Born solve holds v, its dense sources and for a while δA. An adjoint solve holds only v.
  const demand = {
    solves: born ? 3.2 : 2.1,
    secondsPerNode: (born ? 1.5 : 1) * (dimensions === 2 ? 250e-9 : 500e-9),
    fields: born ? 2 : 1,
    bytesPerNode: 32 + (born ? 8 * (3 ** dimensions + 1) : 0),
    bytesPerShot: 100 * channelCount(survey.receivers, dimensions),
  };
  return { ...problem, solver: { ...solver, residualCheck: "each" }, demand };
}

/** The latest plans, oldest first. */
const plans = new Map<string, Stage[]>();
const MOST_PLANS = 16;

/**
 * An inversion plans the same thing for one model after another. Neither the model's values nor
 * what is resident may change the plan, or a resumed run would round differently.
 */
function planOnce(problem: Problem, workers: Capacity[]): Stage[] {
  const { model, survey, discretisations, solver, demand } = problem;
  const { sources, receivers } = survey;
  const shots = shotCount(sources, model.grid.shape.length);
  const name = createHash("sha256")
    .update(JSON.stringify([discretisations, solver, demand, workers, shots]))
    .update(sources.kind === "points" ? sources.points : "")
    .update(receivers.points)
    .digest("hex");
  const stages = plans.get(name) ?? planProblem(problem, workers);
  plans.delete(name);
  plans.set(name, stages);
  if (plans.size > MOST_PLANS) plans.delete(plans.keys().next().value!);
  const print = fingerprint(model);
  return stages.map((stage) => ({ ...stage, key: keyOf(print, stage.system) }));
}

/** Multiplies by the derivative of the compressibility 1/(ρc²) with respect to c, in place. */
function byVelocity({ velocity, density = 1 }: Model, values: Float64Array): Float64Array {
  const at = (property: Property, i: number): number =>
    typeof property === "number" ? property : property[i];
  for (let i = 0; i < values.length; i++) {
    const c = at(velocity, i);
    values[i] *= -2 / (at(density, i) * c * c * c);
  }
  return values;
}

function checkSizes({ problem, operation, change, data }: LinearisedWork, traces: number): void {
  const scatters = operation === "born" || operation === "gauss-newton";
  const weights = operation === "migration" ? 0 : traces;
  const agree =
    change?.length === (scatters ? volume(problem.model.grid.shape) : undefined) &&
    data?.length === (operation === "born" ? undefined : problem.discretisations.length) &&
    (data ?? []).every(
      (one) => one.observed.length === 2 * traces && one.weights.length === weights,
    );
  if (!agree) throw new InputError("The job's arrays do not agree with its model and survey");
}

/**
 * Adds up pieces of a model in an order that does not depend on when they arrive: subdomains within
 * a block, blocks within a stage, and then stages.
 */
class OrderedSum {
  readonly total: Float64Array;
  private readonly stages = new Map<
    number,
    { sum: Float64Array; done: number; early: Map<number, [number, ModelPiece[]]> }
  >();
  private nextStage = 0;

  constructor(
    private readonly shape: readonly number[],
    private readonly shots: number,
    private readonly weightOf: (stage: number) => number = () => 1,
  ) {
    this.total = new Float64Array(volume(shape));
  }

  add({ stage: index, first, count }: Block, pieces: ModelPiece[]): void {
    const { stages, total } = this;
    if (!stages.has(index))
      stages.set(index, { sum: new Float64Array(total.length), done: 0, early: new Map() });
    const stage = stages.get(index)!;
    stage.early.set(first, [count, pieces]);
    for (let next; (next = stage.early.get(stage.done)); stage.done += next[0]) {
      stage.early.delete(stage.done);
      for (const piece of next[1]) this.addPiece(stage.sum, piece);
    }
    for (; stages.get(this.nextStage)?.done === this.shots; stages.delete(this.nextStage++)) {
      const [{ sum }, weight] = [stages.get(this.nextStage)!, this.weightOf(this.nextStage)];
      for (let i = 0; i < total.length; i++) total[i] += weight * sum[i];
    }
  }

  private addPiece(sum: Float64Array, { box, values }: ModelPiece): void {
    const whole = wholeBox(this.shape);
    if (!covers(whole, box) || values.length !== volume(box.shape))
      throw new Error("A worker returned an image that does not match the model");
    const nz = box.shape.at(-1)!;
    forEachLine(box, whole, (to, from) => {
      for (let z = 0; z < nz; z++) sum[to + z] += values[from + z];
    });
  }
}

export function linearisedWorkload(work: LinearisedWork): Workload<Simulation, LinearisedPart[]> {
  const { problem, operation, data } = work;
  const { model, survey, discretisations, solver } = problem;
  const { grid } = model;
  const shots = shotCount(survey.sources, grid.shape.length);
  const channels = channelCount(survey.receivers, grid.shape.length);
  const stages = discretisations.length;
  checkSizes(work, shots * channels);

  const change = work.change && byVelocity(model, work.change.slice());
  const sized = (length: number, wanted: boolean): Float64Array =>
    new Float64Array(wanted ? stages * shots * length : 0);
  const fitted = operation !== "born" && operation !== "migration";
  const [misfits, strengths] = [sized(1, fitted), sized(2, fitted)];
  const traces = sized(2 * channels, operation !== "migration" && operation !== "gauss-newton");
  const sums: { image?: OrderedSum; illumination?: OrderedSum } = {};
  const intensity = (stage: number): number =>
    (2 * Math.PI * discretisations[stage].frequencyHz) ** 4 *
    volume(discretisations[stage].grid.spacing);

  function order(stage: Stage, subdomain: number, first: number, count: number): LinearisedOrder {
    const { system } = stage;
    const { discretisation, decomposition } = system;
    const [from, to] = [first * channels, (first + count) * channels];
    const own = subdomain === 0 ? data?.[stage.frequency] : undefined;
    const part =
      change && modelPart({ grid, velocity: change }, discretisation, mediumBox(system, subdomain));
    const owned = ownedBox(decomposition, subdomain);
    return {
      kind: "linearised",
      operation,
      stopping: { tolerance: solver.tolerance, maxIterations: solver.maxIterations },
      shots: selectShots(survey, grid, discretisation, first, count, owned),
      channels,
      index: survey.receivers.moving?.index.subarray(from, to),
      grid,
      change: part && { box: part.box, values: part.velocity as Float64Array },
      data: own && {
        ...own,
        observed: own.observed.subarray(2 * from, 2 * to),
        weights: own.weights.subarray(from, to),
      },
      illumination: work.illumination,
    };
  }

  return {
    stages,
    shots,
    tolerance: solver.tolerance,
    trace: work.problem.trace,
    fields: [],
    identity: { ...work },
    plan: (workers) => planOnce(demanding(work), workers),
    fallback: (stage, workers) => fallbackFor(demanding(work), stage, workers),
    setup: (stage, subdomain) => setupFor(problem, stage, subdomain),
    order,
    combine: (_block, _stage, parts) => parts as LinearisedPart[],
    absorb(block, parts) {
      const [{ fits, traces: own }] = parts;
      const at = block.stage * shots + block.first;
      if (fits) misfits.set(fits.misfits, at);
      if (fits) strengths.set(fits.strengths, 2 * at);
      if (own) traces.set(own, 2 * at * channels);
      for (const key of ["image", "illumination"] as const) {
        const pieces = parts.flatMap((part) => part[key] ?? []);
        if (pieces.length === 0) continue;
        sums[key] ??= new OrderedSum(grid.shape, shots, key === "image" ? undefined : intensity);
        sums[key].add(block, pieces);
      }
    },
    result() {
      survey.receivers.moving?.index.forEach((point, trace) => {
        for (let at = 2 * trace; point < 0 && at < traces.length; at += 2 * shots * channels)
          traces.fill(NaN, at, at + 2);
      });
      const image = byVelocity(model, sums.image?.total ?? new Float64Array());
      const illumination = sums.illumination?.total ?? new Float64Array();
      return { misfits, strengths, traces, image, illumination };
    },
  };
}
