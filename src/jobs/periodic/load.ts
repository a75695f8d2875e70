import { strides, volume } from "../../core/box.js";
import { InputError } from "../../core/errors.js";
import { rangeOf } from "../../equations/helmholtz/model.js";
import {
  forEachMode,
  type PeriodicModel,
  singularMessage,
} from "../../equations/periodic/operator.js";
import { spreadOf, type Tuning } from "../../equations/periodic/operator.js";
import { formatShape } from "../../formats/array.js";
import { signedIndex } from "../../linalg/fft.js";
import { normOf, type PeriodicSystem, SINGULAR } from "../../methods/periodic/solver.js";
import { type Context, formatPoint, pathIn } from "../context.js";
import { loadModel } from "../load-model.js";
import { loadSurvey } from "../load-survey.js";
import { describeJob, type Job, listFrequencies } from "../load.js";
import { validate } from "../validate.js";
import { methodsFor, type PeriodicProblem } from "./plan.js";
import { MOST_NODES, type PeriodicInput, periodicSchema, type PeriodicSpec } from "./schema.js";

type Cell = PeriodicSystem["discretisation"];

function tuningsOf({ model, frequencies, energies }: PeriodicSpec): Tuning[] {
  if (model.velocity !== undefined) {
    if (energies !== undefined)
      throw new InputError(
        "energies: these go with model.potential alone; a velocity takes frequencies",
      );
    return listFrequencies(frequencies).map((frequencyHz) => ({ frequencyHz }));
  }
  if (model.potential === undefined)
    throw new InputError("model: give a velocity for Helmholtz, or a potential for Schrödinger");
  if (frequencies !== undefined)
    throw new InputError(
      "frequencies: these need model.velocity; a potential alone takes energies",
    );
  if (model.q !== undefined) throw new InputError("model.q: this needs model.velocity");
  if (energies === undefined) throw new InputError("energies: missing; give a list in 1/m²");
  return listFrequencies(energies, "energies").map((energy) => ({ frequencyHz: 0, energy }));
}

/** In a uniform medium without loss, the modes are plane waves. */
function refuseResonance(model: PeriodicModel, cell: Cell): void {
  const { grid, shape, spread } = cell;
  const isLossless = model.q === undefined || rangeOf(model.q)[0] === Infinity;
  if (spread.least < spread.most || !isLossless) return;
  const limit = SINGULAR * normOf(cell);
  forEachMode(grid, (eigenvalue, mode) => {
    if (Math.abs(eigenvalue + spread.mean) > limit) return;
    const periods = strides(shape).map((step, axis) =>
      signedIndex(Math.floor(mode / step) % shape[axis], shape[axis]),
    );
    const cause = `the plane wave with ${formatPoint(periods)} periods in the cell resonates`;
    throw new InputError(singularMessage(cell, cause));
  });
}

/** Under the first a wave cannot be represented, and under the second the preconditioners weaken. */
const POINTS = { least: 2, poor: 3.5 };

function checkSampling(cells: readonly Cell[], { warnings }: Context): void {
  const { spread, frequencyHz, energy } = cells.reduce((a, b) =>
    b.spread.least < a.spread.least ? b : a,
  );
  const points = (2 * Math.PI) / Math.sqrt(Math.max(0, -spread.least));
  const found =
    `model.spacing: at ${energy === undefined ? `${frequencyHz} Hz` : `the energy ${energy}`} ` +
    `there are ${Number(points.toPrecision(3))} points a wavelength`;
  if (points <= POINTS.least)
    throw new InputError(
      `${found}, and a wave needs more than ${POINTS.least}. Give a finer model`,
    );
  if (points < POINTS.poor) warnings.push(`${found}; expect large errors and many iterations`);
}

/** Checks a job given as an object and reads its files, whose paths are relative to `folder`. */
export async function resolvePeriodic(
  input: PeriodicInput,
  folder: string,
  name = "job",
): Promise<Job<PeriodicProblem>> {
  for (const key of ["boundary", "stencil", "grid"])
    if (Object.hasOwn(input, key))
      throw new InputError(
        `${key}: leave this out; a periodic cell is solved spectrally, on the model's nodes`,
      );
  if (Object.hasOwn(input.model ?? {}, "density"))
    throw new InputError("model.density: periodic takes a constant density only");
  const spec = validate(periodicSchema, input);
  const { solver, output } = spec;
  if (spec.receivers === undefined && !output.wavefields)
    throw new InputError("receivers: missing; give some, or set output.wavefields");
  const tunings = tuningsOf(spec);

  const context: Context = { folder, warnings: [] };
  const highestHz = Math.max(...tunings.map(({ frequencyHz }) => frequencyHz));
  const velocity = spec.model.velocity ?? { value: 1, units: "m/s" };
  const loaded = await loadModel({ ...spec.model, velocity }, highestHz, context);
  const model = highestHz > 0 ? loaded : { grid: loaded.grid, potential: loaded.potential };
  const { grid } = model;
  const { shape } = grid;
  if (volume(shape) > MOST_NODES || Math.min(...shape) < 2)
    throw new InputError(
      `model: it has ${formatShape(shape)} nodes, and a cell takes from 2 on each axis to ${MOST_NODES.toLocaleString("en")} in all`,
    );
  const discretisations = tunings.map((tuning) => ({
    ...tuning,
    shape,
    grid,
    spread: spreadOf(model, tuning),
  }));
  checkSampling(discretisations, context);
  for (const cell of discretisations) refuseResonance(model, cell);
  methodsFor(solver, discretisations[0]);

  // Points may also lie in the last cell of an axis, which closes the period.
  const closed = {
    ...grid,
    spacing: grid.spacing.map((h, axis) => (h * shape[axis]) / (shape[axis] - 1)),
  };
  const given = await loadSurvey(
    { ...spec, receivers: spec.receivers ?? [[...grid.origin]] },
    closed,
    context,
  );
  const survey = spec.receivers ? given : { ...given, receivers: { points: new Float64Array() } };
  return {
    name: spec.name ?? name,
    problem: {
      model,
      survey,
      discretisations,
      solver,
      wavefields: output.wavefields,
      snapshots: output.pictures,
    },
    resolved: describeJob(spec, loaded),
    output: { directory: pathIn(context, output.directory), pictures: output.pictures },
    warnings: context.warnings,
  };
}
