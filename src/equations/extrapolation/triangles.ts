// The triangle sweep. The samples' cone of dependence is tiled with triangles of its own shape, and
// each gets a small fit of its own from the edges upwind of it, row after row. A standing triangle
// has one such edge, its base. A hanging one, between two of those, has the broken line of two.
import type { Complex } from "../../linalg/complex.js";
import type { Place, Sample, Wave, WaveFitter } from "./wave.js";

/** Samples on an edge for each period of the fastest wave along it, and at least this many in all. */
const [PER_PERIOD, FEWEST_SAMPLES] = [6, 32];
/** A fit takes in this many triangles' widths on either side of what it must. */
const OVERLAP = 1.5;

/**
 * The rays of steepest slope through a place, each as the x at which it crosses y = 0. What lies
 * upwind of a place has a greater `left` and a lesser `right`.
 */
export function raysThrough({ x, y }: Place, slope: number): { left: number; right: number } {
  return { left: x - y * slope, right: x + y * slope };
}

/** A wave throughout the cone of a line of samples, from `count` triangles in the first row. */
export function sweepTriangles(
  fitter: WaveFitter,
  samples: readonly Sample[],
  count: number,
): Wave {
  const { slope, aperture } = fitter;
  const base = samples.reduce((most, { y }) => Math.max(most, y), -Infinity);
  const start = raysThrough(samples[0], slope).left + base * slope;
  const width = (raysThrough(samples.at(-1)!, slope).right - base * slope - start) / count;
  const height = width / (2 * slope);
  const corner = (row: number, i: number): Place => ({
    x: start + (i + row / 2) * width,
    y: base + row * height,
  });
  let misfit = 0;

  /** The wave between two corners and upwind of them, from the part of the front in their cone. */
  const fitUnder = (from: Place, to: Place, front: readonly Sample[]): Wave => {
    const low = raysThrough(from, slope).left - OVERLAP * width;
    const high = raysThrough(to, slope).right + OVERLAP * width;
    const first = front.findIndex((sample) => raysThrough(sample, slope).left >= low);
    const last = front.findLastIndex((sample) => raysThrough(sample, slope).right <= high);
    const wave = fitter.fit(front.slice(first, last + 1));
    misfit = Math.max(misfit, wave.misfit);
    return wave;
  };
  const steps =
    Math.ceil((PER_PERIOD * width * Math.sin(aperture)) / (2 * Math.PI)) + FEWEST_SAMPLES;
  /** Closer together towards the ends, where a fit is least constrained. */
  const sampleEdge = (wave: Wave, from: Place, to: Place): Sample[] =>
    Array.from({ length: steps + 1 }, (_, step) => {
      const t = Math.sin((Math.PI * step) / (2 * steps)) ** 2;
      const place = { x: from.x + t * (to.x - from.x), y: from.y + t * (to.y - from.y) };
      return { ...place, value: wave.at(place) };
    });

  const rows: { standing: Wave[]; hanging: Wave[] }[] = [];
  for (let row = 0, front = samples; row < count; row++) {
    const [low, high] = [row, row + 1].map((of) => (i: number) => corner(of, i));
    const standing = Array.from({ length: count - row }, (_, i) =>
      fitUnder(low(i), low(i + 1), front),
    );
    const zigzag = standing.flatMap((wave, i) => [
      ...sampleEdge(wave, low(i), high(i)),
      ...sampleEdge(wave, high(i), low(i + 1)),
    ]);
    const hanging = standing.slice(1).map((_, i) => fitUnder(high(i), high(i + 1), zigzag));
    front = hanging.flatMap((wave, i) => sampleEdge(wave, high(i), high(i + 1)));
    rows.push({ standing, hanging });
  }

  const clamp = (index: number, length: number): number =>
    Math.max(0, Math.min(length - 1, Math.floor(index)));
  const at = (place: Place): Complex => {
    const row = clamp((place.y - base) / height, count);
    const { standing, hanging } = rows[row];
    const { x, y } = corner(row, 0);
    const { left, right } = raysThrough({ x: place.x - x, y: Math.max(0, place.y - y) }, slope);
    const [i, j] = [left, right].map((along) => clamp(along / width, standing.length));
    return (i === j ? standing[i] : hanging[i]).at(place);
  };
  return { misfit, at };
}
