// Time-domain shot gathers, transformed to a job's frequencies.
import { volume } from "../core/box.js";
import type { ReadOptions, StoredArray } from "../formats/array.js";
import { fileError, withFile } from "../formats/bytes.js";
import { detectFormat } from "../formats/detect.js";
import { parseArray } from "../formats/read.js";
import { allocate } from "../formats/samples.js";
import { readShots, shotSpectra } from "../formats/segy/shots.js";
import { openTraces } from "../formats/segy/traces.js";
import { fourierSum } from "../formats/spectrum.js";

/**
 * Reads shot gathers as complex [frequency, source, receiver], laid out and signed as `solve` writes
 * its data. The source's wavelet is still in them, and a missing trace is NaN.
 *
 * SEG-Y and Seismic Unix files are read a piece at a time, and their shots and channels are those of
 * `loadSurvey` on the same file. Any other format holds [source, receiver, time]. `interval` is in
 * seconds.
 */
export function readSpectra(
  path: string,
  frequenciesHz: readonly number[],
  options: ReadOptions & { readonly interval?: number } = {},
): Promise<StoredArray> {
  return withFile(path, async (file) => {
    const format = await detectFormat(file, options);
    if (format === "segy" || format === "su") {
      const traces = await openTraces(file, format, options);
      const spectra = await shotSpectra(
        traces,
        await readShots(traces),
        frequenciesHz,
        options.interval,
      );
      return { ...spectra, format, description: traces.description, warnings: traces.warnings };
    }
    const array = await parseArray(file, { ...options, format });
    const { shape, description, warnings, time } = array;
    if (array.complex || shape.length < 2 || shape.length > 3)
      throw fileError(file, "shot gathers are real, and laid out as [source, receiver, time]");
    const interval = options.interval ?? (time ? array.spacing?.at(-1) : undefined);
    if (!interval) throw fileError(file, "it states no sample interval; set interval, in seconds");
    const transform = fourierSum(frequenciesHz, interval);
    const [length, count] = [shape.at(-1)!, volume(shape.slice(0, -1))];
    const start = (time && array.origin?.at(-1)) || 0;
    const values = allocate(file, "float64", 2 * frequenciesHz.length * count);
    for (let trace = 0; trace < count; trace++)
      transform(
        array.values.subarray(trace * length, (trace + 1) * length),
        start,
        values,
        trace,
        count,
      );
    const spectra = [frequenciesHz.length, shape.at(-3) ?? 1, shape.at(-2)!];
    return { format, description, warnings, shape: spectra, values, complex: true };
  });
}
