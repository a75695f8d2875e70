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

/** The coefficients of the polynomial through G at the knots of the cell that begins at this distance. */
function greenPiece({ shape, spacing, wavenumber }: Scattering, start: number): Float64Array {
  const c = new Float64Array(2 * KNOTS.length);
  KNOTS.forEach((t, i) => c.set(green(shape.length, wavenumber, spacing * (start + t)), 2 * i));
  for (let level = 1; level < KNOTS.length; level++)
    for (let e = c.length - 1; e >= 2 * level; e--)
      c[e] = (c[e] - c[e - 2]) / (KNOTS[e >> 1] - KNOTS[(e >> 1) - level]);
  // From those divided differences to powers.
  for (let level = KNOTS.length - 2; level >= 0; level--)
    for (let e = 2 * level; e < c.length - 2; e++) c[e] -= KNOTS[level] * c[e + 2];
  return c;
}

/** The pieces that have been found, since neighbouring points need nearly the same. */
const known = new WeakMap<Scattering, Map<number, Float64Array>>();
const MOST_KNOWN = 50_000;

function greenPieces(scattering: Scattering, nearest: number, count: number): Float64Array {
  const cache = known.get(scattering) ?? new Map<number, Float64Array>();
  known.set(scattering, cache);
  if (cache.size > MOST_KNOWN) cache.clear();
  const pieces = new Float64Array(2 * KNOTS.length * count);
  for (let piece = 0; piece < count; piece++) {
    const start = nearest + piece;
    if (!cache.has(start)) cache.set(start, greenPiece(scattering, start));
    pieces.set(cache.get(start)!, 2 * KNOTS.length * piece);
  }
  return pieces;
}

/** G(x − point), for a point outside. It is valid within the margins. */
export function sphericalWave(scattering: Scattering, indices: readonly number[]): Wave {
  const { shape } = scattering;
  const gaps = indices.map((index, axis) =>
    Math.max(0, MARGIN - index, index - (shape[axis] - 1 - MARGIN)),
  );
  const nearest = CLEARANCE + Math.floor(Math.hypot(...gaps) - CLEARANCE);
  const p = greenPieces(scattering, nearest, Math.ceil(Math.hypot(...shape)));
  const [sx, sy, sz] = asThreeAxes(indices, 0);
  return (x, y, from, to, out, at) => {
    const across = (x - sx) ** 2 + (y - sy) ** 2;
    for (let z = from; z < to; z++) {
      const beyond = Math.sqrt(across + (z - sz) * (z - sz)) - nearest;
      const piece = beyond | 0;
      const t = beyond - piece;
      const square = t * t;
      for (let c = 16 * piece, end = c + 2; c < end; c++) {
        const low = p[c] + t * p[c + 2] + square * (p[c + 4] + t * p[c + 6]);
        const high = p[c + 8] + t * p[c + 10] + square * (p[c + 12] + t * p[c + 14]);
        out[at++] = low + square * square * high;
      }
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
