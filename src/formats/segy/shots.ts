// Shot records: where each trace was fired and recorded, and its spectrum.
import { InputError } from "../../core/errors.js";
import type { NumericArray } from "../array.js";
import { fileError } from "../bytes.js";
import { allocate } from "../samples.js";
import { fourierSum } from "../spectrum.js";
import { scaled, traceFields as fields } from "./fields.js";
import { forEachTrace, type Traces } from "./traces.js";

/** Positions are [x, y, z] in metres, with z downward from elevation zero. */
export interface Shot {
  readonly source: readonly number[];
  /** [channel][axis] */
  readonly receivers: number[];
  /** Each channel's trace. */
  readonly traces: number[];
}

/** Traces with one field record number and source position are a shot. Both keep the file's order. */
export async function readShots(traces: Traces): Promise<Shot[]> {
  const shots = new Map<string, Shot>();
  await forEachTrace(traces, (trace, header) => {
    const kind = header(fields.kind);
    if (kind >= 3 && kind <= 10) return;
    if (header(fields.coordinateUnits) > 1)
      throw fileError(
        traces.file,
        "its coordinates are latitudes and longitudes; project them to metres",
      );
    const position = (x: number, y: number, z: number): number[] => [
      scaled(x, header(fields.coordinateScalar)) * traces.metres,
      scaled(y, header(fields.coordinateScalar)) * traces.metres,
      scaled(z, header(fields.elevationScalar)) * traces.metres,
    ];
    const depth = header(fields.sourceDepth) - header(fields.sourceElevation);
    const source = position(header(fields.sourceX), header(fields.sourceY), depth);
    const key = `${header(fields.record)} ${source}`;
    if (!shots.has(key)) shots.set(key, { source, receivers: [], traces: [] });
    const shot = shots.get(key)!;
    shot.traces.push(trace);
    shot.receivers.push(
      ...position(
        header(fields.receiverX),
        header(fields.receiverY),
        0 - header(fields.receiverElevation),
      ),
    );
  });
  if (shots.size === 0) throw fileError(traces.file, "it has only auxiliary traces");
  return [...shots.values()];
}

/**
 * The shots' spectra as [frequency, source, receiver]. Dead traces, and the channels that a shorter
 * shot lacks, are NaN. `interval`, in seconds, overrides the headers'.
 */
export async function shotSpectra(
  traces: Traces,
  shots: readonly Shot[],
  frequenciesHz: readonly number[],
  interval = traces.interval / 1e6,
): Promise<NumericArray> {
  if (!(interval > 0))
    throw new InputError(`${traces.file.name}: it has no sample interval; set interval`);
  const channels = shots.reduce((most, shot) => Math.max(most, shot.traces.length), 0);
  const plane = shots.length * channels;
  const values = allocate(traces.file, "float64", 2 * frequenciesHz.length * plane).fill(NaN);
  const places = new Float64Array(traces.count).fill(-1);
  shots.forEach((shot, s) => shot.traces.forEach((trace, c) => (places[trace] = s * channels + c)));

  const transform = fourierSum(frequenciesHz, interval);
  const samples = new Float64Array(traces.length);
  await forEachTrace(traces, (trace, header, read) => {
    if (places[trace] < 0 || header(fields.kind) === 2) return;
    read(samples);
    const scalar = traces.format === "segy" ? header(fields.timeScalar) : 1;
    transform(samples, scaled(header(fields.delay), scalar) / 1000, values, places[trace], plane);
  });
  return { shape: [frequenciesHz.length, shots.length, channels], values, complex: true };
}
