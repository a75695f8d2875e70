// Scattered fields at points: those of an Institut Fresnel file, or an array with the job's survey.
import { InputError } from "../../core/errors.js";
import type { Grid } from "../../core/grid.js";
import { green } from "../../equations/lippmann-schwinger/green.js";
import { formatShape } from "../../formats/array.js";
import { fileError, withFile } from "../../formats/bytes.js";
import { detectFormat } from "../../formats/detect.js";
import { type FresnelData, parseFresnel } from "../../formats/fresnel.js";
import { clearance } from "../../inverse/diffraction/antennas.js";
import { type Antennas, farEdge, swapAxes } from "../../inverse/diffraction/experiment.js";
import { over, times } from "../../linalg/complex.js";
import { type Context, formatPoint, pathIn } from "../context.js";
import { loadPoints } from "../load-survey.js";
import type { PointKeys } from "../schema.js";
import { within } from "../validate.js";
import { type Acquisition, frequenciesOf, LIGHT_SPEED, requireFrequencies } from "./acquisition.js";
import { keysOf, readField, settle } from "./fields.js";
import { gridOf } from "./grid.js";
import type { DiffractionSpec, ObservedKeys } from "./schema.js";

/** A square that holds every published target. */
const FRESNEL_GRID = { extent: [0.16, 0.16], spacing: 0.0025 };

function requireOutside(key: string, grid: Grid, points: Float64Array): void {
  const width = grid.shape.length;
  for (let at = 0; at < points.length; at += width) {
    const point = points.subarray(at, at + width);
    if (clearance(grid, point) >= Math.max(...grid.spacing)) continue;
    const far = grid.shape.map((_, axis) => farEdge(grid, axis));
    const [place, low, high] = [[...point], grid.origin, far].map((p) => formatPoint(swapAxes(p)));
    throw new InputError(
      `${key}: point ${at / width} at ${place} has to lie at least one spacing outside the model, ` +
        `which spans ${low} to ${high} m`,
    );
  }
}

/**
 * The scattered fields of unit line sources. A horn's strength is whatever makes such a source give
 * the incident field that was measured opposite it.
 */
export function calibrated(data: FresnelData, frequency: number): Float32Array {
  const { sources, receivers, total, incident } = data;
  const [views, places] = [sources.length / 2, receivers.length / 2];
  const k = (2 * Math.PI * data.frequenciesHz[frequency]) / LIGHT_SPEED;
  const direct = green(2, k, sources[0] + receivers[0]);
  const scattered = new Float32Array(2 * views * places);
  for (let view = 0; view < views; view++) {
    const first = 2 * (frequency * views + view) * places;
    const opposite = first + 2 * ((((view / views + 0.5) * places + 0.5) % places) | 0);
    const gain = over(direct, [incident[opposite], incident[opposite + 1]]);
    if (!gain.every(Number.isFinite))
      throw new InputError(
        `view ${view + 1} has no incident field opposite its source to calibrate by`,
      );
    for (let i = 0, at = first; i < places; i++, at += 2) {
      const gap = [total[at] - incident[at], total[at + 1] - incident[at + 1]] as const;
      scattered.set(times(gain, gap), 2 * (view * places + i));
    }
  }
  return scattered;
}

