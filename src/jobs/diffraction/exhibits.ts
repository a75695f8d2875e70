// The pictures of a diffraction job, as plain data.
import { extremes } from "../../core/extremes.js";
import type { Grid } from "../../core/grid.js";
import { channelCount, viewCount } from "../../inverse/diffraction/experiment.js";
import { largest, plus, scaled, type Vector } from "../../inverse/vectors.js";
import { axisNames } from "../context.js";
import type { CurvePlot, Exhibit, ImagePlot } from "../imaging/problem.js";
import { swapGrid, swapValues } from "./grid.js";
import type { Scene } from "./scene.js";

const UNITS = [
  ["m", 1],
  ["mm", 1e-3],
  ["µm", 1e-6],
  ["nm", 1e-9],
] as const;

/** The grid in the largest unit that it spans two of. */
function inUnits({ shape, spacing, origin }: Grid): { grid: Grid; unit: string } {
  const [unit, size] = UNITS.find(([, size]) => shape[0] * spacing[0] >= 2 * size) ?? UNITS[3];
  return {
    grid: { shape, spacing: spacing.map((h) => h / size), origin: origin.map((x) => x / size) },
    unit,
  };
}

/** The images are n/n_b on the models' axes. */
export function indexExhibit(
  { forward, background }: Scene,
  index: Vector,
  truth?: Vector,
): Exhibit {
  const own = forward.physics.experiment.grid;
  const { grid, unit } = inUnits(swapGrid(own));
  const axes = [...axisNames(own.shape.length)].map((name) => `${name} (${unit})`);
  const plot = (title: string, relative: Vector): ImagePlot => {
    const values = swapValues(own.shape, scaled(background, relative));
    return { kind: "image", title, label: "Refractive index", grid, axes, values };
  };
  const heading = "Refractive index";
  const caption = `The background has the index ${background}.`;
  if (!truth) return { name: "model", heading, caption, plots: [plot(heading, index)] };
  const [a, b] = [index, truth].map((values) => extremes(values));
  const range = [background * Math.min(a.min, b.min), background * Math.max(a.max, b.max)] as const;
  const error = plot("Reconstruction minus truth", plus(index, -1, truth));
  const most = largest(error.values) || 1;
  const plots: ImagePlot[] = [
    { ...plot("Reconstruction", index), range },
    { ...plot("Truth", truth), range },
    { ...error, label: "Difference", colours: "diverging", range: [-most, most] },
  ];
  return { name: "model", heading, caption, plots };
}

/** The highest frequency's scattered fields, and in 3D the middle row of each image. */
export function dataExhibit(
  { forward, frequenciesHz }: Scene,
  predicted: Float32Array,
  observed?: Float32Array,
): Exhibit {
  const { experiment } = forward.physics;
  const { instrument } = experiment;
  const [views, channels] = [viewCount(experiment), channelCount(experiment)];
  const rows = instrument.kind === "camera" ? (instrument.pixels.shape[1] ?? 1) : 1;
  const across = channels / rows;
  const first = frequenciesHz.indexOf(Math.max(...frequenciesHz)) * views;
  const along = instrument.kind === "camera" ? "Pixel" : "Receiver";
  /** [channel][view], of the real or the imaginary part. */
  const section = (data: Float32Array, part: number): Float32Array =>
    new Float32Array(across * views).map(
      (_, i) =>
        data[
          2 * ((first + (i % views)) * channels + Math.floor(i / views) * rows + (rows >> 1)) + part
        ],
    );
  const sets = observed
    ? {
        Observed: observed,
        Predicted: predicted,
        "Observed minus predicted": observed.map((y, i) => y - predicted[i]),
      }
    : { Simulated: predicted };
  const most = largest(section(observed ?? predicted, 1).map((value) => value || 0)) || 1;
  const images = Object.entries(sets).map(([title, data]): ImagePlot => ({
    ...{ kind: "image", title, label: "Imaginary part", axes: [along, "View"] },
    grid: { shape: [across, views], spacing: [1, 1], origin: [0, 0] },
    ...{ values: section(data, 1), range: [-most, most], colours: "diverging", stretched: true },
  }));
  const x = Array.from({ length: across }, (_, i) => i);
  const curves = Object.entries(sets)
    .slice(0, 2)
    .flatMap(([name, data]) =>
      ["real", "imaginary"].map((word, part) => ({
        label: `${name}, ${word}`,
        x,
        y: section(data, part).filter((_, i) => i % views === 0),
      })),
    );
  const line: CurvePlot = {
    kind: "curves",
    title: "View 0",
    x: { label: along },
    y: { label: "Scattered field" },
    curves,
  };
  const caption =
    instrument.kind === "camera"
      ? `The scattered field u/u_in − 1${rows > 1 ? ", along the middle row of each image" : ""}.`
      : `The scattered field${frequenciesHz.length > 1 ? " at the highest frequency" : ""}.`;
  return {
    name: "data",
    heading: observed ? "Data fit" : "Data",
    caption,
    plots: [...images, line],
  };
}
