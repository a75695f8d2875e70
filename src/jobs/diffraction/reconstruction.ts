// A reconstruction in progress: its stages in turn, each with its model on the workers.
import { volume } from "../../core/box.js";
import { extremes } from "../../core/extremes.js";
import { fitFor, rampFiltered } from "../../inverse/diffraction/data.js";
import {
  backProjection,
  type Descent,
  meanMisfit,
  piecesOf,
} from "../../inverse/diffraction/inversion.js";
import { StageRunner, type Viewing } from "../../inverse/diffraction/inversion.js";
import {
  type ModelName,
  relativeIndex,
  type Tally,
  unknownsOf,
} from "../../inverse/diffraction/model.js";
import { norm, plus, scaled, type Vector } from "../../inverse/vectors.js";
import type { Reconstruction, Results, Services, Step } from "../imaging/problem.js";
import { dataExhibit, indexExhibit } from "./exhibits.js";
import { swapGrid, swapValues } from "./grid.js";
import {
  asWritten,
  type Inversion,
  scatteredBy,
  type Scene,
  solverVerdict,
  viewing,
} from "./scene.js";

interface State {
  stage: number;
  /** Between stages there is an image, n/n_b, and within one a descent. At first there is neither. */
  index?: Vector;
  descent?: Descent;
  /** What each finished stage came to use. */
  readonly settings: Record<string, string | number>[];
  readonly tally: Tally;
}

const POOR_FIT = 0.5;
const ADVICE =
  "That is a poor fit. Check the geometry, the units and the sign of the phase (observed.conjugate), " +
  "and that the grid and inversion.bounds hold the object.";

const decibels = (truth: Vector, found: Vector): number =>
  Math.min(300, 20 * Math.log10(norm(truth) / norm(plus(found, -1, truth)))) || 0;

/** Signal-to-noise ratios of n, which counts the background as signal, and of n²/n_b² − 1. */
function qualityOf(truth: Vector, index: Vector): { snrDb: number; contrastSnrDb: number } {
  const contrast = (relative: Vector): Vector => relative.map((n) => n * n - 1);
  return {
    snrDb: decibels(truth, index),
    contrastSnrDb: Math.max(-300, decibels(contrast(truth), contrast(index))),
  };
}

export class DiffractionRun implements Reconstruction<State> {
  private readonly viewings = new Map<ModelName, Viewing>();

  constructor(
    private readonly scene: Scene,
    private readonly inversion: Inversion,
    private readonly services: Services,
    readonly state: State = {
      stage: 0,
      settings: [],
      tally: { solves: 0, iterations: 0, missed: 0 },
    },
  ) {}

  get finished(): boolean {
    return this.state.stage === this.inversion.strategy.stages.length;
  }

  async step(): Promise<Step | undefined> {
    const { state, inversion } = this;
    const stage = inversion.strategy.stages[state.stage];
    const { experiment } = this.scene.forward.physics;
    const runner = new StageRunner(
      experiment,
      inversion.strategy,
      stage,
      this.viewingBy(stage.model),
    );
    let descent = state.descent ?? (await runner.begin(state.index ?? (await this.firstImage())));
    let figures: Step["figures"] | undefined;
    if (descent.iteration < stage.iterations) {
      const next = await runner.step(descent);
      descent = next.descent;
      figures = { residual: Math.sqrt(2 * next.misfit) };
    }
    Object.assign(state, { descent, index: undefined });
    const quality = inversion.truth && qualityOf(inversion.truth, this.index);
    const { iteration, lipschitz, weight, damping } = descent;
    if (iteration === stage.iterations) {
      state.settings.push({
        stage: stage.label,
        lipschitz,
        weight,
        step: damping * inversion.strategy.step,
      });
      Object.assign(state, { index: this.index, descent: undefined, stage: state.stage + 1 });
    }
    return (
      figures && {
        stage: stage.label,
        iteration,
        of: stage.iterations,
        figures: { ...figures, ...quality },
      }
    );
  }

  async results(final: boolean): Promise<Results> {
    const { scene, index, state } = this;
    const { experiment, model } = scene.forward.physics;
    const { truth, observed } = this.inversion;
    const values = new Float32Array(
      swapValues(experiment.grid.shape, scaled(scene.background, index)),
    );
    const arrays = { "model.npy": { shape: swapGrid(experiment.grid).shape, values } };
    const exhibits = [indexExhibit(scene, index, truth)];
    if (!final) return { arrays, exhibits };

    const x = unknownsOf(model, index);
    const all = piecesOf(experiment, [...experiment.wavenumbers.keys()]);
    const { each } = await this.viewingBy(model)({ x, operation: "predict" }, all);
    const predicted = scatteredBy(scene, each);
    const residual = Math.sqrt(2 * meanMisfit(each));
    const verdict = solverVerdict(scene, state.tally);
    const { min, max } = extremes(values);
    return {
      arrays: { ...arrays, "predicted.npy": asWritten(scene, predicted) },
      exhibits: [...exhibits, dataExhibit(scene, predicted, observed.scattered)],
      summary: {
        ...{ forward: model, residual, leastIndex: min, greatestIndex: max },
        ...(truth && qualityOf(truth, index)),
        ...verdict.summary,
        stages: state.settings,
      },
      notes: [
        `The image leaves ${(100 * residual).toPrecision(3)}% of the scattered field unexplained.`,
        ...(residual > POOR_FIT ? [ADVICE] : []),
        ...verdict.notes,
      ],
      missed: verdict.missed,
    };
  }

  /** n/n_b so far. */
  private get index(): Vector {
    const { descent, index, stage } = this.state;
    const { first, strategy } = this.inversion;
    if (descent) return relativeIndex(strategy.stages[stage].model, descent.optimiser.x);
    return (
      index ??
      first ??
      new Float64Array(volume(this.scene.forward.physics.experiment.grid.shape)).fill(1)
    );
  }

  private viewingBy(model: ModelName): Viewing {
    const { scene, viewings } = this;
    if (!viewings.has(model)) {
      const fit = fitFor(scene.forward.physics.experiment, model, this.inversion.observed);
      viewings.set(model, viewing(this.services, scene, model, this.state.tally, fit));
    }
    return viewings.get(model)!;
  }

  private async firstImage(): Promise<Vector> {
    const { scene, inversion } = this;
    if (inversion.start !== "back-projection") return this.index;
    const { experiment } = scene.forward.physics;
    const model = experiment.instrument.kind === "camera" ? "straight-ray" : "born";
    const fit = fitFor(experiment, model, inversion.observed);
    const observed = rampFiltered(experiment, fit.observed);
    const [plain, filtered] = [fit, { ...fit, observed }].map((own) =>
      viewing(this.services, scene, model, this.state.tally, own),
    );
    const { frequencies } = inversion.strategy.stages[0];
    return backProjection(experiment, { model, frequencies }, plain, filtered);
  }
}
