import { type Axis, shareAlong, ticksOf } from "./axis.js";
import { ink, type Panel, type Pen, write } from "./figure.js";
import { drawMarkers, type Marker } from "./markers.js";

/** Points in the axes' units. Those that the axes cannot show are left out, and break a line. */
export interface Series {
  readonly x: ArrayLike<number>;
  readonly y: ArrayLike<number>;
  readonly colour: string;
  readonly line?: "solid" | "dashed";
  readonly marker?: Marker;
  /** Its entry in the legend. */
  readonly label?: string;
}

export interface Plot {
  readonly title: string;
  readonly x: Axis;
  readonly y: Axis;
  /** The size of the area inside the axes, in whole pixels. */
  readonly width: number;
  readonly height: number;
  readonly series?: readonly Series[];
  /** Room to keep free right of the axes. */
  readonly beside?: number;
  /** Whether to leave out the frame, ticks and labels of the axes. */
  readonly bare?: boolean;
  /** Draws what lies under the series. */
  paint?(pen: Pen, area: Area): void;
}

/** The area inside a plot's axes, in the figure's pixels. */
export interface Area {
  readonly left: number;
  readonly top: number;
  readonly width: number;
  readonly height: number;
  /** The pixel at which a value lies. */
  x(value: number): number;
  y(value: number): number;
}

/** Pixels around the axes, for title, ticks and labels. */
export const margin = { left: 72, right: 24, top: 38, bottom: 46 };
const legendRow = 20;

/** Axes with a title, series and a legend: what every kind of plot is drawn on. */
export function plot(spec: Plot): Panel {
  const { width, height, series = [] } = spec;
  const room = width + (spec.beside ?? margin.right);
  const legend = layOutLegend(series, room);
  const legendHeight = legendRow * ((legend.at(-1)?.row ?? -1) + 1);
  return {
    width: margin.left + Math.max(room, widthOf(spec.title, 14)),
    height: margin.top + height + margin.bottom + legendHeight,
    draw(pen, panelLeft, panelTop) {
      const [left, top] = [panelLeft + margin.left, panelTop + margin.top];
      const x = (value: number): number => left + width * shareAlong(spec.x, value);
      const y = (value: number): number => top + height * (1 - shareAlong(spec.y, value));
      const area = { left, top, width, height, x, y };
      spec.paint?.(pen, area);
      write(pen, spec.title, left, top - 20, { align: "left", size: 14 });
      if (!spec.bare) drawAxes(pen, area, spec);
      for (const one of series) drawSeries(pen, one, pixelsOf(one, area));
      for (const { entry, across, row } of legend)
        drawKey(pen, entry, left + across, top + height + margin.bottom + 7 + row * legendRow);
    },
  };
}

/** A legend by itself, for a row of plots that show the same series. */
export function legendPanel(series: readonly Series[], width: number): Panel {
  const legend = layOutLegend(series, width - margin.left - margin.right);
  return {
    width,
    height: legendRow * ((legend.at(-1)?.row ?? -1) + 1),
    draw(pen, left, top) {
      for (const { entry, across, row } of legend)
        drawKey(pen, entry, left + margin.left + across, top + 7 + row * legendRow);
    },
  };
}

/** An estimate, since panels are sized before there is a pen to measure with. */
function widthOf(text: string, size: number): number {
  return Math.ceil(0.56 * size * text.length);
}

function layOutLegend(
  series: readonly Series[],
  room: number,
): { entry: Series; across: number; row: number }[] {
  let [across, row] = [0, 0];
  return series.flatMap((entry) => {
    if (!entry.label) return [];
    const width = 42 + widthOf(entry.label, 12);
    if (across > 0 && across + width > room + 16) [across, row] = [0, row + 1];
    across += width;
    return { entry, across: across - width, row };
  });
}

function drawKey(pen: Pen, entry: Series, left: number, middle: number): void {
  const along = (across: number): [number, number] => [left + across, middle];
  drawSeries(pen, { ...entry, marker: undefined }, [along(0), along(20)]);
  if (entry.marker)
    drawMarkers(pen, entry.marker, entry.colour, [
      [left + 10, middle + (entry.marker === "triangle" ? 4 : 0)],
    ]);
  write(pen, entry.label!, left + 25, middle, { align: "left" });
}

/** About how many ticks suit an axis of this many pixels. */
export const tickCount = {
  x: (width: number): number => width / 95,
  y: (height: number): number => height / 50,
};

function drawAxes(pen: Pen, area: Area, spec: Plot): void {
  const { left, top, width, height } = area;
  const bottom = top + height;
  pen.strokeStyle = pen.fillStyle = ink;
  pen.lineWidth = 1;
  pen.strokeRect(left - 0.5, top - 0.5, width + 1, height + 1);
  for (const { value, text } of ticksOf(spec.x, tickCount.x(width))) {
    pen.fillRect(Math.floor(area.x(value)), bottom, 1, 5);
    write(pen, text, area.x(value), bottom + 15);
  }
  let widest = 0;
  for (const { value, text } of ticksOf(spec.y, tickCount.y(height))) {
    pen.fillRect(left - 5, Math.floor(area.y(value)), 5, 1);
    widest = Math.max(widest, write(pen, text, left - 8, area.y(value), { align: "right" }));
  }
  write(pen, spec.x.label, left + width / 2, bottom + 33);
  const labelAt = left - Math.min(widest + 22, margin.left - 8);
  write(pen, spec.y.label, labelAt, top + height / 2, { turned: true });
}

type Pixel = readonly [number, number];

function pixelsOf({ x, y }: Series, area: Area): (Pixel | undefined)[] {
  const within = (pixel: number, start: number, length: number): boolean =>
    pixel >= start - 1 && pixel <= start + length + 1;
  return Array.from(x, (value, at) => {
    const pixel = [area.x(value), area.y(y[at])] as const;
    const shown =
      within(pixel[0], area.left, area.width) && within(pixel[1], area.top, area.height);
    return shown ? pixel : undefined;
  });
}

function drawSeries(pen: Pen, series: Series, pixels: (Pixel | undefined)[]): void {
  if (series.line) {
    pen.strokeStyle = series.colour;
    // Lines of one pixel are drawn many times faster, and show more of a long series.
    pen.lineWidth = pixels.length > 100 ? 1 : 1.6;
    pen.setLineDash(series.line === "dashed" ? [6, 4] : []);
    pen.beginPath();
    pixels.forEach((pixel, at) => {
      if (pixel && pixels[at - 1]) pen.lineTo(...pixel);
      else if (pixel) pen.moveTo(...pixel);
    });
    pen.stroke();
    pen.setLineDash([]);
  }
  // A point with no neighbour would not show on a line.
  const marked = pixels.filter(
    (pixel, at): pixel is Pixel =>
      pixel !== undefined && (series.marker !== undefined || !(pixels[at - 1] ?? pixels[at + 1])),
  );
  drawMarkers(pen, series.marker ?? "dot", series.colour, marked);
}
