import { strides } from "../core/box.js";
import type { Grid } from "../core/grid.js";
import type { Property } from "../equations/helmholtz/model.js";
import { type Axis, extent, type Range, widened } from "./axis.js";
import type { Panel } from "./figure.js";
import { type ColourBar, imagePlot, type Raster } from "./image-plot.js";
import type { Series } from "./plot.js";
import { rounded } from "./wording.js";

/** Places to mark on a section. Those off its plane are projected onto it. */
export interface Places extends Pick<Series, "label" | "colour" | "marker"> {
  /** [point][axis], in metres. */
  readonly points: Float64Array;
}

/** The values on a plane of a grid. */
export interface Section {
  readonly grid: Grid;
  /** The grid's axes that run to the right and downward. */
  readonly axes: readonly [number, number];
  readonly raster: Raster;
  /** "y = 1.2 km", for a plane through a 3D grid. */
  readonly place?: string;
}

function lengthUnit({ shape, spacing }: Grid): { name: string; metres: number } {
  const longest = Math.max(...shape.map((nodes, axis) => (nodes - 1) * spacing[axis]));
  if (longest >= 2000) return { name: "km", metres: 1000 };
  if (longest < 5e-4) return { name: "µm", metres: 1e-6 };
  return longest >= 0.5 ? { name: "m", metres: 1 } : { name: "mm", metres: 0.001 };
}

/** "1.2 km": a length in the unit of this grid's pictures. */
export function formatLength(metres: number, grid: Grid): string {
  const unit = lengthUnit(grid);
  return `${rounded(metres / unit.metres)} ${unit.name}`;
}

/** A 2D array itself, or the three planes through the middle of a 3D one. */
export function middleSections(grid: Grid, property: Property): Section[] {
  const constant = typeof property === "number";
  const values = constant ? Float64Array.of(property) : property;
  const step = constant ? [0, 0, 0] : strides(grid.shape);
  const section = (right: number, down: number, start: number, place?: string): Section => ({
    grid,
    axes: [right, down],
    raster: {
      values,
      shape: [grid.shape[right], grid.shape[down]],
      steps: [step[right], step[down]],
      start,
    },
    place,
  });
  if (grid.shape.length === 2) return [section(0, 1, 0)];
  return [1, 0, 2].map((normal) => {
    const [right, down] = [0, 1, 2].filter((axis) => axis !== normal);
    const node = Math.floor(grid.shape[normal] / 2);
    const at = formatLength(grid.origin[normal] + node * grid.spacing[normal], grid);
    return section(right, down, node * step[normal], `${"xyz"[normal]} = ${at}`);
  });
}

/** A section on axes of length, with depth downward. */
export function sectionPlot(
  { grid, axes, raster, place }: Section,
  options: { title: string; colours: ColourBar; places?: readonly Places[]; perRow?: number },
): Panel {
  const { title, colours, places = [], perRow } = options;
  const dimensions = grid.shape.length;
  const unit = lengthUnit(grid);
  const axisAlong = (axis: number, ends: Range): Axis => {
    const [from, to] = ends.map((end) => {
      const node = end * grid.shape[axis] - 0.5;
      return (grid.origin[axis] + node * grid.spacing[axis]) / unit.metres;
    });
    const name = axis === dimensions - 1 ? "Depth" : "xy"[axis];
    return { label: `${name} (${unit.name})`, range: [from, to] };
  };
  const series = places.map(({ points, ...style }) => {
    const [x, y] = axes.map((axis) =>
      new Float64Array(points.length / dimensions).map(
        (_, point) => points[point * dimensions + axis] / unit.metres,
      ),
    );
    return { ...style, x, y };
  });
  return imagePlot({
    title: place ? `${title} at ${place}` : title,
    x: axisAlong(axes[0], [0, 1]),
    y: axisAlong(axes[1], [1, 0]),
    smooth: colours.map === "diverging",
    raster,
    colours,
    series,
    perRow,
  });
}

/** A property of the medium: one panel in 2D, and three on one colour scale in 3D. */
export function propertyPlots(
  grid: Grid,
  property: Property,
  options: { title: string; label: string; range?: Range; places?: readonly Places[] },
): Panel[] {
  const values = typeof property === "number" ? [property] : property;
  const range = widened(options.range ?? extent([values]) ?? [0, 1]);
  const colours: ColourBar = { label: options.label, range, map: "sequential" };
  const sections = middleSections(grid, property);
  const perRow = sections.length > 1 ? 2 : 1;
  return sections.map((section) => sectionPlot(section, { ...options, colours, perRow }));
}
