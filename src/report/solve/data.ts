import { strides } from "../../core/box.js";
import type { Axis } from "../axis.js";
import { seriesColour } from "../colours.js";
import type { Panel } from "../figure.js";
import { imagePlot, type Raster, waveColours } from "../image-plot.js";
import { linePlot } from "../line-plot.js";
import type { Sketch } from "../output.js";
import type { Series } from "../plot.js";
import { stageName } from "../wording.js";
import { type SolveResults, spread } from "./results.js";

/** `symbol` names what was recorded. Absent: u. */
type Recorded = Pick<SolveResults, "report" | "data"> & { readonly symbol?: string };

const [frequencyAxis, sourceAxis, receiverAxis] = [0, 1, 2];
const axisLabels = ["Frequency number", "Source", "Receiver"];

/**
 * Receivers run across and sources downward, for a few frequencies. Where the data have only one
 * receiver or one source, the next axis takes its place.
 */
export function dataSketch(results: Recorded): Sketch {
  const { shape, values } = results.data;
  const caption =
    "The data's real part, clipped and grey where missing, and their amplitude. Sources and receivers count from 0.";
  if (values.length === 0) return { caption, panels: [] };
  const long = [receiverAxis, sourceAxis, frequencyAxis].filter((axis) => shape[axis] > 1);
  const across = long[0] ?? receiverAxis;
  const down = long.at(1);
  const all = Array.from({ length: shape[frequencyAxis] }, (_, frequency) => frequency);
  const shown = across === frequencyAxis ? [0] : spread(all, 3);
  const images =
    down === undefined
      ? []
      : (down === frequencyAxis ? [0] : shown).map((at) => realPart(results, at, across, down));
  return {
    caption,
    panels: [...images, amplitudes(results, shown, across, images.length ? 2 : 1)],
  };
}

function hertz({ report }: Recorded, frequency: number): string {
  return stageName(report.frequencies[frequency]);
}

function realPart(results: Recorded, frequency: number, across: number, down: number): Panel {
  const { shape, values } = results.data;
  const step = strides([...shape, 2]);
  const raster: Raster = {
    values,
    shape: [shape[across], shape[down]],
    steps: [step[across], step[down]],
    start: frequency * step[frequencyAxis],
  };
  const axis = (of: number, ...range: [number, number]): Axis => ({
    label: axisLabels[of],
    scale: "count",
    range,
  });
  return imagePlot({
    title: down === frequencyAxis ? "Real part" : `Real part at ${hertz(results, frequency)}`,
    x: axis(across, -0.5, shape[across] - 0.5),
    y: axis(down, shape[down] - 0.5, -0.5),
    raster,
    colours: waveColours(`Re ${results.symbol ?? "u"}`, raster),
    perRow: 2,
    height: 260,
  });
}

function amplitudes(
  results: Recorded,
  frequencies: readonly number[],
  across: number,
  perRow: number,
): Panel {
  const { shape, values } = results.data;
  const step = strides([...shape, 2]);
  const source = across === receiverAxis ? Math.floor(shape[sourceAxis] / 2) : 0;
  const spectrum = across === frequencyAxis;
  const indices = Array.from({ length: shape[across] }, (_, at) => at);
  const stages = results.report.frequencies;
  const hz = (frequency: number): number => stages[frequency].energy ?? stages[frequency].hz;
  const label = stages[0].energy === undefined ? "Frequency (Hz)" : "Energy (1/m²)";
  if (spectrum) indices.sort((a, b) => hz(a) - hz(b));
  const series = frequencies.map((frequency, at): Series => {
    const start = frequency * step[frequencyAxis] + source * step[sourceAxis];
    const places = indices.map((index) => start + index * step[across]);
    return {
      x: spectrum ? indices.map(hz) : indices,
      y: places.map((place) => Math.hypot(values[place], values[place + 1])),
      colour: seriesColour(at),
      line: "solid",
      marker: indices.length <= 40 ? "dot" : undefined,
      label: spectrum ? undefined : hertz(results, frequency),
    };
  });
  return linePlot({
    title: across === receiverAxis ? `Amplitude for source ${source}` : "Amplitude",
    x: spectrum ? { label } : { label: axisLabels[across], scale: "count" },
    y: { label: results.symbol ? `Size of ${results.symbol}` : "|u|", scale: "log" },
    series,
    perRow,
  });
}
