// Checks that a forward model suits the experiment, and says what running it takes.
import { volume } from "../../core/box.js";
import { InputError } from "../../core/errors.js";
import { formatBytes } from "../../core/units.js";
import { discretise } from "../../equations/helmholtz/discretise.js";
import { formatShape } from "../../formats/array.js";
import { tableAxes } from "../../inverse/diffraction/antennas.js";
import { channelCount, type Experiment, viewCount } from "../../inverse/diffraction/experiment.js";
import { withMargin } from "../../inverse/diffraction/finite-differences.js";
import type { ModelName } from "../../inverse/diffraction/model.js";
import type { Physics } from "../../inverse/diffraction/program.js";
import { planeOf } from "../../inverse/diffraction/slices.js";
import type { Context } from "../context.js";
import { solverOptions } from "../load.js";
import { planProblem } from "../planner.js";
import { type Stage, workerBytes } from "../stage.js";
import { LIGHT_SPEED } from "./acquisition.js";
import type { DiffractionSpec } from "./schema.js";

/** A model that is ready to run, with what it takes on a worker. */
export interface Forward {
  readonly physics: Physics;
  readonly memory: { readonly residentBytes: number; readonly pieceBytes: number };
  /** Roughly, for one view's misfit and gradient on one thread. */
  readonly seconds: number;
}

const POINTS = { fewest: 3, accurate: 5 };
/** The finite differences' drift in phase across the grid, in radians, that earns a warning. */
const LARGE_DRIFT = 0.3;
const MOST_TABLE_BYTES = 2 ** 33;
const MOST_PLANE_NODES = 2 ** 26;
/** The Helmholtz plan must not depend on the workers, or the result would. */
const PLANNED_FOR = { threads: 1, memoryBytes: 2 ** 36 };
const COMMON_KEYS = ["method", "tolerance", "maxIterations", "precision", "residualCheck"];

const rounded = (value: number): number => Number(value.toPrecision(3));
const isFullWave = (model: ModelName): boolean =>
  model === "lippmann-schwinger" || model === "helmholtz";

function checkChoice(
  { grid, instrument }: Experiment,
  model: ModelName,
  { solver }: DiffractionSpec,
): void {
  const isBeam = model.endsWith("beam-propagation");
  if (instrument.kind === "antennas" && (isBeam || model === "straight-ray"))
    throw new InputError(
      `forward: ${model} follows light one way, to a camera. For receivers at points choose lippmann-schwinger, helmholtz, born or rytov`,
    );
  if (instrument.kind === "camera" && instrument.waist && !isBeam)
    throw new InputError(`camera.beamWaist: ${model} takes only plane waves; use beam-propagation`);
  if (
    model === "lippmann-schwinger" &&
    grid.spacing.some((h) => Math.abs(h / grid.spacing[0] - 1) > 1e-9)
  )
    throw new InputError("model.spacing: lippmann-schwinger needs the same spacing on every axis");
  const idle =
    solver.method !== "auto"
      ? "method"
      : Object.keys(solver).find((key) => !COMMON_KEYS.includes(key));
  if (idle && model !== "helmholtz")
    throw new InputError(`solver.${idle} applies only to forward: helmholtz`);
}

function checkSampling(
  { grid, instrument, wavenumbers }: Experiment,
  model: ModelName,
  context: Context,
): void {
  const [k, h] = [Math.max(...wavenumbers), Math.max(...grid.spacing)];
  const points = (2 * Math.PI) / (k * h);
  const found = `model.spacing: ${rounded(h)} m is ${rounded(points)} points per wavelength in the background`;
  if (points > 1e4 || points < 1e-3)
    throw new InputError(`${found}. Check the units: lengths are in metres, and frequencies in Hz`);
  if (instrument.kind === "camera" && !isFullWave(model)) return;
  if (points < POINTS.fewest)
    throw new InputError(`${found}, and ${model} needs at least ${POINTS.fewest}`);
  if (points < POINTS.accurate)
    context.warnings.push(`${found}. Below ${POINTS.accurate}, expect errors of several per cent`);
  const drift = ((k * h) ** 3 / 24) * Math.max(...grid.shape);
  if (model === "helmholtz" && drift > LARGE_DRIFT)
    context.warnings.push(
      `${found}, at which finite differences are off by up to ${rounded(drift)} radians across the grid. Use a finer one, or lippmann-schwinger`,
    );
}

