// The reconstruction: a start, and then a proximal method on each set of frequencies in turn.
import { volume } from "../../core/box.js";
import { drawBatch } from "../batches.js";
import type { Bounds } from "../bounds.js";
import { type Composite, fista, type ProximalOptimiser } from "../fista.js";
import { clip } from "../metric.js";
import { type VariationPenalty, variationPenalty } from "../penalty.js";
import { largestEigenvalue } from "../power-iteration.js";
import { quasiNewton } from "../quasi-newton.js";
import { dot, largest, scaled, type Vector } from "../vectors.js";
import { type Experiment, viewCount } from "./experiment.js";
import { type ModelName, relativeIndex, unknownsOf } from "./model.js";
import type { Outcome, Request } from "./program.js";

/** Runs some pieces under one model, and returns the mean of their terms. */
export type Viewing = (
  request: Request,
  pieces: readonly number[],
) => Promise<{ mean: Vector; each: Outcome[] }>;

export interface Stage {
  readonly label: string;
  readonly model: ModelName;
  readonly frequencies: readonly number[];
  readonly iterations: number;
  readonly method: "fista" | "quasi-newton";
}

export interface Strategy {
  readonly stages: readonly Stage[];
  readonly batch: number;
  readonly subsets: number;
  readonly seed: number;
  /** As a multiple of the method's own. */
  readonly step: number;
  readonly decay: boolean;
  /** The weight is relative to the largest entry of the gradient at an empty image. */
  readonly variation: Pick<VariationPenalty, "weight" | "isotropic" | "method" | "iterations">;
  /** On n/n_b. */
  readonly bounds: readonly [number, number];
}

/** A stage in progress. Plain data. */
export interface Descent {
  readonly iteration: number;
  readonly lipschitz: number;
  /** Of total variation, with lengths in wavelengths. */
  readonly weight: number;
  /** What is left of the step, after the times that it was halved. */
  readonly damping: number;
  /** The misfit as a running mean, and the least that this has been since the step last changed. */
  readonly level?: { readonly now: number; readonly least: number };
  readonly optimiser: { readonly x: Vector };
}

/** Views that the step and the weight are estimated from. */
const SAMPLE = 8;
const POWER_STEPS = 4;
/** A step is too long when the running misfit has grown by this factor from its least. */
const SETBACK = 2;

export function piecesOf(experiment: Experiment, frequencies: readonly number[]): number[] {
  const views = viewCount(experiment);
  return frequencies.flatMap((at) => Array.from({ length: views }, (_, view) => at * views + view));
}

export function meanMisfit(each: readonly Outcome[]): number {
  return each.reduce((sum, { misfit }) => sum + misfit, 0) / each.length;
}

function boundsFor(model: ModelName, { bounds }: Strategy): Bounds {
  const [lower, upper] = unknownsOf(model, Float64Array.from(bounds));
  return { lower, upper };
}

function sampleOf(pieces: readonly number[], size: number, seed: number): number[] {
  return Array.from(
    drawBatch(pieces.length, Math.min(size, pieces.length), seed, 0),
    (i) => pieces[i],
  );
}

/** The multiple of the filtered data's back-projection that fits the data best, as n/n_b. */
export async function backProjection(
  experiment: Experiment,
  { model, frequencies }: Pick<Stage, "model" | "frequencies">,
  plain: Viewing,
  filtered: Viewing,
): Promise<Vector> {
  const [x, pieces] = [
    new Float64Array(volume(experiment.grid.shape)),
    piecesOf(experiment, frequencies),
  ];
  const direction = (await filtered({ x, operation: "gradient" }, pieces)).mean;
  const some = sampleOf(pieces, 2 * SAMPLE, 1);
  const slope = dot(direction, (await plain({ x, operation: "gradient" }, some)).mean);
  const curvature = dot(direction, (await plain({ x, operation: "normal", direction }, some)).mean);
  return relativeIndex(model, scaled(-slope / curvature || 0, direction));
}

/** One stage, a step at a time. */
export class StageRunner {
  private readonly pieces: number[];

  constructor(
    private readonly experiment: Experiment,
    private readonly strategy: Strategy,
    private readonly stage: Stage,
    private readonly view: Viewing,
  ) {
    this.pieces = piecesOf(experiment, stage.frequencies);
  }

  /** Sets the step and the weight from the data. `index` is n/n_b. */
  async begin(index: Vector): Promise<Descent> {
    const { strategy, stage, view } = this;
    const x = clip(boundsFor(stage.model, strategy), unknownsOf(stage.model, index));
    const some = sampleOf(this.pieces, SAMPLE, strategy.seed);
    const empty = { x: new Float64Array(x.length), operation: "gradient" } as const;
    const { mean: pull } = await view(empty, some);
    const normal = async (direction: Vector): Promise<Vector> =>
      (await view({ x, operation: "normal", direction }, some)).mean;
    const guess = largest(pull) > 0 ? pull : pull.map(() => 1);
    return {
      iteration: 0,
      lipschitz: await largestEigenvalue(normal, guess, POWER_STEPS),
      weight: strategy.variation.weight * largest(pull),
      damping: 1,
      optimiser: this.optimiserFor(1).start(x),
    };
  }

  /** The misfit is that of the step's views, before it. */
  async step(descent: Descent): Promise<{ descent: Descent; misfit: number }> {
    const { damping, level, iteration } = descent;
    const method = this.optimiserFor(damping);
    const { state, misfit } = await method.step(this.problemFor(descent), descent.optimiser);
    if (!Number.isFinite(misfit))
      throw new Error(`The misfit is ${misfit}. Lower inversion.step, or set inversion.bounds`);
    const now = level ? level.now + 0.3 * (misfit - level.now) : misfit;
    const least = Math.min(now, level?.least ?? now);
    const next =
      now > SETBACK * least
        ? { damping: damping / 2, level: undefined, optimiser: method.start(state.x) }
        : { level: { now, least }, optimiser: state };
    return { descent: { ...descent, ...next, iteration: iteration + 1 }, misfit };
  }

  private optimiserFor(damping: number): ProximalOptimiser {
    const { batch, subsets, seed, decay } = this.strategy;
    const step = damping * this.strategy.step;
    return this.stage.method === "fista"
      ? fista({ batch, seed, step, decay })
      : quasiNewton({ subsets, step });
  }

  problemFor({ lipschitz, weight }: Pick<Descent, "lipschitz" | "weight">): Composite {
    const { experiment, strategy, stage, pieces, view } = this;
    const { shape, spacing } = experiment.grid;
    const k = Math.max(...stage.frequencies.map((at) => experiment.wavenumbers[at]));
    return {
      views: pieces.length,
      lipschitz,
      penalty: variationPenalty({
        ...strategy.variation,
        shape,
        spacing: spacing.map((h) => (h * k) / (2 * Math.PI)),
        weight,
        bounds: boundsFor(stage.model, strategy),
      }),
      async evaluate(x, batch) {
        const { mean, each } = await view(
          { x, operation: "gradient" },
          Array.from(batch, (i) => pieces[i]),
        );
        return { value: meanMisfit(each), gradient: mean };
      },
    };
  }
}
