// A diffraction job that has been read and checked, and its forward model on the workers.
import { type Shape, volume } from "../../core/box.js";
import { permute } from "../../formats/array.js";
import { type Observed, toScattered } from "../../inverse/diffraction/data.js";
import { channelCount, viewCount } from "../../inverse/diffraction/experiment.js";
import type { Strategy, Viewing } from "../../inverse/diffraction/inversion.js";
import type { ModelName, Tally } from "../../inverse/diffraction/model.js";
import type { Fit, Outcome, Request } from "../../inverse/diffraction/program.js";
import { scaled, type Vector } from "../../inverse/vectors.js";
import type { ResultArray, Services } from "../imaging/problem.js";
import type { Forward } from "./physics.js";

export interface Scene {
  readonly forward: Forward;
  /** n_b */
  readonly background: number;
  readonly frequenciesHz: readonly number[];
  /** Of the data as they are written. */
  readonly dataShape: Shape;
}

/** Images are n/n_b on the models' axes. */
export interface Inversion {
  readonly observed: Observed;
  readonly start: "background" | "rytov" | "back-projection";
  readonly strategy: Strategy;
  readonly first?: Vector;
  readonly truth?: Vector;
}

/** Puts a model on the workers. Each call's solves are added to `tally`. */
export function viewing(
  services: Services,
  { forward }: Scene,
  model: ModelName,
  tally: Tally,
  fit?: Fit,
): Viewing {
  const { physics, memory } = forward;
  const spread = services.spread<Request, Outcome>({
    program: "diffraction",
    shared: { physics: { ...physics, model }, fit },
    pieces: viewCount(physics.experiment) * physics.experiment.wavenumbers.length,
    memory,
  });
  return async (request, pieces) => {
    const sumLength = request.operation === "predict" ? 0 : request.x.length;
    const { sum, each } = await spread.run(request, { pieces, sumLength });
    for (const outcome of each)
      for (const key of ["solves", "iterations", "missed"] as const) tally[key] += outcome[key];
    return { mean: scaled(1 / pieces.length, sum), each };
  };
}

/** The scattered fields that some outcomes predict, one after another. They are those of all pieces. */
export function scatteredBy({ forward }: Scene, each: readonly Outcome[]): Float32Array {
  const { experiment, model } = forward.physics;
  const length = 2 * channelCount(experiment);
  const data = new Float32Array(each.length * length);
  each.forEach((outcome, at) => data.set(outcome.data!, at * length));
  toScattered(experiment, model, data);
  return data;
}

/** Scattered fields in the form that `observed` takes. */
export function asWritten(
  { forward, dataShape: shape }: Scene,
  scattered: Float32Array,
): ResultArray {
  const { instrument } = forward.physics.experiment;
  if (instrument.kind === "antennas") return { shape, values: scattered };
  const values = scattered.map((value, i) => (i & 1 ? value : value + 1));
  const held = [shape[0], instrument.pixels.shape[0], volume(instrument.pixels.shape.slice(1))];
  return { shape, values: permute({ shape: held, values, complex: true }, [0, 2, 1]).values };
}

/** The entries of the report on wave solves, and what to tell the user of them. */
export function solverVerdict(
  { forward }: Scene,
  { solves, iterations, missed }: Tally,
): {
  summary: Record<string, number>;
  notes: string[];
  missed: boolean;
} {
  const { tolerance } = forward.physics.stopping;
  return {
    summary:
      solves > 0 ? { solves, iterationsPerSolve: iterations / solves, missedSolves: missed } : {},
    notes:
      missed > 0
        ? [
            `${missed} of ${solves} solves missed the tolerance ${tolerance}. Raise solver.maxIterations.`,
          ]
        : [],
    missed: missed > 0,
  };
}