/** `densest` is the greatest n/n_b to design for. */
function planSystems(experiment: Experiment, spec: DiffractionSpec, densest: number): Stage[] {
  const grid = withMargin(experiment.grid);
  const velocity = LIGHT_SPEED / spec.model.backgroundIndex;
  const model = { grid, velocity };
  const survey = {
    sources: { kind: "fields", count: 16, values: new Float32Array(0) },
    receivers: { points: Float64Array.from(grid.origin) },
  } as const;
  const points = (2 * Math.PI) / Math.max(...experiment.wavenumbers) / Math.max(...grid.spacing);
  const velocityBounds = [velocity / Math.min(densest, points / POINTS.fewest), velocity] as const;
  const options = {
    stencil: "second-order",
    grid: "model",
    top: "absorbing",
    pml: "auto",
    velocityBounds,
  } as const;
  const hertz = experiment.wavenumbers.map((k) => (k * velocity) / (2 * Math.PI));
  const { discretisations } = discretise(model, survey, options, hertz);
  const { axis, ...solver } = solverOptions(spec.solver, model);
  const swapped =
    grid.shape.length === 3 && axis && axis !== "x" ? (axis === "y" ? "z" : "y") : axis;
  const problem = {
    model: { grid, velocity: velocityBounds[0] },
    ...{ survey, discretisations, wavefields: false, snapshots: false },
    solver: { ...solver, ...(swapped && { axis: swapped }), blockSize: 1, residualCheck: "each" },
  } as const;
  return planProblem(problem, [PLANNED_FOR]);
}

/** What the instrument holds at all frequencies, and the operations of one pass through it. */
function instrumentCost({ experiment, precision }: Physics): { bytes: number; operations: number } {
  const { grid, instrument, wavenumbers } = experiment;
  if (instrument.kind === "camera") {
    const { shape } = planeOf(grid, instrument);
    if (volume(shape) > MOST_PLANE_NODES)
      throw new InputError(
        `camera: waves would be carried on ${formatShape(shape)} nodes. Check the units of pixel, focus, centre and model.spacing`,
      );
    return { bytes: 0, operations: 5 * volume(shape) * grid.shape[1] };
  }
  const points = channelCount(experiment) + viewCount(experiment);
  const entries = wavenumbers.map(
    (k) =>
      points * volume(tableAxes(grid, instrument, k, precision).map(({ nodes }) => nodes.length)),
  );
  // Each table is made in double precision before it is packed.
  const most = Math.max(...entries);
  const bytes = entries.reduce((a, b) => a + b) * (precision === "single" ? 8 : 16) + 16 * most;
  if (bytes > MOST_TABLE_BYTES)
    throw new InputError(
      `receivers: their Green's functions would take ${formatBytes(bytes)}, and the limit is ${formatBytes(MOST_TABLE_BYTES)}. Use fewer or more distant ones, or a camera`,
    );
  return { bytes, operations: most / 2 };
}

export function planForward(
  experiment: Experiment,
  model: ModelName,
  spec: DiffractionSpec,
  densest: number,
  context: Context,
): Forward {
  checkChoice(experiment, model, spec);
  checkSampling(experiment, model, context);
  const { tolerance, maxIterations, precision: asked } = spec.solver;
  const precision = asked !== "auto" ? asked : tolerance < 1e-5 ? "double" : "single";
  const stages = model === "helmholtz" ? planSystems(experiment, spec, densest) : [];
  const systems = stages.map(({ system }) => system);
  const physics = { experiment, model, precision, stopping: { tolerance, maxIterations }, systems };

  const { bytes, operations } = instrumentCost(physics);
  const nodes = volume(experiment.grid.shape);
  const padded = model === "lippmann-schwinger" ? nodes * 2 ** experiment.grid.shape.length : 0;
  const factors = stages.map(
    (stage) => workerBytes(stage, [...stage.memory.residentBytes.keys()]) - stage.memory.baseBytes,
  );
  const solving = stages.map(
    ({ factorSeconds, solveSeconds }) => (factorSeconds + solveSeconds) / 8,
  );
  const holdsFields = isFullWave(model) || experiment.instrument.kind === "antennas";
  return {
    physics,
    memory: {
      residentBytes:
        bytes + 24 * padded * experiment.wavenumbers.length + factors.reduce((a, b) => a + b, 0),
      pieceBytes: (holdsFields ? 160 : 32) * nodes + 8 * padded,
    },
    seconds: 6e-9 * (operations + 10 * nodes + 100 * padded) + Math.max(0, ...solving),
  };
}
