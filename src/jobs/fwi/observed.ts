// Reads the observed data of an inversion, and weighs them.
import { volume } from "../../core/box.js";
import { InputError } from "../../core/errors.js";
import type { Survey } from "../../equations/helmholtz/survey.js";
import { formatNumber, formatShape, type NumericArray } from "../../formats/array.js";
import { withFile } from "../../formats/bytes.js";
import { detectFormat } from "../../formats/detect.js";
import { readArray } from "../../formats/read.js";
import { offsetsOf, traceWeights, typicalAmplitude } from "../../inverse/fwi/weights.js";
import { type Context, pathIn } from "../context.js";
import { readSpectra } from "../gathers.js";
import { within } from "../validate.js";
import { loadWavelet, waveletSpectrum } from "../wavelet.js";
import type { FwiSpec, ObservedKeys } from "./schema.js";
import type { FrequencyData } from "./workload.js";

/** Whether the data are traces whose headers hold the survey. */
export async function hasGeometry(keys: ObservedKeys, context: Context): Promise<boolean> {
  if (keys.file === undefined) return false;
  const options = { ...keys, shape: undefined };
  const format = await withFile(pathIn(context, keys.file), (file) => detectFormat(file, options));
  return format === "segy" || format === "su";
}

async function read(
  keys: ObservedKeys,
  frequenciesHz: readonly number[],
  shape: number[],
  context: Context,
): Promise<NumericArray> {
  if ((keys.file === undefined) === (keys.values === undefined))
    throw new InputError("give either file or values");
  if (keys.values) {
    if (keys.values.length !== 2 * volume(keys.shape ?? shape))
      throw new InputError(
        `${keys.values.length} numbers are not ${formatShape(keys.shape ?? shape)} complex values`,
      );
    return { shape: keys.shape ?? shape, values: keys.values.slice() };
  }
  const path = pathIn(context, keys.file!);
  const stored = (await hasGeometry(keys, context)) ? undefined : await readArray(path, keys);
  if (stored && !stored.complex && !keys.interval && !stored.time)
    throw new InputError(
      `${keys.file} holds real numbers. Give complex [frequency, source, receiver] data, or set ` +
        "observed.interval if these are gathers, [source, receiver, time]",
    );
  const array = stored?.complex ? stored : await readSpectra(path, frequenciesHz, keys);
  context.warnings.push(...array.warnings.map((warning) => `observed: ${warning}`));
  return array;
}

/** The data for each frequency, [shot][channel][re, im], with zero for a missing trace. */
export async function loadObserved(
  keys: ObservedKeys,
  frequenciesHz: readonly number[],
  [shots, channels]: [number, number],
  context: Context,
): Promise<(Float32Array | Float64Array)[]> {
  const shape = [frequenciesHz.length, shots, channels];
  const { shape: found, values } = await read(keys, frequenciesHz, shape, context);
  const squeezed = (sizes: readonly number[]): string => sizes.filter((n) => n > 1).join();
  if (found.length === 3 ? found.join() !== shape.join() : squeezed(found) !== squeezed(shape))
    throw new InputError(
      `its shape is ${formatShape(found)}, but the job's frequencies × sources × receivers are ` +
        formatShape(shape) +
        (squeezed(found.slice(1)) === squeezed(shape.slice(1))
          ? ". List every frequency of the data, and choose among them with inversion.groups"
          : ""),
    );
  for (let at = 0; at < values.length; at += 2) {
    if (Math.abs(values[at]) === Infinity || Math.abs(values[at + 1]) === Infinity) {
      const row = Math.floor(at / 2 / channels);
      const place = [Math.floor(row / shots), row % shots, (at / 2) % channels];
      throw new InputError(
        `the value at [${place.join(", ")}] is infinite; NaN marks a missing one`,
      );
    }
    if (Number.isNaN(values[at] + values[at + 1])) values.fill(0, at, at + 2);
  }
  const size = 2 * shots * channels;
  return frequenciesHz.map((_, at) => values.subarray(at * size, (at + 1) * size));
}

export interface Weighing {
  readonly spec: FwiSpec["inversion"];
  readonly survey: Survey;
  readonly dimensions: number;
  readonly shots: number;
  readonly slowest: number;
}

/** One frequency's data with their weights, refused if nothing could be learned from them. */
function weigh(
  { spec, shots, slowest }: Weighing,
  offsets: Float32Array | undefined,
  observed: Float32Array | Float64Array,
  hz: number,
): FrequencyData {
  const { min = slowest / hz, max = Infinity, power = 0 } = spec.offsets;
  const weights = traceWeights(observed, offsets, { min, max, power });
  const channels = weights.length / shots;
  const live = Array.from({ length: shots }, (_, shot) =>
    weights.subarray(shot * channels, (shot + 1) * channels).reduce((n, w) => n + Number(w > 0), 0),
  );
  if (observed.every((value) => value === 0))
    throw new InputError(`observed: at ${hz} Hz every trace is zero or NaN`);
  if (!live.some((count) => count > 0))
    throw new InputError(
      `inversion.offsets: at ${hz} Hz no trace has an offset from ${formatNumber(min)} ` +
        `${max < Infinity ? `to ${formatNumber(max)} m` : "m up"}; set min and max`,
    );
  if (!weights.every(Number.isFinite))
    throw new InputError(`observed: at ${hz} Hz the values are too small to weigh; scale them`);
  if (spec.wavelet === "estimate" && !live.some((count) => count > 1))
    throw new InputError(
      `inversion.wavelet: at ${hz} Hz no shot has two traces, so an estimated source would fit ` +
        "any model; give the wavelet, or unit",
    );
  if (spec.misfit !== "huber") return { observed, weights };
  return {
    observed,
    weights,
    threshold: spec.huberThreshold * typicalAmplitude(observed, weights),
  };
}

export async function weighObserved(
  weighing: Weighing,
  observed: readonly (Float32Array | Float64Array)[],
  frequenciesHz: readonly number[],
  context: Context,
): Promise<FrequencyData[]> {
  const { spec, survey, dimensions } = weighing;
  const { wavelet, offsets: limits } = spec;
  const offsets = offsetsOf(survey, dimensions);
  if (!offsets && Object.keys(limits).length > 0)
    throw new InputError("inversion.offsets: sources that are fields have no offsets");
  const spectrum =
    typeof wavelet === "object"
      ? waveletSpectrum(
          await within("inversion.wavelet", () => loadWavelet(wavelet, context)),
          frequenciesHz,
        )
      : undefined;
  return frequenciesHz.map((hz, at) => ({
    ...weigh(weighing, offsets, observed[at], hz),
    ...(wavelet !== "estimate" && {
      wavelet: spectrum ? [...spectrum.subarray(2 * at, 2 * at + 2)] : [1, 0],
    }),
  }));
}
