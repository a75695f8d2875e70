// Draws the plots that an imaging problem describes.
import { strides } from "../../core/box.js";
import type { CurvePlot, ImagePlot, Plot } from "../../jobs/imaging/problem.js";
import { type Axis, extent, widened } from "../axis.js";
import { seriesColour } from "../colours.js";
import type { Panel } from "../figure.js";
import { type ColourBar, imagePlot, type Raster } from "../image-plot.js";
import { linePlot } from "../line-plot.js";
import { rounded } from "../wording.js";

export function panelsOf(plots: readonly Plot[]): Panel[] {
  const several = plots.length > 1 || (plots[0]?.kind === "image" && plots[0].axes.length > 2);
  const perRow = several ? 2 : 1;
  const panels = plots.map((plot) =>
    plot.kind === "image" ? sectionPanels(plot, perRow) : [curvePanel(plot, perRow)],
  );
  // Two volumes are compared section by section.
  const paired = panels.length === 2 && panels[0].length === panels[1].length;
  return paired ? panels[0].flatMap((panel, at) => [panel, panels[1][at]]) : panels.flat();
}

function curvePanel({ curves, ...plot }: CurvePlot, perRow: number): Panel {
  const series = curves.map((curve, at) => ({
    ...curve,
    colour: seriesColour(at),
    line: "solid" as const,
  }));
  return linePlot({ ...plot, series, perRow });
}

/** A raster's values, as a list. */
function valuesIn({ values, shape, steps, start }: Raster): Float64Array {
  return new Float64Array(shape[0] * shape[1]).map(
    (_, at) => values[start + Math.floor(at / shape[1]) * steps[0] + (at % shape[1]) * steps[1]],
  );
}

function sectionPanels(plot: ImagePlot, perRow: number): Panel[] {
  const { title, label, grid, axes, values, stretched, colours: map = "sequential" } = plot;
  const { shape, spacing, origin } = grid;
  const step = plot.strides ?? strides(shape);
  const placeOf = (axis: number, node: number): number => origin[axis] + node * spacing[axis];

  const sections = (shape.length === 2 ? [2] : [1, 2, 0]).map((normal) => {
    const [right, down] = [0, 1, 2].filter((axis) => axis !== normal);
    const node = Math.floor((shape[normal] ?? 0) / 2);
    const raster: Raster = {
      values,
      shape: [shape[right], shape[down]],
      steps: [step[right], step[down]],
      start: node * (step[normal] ?? 0),
    };
    // "y (Å)" gives " at y = 12 Å".
    const [, name, unit = ""] = /^(.*?)(?: \((.*)\))?$/.exec(axes[normal] ?? "")!;
    const place = name && ` at ${name} = ${rounded(placeOf(normal, node), 4)} ${unit}`.trimEnd();
    return { right, down, raster, place };
  });

  const [low, high] = extent(sections.map(({ raster }) => valuesIn(raster))) ?? [0, 1];
  const most = Math.max(-low, high);
  const range = widened(plot.range ?? (map === "diverging" ? [-most, most] : [low, high]));
  const colours: ColourBar = { label, range, map };
  const axisAlong = (axis: number, ends: readonly [number, number]): Axis => {
    const [from, to] = ends.map((end) => placeOf(axis, end * shape[axis] - 0.5));
    return { label: axes[axis], range: [from, to] };
  };
  return sections.map(({ right, down, raster, place }) =>
    imagePlot({
      title: title + place,
      x: axisAlong(right, [0, 1]),
      y: axisAlong(down, [1, 0]),
      ...{ raster, colours, perRow },
      ...(stretched && { height: 280 }),
    }),
  );
}
