import { figureWidth, ink, type Panel, write } from "./figure.js";
import { margin, plot, type Series } from "./plot.js";

export interface PolarPlot {
  readonly title: string;
  /** The values at the centre and on the rim, and how many rings divide that range. */
  readonly range: readonly [number, number];
  readonly rings: number;
  /** Follows the number on the rim. */
  readonly unit: string;
  /** `x` is the angle in radians, clockwise from the right, and `y` the value. */
  readonly series: readonly Series[];
  readonly perRow?: number;
}

/** The rim's radius, as a share of half the plot's side. */
const RIM = 0.86;

/** Curves around a centre. Values below the range are drawn there. */
export function polarPlot({ title, range, rings, unit, series, perRow = 2 }: PolarPlot): Panel {
  const side = Math.floor(figureWidth / perRow) - margin.left - margin.right;
  const [least, most] = range;
  const radius = (value: number): number => (RIM * Math.max(0, value - least)) / (most - least);
  const placed = series.map(({ x, y, ...style }) => ({
    ...style,
    x: Array.from(x, (angle, at) => radius(y[at]) * Math.cos(angle)),
    y: Array.from(x, (angle, at) => radius(y[at]) * Math.sin(angle)),
  }));
  return plot({
    title,
    x: { label: "", range: [-1, 1] },
    y: { label: "", range: [1, -1] },
    width: side,
    height: side,
    series: placed,
    bare: true,
    paint(pen, area) {
      const at = (r: number, angle: number): [number, number] => [
        area.x(r * Math.cos(angle)),
        area.y(r * Math.sin(angle)),
      ];
      pen.lineWidth = 1;
      for (let degrees = 0; degrees < 360; degrees += 30) {
        const angle = (degrees * Math.PI) / 180;
        pen.strokeStyle = "#d5d9e0";
        pen.beginPath();
        pen.moveTo(...at(0, 0));
        pen.lineTo(...at(RIM, angle));
        pen.stroke();
        write(pen, `${degrees}°`, ...at(RIM + 0.09, angle));
      }
      for (let ring = 1; ring <= rings; ring++) {
        const r = (RIM * ring) / rings;
        pen.strokeStyle = ring === rings ? ink : "#d5d9e0";
        pen.beginPath();
        pen.arc(...at(0, 0), (r * side) / 2, 0, 2 * Math.PI);
        pen.stroke();
        const value = String(least + ((most - least) * ring) / rings).replace("-", "−");
        const label = ring === rings ? `${value} ${unit}` : value;
        write(pen, label, ...at(r - 0.04, (-105 * Math.PI) / 180), { size: 11 });
      }
    },
  });
}
