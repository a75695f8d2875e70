import { type Experiment, EXPERIMENTS } from "../../jobs/scaling/names.js";
import { type Row, type ScaleReport, VARIABLES } from "../../jobs/scaling/results.js";
import { alarm, seriesColour } from "../colours.js";
import type { Panel } from "../figure.js";
import { linePlot } from "../line-plot.js";
import type { Sketch } from "../output.js";
import type { Series } from "../plot.js";
import { withCommas } from "../wording.js";
import type { ScalePicture } from "./page.js";

interface Quantity {
  readonly title: string;
  readonly unit: string;
  readonly log?: boolean;
  of(row: Row): number;
}

const QUANTITIES: Quantity[] = [
  { title: "Time", unit: "s", log: true, of: (row) => row.seconds },
  { title: "Speed-up", unit: "×", of: (row) => row.speedUp },
  { title: "Efficiency", unit: "%", of: (row) => 100 * row.efficiency },
  { title: "Iterations", unit: "Most of any source", of: (row) => row.iterations },
  { title: "Memory of a worker", unit: "MB", of: (row) => row.peakMemoryBytes / 1e6 },
  { title: "Traffic between workers", unit: "MB", of: (row) => row.workerBytes / 1e6 },
];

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

  return quantities.map((quantity, at) => {
    const curve = (keep: (row: Row) => boolean, style: Omit<Series, "x" | "y">): Series[] => {
      const own = rows.filter(keep);
      // The panels of a figure share one legend: the first of the last row's.
      const label = at === quantities.length - 3 ? style.label : undefined;
      return own.length > 0
        ? [{ ...style, label, x: own.map((row) => row[variable]), y: own.map(quantity.of) }]
        : [];
    };
    const series = [
      ...methods.flatMap((method, index) => {
        const colour = seriesColour(index);
        const is =
          (kind: Row["kind"]) =>
          (row: Row): boolean =>
            row.method === method && row.kind === kind;
        return [
          ...curve(is("prediction"), { colour, line: "dashed", label: `${method}, predicted` }),
          ...curve(is("measured"), {
            colour,
            line: predicting ? undefined : "solid",
            marker: "dot",
            label: predicting ? `${method}, measured` : method,
          }),
        ];
      }),
      ...curve((row) => row.oversubscribed, {
        colour: alarm,
        marker: "diamond",
        label: "more threads than cores",
      }),
      ...curve((row) => !row.converged, {
        colour: alarm,
        marker: "star",
        label: "missed the tolerance",
      }),
    ];
    const log = quantity.log || (predicting && quantity.title === "Speed-up");
    const top = 1.08 * Math.max(...rows.map(quantity.of)) || 1;
    return linePlot({
      title: predicting ? `Predicted ${quantity.title.toLowerCase()}` : quantity.title,
      x,
      y: { label: quantity.unit, ...(log ? { scale: "log" } : { range: [0, top] }) },
      series,
      perRow: 3,
      height: 170,
    });
  });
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
