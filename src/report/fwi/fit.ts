import { alarm } from "../colours.js";
import { ink, type Panel } from "../figure.js";
import { imagePlot, type Raster, waveColours } from "../image-plot.js";
import { linePlot } from "../line-plot.js";
import type { Sketch } from "../output.js";
import { spread } from "../solve/results.js";
import { listHertz } from "../wording.js";
import type { DataFit, InversionResults } from "./results.js";

/** The data and what is left of them, for one of the fit's frequencies. */
function fitPlots({ job }: InversionResults, fit: DataFit, place: number): Panel[] {
  const frequency = fit.frequencies[place];
  const { observed, weights } = job.data[frequency];
  const channels = weights.length / job.inversion.shots;
  const shots = fit.shots?.length ?? job.inversion.shots;
  const hz = listHertz([job.problem.discretisations[frequency].frequencyHz]);
  const scale = Math.sqrt(weights.reduce((live, weight) => live + Number(weight > 0), 0));
  const [recorded, predicted] = [0, 1].map(() => new Float32Array(shots * channels));
  for (let at = 0; at < recorded.length; at++) {
    const row = Math.floor(at / channels);
    const trace = (fit.shots?.[row] ?? row) * channels + (at % channels);
    const weight = scale * weights[trace] || NaN;
    recorded[at] = weight * observed[2 * trace];
    predicted[at] = weight * fit.predicted[2 * (place * recorded.length + at)];
  }

  const raster = (values: Float32Array): Raster => ({
    values,
    shape: [channels, shots],
    steps: [1, channels],
    start: 0,
  });
  const colours = waveColours("", raster(recorded));
  const image = (title: string, values: Float32Array): Panel =>
    imagePlot({
      title: `${title} at ${hz}`,
      x: { label: "Receiver", scale: "count", range: [-0.5, channels - 0.5] },
      y: {
        label: fit.shots ? "Source in the batch" : "Source",
        scale: "count",
        range: [shots - 0.5, -0.5],
      },
      ...{ raster: raster(values), colours, perRow: 2, height: 200 },
    });
  const middle = shots >> 1;
  const x = Array.from({ length: channels }, (_, channel) => channel);
  const row = (values: Float32Array): Float32Array =>
    values.subarray(middle * channels, (middle + 1) * channels);
  return [
    image("Observed", recorded),
    image(
      "Observed − predicted",
      recorded.map((value, at) => value - predicted[at]),
    ),
    linePlot({
      title: `Source ${fit.shots?.[middle] ?? middle} at ${hz}`,
      x: { label: "Receiver", scale: "count" },
      y: { label: "Weighted real part" },
      series: [
        { x, y: row(recorded), colour: ink, line: "solid", label: "observed" },
        { x, y: row(predicted), colour: alarm, line: "dashed", label: "predicted" },
      ],
      height: 160,
    }),
  ];
}

export function fitSketch(results: InversionResults): Sketch {
  const { fit } = results;
  return {
    caption:
      "Real parts, weighted as in the misfit and scaled to a mean square amplitude of 1. " +
      "Traces that are missing or left out are grey. Sources and receivers count from 0.",
    panels: fit
      ? spread([...fit.frequencies.keys()], 2).flatMap((at) => fitPlots(results, fit, at))
      : [],
  };
}
