import { InputError } from "../../core/errors.js";
import type { Emitters } from "../../equations/assembled.js";
import { type Disk, polarGrid, toPolar } from "../../equations/disk/polar.js";
import { WAVE_LENGTH } from "../../equations/disk/waves.js";
import type { DiskProblem } from "../assembled/problem.js";
import { loadFixedReceivers } from "../assembled/receivers.js";
import { type Context, formatPoint, pathIn } from "../context.js";
import { keysOf, loadPointSources } from "../load-survey.js";
import { asJson, type Job, listFrequencies } from "../load.js";
import { validate, within } from "../validate.js";
import { type DiskInput, diskSchema, type DiskSpec } from "./schema.js";

type SourceKeys = Extract<DiskSpec["sources"], { planeWaves?: unknown }>;

const FEWEST_POINTS = 4;
/** The drift of phase between the two circles, in radians, that earns a warning. */
const LARGE_PHASE_ERROR = 0.3;

async function loadWaves(
  { planeWaves, ...keys }: SourceKeys,
  disk: Disk,
  context: Context,
): Promise<Emitters> {
  if (planeWaves && (keys.points ?? keys.file ?? keys.from ?? keys.units))
    throw new InputError("planeWaves stand in place of points, so give only one of the two");
  const { sources } = await loadPointSources(
    planeWaves ? { ...keys, points: planeWaves } : keys,
    2,
    context,
  );
  const count = sources.points.length / 2;
  const values = new Float64Array(WAVE_LENGTH * count);
  for (let p = 0; p < count; p++) {
    const [x, z] = sources.points.subarray(2 * p);
    const length = planeWaves ? Math.hypot(x, z) : 1;
    if (length === 0) throw new InputError("planeWaves: [0, 0] is no direction");
    if (!planeWaves && Math.hypot(x - disk.centre[0], z - disk.centre[1]) <= disk.radius)
      throw new InputError(`the point ${formatPoint([x, z])} is not outside the disk`);
    const amplitude = sources.amplitudes?.subarray(2 * p, 2 * p + 2) ?? [1, 0];
    values.set([planeWaves ? 1 : 0, x / length, z / length, ...amplitude], WAVE_LENGTH * p);
  }
  return { values, start: sources.start ?? new Int32Array(count + 1).map((_, shot) => shot) };
}

async function loadReceivers(
  spec: DiskSpec["receivers"],
  disk: Disk,
  context: Context,
): Promise<Float64Array> {
  const points = await loadFixedReceivers(spec, 2, context);
  const polar = toPolar(disk, points);
  const at = polar.findIndex(Number.isNaN);
  if (at < 0) return polar;
  throw new InputError(
    `point ${at / 2} at ${formatPoint(points.subarray(at, at + 2))} is not between model.radius and model.outerRadius from the centre`,
  );
}

/** Checks a job given as an object and reads its files, whose paths are relative to `folder`. */
export async function resolveDisk(
  input: DiskInput,
  folder: string,
  name = "job",
): Promise<Job<DiskProblem>> {
  const spec = validate(diskSchema, input);
  const context: Context = { folder, warnings: [] };
  const [{ model }, points] = [spec, spec.grid.pointsPerWavelength];
  if (model.outerRadius <= model.radius)
    throw new InputError(
      `model.outerRadius: ${model.outerRadius} is not beyond the radius of ${model.radius}`,
    );
  if (points < FEWEST_POINTS)
    throw new InputError(
      `grid.pointsPerWavelength: at least ${FEWEST_POINTS} are needed, got ${points}`,
    );
  const frequencies = listFrequencies(spec.frequencies);
  const discretisations = frequencies.map((hz) => polarGrid(model, hz, points, spec.boundary.pml));
  const across =
    (2 * Math.PI * Math.max(...frequencies) * (model.outerRadius - model.radius)) / model.velocity;
  const drift = (across * ((2 * Math.PI) / points) ** 2) / 24;
  if (drift > LARGE_PHASE_ERROR)
    context.warnings.push(
      `grid.pointsPerWavelength: with ${points}, the phase is off by up to ${drift.toPrecision(2)} radians at the outer circle. Raise it.`,
    );
  const sources = await within("sources", () =>
    loadWaves(keysOf<SourceKeys>(spec.sources), model, context),
  );
  const receivers = await within("receivers", () => loadReceivers(spec.receivers, model, context));
  const { directory, pictures, wavefields } = spec.output;
  return {
    name: spec.name ?? name,
    problem: {
      ...{ equation: "disk-scattering", model, sources, receivers, discretisations },
      ...{ solver: spec.solver, wavefields, snapshots: pictures },
    },
    resolved: asJson(spec),
    output: { directory: pathIn(context, directory), pictures },
    warnings: context.warnings,
  };
}
