import { type Experiment, EXPERIMENTS } from "../../jobs/scaling/names.js";
import { type Row, type ScaleReport, VARIABLES } from "../../jobs/scaling/results.js";
import { alarm, seriesColour } from "../colours.js";
import { figureWidth, type Panel } from "../figure.js";
import { linePlot } from "../line-plot.js";
import type { Sketch } from "../output.js";
import { legendPanel, type Series } from "../plot.js";
import { withCommas } from "../wording.js";
import type { ScalePicture } from "./page.js";

interface Quantity {
  readonly title: string;
  readonly unit: string;
  readonly scale?: "log" | "count";
  of(row: Row): number;
}

const QUANTITIES: Quantity[] = [
  { title: "Time", unit: "Seconds", scale: "log", of: (row) => row.seconds },
  { title: "Speed-up", unit: "Times as fast", of: (row) => row.speedUp },
  { title: "Efficiency", unit: "%", of: (row) => 100 * row.efficiency },
  { title: "Iterations", unit: "Most of any source", scale: "count", of: (row) => row.iterations },
  { title: "Memory of a worker", unit: "MB", of: (row) => row.peakMemoryBytes / 1e6 },
  { title: "Traffic between workers", unit: "MB", of: (row) => row.workerBytes / 1e6 },
];

interface Curve {
  readonly label: string;
  readonly own: readonly Row[];
  readonly style: Omit<Series, "x" | "y">;
}

function curvesOf(rows: readonly Row[], methods: string[], predicting: boolean): Curve[] {
  const curve = (label: string, keep: (row: Row) => boolean, style: Curve["style"]): Curve => ({
    label,
    own: rows.filter(keep),
    style,
  });
  const byMethod = methods.flatMap((name, index) => {
    const colour = seriesColour(index);
    const is =
      (wanted: Row["kind"]) =>
      ({ method, kind }: Row): boolean =>
        method === name && kind === wanted;
    return predicting
      ? [
          curve(`${name}, predicted`, is("prediction"), { colour, line: "dashed" }),
          curve(`${name}, measured`, is("measured"), { colour, marker: "dot" }),
        ]
      : [curve(name, is("measured"), { colour, line: "solid", marker: "dot" })];
  });
  return [
    ...byMethod,
    curve("more threads than cores", (row) => row.oversubscribed, {
      colour: alarm,
      marker: "diamond",
    }),
    curve("missed the tolerance", (row) => !row.converged, { colour: alarm, marker: "star" }),
  ].filter(({ own }) => own.length > 0);
}

function panelsOf(experiment: Experiment, rows: readonly Row[], methods: string[]): Panel[] {
  const variable = VARIABLES[experiment];
  const predicting = rows.some(({ kind }) => kind === "prediction");
  const counts = [...new Set(rows.map((row) => row[variable]))].sort((a, b) => a - b);
  const ticks = counts
    .filter((count) => counts.length <= 6 || Math.log2(count) % 2 === 0)
    .map((value) => ({ value, text: withCommas(value) }));
  const x = {
    label: variable[0].toUpperCase() + variable.slice(1),
    scale: "log",
    ticks: variable === "unknowns" || ticks.length < 2 ? undefined : ticks,
  } as const;
  const quantities = predicting ? QUANTITIES.slice(0, 3) : QUANTITIES;

  const curves = curvesOf(rows, methods, predicting);
  const plots = quantities.map((quantity) => {
    const series = curves.map(({ own, style }) => ({
      ...style,
      x: own.map((row) => row[variable]),
      y: own.map(quantity.of),
    }));
    const scale = predicting && quantity.title === "Speed-up" ? "log" : quantity.scale;
    const top = 1.08 * Math.max(...rows.map(quantity.of)) || 1;
    return linePlot({
      title: predicting ? `Predicted ${quantity.title.toLowerCase()}` : quantity.title,
      x,
      y: { label: quantity.unit, scale, range: scale === "log" ? undefined : [0, top] },
      series,
      perRow: 3,
      height: 170,
    });
  });
  const keys = curves.map(({ style, label }) => ({ ...style, label, x: [], y: [] }));
  return [...plots, legendPanel(keys, figureWidth)];
}

export function scaleSketches({ rows }: ScaleReport): Record<ScalePicture, () => Sketch> {
  const methods = [...new Set(rows.map(({ method }) => method))];
  const sketch = (experiment: Experiment, own: Row[], caption: string) => (): Sketch => ({
    caption,
    panels: own.length > 0 ? panelsOf(experiment, own, methods) : [],
  });
  const measured = EXPERIMENTS.map((experiment) => {
    const own = rows.filter((row) => row.experiment === experiment && row.kind === "measured");
    return [`scale-${experiment}`, sketch(experiment, own, "Measured.")];
  });
  const predicted = rows.some(({ kind }) => kind === "prediction");
  const strong = rows.filter(({ experiment }) => predicted && experiment === "strong");
  return {
    ...Object.fromEntries(measured),
    "scale-prediction": sketch(
      "strong",
      strong,
      "Dashed lines are predictions, and dots are measurements.",
    ),
  };
}
