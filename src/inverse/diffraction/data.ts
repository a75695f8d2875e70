// Full-wave models, beam propagation and Born's predict the scattered field u − u_in. Rytov's and the
// straight ray's predict u_in·log(u/u_in), so data are converted. At a camera, u_in is 1.
import { volume } from "../../core/box.js";
import { green } from "../../equations/lippmann-schwinger/green.js";
import { type Complex, over, times } from "../../linalg/complex.js";
import { convolve } from "../../linalg/convolution.js";
import { fastLength, signedIndex } from "../../linalg/fft.js";
import { dot } from "../vectors.js";
import { type Camera, channelCount, type Experiment, viewCount } from "./experiment.js";
import type { ModelName } from "./model.js";
import type { Fit } from "./program.js";
import { unwrap } from "./unwrap.js";

export interface Observed {
  /** [frequency][view][channel][re, im]. NaN marks a missing datum. */
  readonly scattered: Float32Array;
  /** That of u/u_in for each datum, where it was given. It may be wrapped or not. */
  readonly phase?: Float32Array;
}

const isLogarithmic = (model: ModelName): boolean => model === "rytov" || model === "straight-ray";

/** Darker than this, a pixel's logarithm says nothing. */
const DARKEST = 1e-3;

/** u_in at a datum. */
export function incidentAt(experiment: Experiment, datum: number): Complex {
  const { grid, instrument, wavenumbers } = experiment;
  if (instrument.kind === "camera") return [1, 0];
  const [views, channels, width] = [
    viewCount(experiment),
    channelCount(experiment),
    grid.shape.length,
  ];
  const [piece, channel] = [Math.floor(datum / channels), datum % channels];
  const [k, view] = [wavenumbers[Math.floor(piece / views)], piece % views];
  const source = instrument.sources.subarray(view * width, (view + 1) * width);
  const receiver = instrument.receivers.subarray(channel * width, (channel + 1) * width);
  if (!instrument.planeWaves)
    return green(width, k, Math.hypot(...source.map((x, i) => x - receiver[i])));
  return [Math.cos(k * dot(source, receiver)), Math.sin(k * dot(source, receiver))];
}

function logarithmOf(
  experiment: Experiment,
  { scattered, phase }: Observed,
  phaseOnly: boolean,
): Float32Array {
  const { instrument } = experiment;
  const channels = channelCount(experiment);
  const width = instrument.kind === "camera" ? (instrument.pixels.shape[1] ?? 1) : 1;
  const out = new Float32Array(scattered.length);
  const [sizes, angles] = [new Float32Array(channels), new Float32Array(channels)];
  for (let first = 0; 2 * first < out.length; first += channels) {
    for (let i = 0, at = first; i < channels; i++, at++) {
      const [re, im] = over([scattered[2 * at], scattered[2 * at + 1]], incidentAt(experiment, at));
      sizes[i] = phaseOnly ? 0 * re : Math.log(Math.max(DARKEST ** 2, (1 + re) ** 2 + im * im)) / 2;
      angles[i] = phase ? phase[at] : Math.atan2(im, 1 + re);
    }
    if (!phase || !angles.some((angle) => Math.abs(angle) > 2 * Math.PI)) unwrap(angles, width);
    for (let i = 0, at = first; i < channels; i++, at++)
      out.set(times([sizes[i], angles[i]], incidentAt(experiment, at)), 2 * at);
  }
  return out;
}

/** Turns what a model predicts into the scattered field, in place. */
export function toScattered(
  experiment: Experiment,
  model: ModelName,
  data: Float32Array | Float64Array,
): void {
  if (!isLogarithmic(model)) return;
  for (let at = 0; 2 * at < data.length; at++) {
    const incident = incidentAt(experiment, at);
    const [re, im] = over([data[2 * at], data[2 * at + 1]], incident);
    const size = Math.exp(re);
    data.set(times([size * Math.cos(im) - 1, size * Math.sin(im)], incident), 2 * at);
  }
}

/** A beam's amplitude at each pixel. Dividing by the beam has magnified the noise by as much. */
function beamWeights({ pixels, waist }: Camera): Float32Array {
  const [xs, ys = [0]] = pixels.shape.map((n, axis) =>
    Array.from({ length: n }, (_, i) => (pixels.origin[axis] + i * pixels.spacing[axis]) / waist!),
  );
  return Float32Array.from(xs.flatMap((x) => ys.map((y) => Math.exp(-x * x - y * y))));
}

/** The data as a model predicts them, scaled so that at each frequency no object has the misfit ½. */
export function fitFor(experiment: Experiment, model: ModelName, given: Observed): Fit {
  const { instrument, wavenumbers } = experiment;
  const observed = isLogarithmic(model)
    ? logarithmOf(experiment, given, model === "straight-ray")
    : given.scattered;
  const weights =
    instrument.kind === "camera" && instrument.waist ? beamWeights(instrument) : undefined;
  const each = observed.length / wavenumbers.length;
  const scales = wavenumbers.map((_, frequency) => {
    let energy = 0;
    for (let i = 0; i < each; i++)
      energy +=
        (observed[frequency * each + i] * (weights?.[(i >> 1) % weights.length] ?? 1)) ** 2 || 0;
    return energy > 0 ? Math.sqrt(viewCount(experiment) / energy) : 1;
  });
  return { observed, scales, weights };
}

/**
 * Images filtered by the ramp |κ| along x′, which makes their back-projection an inverse, up to a
 * factor, where the views fan out about y. Other data are left as they are.
 */
export function rampFiltered({ instrument }: Experiment, data: Float32Array): Float32Array {
  if (instrument.kind !== "camera" || instrument.tilts.some(([, y]) => y !== 0)) return data;
  const { shape } = instrument.pixels;
  const padded = shape.with(0, fastLength(4 * shape[0]));
  const multiplier = new Float32Array(volume(padded)).map(
    (_, i) =>
      Math.max(0.25, Math.abs(signedIndex(Math.floor(i / (shape[1] ?? 1)), padded[0]))) / padded[0],
  );
  const filtered = data.map((value) => value || 0);
  convolve({ shape, padded, multiplier, realMultiplier: true }, filtered, filtered);
  return filtered;
}
