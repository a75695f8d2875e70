// Reads a tilt series or a phase-contrast scan.
import { volume } from "../../core/box.js";
import { InputError } from "../../core/errors.js";
import { formatShape, sameShape } from "../../formats/array.js";
import type { Values } from "../../formats/samples.js";
import { findCentre } from "../../inverse/scan/centre.js";
import { arcsOf, type Scan } from "../../inverse/scan/scan.js";
import type { Settings } from "../../inverse/scan/settings.js";
import { type Context, pathIn } from "../context.js";
import type { ImagingJob } from "../imaging/problem.js";
import { asJson } from "../load.js";
import { orient } from "../orient.js";
import { validate, within } from "../validate.js";
import { loadAngles } from "./angles.js";
import { planScan } from "./plan.js";
import { gather, loadArray, loadProjections, type Projections } from "./projections.js";
import { startScan } from "./reconstruction.js";
import { phaseContrastSchema, scanLimits, type ScanSpec, tiltSeriesSchema } from "./schema.js";
import { checkKeys, keysOf, needsIntegrals, settingsFor } from "./settings.js";
import { cutSlabs, type SlabRange } from "./slabs.js";

/** A scan that has been read and checked. */
export interface ScanJob {
  /** Of all the rows. */
  readonly scan: Scan;
  readonly projections: Projections;
  readonly settings: Settings;
  readonly slabs: readonly SlabRange[];
  /** In metres. */
  readonly pixelSize?: number;
  /** [x][y][z] */
  readonly truth?: Values;
  readonly formats: ScanSpec["output"]["formats"];
}

/** The rows that stand for all when the noise and the centre are estimated. */
const SAMPLE_ROWS = 4;

function sampleOf(projections: Projections): { slices: number; data: Float64Array } {
  const { rows, steps, views } = projections;
  const slices = Math.min(rows, SAMPLE_ROWS);
  const every = Math.max(1, Math.floor(rows / (slices + 1)));
  const first = (rows - 1 - every * (slices - 1)) >> 1;
  const sparse: Projections = {
    ...projections,
    steps: [every * steps[0], steps[1]],
    views: views.map((view) => ({ ...view, start: view.start + first * steps[0] })),
  };
  return { slices, data: gather(sparse, [0, slices]) };
}

async function loadTruth(
  given: NonNullable<ScanSpec["inversion"]["trueModel"]>,
  shape: readonly number[],
  context: Context,
): Promise<Values> {
  const keys =
    typeof given === "string"
      ? { file: given }
      : ArrayBuffer.isView(given)
        ? { values: given, shape: [...shape] }
        : given;
  const stored = await loadArray(keys, context);
  const array =
    stored.format === "mrc" && stored.shape.length === 3 ? orient(stored, stored.axes!) : stored;
  const long = (sizes: readonly number[]): number[] => sizes.filter((n) => n > 1);
  if (sameShape(long(array.shape), long(shape))) return array.values;
  throw new InputError(
    `it is ${formatShape(array.shape)}, and the model is ${formatShape(long(shape))}`,
  );
}

function checkAngles(degrees: readonly number[], context: Context): void {
  const range = degrees.reduce((a, b) => Math.max(a, b)) - degrees.reduce((a, b) => Math.min(a, b));
  if (range === 0) throw new InputError("angles: they are all the same");
  if (range < 6.3)
    context.warnings.push(
      `the angles span only ${Number(range.toPrecision(3))}°. They are read as degrees, not radians`,
    );
}

export async function resolveScan(
  input: unknown,
  folder: string,
  name: string,
): Promise<ImagingJob> {
  const isTilt = (input as ScanSpec).problem === "tilt-series";
  const spec: ScanSpec = validate(isTilt ? tiltSeriesSchema : phaseContrastSchema, input);
  const { inversion, model, output } = spec;
  checkKeys(inversion);
  const context: Context = { folder, warnings: [] };
  const given = await within("angles", () => loadAngles(spec.angles, context));
  const { stored, indices, axes, ...header } = await within("observed", () =>
    loadProjections(spec, given.count, context),
  );
  const all = given.list(stored);
  const degrees = indices.angle.map((view) => (spec.reverseAngles ? -all[view] : all[view]));
  checkAngles(degrees, context);

  const differential = "signal" in spec && spec.signal === "differential";
  const integrated = differential && needsIntegrals(inversion.method);
  const projections = { ...header.projections, integrated };
  const { rows, columns } = projections;
  const { width = columns, thickness = width } = model;
  const shape = [width, rows, thickness];
  if (volume(shape) > scanLimits.voxels)
    throw new InputError(
      `model: ${formatShape(shape)} voxels are more than the limit of 2³⁰; set model.thickness, or take fewer rows`,
    );
  const angles = degrees.map((angle) => (angle * Math.PI) / 180);
  const derivative = differential && !integrated ? 1 : 0;
  const sample = sampleOf(projections);
  const centre =
    spec.centre === "auto"
      ? findCentre({ columns, slices: sample.slices, angles, derivative }, sample.data)
      : (spec.centre ?? (columns - 1) / 2);
  if (centre === undefined)
    throw new InputError("centre: auto needs two views within 3° of opposite; give the column");
  if (centre < 0 || centre > columns - 1)
    throw new InputError(`centre: ${centre} is not a column from 0 to ${columns - 1}`);

  const scan: Scan = {
    ...{ shape: [width, thickness], slices: rows, columns, centre, angles, arcs: arcsOf(angles) },
    derivative,
  };
  const settings = settingsFor(inversion, { ...scan, slices: sample.slices }, sample.data);
  const { slabs, slab, halo } = cutSlabs(scan, settings, inversion);
  const { trueModel } = inversion;
  const truth =
    trueModel && (await within("inversion.trueModel", () => loadTruth(trueModel, shape, context)));
  const stated =
    spec.problem === "tilt-series"
      ? spec.pixelAngstroms && spec.pixelAngstroms / 1e10
      : spec.pixelSize;
  const pixelSize = stated ?? header.pixelSize;
  const job: ScanJob = {
    scan,
    projections,
    settings,
    slabs,
    pixelSize,
    truth: truth || undefined,
    formats: output.formats,
  };

  const chosen = { ...settings, projector: settings.route, halo, bounds: inversion.bounds };
  const filled = keysOf(settings.method).map((key) => [
    key,
    (chosen as Record<string, unknown>)[key],
  ]);
  const observed = typeof spec.observed === "string" ? { file: spec.observed } : spec.observed;
  return {
    name: spec.name ?? name,
    resolved: asJson({
      ...spec,
      ...{ observed: { ...observed, axes }, centre, model: { width, thickness } },
      inversion: { ...Object.fromEntries(filled), slab, ...inversion },
    }),
    output: { directory: pathIn(context, output.directory), pictures: output.pictures },
    warnings: context.warnings,
    identity: {
      "observed, views or rows": projections,
      "angles, centre, signal or model": scan,
      inversion: [settings, slabs, truth],
    },
    plan: (workers) => planScan(job, workers),
    start: async (services, saved) => startScan(job, services, saved),
  };
}
