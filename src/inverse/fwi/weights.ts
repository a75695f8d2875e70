// How much each trace counts.
import { channelCount, shotCount, type Survey } from "../../equations/helmholtz/survey.js";

/** Traces from `min` to `max` metres count, in proportion to offset^power. */
export interface OffsetWeights {
  readonly min: number;
  readonly max: number;
  readonly power: number;
}

/**
 * For each trace, the distance from its receiver to the nearest point of its shot. It is NaN where
 * there is no receiver, and there are none for sources that are fields.
 */
export function offsetsOf(
  { sources, receivers }: Survey,
  dimensions: number,
): Float32Array | undefined {
  if (sources.kind === "fields") return undefined;
  const channels = channelCount(receivers, dimensions);
  return new Float32Array(shotCount(sources, dimensions) * channels).map((_, trace) => {
    const shot = Math.floor(trace / channels);
    const receiver = receivers.moving?.index[trace] ?? trace % channels;
    if (receiver < 0) return NaN;
    const end = sources.start?.[shot + 1] ?? shot + 1;
    let nearest = Infinity;
    for (let point = sources.start?.[shot] ?? shot; point < end; point++) {
      let squared = 0;
      for (let axis = 0; axis < dimensions; axis++) {
        const from = sources.points[point * dimensions + axis];
        squared += (receivers.points[receiver * dimensions + axis] - from) ** 2;
      }
      nearest = Math.min(nearest, squared);
    }
    return Math.sqrt(nearest);
  });
}

/**
 * The weights of one frequency's traces, scaled so that Σ|w·observed|² is 1. A trace that is zero is
 * missing. All are zero if none is left.
 */
export function traceWeights(
  observed: Float32Array | Float64Array,
  offsets: Float32Array | undefined,
  { min, max, power }: OffsetWeights,
): Float32Array {
  let energy = 0;
  const weights = new Float64Array(observed.length / 2).map((_, trace) => {
    const squared = observed[2 * trace] ** 2 + observed[2 * trace + 1] ** 2;
    const offset = offsets?.[trace];
    if (squared === 0 || (offset !== undefined && !(offset >= min && offset <= max))) return 0;
    const weight = offset === undefined ? 1 : offset ** power;
    energy += weight * weight * squared;
    return weight;
  });
  return Float32Array.from(weights, (weight) => weight && weight / Math.sqrt(energy));
}

/** The median of |w·observed| over the traces that count. Wild traces do not move it. */
export function typicalAmplitude(observed: ArrayLike<number>, weights: Float32Array): number {
  const sizes = weights.map((w, at) => w * Math.hypot(observed[2 * at], observed[2 * at + 1]));
  const live = sizes.filter((size) => size > 0).sort();
  return live[live.length >> 1];
}
