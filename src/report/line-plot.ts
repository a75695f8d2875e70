import { type Axis, fittedRange, ticksOf } from "./axis.js";
import { figureWidth, type Panel } from "./figure.js";
import { margin, plot, type Series, tickCount } from "./plot.js";

/** An axis whose range is by default fitted to the series. */
type OpenAxis = Omit<Axis, "range"> & Partial<Pick<Axis, "range">>;

export interface LinePlot {
  readonly title: string;
  readonly x: OpenAxis;
  readonly y: OpenAxis;
  readonly series: readonly Series[];
  /** Dashed lines across the whole plot, such as a tolerance. */
  readonly levels?: readonly { readonly y: number; readonly label: string }[];
  /** How many such panels fill a row of the figure. */
  readonly perRow?: number;
  readonly height?: number;
}

/** Curves and points over a light grid. */
export function linePlot(spec: LinePlot): Panel {
  const { title, series, levels = [], perRow = 1, height = 260 } = spec;
  const width = Math.floor(figureWidth / perRow) - margin.left - margin.right;
  const fitted = (axis: OpenAxis, lists: ArrayLike<number>[]): Axis => ({
    ...axis,
    range: axis.range ?? fittedRange(lists, axis.scale),
  });
  const x = fitted(
    spec.x,
    series.map(({ x }) => x),
  );
  const y = fitted(spec.y, [...series.map(({ y }) => y), levels.map(({ y }) => y)]);
  const across = levels.map(({ y, label }): Series => ({
    x: x.range,
    y: [y, y],
    label,
    colour: "#566070",
    line: "dashed",
  }));
  return plot({
    title,
    x,
    y,
    width,
    height,
    series: [...series, ...across],
    paint(pen, area) {
      pen.fillStyle = "#e6e9ee";
      for (const { value } of ticksOf(x, tickCount.x(width)))
        pen.fillRect(Math.floor(area.x(value)), area.top, 1, height);
      for (const { value } of ticksOf(y, tickCount.y(height)))
        pen.fillRect(area.left, Math.floor(area.y(value)), width, 1);
    },
  });
}
