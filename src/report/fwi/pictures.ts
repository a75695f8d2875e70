import { strides } from "../../core/box.js";
import { plus } from "../../inverse/vectors.js";
import type { Iteration } from "../../jobs/fwi/report.js";
import { extent } from "../axis.js";
import { alarm, seriesColour } from "../colours.js";
import { ink, type Panel } from "../figure.js";
import { waveColours } from "../image-plot.js";
import { linePlot } from "../line-plot.js";
import type { Sketch } from "../output.js";
import type { Series } from "../plot.js";
import { formatLength, middleSections, propertyPlots, sectionPlot } from "../sections.js";
import { surveyPlaces } from "../solve/pictures.js";
import { listHertz } from "../wording.js";
import { fitSketch } from "./fit.js";
import { timelineSketch } from "../timeline.js";
import type { InversionResults, PictureName } from "./results.js";

export function inversionSketches(results: InversionResults): Record<PictureName, () => Sketch> {
  return {
    model: () => modelSketch(results),
    fit: () => fitSketch(results),
    image: () => imageSketch(results),
    profiles: () => profileSketch(results),
    history: () => historySketch(results),
    timeline: () => timelineSketch(results.activity),
  };
}

/** An array about zero, with one colour scale for all of its sections. */
function signedPlots(
  { job }: InversionResults,
  values: Float64Array,
  title: string,
  label: string,
): Panel[] {
  const sections = middleSections(job.inversion.grid, values);
  const colours = waveColours(label, sections[0].raster);
  const perRow = sections.length > 1 ? 2 : 1;
  return sections.map((section) => sectionPlot(section, { title, colours, perRow }));
}

function modelSketch(results: InversionResults): Sketch {
  const { job, velocity, report } = results;
  const { grid, start, truth } = job.inversion;
  const scale = { label: "m/s", range: extent([start, truth ?? velocity]) };
  const places = surveyPlaces(job.problem.survey, grid.shape.length);
  const title = report.inversion.misfits ? "Result" : "Current model";
  const kinds = [
    propertyPlots(grid, start, { ...scale, title: "Start", places }),
    propertyPlots(grid, velocity, { ...scale, title }),
    truth ? propertyPlots(grid, truth, { ...scale, title: "True model" }) : [],
    signedPlots(results, plus(velocity, -1, start), "Change from the start", "m/s"),
  ];
  return {
    caption: "Velocities share one colour scale. The strongest 2% of the change is clipped.",
    // In 3D, the panels of one plane stay together.
    panels: kinds[0].flatMap((_, plane) => kinds.flatMap((panels) => panels[plane] ?? [])),
  };
}

function imageSketch(results: InversionResults): Sketch {
  return {
    caption:
      "What the model leaves unexplained, migrated and divided by the pseudo-Hessian. " +
      "Red asks for a higher velocity.",
    panels: results.image ? signedPlots(results, results.image, "Image", "") : [],
  };
}

function profileSketch({ job, velocity }: InversionResults): Sketch {
  const { grid, start, truth } = job.inversion;
  const { shape, spacing, origin } = grid;
  const z = shape.length - 1;
  const depths = Array.from({ length: shape[z] }, (_, node) => origin[z] + node * spacing[z]);
  const panels = [0.25, 0.5, 0.75].map((share) => {
    const node = shape.slice(0, z).map((n, axis) => Math.floor(n * (axis === 0 ? share : 0.5)));
    const first = node.reduce((sum, at, axis) => sum + at * strides(shape)[axis], 0);
    const curve = (values: Float64Array, label: string, style: Partial<Series>): Series => ({
      ...{ x: values.subarray(first, first + shape[z]), y: depths },
      ...{ label, colour: ink, line: "solid", ...style },
    });
    const place = (at: number, axis: number): string =>
      `${"xy"[axis]} = ${formatLength(origin[axis] + at * spacing[axis], grid)}`;
    return linePlot({
      title: node.map(place).join(", "),
      x: { label: "Velocity (m/s)" },
      y: { label: "Depth (m)", range: [depths.at(-1)!, depths[0]] },
      series: [
        ...(truth ? [curve(truth, "true", {})] : []),
        curve(start, "start", { colour: seriesColour(0), line: "dashed" }),
        curve(velocity, "now", { colour: alarm }),
      ],
      perRow: 3,
      height: 380,
    });
  });
  return { caption: "Velocity against depth, at three places.", panels };
}

/** More groups than this get no legend. */
const MOST_LABELS = 12;

function historySketch({ job, report }: InversionResults): Sketch {
  const { groups, history } = report.inversion;
  const curves = (value: (entry: Iteration) => number, labelled: boolean): Series[] => {
    let done = 0;
    return groups.flatMap(({ hz, iterations }, at): Series[] => {
      const entries = history.filter(({ group }) => group === at);
      const x = entries.map(({ iteration }) => done + iteration);
      done += iterations;
      const label = labelled && groups.length <= MOST_LABELS ? listHertz(hz) : undefined;
      const style = { colour: seriesColour(at), line: "solid", marker: "dot", label } as const;
      return entries.length > 0 ? [{ x, y: entries.map(value), ...style }] : [];
    });
  };
  const measured = history[0]?.modelError !== undefined;
  const common = { x: { label: "Iteration", scale: "count" }, perRow: measured ? 2 : 1 } as const;
  const misfit = (): Panel =>
    linePlot({
      ...common,
      title: job.inversion.strategy.batch ? "Misfit of each batch" : "Misfit",
      y: { label: "Misfit", scale: "log" },
      series: curves((entry) => entry.misfit, true),
    });
  const error = (): Panel =>
    linePlot({
      ...common,
      title: "Model error",
      y: { label: "‖v − true‖ / ‖start − true‖" },
      series: curves((entry) => entry.modelError!, false),
    });
  return {
    caption: "Each group has its own data. Predicting nothing has a least-squares misfit of 0.5.",
    panels: history.length === 0 ? [] : [misfit(), ...(measured ? [error()] : [])],
  };
}
