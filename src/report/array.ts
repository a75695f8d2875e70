// A picture of any array, for `inspect`.
import { basename } from "node:path";
import { InputError } from "../core/errors.js";
import { formatShape, type PlacedArray, type StoredArray } from "../formats/array.js";
import { orient, regroup } from "../jobs/orient.js";
import { type Axis, extent, widened } from "./axis.js";
import { type Panel, renderPng } from "./figure.js";
import { type ColourBar, imagePlot, waveColours } from "./image-plot.js";
import { linePlot } from "./line-plot.js";
import { middleSections, propertyPlots } from "./sections.js";

/** An axis in the file's own measure, or by index where it has none. */
function axisOf(array: PlacedArray, axis: number, ends: readonly [number, number]): Axis {
  const step = array.spacing?.[axis];
  const start = step ? (array.origin?.[axis] ?? 0) : 0;
  const [from, to] = ends.map((end) => start + (end * array.shape[axis] - 0.5) * (step || 1));
  const time = array.time && axis === array.shape.length - 1;
  const name = time ? "Time" : (array.axes?.[axis].replace("z", "Depth") ?? `Axis ${axis + 1}`);
  return { label: `${name} (${step ? (time ? "s" : "m") : "index"})`, range: [from, to] };
}

function panelsOf(title: string, array: PlacedArray): Panel[] {
  const { shape, values, units: label = "" } = array;
  if (shape.length === 1) {
    const x = Float64Array.from(values, (_, at) => at);
    const series = [{ x, y: values, colour: "#1f77b4", line: "solid" as const }];
    return [linePlot({ title, x: { label: "Index" }, y: { label }, series })];
  }
  const [spacing, origin] = [array.spacing, array.origin].map((list) =>
    shape.map((_, axis) => list?.[axis] ?? 0),
  );
  const range = widened(extent([values]) ?? [0, 1]);
  if (array.axes && !array.time && spacing.every((step) => step > 0) && range[0] >= 0)
    return propertyPlots({ shape, spacing, origin }, values, { title, label });

  const sections = middleSections({ shape, spacing, origin }, values);
  const colours: ColourBar =
    range[0] < 0 ? waveColours(label, sections[0].raster) : { label, range, map: "sequential" };
  return sections.map(({ axes, raster }) =>
    imagePlot({
      title: sections.length > 1 ? `${title}, middle section` : title,
      x: axisOf(array, axes[0], [0, 1]),
      y: axisOf(array, axes[1], [1, 0]),
      raster,
      colours,
      perRow: sections.length > 1 ? 2 : 1,
      height: 320,
    }),
  );
}

/** An electron microscope's map or images: in Å, and with no axis called depth. */
function mapPanels(title: string, stored: StoredArray): Panel[] {
  if (stored.shape.length === 1) return panelsOf(title, stored);
  const flat = stored.shape.length === 2;
  const array = flat ? orient(stored, "yx", "xy") : orient(stored, stored.axes!);
  const { shape, values } = array;
  const axis = (at: number): Axis => {
    const step = array.spacing?.[at];
    const label = `${array.axes![at]} (${step ? "Å" : "index"})`;
    return { label, range: [0, shape[at] * (step ? step * 1e10 : 1)] };
  };
  const colours: ColourBar = {
    label: "",
    range: widened(extent([values]) ?? [0, 1]),
    map: "sequential",
  };
  const grid = { shape, spacing: shape.map(() => 1), origin: shape.map(() => 0) };
  return middleSections(grid, values).map(({ axes, raster }) => {
    const { label, range } = axis(axes[1]);
    return imagePlot({
      title: flat ? title : `${title}, middle section`,
      x: axis(axes[0]),
      y: { label, range: [range![1], range![0]] },
      raster,
      colours,
      perRow: flat ? 1 : 2,
      height: 320,
    });
  });
}

/** A PNG of a real array: a curve, a section or three sections. Unnamed axes are drawn as stored, the last downward. */
export function drawArray(path: string, stored: StoredArray): Promise<Buffer> {
  const array = regroup(stored, undefined);
  const { shape, axes } = array;
  if (
    shape.length < 1 ||
    shape.length > 3 ||
    shape.includes(0) ||
    (shape.length === 1 && shape[0] > 100_000)
  )
    throw new InputError(`${path}: an array of ${formatShape(shape)} cannot be drawn; set shape`);
  if (array.format === "mrc") return renderPng(mapPanels(basename(path), array));
  const named = axes?.length === shape.length && !axes.includes("?");
  return renderPng(
    panelsOf(basename(path), named ? orient(array, axes) : { ...array, axes: undefined }),
  );
}
