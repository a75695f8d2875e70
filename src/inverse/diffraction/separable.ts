// Real interpolation along each axis of a complex array in turn, and its transpose.
import { volume } from "../../core/box.js";
import type { Reals } from "../../kernels/layout.js";
import type { Vector } from "../vectors.js";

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

/** Adds to `to` along an axis that is not the last, whose entries are runs of `run` numbers. */
function mapRuns(band: Band, transposed: boolean, run: number, from: Reals, to: Reals): void {
  const { columns, width, first, weights } = band;
  const rows = first.length;
  const blocks = from.length / run / (transposed ? rows : columns);
  for (let block = 0; block < blocks; block++)
    for (let i = 0; i < rows; i++)
      for (let j = 0; j < width; j++) {
        const weight = weights[i * width + j];
        const row = (block * rows + i) * run;
        const column = (block * columns + first[i] + j) * run;
        const source = transposed ? row : column;
        const target = transposed ? column : row;
        for (let at = 0; at < run; at++) to[target + at] += weight * from[source + at];
      }
}

/** The same along the last axis. */
function mapPairs(band: Band, transposed: boolean, from: Reals, to: Reals): void {
  const { columns, width, first, weights } = band;
  const rows = first.length;
  const blocks = from.length / 2 / (transposed ? rows : columns);
  for (let block = 0, row = 0; block < blocks; block++)
    for (let i = 0, w = 0; i < rows; i++, row += 2) {
      let column = 2 * (block * columns + first[i]);
      let re = transposed ? from[row] : 0;
      let im = transposed ? from[row + 1] : 0;
      if (transposed)
        for (const end = w + width; w < end; w++, column += 2) {
          to[column] += weights[w] * re;
          to[column + 1] += weights[w] * im;
        }
      else {
        for (const end = w + width; w < end; w++, column += 2) {
          re += weights[w] * from[column];
          im += weights[w] * from[column + 1];
        }
        to[row] = re;
        to[row + 1] = im;
      }
    }
}

/** Overwrites `out` with the product of one band for each axis, or of their transposes. */
export function mapAxes(bands: readonly Band[], transposed: boolean, x: Reals, out: Reals): void {
  const shape = bands.map(({ columns, first }) => (transposed ? first.length : columns));
  bands.reduce((from: Reals, band, axis) => {
    shape[axis] = transposed ? band.columns : band.first.length;
    if (axis === bands.length - 1) {
      mapPairs(band, transposed, from, out.fill(0));
      return out;
    }
    const to: Vector = new Float64Array(2 * volume(shape));
    mapRuns(band, transposed, 2 * volume(shape.slice(axis + 1)), from, to);
    return to;
  }, x);
}
