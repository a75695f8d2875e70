// What a worker does with one view at one frequency, under any of the forward models.
import type { Host } from "../../kernels/host.js";
import type { Precision } from "../../kernels/layout.js";
import type { Stopping, System } from "../../methods/method.js";
import type { PieceProgram } from "../../methods/pieces/program.js";
import type { Vector } from "../vectors.js";
import { antennaProbe } from "./antennas.js";
import { beamPropagationModel } from "./beam-propagation.js";
import { cameraProbe, linearCameraModel } from "./camera.js";
import { type Experiment, viewCount } from "./experiment.js";
import { integralMedium } from "./integral.js";
import type { Model, ModelName, Tally, Viewer } from "./model.js";
import { type Dispersion, sightsOf } from "./optics.js";
import { type Medium, scatteringModel } from "./scattering.js";

export interface Physics {
  readonly experiment: Experiment;
  readonly model: ModelName;
  /** Of Fourier transforms and tables. */
  readonly precision: Precision;
  readonly stopping: Stopping;
  /** For `helmholtz`, one for each frequency. */
  readonly systems?: readonly System[];
}

/** A view's misfit is ½‖scale·weights·(predicted − observed)‖². */
export interface Fit {
  /** [frequency][view][channel][re, im], as the model predicts them. NaN marks a missing datum. */
  readonly observed: Float32Array;
  /** For each frequency. */
  readonly scales: readonly number[];
  /** For each channel. Absent: all 1. */
  readonly weights?: Float32Array;
}

export interface Request {
  readonly x: Vector;
  /** The view's term of the sum is nothing, the misfit's gradient, or Re(JᴴWJ)·direction. */
  readonly operation: "predict" | "gradient" | "normal";
  readonly direction?: Vector;
}

export interface Outcome extends Tally {
  readonly misfit: number;
  /** For "predict". */
  readonly data?: Vector;
}

/** The model at one frequency. Its tables are on the host's heap. */
export async function openModel(physics: Physics, frequency: number, host: Host): Promise<Model> {
  const { experiment, model, precision, stopping, systems } = physics;
  const { grid, instrument } = experiment;
  const k = experiment.wavenumbers[frequency];
  let medium: Medium | undefined;
  if (model === "lippmann-schwinger")
    medium = await integralMedium(host, grid, k, precision, stopping);
  if (model === "helmholtz") {
    const { differenceMedium } = await import("./finite-differences.js");
    medium = differenceMedium(grid, k, systems![frequency], stopping);
  }
  if (instrument.kind === "antennas")
    return scatteringModel(await antennaProbe(host, grid, instrument, k, precision), medium);

  const dispersion: Dispersion =
    model === "straight-ray"
      ? "none"
      : model === "paraxial-beam-propagation"
        ? "paraxial"
        : "exact";
  const sights = sightsOf(grid, instrument, { k, dispersion, precision });
  if (medium) return scatteringModel(cameraProbe(sights), medium);
  return (model.endsWith("beam-propagation") ? beamPropagationModel : linearCameraModel)(sights);
}

/**
 * Turns predicted data into the weighted residual W(data − observed), or into W·data, and returns the
 * misfit.
 */
function weigh(
  fit: Fit,
  piece: number,
  frequency: number,
  data: Vector,
  subtract: boolean,
): number {
  const observed = fit.observed.subarray(piece * data.length, (piece + 1) * data.length);
  let misfit = 0;
  for (let i = 0; i < data.length; i++) {
    const weight = (fit.scales[frequency] * (fit.weights?.[i >> 1] ?? 1)) ** 2;
    const gap = Number.isNaN(observed[i]) ? 0 : data[i] - (subtract ? observed[i] : 0);
    misfit += (weight * gap * gap) / 2;
    data[i] = weight * gap;
  }
  return misfit;
}

export interface Shared {
  readonly physics: Physics;
  /** Absent in a simulation. */
  readonly fit?: Fit;
}

export const diffractionProgram: PieceProgram<Shared, unknown, Request, Outcome> = {
  async open({ physics, fit }, resident) {
    const views = viewCount(physics.experiment);
    const models: Promise<Model>[] = [];
    return async ({ x, operation, direction }, call) => {
      const viewers: Promise<Viewer>[] = [];
      return async ({ index, sum }, host) => {
        const frequency = Math.floor(index / views);
        const model = await (models[frequency] ??= openModel(physics, frequency, resident));
        const viewer = await (viewers[frequency] ??= model(call, x));
        const tally = { solves: 0, iterations: 0, missed: 0 };
        const linear = await viewer(host, index % views, tally);
        const data = operation === "predict" ? linear.data.slice() : undefined;
        const r = operation === "normal" ? await linear.derivative(direction!) : linear.data;
        const misfit = fit ? weigh(fit, index, frequency, r, operation !== "normal") : 0;
        if (!data) await linear.addAdjoint(r, sum);
        return { ...tally, misfit, ...(data && { data }) };
      };
    };
  },
};
