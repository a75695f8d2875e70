// Reads and checks a diffraction job: a reconstruction, or a simulation of its data.
import { volume } from "../../core/box.js";
import { InputError } from "../../core/errors.js";
import { extremes } from "../../core/extremes.js";
import type { Observed } from "../../inverse/diffraction/data.js";
import { type Experiment, viewCount } from "../../inverse/diffraction/experiment.js";
import type { Stage, Strategy } from "../../inverse/diffraction/inversion.js";
import type { ModelName } from "../../inverse/diffraction/model.js";
import type { Vector } from "../../inverse/vectors.js";
import { type Context, pathIn } from "../context.js";
import type { ImagingJob, ImagingPlan } from "../imaging/problem.js";
import { BASE_BYTES } from "../imaging/spread-data.js";
import { asJson } from "../load.js";
import type { Capacity } from "../stage.js";
import { validate } from "../validate.js";
import { type Acquisition, LIGHT_SPEED } from "./acquisition.js";
import { loadIndex, swapGrid } from "./grid.js";
import { loadAntennas, loadFresnel } from "./load-antennas.js";
import { loadCamera } from "./load-camera.js";
import { planForward } from "./physics.js";
import { DiffractionRun } from "./reconstruction.js";
import { type DiffractionSpec, diffractionSchema } from "./schema.js";
import type { Inversion, Scene } from "./scene.js";
import { Simulation } from "./simulation.js";

/** The greatest n/n_b that Helmholtz solvers are planned for, where no bound says. */
const USUAL_DENSEST = 1.5;
/** Of total variation. A camera misses more of the spectrum, which the penalty has to fill. */
const WEIGHTS = { camera: 2e-3, points: 2e-4 };
const MOST_DATA = 2 ** 30;

function acquire(spec: DiffractionSpec, context: Context): Promise<Acquisition> {
  if (Boolean(spec.observed) === Boolean(spec.simulate))
    throw new InputError("observed: give either this, to invert, or simulate, to compute data");
  const hasPoints = Boolean(spec.sources ?? spec.receivers);
  if (spec.camera && hasPoints)
    throw new InputError("camera: give either this, or sources and receivers");
  if (spec.camera) return loadCamera(spec, spec.camera, context);
  return hasPoints ? loadAntennas(spec, context) : loadFresnel(spec, context);
}

function stagesOf(spec: DiffractionSpec, model: ModelName, hertz: readonly number[]): Stage[] {
  const { continuation, method } = spec.inversion;
  const rising = [...hertz.keys()].sort((a, b) => hertz[a] - hertz[b]);
  const groups =
    continuation === "none"
      ? [rising]
      : rising.map((_, at) => rising.slice(continuation === "cumulative" ? 0 : at, at + 1));
  const iterations = spec.inversion.iterations ?? (groups.length > 1 ? 40 : 100);
  const named = (at: number): string =>
    spec.wavelength
      ? `${Number((LIGHT_SPEED / hertz[at]).toPrecision(4))} m`
      : `${Number((hertz[at] / 1e9).toPrecision(4))} GHz`;
  return groups.map((frequencies) => {
    const ends = [...new Set([frequencies[0], frequencies.at(-1)!])].map(named).join(" to ");
    return { label: hertz.length > 1 ? ends : model, model, frequencies, iterations, method };
  });
}

function strategyOf(spec: DiffractionSpec, stages: Stage[]): Strategy {
  const { inversion: keys, model } = spec;
  const [lower, upper] = keys.bounds ?? [model.backgroundIndex, Infinity];
  if (lower >= upper) throw new InputError("inversion.bounds: give the least index first");
  if (lower > model.backgroundIndex || upper < model.backgroundIndex)
    throw new InputError(
      `inversion.bounds: they have to include model.backgroundIndex, which is ${model.backgroundIndex}`,
    );
  return {
    stages,
    batch: keys.batch === "all" ? Number.MAX_SAFE_INTEGER : keys.batch,
    ...{ subsets: keys.subsets, seed: keys.seed, step: keys.step, decay: keys.stepDecay },
    variation: {
      weight: keys.totalVariation ?? (spec.camera ? WEIGHTS.camera : WEIGHTS.points),
      isotropic: keys.isotropic,
      method: keys.prox,
      iterations: keys.proxIterations,
    },
    bounds: [lower / model.backgroundIndex, upper / model.backgroundIndex],
  };
}

