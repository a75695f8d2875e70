import { volume } from "../../core/box.js";
import { InputError } from "../../core/errors.js";
import { rangeOf } from "../../equations/helmholtz/model.js";
import type { Illumination } from "../../equations/lippmann-schwinger/incident.js";
import { discretiseScatterer, extentOf } from "../../equations/lippmann-schwinger/scatterer.js";
import { largestWavenumber } from "../../equations/lippmann-schwinger/scatterer.js";
import type { Scatterer, Scattering } from "../../equations/lippmann-schwinger/scatterer.js";
import { formatNumber, formatShape } from "../../formats/array.js";
import { type Context, pathIn } from "../context.js";
import { loadModel } from "../load-model.js";
import { keysOf, loadPoints, loadPointSources } from "../load-survey.js";
import { describeJob, type Job, listFrequencies } from "../load.js";
import { inlinePoints } from "../points.js";
import type { PointKeys, SourceKeys } from "../schema.js";
import { validate, within } from "../validate.js";
import type { ScatteringProblem } from "./problem.js";
import { type ScatteringInput, scatteringLimits, scatteringSchema } from "./schema.js";
import type { ScatteringSpec } from "./schema.js";
import { checkKeys } from "./strategies.js";

/** Unit vectors. A count spreads them evenly around the x–z plane, from +x toward +z. */
function directionsOf(spec: number | number[][], dimensions: number): Float64Array {
  if (typeof spec === "number") {
    const directions = new Float64Array(spec * dimensions);
    for (let i = 0; i < spec; i++) {
      directions[i * dimensions] = Math.cos((2 * Math.PI * i) / spec);
      directions[(i + 1) * dimensions - 1] = Math.sin((2 * Math.PI * i) / spec);
    }
    return directions;
  }
  const lengths = spec.map((direction) => Math.hypot(...direction));
  if (lengths.includes(0)) throw new InputError(`direction ${lengths.indexOf(0)} has no length`);
  const { points } = inlinePoints({ points: spec }, dimensions);
  return points.map((value, at) => value / lengths[Math.floor(at / dimensions)]);
}

async function loadScatterer(
  { background, velocity, ...rest }: ScatteringSpec["model"],
  highestHz: number,
  context: Context,
): Promise<Scatterer> {
  if (velocity === undefined && rest.potential === undefined && rest.q === undefined)
    throw new InputError("model.velocity: missing; give the scatterer's velocity, or a potential");
  if (background === undefined && highestHz > 0)
    throw new InputError("model.background: missing; give the velocity outside the model, in m/s");
  const constant = { value: background ?? 1, units: "m/s" };
  const model = await loadModel({ ...rest, velocity: velocity ?? constant }, highestHz, context);
  const [least, most] = rangeOf(model.velocity);
  if (background && (background < least / 200 || background > 200 * most))
    throw new InputError(
      `model.background: ${background} m/s is far from the model's ${formatNumber(least)} to ` +
        `${formatNumber(most)} m/s; it is always in m/s, whatever the units of the velocity`,
    );
  return { ...model, background: constant.value };
}

async function loadSources(
  spec: ScatteringSpec["sources"],
  dimensions: number,
  context: Context,
): Promise<Illumination> {
  const { planeWaves, ...keys } = keysOf<SourceKeys & { planeWaves?: number | number[][] }>(spec);
  if (planeWaves === undefined)
    return (await within("sources", () => loadPointSources(keys, dimensions, context))).sources;
  const [other] = Object.keys(keys);
  if (other)
    throw new InputError(`sources: planeWaves stand in place of points, so leave out ${other}`);
  const directions = await within("sources.planeWaves", () => directionsOf(planeWaves, dimensions));
  return { kind: "plane-waves", directions };
}

async function loadReceivers(
  spec: ScatteringSpec["receivers"],
  dimensions: number,
  context: Context,
): Promise<Float64Array> {
  if (spec === undefined) return new Float64Array();
  const { points, shots } = await loadPoints(
    "receivers",
    keysOf<PointKeys>(spec),
    dimensions,
    context,
  );
  if (shots) throw new InputError("every source has the same receivers, so skip the shot column");
  return points;
}

/** Points a wavelength under which a wave cannot be represented, or only badly. */
const POINTS = { least: 2, poor: 4, poorForCubature: 24 };
/** A resampled grid with fewer nodes across the scatterer loses its shape. */
const NODES_ACROSS = 12;

