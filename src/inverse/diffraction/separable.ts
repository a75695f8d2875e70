// Real interpolation along each axis of a complex array in turn.
import { volume } from "../../core/box.js";
import type { Reals } from "../../kernels/layout.js";

/** A banded matrix. Row i has `width` weights, for the columns from first[i] on. */
export interface Band {
  readonly columns: number;
  readonly width: number;
  readonly first: Int32Array;
  readonly weights: Float64Array;
}

export function identityBand(size: number): Band {
  const first = new Int32Array(size).map((_, i) => i);
  return { columns: size, width: 1, first, weights: new Float64Array(size).fill(1) };
}

/** For a band whose `first` never falls. */
export function transposed(band: Band): Band {
  const rows = band.first.length;
  const rowsBefore = (column: number): number => band.first.filter((at) => at < column).length;
  const spans = Array.from({ length: band.columns }, (_, column) => [
    rowsBefore(column + 1 - band.width),
    rowsBefore(column + 1),
  ]);
  const width = spans.reduce((most, [low, high]) => Math.max(most, high - low), 1);
  const first = Int32Array.from(spans, ([low]) => Math.min(low, rows - width));
  const weights = new Float64Array(band.columns * width);
  band.weights.forEach((weight, at) => {
    const row = Math.floor(at / band.width);
    const column = band.first[row] + (at % band.width);
    weights[column * width + row - first[column]] = weight;
  });
  return { columns: rows, width, first, weights };
}

/** Four complex lines side by side, whose eight sums keep the processor's adders busy. */
const LANES = 8;

function mapLanes({ width, first, weights }: Band, from: Float64Array, to: Float64Array): void {
  for (let i = 0, w = 0, out = 0; i < first.length; i++, out += LANES) {
    // prettier-ignore
    let a = 0, b = 0, c = 0, d = 0, e = 0, f = 0, g = 0, h = 0;
    for (let at = LANES * first[i], end = w + width; w < end; w++, at += LANES) {
      const weight = weights[w];
      a += weight * from[at];
      b += weight * from[at + 1];
      c += weight * from[at + 2];
      d += weight * from[at + 3];
      e += weight * from[at + 4];
      f += weight * from[at + 5];
      g += weight * from[at + 6];
      h += weight * from[at + 7];
    }
    to[out] = a;
    to[out + 1] = b;
    to[out + 2] = c;
    to[out + 3] = d;
    to[out + 4] = e;
    to[out + 5] = f;
    to[out + 6] = g;
    to[out + 7] = h;
  }
}

/** Along an axis whose entries are `run` numbers apart. */
function mapAxis(band: Band, run: number, from: Reals, to: Reals): void {
  const [columns, rows] = [band.columns, band.first.length];
  const [before, after] = [columns, rows].map((count) => new Float64Array(LANES * count));
  const startOf = (line: number, count: number): number =>
    (line - (line % run)) * count + (line % run);
  for (let line = 0, lines = to.length / rows; line < lines; line += LANES) {
    const lanes = Math.min(LANES, lines - line);
    for (let lane = 0; lane < lanes; lane++)
      for (let i = 0, at = startOf(line + lane, columns); i < columns; i++, at += run)
        before[LANES * i + lane] = from[at];
    mapLanes(band, before, after);
    for (let lane = 0; lane < lanes; lane++)
      for (let i = 0, at = startOf(line + lane, rows); i < rows; i++, at += run)
        to[at] = after[LANES * i + lane];
  }
}

/** Overwrites `out` with the product of one band for each axis. */
export function mapAxes(bands: readonly Band[], x: Reals, out: Reals): void {
  const shape = bands.map(({ columns }) => columns);
  bands.reduce((from: Reals, band, axis) => {
    shape[axis] = band.first.length;
    const to = axis === bands.length - 1 ? out : new Float64Array(2 * volume(shape));
    mapAxis(band, 2 * volume(shape.slice(axis + 1)), from, to);
    return to;
  }, x);
}
