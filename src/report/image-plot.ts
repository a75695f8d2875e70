import { type Axis, type Range, shareAlong, ticksOf } from "./axis.js";
import { type ColourMap, colourMaps, levels } from "./colours.js";
import { figureWidth, ink, type Panel, type Pen, write } from "./figure.js";
import { type Area, margin, plot, type Series, tickCount } from "./plot.js";

/** A two-dimensional view of an array: `values[start + column·steps[0] + row·steps[1]]`. */
export interface Raster {
  readonly values: ArrayLike<number>;
  /** Columns, then rows. Row 0 is drawn at the top. */
  readonly shape: readonly [number, number];
  readonly steps: readonly [number, number];
  readonly start: number;
}

/** What the colours mean. Values past the range take its end colours, and NaN is grey. */
export interface ColourBar {
  readonly label: string;
  readonly range: Range;
  readonly map: ColourMap;
}

export interface ImagePlot {
  readonly title: string;
  /** The ranges reach to the outer edges of the first and last cells. */
  readonly x: Axis;
  readonly y: Axis;
  readonly raster: Raster;
  readonly colours: ColourBar;
  /** Interpolate between the values, instead of showing a cell for each. */
  readonly smooth?: boolean;
  readonly series?: readonly Series[];
  /** How many such panels fill a row of the figure. */
  readonly perRow?: number;
  /** In pixels. By default both axes have the same scale, unless that would leave a sliver. */
  readonly height?: number;
}

const barRoom = 100;

/** An array as colours, with a colour bar. */
export function imagePlot(spec: ImagePlot): Panel {
  const table = colourMaps[spec.colours.map];
  const [width, height] = sizeOf(spec);
  return plot({
    ...spec,
    width,
    height,
    beside: barRoom,
    paint(pen, area) {
      paintRaster(pen, area, spec.raster, spec.colours.range, table, spec.smooth ?? false);
      paintBar(pen, area, spec.colours, table);
    },
  });
}

function sizeOf({ x, y, perRow = 1, height }: ImagePlot): [number, number] {
  const widest = Math.floor(figureWidth / perRow) - margin.left - barRoom;
  if (height) return [widest, height];
  const aspect = Math.abs((x.range[1] - x.range[0]) / (y.range[1] - y.range[0]));
  const width = Math.min(widest, 440 * aspect);
  return [Math.round(Math.max(width, 160)), Math.round(Math.max(width / aspect, 120))];
}

/** For each pixel along an axis, where the two values around it are stored, and the second's weight. */
function sampling(
  pixels: number,
  count: number,
  step: number,
  smooth: boolean,
): { first: Float64Array; second: Float64Array; weight: Float64Array } {
  const [first, second, weight] = [0, 1, 2].map(() => new Float64Array(pixels));
  for (let pixel = 0; pixel < pixels; pixel++) {
    const exact = Math.max(0, Math.min(count - 1, ((pixel + 0.5) * count) / pixels - 0.5));
    const place = smooth ? exact : Math.round(exact);
    first[pixel] = Math.floor(place) * step;
    second[pixel] = Math.ceil(place) * step;
    weight[pixel] = place - Math.floor(place);
  }
  return { first, second, weight };
}

function paintRaster(
  pen: Pen,
  { left, top, width, height }: Omit<Area, "x" | "y">,
  { values, shape, steps, start }: Raster,
  [low, high]: Range,
  table: Uint32Array,
  smooth: boolean,
): void {
  const image = pen.createImageData(width, height);
  const pixels = new Uint32Array(image.data.buffer, image.data.byteOffset, width * height);
  const columns = sampling(width, shape[0], steps[0], smooth);
  const { first, second, weight } = sampling(height, shape[1], steps[1], smooth);
  const gain = levels / (high - low);
  const paintColumn = (column: number, a: number, b: number, across: number): void => {
    for (let row = 0; row < height; row++) {
      const upper = values[a + first[row]] * (1 - across) + values[b + first[row]] * across;
      const lower = values[a + second[row]] * (1 - across) + values[b + second[row]] * across;
      const level = (upper + (lower - upper) * weight[row] - low) * gain;
      const entry = level >= levels ? levels - 1 : level >= 0 ? level | 0 : level < 0 ? 0 : levels;
      pixels[row * width + column] = table[entry];
    }
  };
  for (let at = 0; at < width; at++)
    paintColumn(at, start + columns.first[at], start + columns.second[at], columns.weight[at]);
  pen.putImageData(image, left, top);
}

function paintBar(pen: Pen, area: Area, bar: ColourBar, table: Uint32Array): void {
  const { top, height } = area;
  const [left, width] = [area.left + area.width + 12, 12];
  const values = Float32Array.from({ length: levels }, (_, level) => levels - 0.5 - level);
  const ramp: Raster = { values, shape: [1, levels], steps: [0, 1], start: 0 };
  paintRaster(pen, { left, top, width, height }, ramp, [0, levels], table, false);
  pen.strokeStyle = pen.fillStyle = ink;
  pen.lineWidth = 1;
  pen.strokeRect(left - 0.5, top - 0.5, width + 1, height + 1);
  let widest = 0;
  for (const { value, text } of ticksOf(bar, Math.max(4, tickCount.y(height)))) {
    const y = top + height * (1 - shareAlong(bar, value));
    pen.fillRect(left + width, Math.floor(y), 4, 1);
    widest = Math.max(widest, write(pen, text, left + width + 7, y, { align: "left" }));
  }
  write(pen, bar.label, left + width + Math.min(widest + 18, 68), top + height / 2, {
    turned: true,
  });
}

/** Colours for a wave: centred on zero, with the strongest values clipped so that the rest show. */
export function waveColours(label: string, { values, shape, steps, start }: Raster): ColourBar {
  const count = shape[0] * shape[1];
  // The golden ratio spreads the sample evenly without falling in step with rows or waves.
  const sample = Float64Array.from({ length: Math.min(count, 1000) }, (_, at) => {
    const cell = count <= 1000 ? at : Math.floor(((at * 0.6180339887) % 1) * count);
    return Math.abs(
      values[start + Math.floor(cell / shape[1]) * steps[0] + (cell % shape[1]) * steps[1]],
    );
  });
  const sizes = sample.filter((size) => size > 0 && size < Infinity).sort();
  const limit = sizes[Math.floor(0.98 * sizes.length)] ?? 1;
  return { label, range: [-limit, limit], map: "diverging" };
}
