import { channelCount, pickRows, pickShots } from "../../equations/helmholtz/survey.js";
import type { Request } from "../../inverse/fwi/simulator.js";
import type { FwiJob } from "./load.js";
import type { FrequencyData, LinearisedWork } from "./workload.js";

/** The job for the service that answers a request. See `LinearisedWork` for `scatters`. */
export function workFor(
  { problem, data }: Pick<FwiJob, "problem" | "data">,
  { operation, velocity, change, traces, illumination, frequencies, shots }: Request,
  scatters: boolean,
): LinearisedWork {
  const { model, survey, discretisations } = problem;
  const dimensions = model.grid.shape.length;
  const channels = channelCount(survey.receivers, dimensions);
  function dataAt(frequency: number, place: number): FrequencyData {
    if (traces) {
      const size = traces.length / frequencies.length;
      const given = traces.subarray(place * size, (place + 1) * size);
      return { observed: given.map((value) => value || 0), weights: new Float32Array() };
    }
    const all = data[frequency];
    if (!shots) return all;
    const observed = pickRows(all.observed, 2 * channels, shots);
    return { ...all, observed, weights: pickRows(all.weights, channels, shots) };
  }
  return {
    kind: "linearised",
    problem: {
      ...problem,
      model: { ...model, velocity },
      survey: shots ? pickShots(survey, dimensions, shots) : survey,
      discretisations: frequencies.map((frequency) => discretisations[frequency]),
    },
    data: operation === "born" ? undefined : frequencies.map(dataAt),
    ...{ operation, change, illumination, scatters },
  };
}