function discretise(
  model: Scatterer,
  { grid, discretisation: rule }: Required<Pick<ScatteringSpec, "grid" | "discretisation">>,
  frequencies: readonly number[],
  { warnings }: Context,
): Scattering[] {
  const extent = extentOf(model);
  const { support, contrast } = extent;
  const [own] = model.grid.spacing;
  if (grid === "model" && model.grid.spacing.some((h) => Math.abs(h - own) > 1e-9 * own))
    throw new InputError("grid: the model's spacings differ, so give { pointsPerWavelength }");
  if (!support) warnings.push("model: it equals the background, so nothing is scattered");
  else if (contrast.edge > 0.01 * contrast.most)
    warnings.push(
      "model: it differs from model.background on its edges, which therefore scatter too; " +
        "outside the model, the medium is the lossless background",
    );

  const once = new Map<string, string>();
  const wavenumberAt = largestWavenumber(model);
  const discretisations = frequencies.map((frequencyHz) => {
    const wavelength = (2 * Math.PI) / wavenumberAt(frequencyHz);
    if (grid !== "model" && wavelength === Infinity)
      throw new InputError("grid: at 0 Hz there is no wavelength, so set grid: model");
    const spacing = grid === "model" ? own : wavelength / grid.pointsPerWavelength;
    const points = `at ${frequencyHz} Hz there are ${Number((wavelength / spacing).toPrecision(3))} points a wavelength`;
    if (wavelength < POINTS.least * spacing)
      throw new InputError(`grid: ${points}, and a wave needs at least ${POINTS.least}`);
    const poor = rule === "cubature" ? POINTS.poorForCubature : POINTS.poor;
    if (wavelength < 0.999 * poor * spacing)
      once.set("poor", `grid: ${points}; the ${rule} rule then has large errors`);
    const across = Math.max(
      0,
      ...(support?.shape ?? []).map((n, axis) => n * model.grid.spacing[axis]),
    );
    if (support && spacing > 1.5 * own && across < NODES_ACROSS * spacing)
      once.set(
        "small",
        `grid: at ${frequencyHz} Hz the scatterer is only ${Math.ceil(across / spacing)} nodes across; ` +
          "set grid: model, or raise pointsPerWavelength",
      );
    const scattering = discretiseScatterer(model, extent, { frequencyHz, spacing, rule });
    if (!(volume(scattering.shape) <= scatteringLimits.unknowns))
      throw new InputError(
        `grid: at ${frequencyHz} Hz it has ${formatShape(scattering.shape)} nodes, and the limit ` +
          `is ${scatteringLimits.unknowns.toLocaleString("en")} in all`,
      );
    return scattering;
  });
  warnings.push(...once.values());
  return discretisations;
}

/** At zero frequency nothing travels, and in 2D nothing decays. */
function checkLaplace(model: Scatterer, sources: Illumination, farField: boolean): void {
  if (model.grid.shape.length === 2) throw new InputError("frequencies: 0 Hz needs a 3D model");
  if (model.potential === undefined)
    throw new InputError("frequencies: at 0 Hz only model.potential scatters, and there is none");
  if (sources.kind === "plane-waves")
    throw new InputError("sources.planeWaves: there are none at 0 Hz; give points");
  if (farField) throw new InputError("output.farField: there is none at 0 Hz; give receivers");
}

/** Checks a job given as an object and reads its files, whose paths are relative to `folder`. */
export async function resolveScattering(
  input: ScatteringInput,
  folder: string,
  name = "job",
): Promise<Job<ScatteringProblem>> {
  for (const key of ["boundary", "stencil"])
    if (Object.hasOwn(input, key))
      throw new InputError(`${key}: this is for helmholtz; an integral equation has none`);
  if (Object.hasOwn(input.model ?? {}, "density"))
    throw new InputError("model.density: lippmann-schwinger takes a constant density only");
  const checked = validate(scatteringSchema, input);
  const usual = checked.model.potential === undefined ? { pointsPerWavelength: 6 } : "model";
  const spec = { ...checked, grid: checked.grid ?? usual } as const;
  const { directory, pictures, wavefields, farField } = spec.output;
  if (spec.receivers === undefined && !farField && !wavefields)
    throw new InputError("receivers: missing; give some, or output.farField or output.wavefields");

  const context: Context = { folder, warnings: [] };
  const frequencies = listFrequencies(spec.frequencies);
  const model = await loadScatterer(spec.model, Math.max(...frequencies), context);
  const dimensions = model.grid.shape.length;
  checkKeys(spec.solver, dimensions);
  const sources = await loadSources(spec.sources, dimensions, context);
  if (frequencies.includes(0)) checkLaplace(model, sources, Boolean(farField));
  const observers = {
    points: await within("receivers", () => loadReceivers(spec.receivers, dimensions, context)),
    directions: await within("output.farField", () =>
      directionsOf(farField === true ? 360 : farField || 0, dimensions),
    ),
  };
  const discretisations = discretise(model, spec, frequencies, context);
  const { solver } = spec;
  return {
    name: spec.name ?? name,
    problem: {
      model,
      sources,
      observers,
      discretisations,
      solver,
      wavefields,
      snapshots: pictures,
    },
    resolved: describeJob(spec, model),
    output: { directory: pathIn(context, directory), pictures },
    warnings: context.warnings,
  };
}