async function inversionOf(
  spec: DiffractionSpec,
  scene: Scene,
  observed: Observed,
  context: Context,
): Promise<Inversion> {
  const { experiment, model } = scene.forward.physics;
  const keys = spec.inversion;
  if (!observed.scattered.some((value) => Math.abs(value) > 0))
    throw new InputError("observed: it holds no scattered field at all");
  if (keys.start && keys.startModel)
    throw new InputError("inversion: give either start or startModel");
  const read = (key: "startModel" | "trueModel"): Promise<Vector> | undefined =>
    keys[key] === undefined
      ? undefined
      : loadIndex(`inversion.${key}`, keys[key], experiment.grid, scene.background, context);
  const isLinear = ["born", "rytov", "straight-ray"].includes(model);
  const start =
    keys.start ?? (spec.camera && !isLinear && !keys.startModel ? "rytov" : "background");
  const stages = stagesOf(spec, model, scene.frequenciesHz);
  if (start === "rytov")
    stages.unshift({
      ...stages[0],
      label: "Rytov start",
      model: "rytov",
      iterations: keys.startIterations,
      method: "fista",
    });
  return {
    observed,
    start,
    strategy: strategyOf(spec, stages),
    first: await read("startModel"),
    truth: await read("trueModel"),
  };
}

function planOf(
  { forward, dataShape }: Scene,
  inversion: Inversion | undefined,
  workers: readonly Capacity[],
): ImagingPlan {
  const { physics, memory, seconds } = forward;
  const { experiment, model } = physics;
  const [nodes, views] = [volume(experiment.grid.shape), viewCount(experiment)];
  const { stages = [], batch = 0, subsets = 1 } = inversion?.strategy ?? {};
  const threads = workers.reduce((sum, worker) => sum + worker.threads, 0);
  const passes = stages.reduce((sum, { frequencies, iterations, method }) => {
    const all = views * frequencies.length;
    const each = method === "fista" ? Math.min(batch, all) : all / subsets;
    return sum + (iterations + 6) * (Math.ceil(each / threads) * seconds + 1e-7 * nodes);
  }, 0);
  const method = stages.at(-1)?.method;
  const data = 8 * volume(dataShape);
  return {
    facts: {
      forward: model,
      shape: swapGrid(experiment.grid).shape,
      views,
      frequencies: experiment.wavenumbers.length,
      ...(method && {
        method,
        iterations: stages.reduce((sum, { iterations }) => sum + iterations, 0),
      }),
    },
    seconds: passes + (views * experiment.wavenumbers.length * seconds) / 2 / threads,
    peakMemoryBytes:
      BASE_BYTES +
      memory.residentBytes +
      2 * data +
      Math.max(...workers.map((worker) => worker.threads)) * memory.pieceBytes,
    clientMemoryBytes:
      BASE_BYTES + 6 * data + 8 * nodes * (method === "quasi-newton" ? 20 + 4 * subsets : 20),
  };
}

export async function resolveDiffraction(
  input: unknown,
  folder: string,
  name: string,
): Promise<ImagingJob> {
  const spec = validate(diffractionSchema, input);
  const context: Context = { folder, warnings: [] };
  const { grid, instrument, frequenciesHz, observed, dataShape } = await acquire(spec, context);
  if (volume(dataShape) > MOST_DATA)
    throw new InputError("the data would have more than 2³⁰ values");
  const {
    simulate,
    model: { backgroundIndex: background },
  } = spec;
  const wavenumbers = frequenciesHz.map((hz) => (2 * Math.PI * hz * background) / LIGHT_SPEED);
  const experiment: Experiment = { grid, wavenumbers, instrument };
  const model = spec.forward ?? (spec.camera ? "beam-propagation" : "lippmann-schwinger");
  const object =
    simulate && (await loadIndex("simulate.index", simulate.index, grid, background, context));
  const densest = object
    ? extremes(object).max
    : (spec.inversion.bounds?.[1] ?? USUAL_DENSEST * background) / background;
  const forward = planForward(experiment, model, spec, Math.max(1, densest), context);
  const scene: Scene = { forward, background, frequenciesHz, dataShape };
  const inversion = observed && (await inversionOf(spec, scene, observed, context));
  const chosen = inversion && {
    ...spec.inversion,
    start: inversion.first ? undefined : inversion.start,
    iterations: inversion.strategy.stages.at(-1)!.iterations,
    totalVariation: inversion.strategy.variation.weight,
  };
  const shown = { ...spec, forward: model, inversion: chosen };
  return {
    name: spec.name ?? name,
    resolved: asJson({ ...shown, model: { ...spec.model, ...swapGrid(grid) } }),
    output: { directory: pathIn(context, spec.output.directory), pictures: spec.output.pictures },
    warnings: context.warnings,
    identity: {
      "model, frequencies or geometry": [experiment, background],
      "forward or solver": [model, spec.solver],
      observed,
      inversion: inversion && { ...inversion, observed: undefined },
      simulate: object && [object, simulate.noise, simulate.seed],
    },
    plan: (workers) => planOf(scene, inversion, workers),
    start: async (services, saved) =>
      inversion
        ? new DiffractionRun(scene, inversion, services, saved as never)
        : new Simulation(scene, { ...simulate!, index: object! }, services, saved as never),
  };
}
