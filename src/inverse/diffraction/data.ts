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
import { isUnwrapped, unwrap } from "./unwrap.js";

export interface Observed {
  /** [frequency][view][channel][re, im]. NaN marks a missing datum. */
  readonly scattered: Float32Array;
  /** That of u/u_in for each datum, where it was given. It may be wrapped or not. */
  readonly phase?: Float32Array;
}

const isLogarithmic = (model: ModelName): boolean => model === "rytov" || model === "straight-ray";

/** Darker than this, a pixel's logarithm says nothing. */
const DARKEST = 1e-3;

/** Multiplies one piece's data by u_in, or divides them by it. */
function scaleByIncident(
  experiment: Experiment,
  piece: number,
  data: Float32Array,
  by: typeof times,
): void {
  const { grid, instrument, wavenumbers } = experiment;
  if (instrument.kind === "camera") return;
  const [views, width] = [viewCount(experiment), grid.shape.length];
  const [k, view] = [wavenumbers[Math.floor(piece / views)], piece % views];
  const source = instrument.sources.subarray(view * width, (view + 1) * width);
  for (let i = 0; 2 * i < data.length; i++) {
    const receiver = instrument.receivers.subarray(i * width, (i + 1) * width);
    const incident: Complex = instrument.planeWaves
      ? [Math.cos(k * dot(source, receiver)), Math.sin(k * dot(source, receiver))]
      : green(width, k, Math.hypot(...source.map((x, axis) => x - receiver[axis])));
    data.set(by([data[2 * i], data[2 * i + 1]], incident), 2 * i);
  }
}

/** Lets `change` work on each piece's data in place, as a multiple of u_in. */
function eachRelative(
  experiment: Experiment,
  data: Float32Array,
  change: (own: Float32Array, first: number) => void,
): void {
  const channels = channelCount(experiment);
  for (let piece = 0; 2 * piece * channels < data.length; piece++) {
    const own = data.subarray(2 * piece * channels, 2 * (piece + 1) * channels);
    scaleByIncident(experiment, piece, own, over);
    change(own, piece * channels);
    scaleByIncident(experiment, piece, own, times);
  }
}

function logarithmOf(
  experiment: Experiment,
  { scattered, phase }: Observed,
  phaseOnly: boolean,
): Float32Array {
  const { instrument } = experiment;
  const width = instrument.kind === "camera" ? (instrument.pixels.shape[1] ?? 1) : 1;
  const [out, angles] = [scattered.slice(), new Float32Array(channelCount(experiment))];
  eachRelative(experiment, out, (own, first) => {
    // Adding 0 times the intensity keeps a missing datum NaN.
    for (let i = 0; i < angles.length; i++) {
      const re = 1 + own[2 * i];
      const im = own[2 * i + 1];
      const intensity = Math.max(DARKEST ** 2, re * re + im * im);
      own[2 * i] = phaseOnly ? 0 * intensity : Math.log(intensity) / 2;
      angles[i] = phase ? phase[first + i] + 0 * intensity : Math.atan2(im, re);
    }
    if (!phase || !isUnwrapped(angles)) unwrap(angles, width);
    for (let i = 0; i < angles.length; i++) own[2 * i + 1] = angles[i];
  });
  return out;
}

/** Turns what a model predicts into the scattered field, in place. */
export function toScattered(experiment: Experiment, model: ModelName, data: Float32Array): void {
  if (!isLogarithmic(model)) return;
  eachRelative(experiment, data, (own) => {
    for (let i = 0; i < own.length; i += 2) {
      const size = Math.exp(own[i]);
      own[i] = size * Math.cos(own[i + 1]) - 1;
      own[i + 1] = size * Math.sin(own[i + 1]);
    }
  });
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