export async function loadFresnel(spec: DiffractionSpec, context: Context): Promise<Acquisition> {
  const { file, decimal, format, ...rest } = keysOf<ObservedKeys>(spec.observed ?? {});
  const advice =
    "Only an Institut Fresnel file brings its own geometry: add camera, or sources and receivers";
  if (file === undefined || Object.keys(rest).length > 0) throw new InputError(advice);
  if (spec.model.backgroundIndex !== 1)
    throw new InputError(
      "model.backgroundIndex: the Institut Fresnel measured in air, where it is 1",
    );
  const data = await within("observed", () =>
    withFile(pathIn(context, file), async (bytes) => {
      const found = /\.exp$/i.test(file) ? "text" : await detectFormat(bytes, { format });
      if (found !== "text") throw fileError(bytes, `it is not a text file. ${advice}`);
      return parseFresnel(bytes, decimal);
    }),
  );
  const frequenciesHz = frequenciesOf(spec) ?? data.frequenciesHz;
  const { sources, receivers } = data;
  const dataShape = [frequenciesHz.length, sources.length / 2, receivers.length / 2];
  const scattered = new Float32Array(2 * dataShape[0] * dataShape[1] * dataShape[2]);
  for (const [at, hz] of frequenciesHz.entries()) {
    const found = data.frequenciesHz.findIndex((own) => Math.abs(own - hz) < 1e-4 * own);
    if (found < 0)
      throw new InputError(
        `frequencies: ${file} has nothing at ${hz} Hz. It holds ` +
          data.frequenciesHz.map((own) => `${own / 1e9}e9`).join(", "),
      );
    const fields = await within(`observed: ${file}`, () => calibrated(data, found));
    scattered.set(fields, at * fields.length);
  }
  const grid = gridOf(spec.model, FRESNEL_GRID);
  requireOutside("model: the chamber's antennas", grid, Float64Array.of(...sources, ...receivers));
  const instrument: Antennas = { kind: "antennas", sources, planeWaves: false, receivers };
  return { grid, instrument, frequenciesHz, observed: { scattered }, dataShape };
}

function directionsOf(given: readonly number[][], dimensions: number): Float64Array {
  return Float64Array.from(
    given.flatMap((direction, at) => {
      const length = Math.hypot(...direction);
      if (direction.length === dimensions && length > 0)
        return swapAxes(direction).map((part) => part / length);
      throw new InputError(
        `sources.planeWaves[${at}]: ${formatPoint(direction)} is not a direction in ${dimensions}D`,
      );
    }),
  );
}

type PointSpec = NonNullable<DiffractionSpec["receivers"]>;

async function pointsOf(
  role: "sources" | "receivers",
  spec: PointSpec,
  grid: Grid,
  context: Context,
): Promise<Float64Array> {
  const width = grid.shape.length;
  const keys =
    Array.isArray(spec) || ArrayBuffer.isView(spec) ? { points: spec } : keysOf<PointKeys>(spec);
  const { points, amplitudes } = await within(role, () => loadPoints(role, keys, width, context));
  if (amplitudes)
    throw new InputError(`${role}: sources here have unit strength; leave out the amplitudes`);
  const order = swapAxes([...grid.shape.keys()]);
  const swapped = points.map((_, i) => points[i - (i % width) + order[i % width]]);
  requireOutside(role, grid, swapped);
  return swapped;
}

export async function loadAntennas(spec: DiffractionSpec, context: Context): Promise<Acquisition> {
  if (!spec.sources || !spec.receivers)
    throw new InputError(`${spec.sources ? "receivers" : "sources"}: missing`);
  const [grid, frequenciesHz] = [gridOf(spec.model), requireFrequencies(spec)];
  const width = grid.shape.length;
  const { planeWaves } = spec.sources as { planeWaves?: number[][] };
  if (planeWaves && Object.keys(spec.sources).length > 1)
    throw new InputError("sources: give either planeWaves or points");
  const sources = planeWaves
    ? directionsOf(planeWaves, width)
    : await pointsOf("sources", spec.sources, grid, context);
  const receivers = await pointsOf("receivers", spec.receivers, grid, context);
  const instrument: Antennas = {
    kind: "antennas",
    sources,
    planeWaves: Boolean(planeWaves),
    receivers,
  };
  const dataShape = [frequenciesHz.length, sources.length / width, receivers.length / width];
  if (!spec.observed) return { grid, instrument, frequenciesHz, dataShape };

  const keys = keysOf<ObservedKeys>(spec.observed);
  const scattered = await within("observed", async () => {
    const idle = (["reference", "axes"] as const).find((key) => keys[key]);
    if (idle) throw new InputError(`${idle} is for a camera's images; give the scattered field`);
    const field = await readField(keys, context);
    if (
      field.shape.join() !== dataShape.slice(dataShape[0] === 1 ? -field.shape.length : 0).join() ||
      field.shape.length < 2
    )
      throw new InputError(
        `its shape is ${formatShape(field.shape)}, but the job's frequencies × sources × receivers are ${formatShape(dataShape)}`,
      );
    settle(field, keys.conjugate);
    return field.values;
  });
  return { grid, instrument, frequenciesHz, observed: { scattered }, dataShape };
}
