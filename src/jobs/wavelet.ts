import { InputError } from "../core/errors.js";
import { formatShape } from "../formats/array.js";
import { readArray } from "../formats/read.js";
import type { Values } from "../formats/samples.js";
import { fourierSum } from "../formats/spectrum.js";
import { type Context, pathIn } from "./context.js";
import type { SeismogramKeys } from "./schema.js";

/** A source's time function. Times are in seconds. */
export interface Wavelet {
  readonly start: number;
  readonly interval: number;
  readonly samples: Values;
}

const longestWavelet = 100_000;

/** (1 − 2a²)·exp(−a²) with a = πf(t − delay), sampled finely enough to be exact to rounding. */
function ricker(peakHz: number, delay = 1.5 / peakHz): Wavelet {
  const [perPeriod, periods] = [16, 2];
  const samples = Float64Array.from({ length: 2 * periods * perPeriod + 1 }, (_, at) => {
    const a = Math.PI * (at / perPeriod - periods);
    return (1 - 2 * a * a) * Math.exp(-a * a);
  });
  return { start: delay - periods / peakHz, interval: 1 / (perPeriod * peakHz), samples };
}

/** One trace, or two columns of time and amplitude. */
async function fromFile(
  keys: SeismogramKeys["wavelet"],
  context: Context,
): Promise<Omit<Wavelet, "interval"> & { interval?: number }> {
  const { shape, values, complex, time, spacing, origin } = await readArray(
    pathIn(context, keys.file!),
    keys,
  );
  if (!complex && shape.filter((n) => n > 1).length === 1)
    return time
      ? { samples: values, start: origin?.at(-1) ?? 0, interval: spacing?.at(-1) }
      : { samples: values, start: 0 };
  if (complex || shape.length !== 2 || shape[1] !== 2)
    throw new InputError(
      `its ${formatShape(shape)} values are neither one real trace nor columns of time and amplitude`,
    );
  const [times, samples] = [0, 1].map((column) => values.filter((_, at) => at % 2 === column));
  const interval = (times.at(-1)! - times[0]) / (times.length - 1);
  if (
    !(interval > 0) ||
    times.some((t, at) => Math.abs(t - times[0] - at * interval) > 0.05 * interval)
  )
    throw new InputError(
      "its first column is not evenly spaced times; for one column with decimal commas, set decimal: comma",
    );
  return { samples, start: times[0] * ((keys.interval ?? interval) / interval), interval };
}

/** The wavelet that a job names. `delay` shifts a given one, and places a Ricker's peak. */
export async function loadWavelet(
  keys: SeismogramKeys["wavelet"],
  context: Context,
): Promise<Wavelet> {
  if ([keys.ricker, keys.file, keys.samples].filter((form) => form !== undefined).length !== 1)
    throw new InputError("give exactly one of ricker, file and samples");
  if (keys.ricker) return ricker(keys.ricker, keys.delay);
  const given = keys.samples
    ? { samples: Float64Array.from(keys.samples), start: 0, interval: undefined }
    : await fromFile(keys, context);
  const { samples } = given;
  const interval = keys.interval ?? given.interval;
  if (!interval)
    throw new InputError("its sample interval is not stated; set interval, in seconds");
  if (samples.length > longestWavelet)
    throw new InputError(`it has ${samples.length} samples; the limit is ${longestWavelet}`);
  if (!samples.every(Number.isFinite) || !samples.some(Boolean))
    throw new InputError("its samples must be finite, and not all zero");
  return { samples, interval, start: given.start + (keys.delay ?? 0) };
}

/** W(ω) = ∫ w(t) e^{iωt} dt at ω = 2πf + i·damping, as interleaved complex numbers. */
export function waveletSpectrum(
  { samples, start, interval }: Wavelet,
  frequenciesHz: readonly number[],
  damping = 0,
): Float64Array {
  const spectrum = new Float64Array(2 * frequenciesHz.length);
  fourierSum(frequenciesHz, interval, damping)(samples, start, spectrum, 0, 1);
  return spectrum;
}
