// Which frequencies a seismogram needs.
//
// Summing frequencies 1/T apart makes a trace repeat every T, so late arrivals would wrap round to
// its start. Solving at ω + iγ gives the spectrum of u(t)·e^{−γt} instead, in which they are weaker
// by e^{−γT}; the trace is multiplied by e^{γt} afterwards. Taking f = (k + ½)/T avoids f = 0.
import { InputError } from "../core/errors.js";
import type { DiscretisationOptions } from "../equations/helmholtz/discretisation.js";
import { discretise } from "../equations/helmholtz/discretise.js";
import { type Model, rangeOf } from "../equations/helmholtz/model.js";
import type { Survey } from "../equations/helmholtz/survey.js";
import { formatNumber } from "../formats/array.js";
import { rangeOf as valueRange } from "../formats/range.js";
import { largestWord } from "../formats/segy/write.js";
import type { Context } from "./context.js";
import { limits, type SeismogramKeys } from "./schema.js";
import { within } from "./validate.js";
import { loadWavelet, waveletSpectrum } from "./wavelet.js";

export interface SeismogramPlan {
  /** Samples in a trace, and seconds between them. */
  readonly length: number;
  readonly interval: number;
  /** T, in seconds. */
  readonly period: number;
  /** γ, in 1/s. */
  readonly damping: number;
  readonly frequenciesHz: readonly number[];
  /** The wavelet's spectrum at each complex frequency, interleaved. */
  readonly spectrum: Float64Array;
}

/** How much of an arrival is left when it wraps round. Less would amplify errors late in a trace. */
const wrapAround = 1 / 200;
/** The end of the period, where errors are amplified most, is left out of the trace. */
const padding = 1.25;
/** The share of its peak below which the wavelet's spectrum is dropped. */
const negligible = 1e-3;
/** The share of the band that is tapered where `maxFrequency` cuts into the wavelet. */
const taperWidth = 0.3;

export async function planSeismograms(
  keys: SeismogramKeys,
  context: Context,
): Promise<SeismogramPlan> {
  const { duration, interval, maxFrequency = Infinity } = keys;
  const microseconds = interval * 1e6;
  if (Math.abs(microseconds / Math.round(microseconds) - 1) > 1e-9 || microseconds > largestWord)
    throw new InputError(
      `interval: SEG-Y needs a whole number of microseconds up to ${largestWord}, and ${interval} s is not`,
    );
  const length = Math.floor(duration / interval + 1e-9) + 1;
  if (length > largestWord || length < 2)
    throw new InputError(
      `duration: ${duration} s is ${length} samples, and a trace holds 2 to ${largestWord}`,
    );
  const wavelet = await within("wavelet", () => loadWavelet(keys.wavelet, context));
  const { min, max } = valueRange(wavelet.samples);
  const loudest = Math.max(-min, max);
  const onset =
    wavelet.start +
    wavelet.interval * wavelet.samples.findIndex((sample) => Math.abs(sample) > 1e-6 * loudest);
  if (onset >= duration)
    throw new InputError(
      `wavelet: it starts at ${formatNumber(onset)} s, after the trace has ended`,
    );

  const period = padding * (duration + Math.max(0, -onset));
  const damping = -Math.log(wrapAround) / period;
  const available = Math.min(Math.floor(period / (2 * wavelet.interval)), limits.frequencies + 1);
  const all = Array.from({ length: available }, (_, k) => (k + 0.5) / period);
  const whole = waveletSpectrum(wavelet, all, damping);
  const sizes = all.map((_, k) => Math.hypot(whole[2 * k], whole[2 * k + 1]));
  const floor = negligible * Math.max(...sizes);
  const needed = sizes.findLastIndex((size) => size > floor) + 1;
  const frequenciesHz = all.slice(0, needed).filter((hz) => hz <= maxFrequency);
  const highest = frequenciesHz.at(-1);
  if (!highest || frequenciesHz.length > limits.frequencies)
    throw new InputError(
      `it needs ${highest ? `more than ${limits.frequencies}` : "no"} frequencies; check duration, wavelet and maxFrequency`,
    );
  if (highest * interval > 0.5)
    throw new InputError(
      `interval: samples ${interval} s apart cannot hold the wavelet's ${formatNumber(highest)} Hz; lower interval or maxFrequency`,
    );

  const spectrum = whole.slice(0, 2 * frequenciesHz.length);
  if (frequenciesHz.length < needed) {
    const share = (100 * negligible * sizes[frequenciesHz.length]) / floor;
    context.warnings.push(
      `output.seismograms.maxFrequency: the wavelet still has ${Number(share.toPrecision(2))}% of its peak there, and is tapered`,
    );
    spectrum.forEach((value, at) => {
      const left = Math.min(1, (1 - frequenciesHz[at >> 1] / maxFrequency) / taperWidth);
      spectrum[at] = value * Math.sin((Math.PI / 2) * left) ** 2;
    });
  }
  return { length, interval, period, damping, frequenciesHz, spectrum };
}

/**
 * Puts every frequency on the highest one's grid. Errors that jumped from one frequency to the next
 * would spread over the whole trace, and grow with e^{γt}.
 */
export function discretiseSeismograms(
  { frequenciesHz, damping }: SeismogramPlan,
  model: Model,
  survey: Survey,
  options: DiscretisationOptions,
): ReturnType<typeof discretise> {
  const { grid } = options;
  if (grid === "model") return discretise(model, survey, options, frequenciesHz, damping);
  const size = (hz: number): number => Math.hypot(2 * Math.PI * hz, damping);
  const velocityBounds = rangeOf(model.velocity);
  // The highest goes first, since it is the one that may be refused.
  const each = frequenciesHz.toReversed().map((hz) => {
    const pointsPerWavelength = (grid.pointsPerWavelength * size(frequenciesHz.at(-1)!)) / size(hz);
    return discretise(
      model,
      survey,
      { ...options, velocityBounds, grid: { pointsPerWavelength } },
      [hz],
      damping,
    );
  });
  return {
    discretisations: each.flatMap((one) => one.discretisations).reverse(),
    warnings: each[0].warnings,
  };
}
