// Points and directions as weights on the unknowns. A source uses the same weights as a receiver in
// its place, so reciprocity holds to the solver's tolerance.
import { asThreeAxes, type Shape } from "../../core/box.js";
import { green } from "./green.js";
import { lagrangeWeights } from "./lagrange.js";
import { LEAST_NODES, MARGIN, type Scattering } from "./scatterer.js";

/** A point in metres, as real indices of the unknowns. */
export function indicesOf(
  { grid, offset, spacing }: Scattering,
  point: Iterable<number>,
): number[] {
  return Array.from(point, (metres, axis) => {
    const index = (metres - grid.origin[axis]) / spacing + offset[axis];
    return Math.abs(index - Math.round(index)) < 1e-9 ? Math.round(index) : index;
  });
}

/** From this many cells away, the trapezoidal rule integrates G as it is. */
const CLEARANCE = 1.5;

/** Whether a point is clear of the potential, and so needs no interpolation. */
export function isOutside(shape: Shape, indices: readonly number[]): boolean {
  const edge = MARGIN - CLEARANCE;
  return indices.some((index, axis) => index < edge || index > shape[axis] - 1 - edge);
}

/** Interpolation of tenth order at a point that is not outside. */
export function interpolation(
  shape: Shape,
  indices: readonly number[],
): { nodes: number[]; weights: number[] } {
  let [nodes, weights] = [[0], [1]];
  indices.forEach((index, axis) => {
    const centred = Math.floor(index) - LEAST_NODES / 2 + 1;
    const first = Math.max(0, Math.min(shape[axis] - LEAST_NODES, centred));
    const along = lagrangeWeights(index - first, new Float64Array(LEAST_NODES));
    const used = [...along.keys()].filter((i) => along[i] !== 0);
    nodes = nodes.flatMap((node) => used.map((i) => node * shape[axis] + first + i));
    weights = weights.flatMap((weight) => used.map((i) => weight * along[i]));
  });
  return { nodes, weights };
}

/** Writes a wave's values at the unknowns from ≤ z < to of the line (x, y), from `out[at]` on. */
export type Wave = (
  x: number,
  y: number,
  from: number,
  to: number,
  out: Float64Array,
  at: number,
) => void;

/** e^{ik d·x}, for a unit vector d. */
export function planeWave(scattering: Scattering, direction: ArrayLike<number>): Wave {
  const { shape, spacing, wavenumber, grid, offset } = scattering;
  const phases = shape.map((n, axis) => {
    const values = new Float64Array(2 * n);
    for (let i = 0; i < n; i++) {
      const metres = grid.origin[axis] + (i - offset[axis]) * spacing;
      values[2 * i] = Math.cos(wavenumber * direction[axis] * metres);
      values[2 * i + 1] = Math.sin(wavenumber * direction[axis] * metres);
    }
    return values;
  });
  const [px, py, pz] = phases.length === 3 ? phases : [phases[0], Float64Array.of(1, 0), phases[1]];
  return (x, y, from, to, out, at) => {
    const re = px[2 * x] * py[2 * y] - px[2 * x + 1] * py[2 * y + 1];
    const im = px[2 * x] * py[2 * y + 1] + px[2 * x + 1] * py[2 * y];
    for (let z = 2 * from; z < 2 * to; z += 2) {
      out[at++] = re * pz[z] - im * pz[z + 1];
      out[at++] = re * pz[z + 1] + im * pz[z];
    }
  };
}

/** Chebyshev's points in one cell of distance. They give G to nine digits at six cells a wavelength. */
const KNOTS = Float64Array.from(
  { length: 8 },
  (_, i) => (1 - Math.cos((Math.PI * (i + 0.5)) / 8)) / 2,
);

/** For each cell of distance from `nearest` on, the divided differences of G at the knots. */
function greenPieces(scattering: Scattering, nearest: number, count: number): Float64Array {
  const { shape, spacing, wavenumber } = scattering;
  const pieces = new Float64Array(2 * KNOTS.length * count);
  for (let piece = 0; piece < count; piece++) {
    const c = pieces.subarray(2 * KNOTS.length * piece);
    KNOTS.forEach((t, i) =>
      c.set(green(shape.length, wavenumber, spacing * (nearest + piece + t)), 2 * i),
    );
    for (let level = 1; level < KNOTS.length; level++)
      for (let e = 2 * KNOTS.length - 1; e >= 2 * level; e--)
        c[e] = (c[e] - c[e - 2]) / (KNOTS[e >> 1] - KNOTS[(e >> 1) - level]);
  }
  return pieces;
}

/** G(x − point), for a point outside. It is valid within the margins. */
export function sphericalWave(scattering: Scattering, indices: readonly number[]): Wave {
  const { shape } = scattering;
  const gaps = indices.map((index, axis) =>
    Math.max(0, MARGIN - index, index - (shape[axis] - 1 - MARGIN)),
  );
  const nearest = Math.hypot(...gaps) - 0.01;
  const pieces = greenPieces(scattering, nearest, Math.ceil(Math.hypot(...shape)));
  const [sx, sy, sz] = asThreeAxes(indices, 0);
  return (x, y, from, to, out, at) => {
    const across = (x - sx) ** 2 + (y - sy) ** 2;
    for (let z = from; z < to; z++) {
      const beyond = Math.sqrt(across + (z - sz) * (z - sz)) - nearest;
      const piece = beyond | 0;
      const t = beyond - piece;
      let re = 0;
      let im = 0;
      for (let i = 7, c = 16 * piece + 14; i >= 0; i--, c -= 2) {
        re = re * (t - KNOTS[i]) + pieces[c];
        im = im * (t - KNOTS[i]) + pieces[c + 1];
      }
      out[at++] = re;
      out[at++] = im;
    }
  };
}

/** Some unknowns from ≤ z < to of the line (x, y), of which `node` is the first. */
export type Span = readonly [x: number, y: number, from: number, to: number, node: number];

/** For each line along z that has any potential, the span that holds it. */
export function spansOf(shape: Shape, q: Float64Array): Span[] {
  const [nx, ny, nz] = asThreeAxes(shape, 1);
  const isZero = (node: number): boolean => q[2 * node] === 0 && q[2 * node + 1] === 0;
  const spans: Span[] = [];
  for (let x = 0, start = 0; x < nx; x++)
    for (let y = 0; y < ny; y++, start += nz) {
      let [from, to] = [0, nz];
      while (from < to && isZero(start + from)) from++;
      while (from < to && isZero(start + to - 1)) to--;
      if (from < to) spans.push([x, y, from, to, start + from]);
    }
  return spans;
}
