// The scattered field at receivers and at infinity. Within the grid it is interpolated. Outside, it
// is the sum −hᵈ Σ G(x − xⱼ) qⱼ uⱼ over the total field u.
import type { Task } from "../../kernels/host.js";
import { kernels } from "../../kernels/index.js";
import { type Block, rowsOf } from "../../linalg/block.js";
import { type Complex, scaled, times } from "../../linalg/complex.js";
import { counting } from "../../linalg/packed.js";
import { farFieldFactor } from "./green.js";
import { indicesOf, interpolation, isOutside, planeWave, type Span, spansOf } from "./probes.js";
import { sphericalWave, type Wave } from "./probes.js";
import type { Scattering } from "./scatterer.js";

/** Where the scattered field is wanted. Both are [point][axis]. */
export interface Observers {
  /** In metres. */
  readonly points: Float64Array;
  /** Unit vectors. Far along one, the field is its pattern times e^{ikr} r^{(1−d)/2}. */
  readonly directions: Float64Array;
}

interface Observing extends Observers {
  readonly scattering: Scattering;
  readonly q: Float64Array;
  readonly scattered: Block;
  /** Becomes q times the total field. */
  readonly incident: Block;
  /** [shot][the points, then the directions][re, im] */
  readonly out: Float64Array;
}

/** Observers that share one pass over the field. */
const GROUP = 16;

function induce({ q, scattered, incident: { width, values } }: Observing, span: Span): void {
  const [, , from, to, first] = span;
  for (let node = first; node < first + to - from; node++)
    for (let at = 2 * width * node, end = at + width; at < end; at++) {
      const re = values[at] + scattered.values[at];
      const im = values[at + width] + scattered.values[at + width];
      values[at] = q[2 * node] * re - q[2 * node + 1] * im;
      values[at + width] = q[2 * node] * im + q[2 * node + 1] * re;
    }
}

/** For each wave, a row of Σ wave·v over the spans. */
function integrate(waves: readonly Wave[], v: Block, spans: readonly Span[]): Float64Array {
  const longest = spans.reduce((most, [, , from, to]) => Math.max(most, to - from), 0);
  const sums = new Float64Array(2 * v.width * waves.length);
  const values = new Float64Array(2 * longest * waves.length);
  const [start, columns] = [new Int32Array(waves.length + 1), new Int32Array(values.length / 2)];
  const inOrder = counting(longest);
  for (const [x, y, from, to, node] of spans) {
    const some = inOrder.subarray(0, to - from);
    waves.forEach((wave, w) => {
      wave(x, y, from, to, values, 2 * start[w]);
      columns.set(some, start[w]);
      start[w + 1] = start[w] + some.length;
    });
    const line = rowsOf(v, node, node + some.length).values;
    kernels.addSparseProduct(sums, { start, columns, values }, line, v.width);
  }
  return sums;
}

function interpolate(scattering: Scattering, u: Block, indices: number[]): Float64Array {
  const { nodes, weights } = interpolation(scattering.shape, indices);
  const row = new Float64Array(2 * u.width);
  for (let e = 0; e < nodes.length; e++)
    for (let c = 0; c < row.length; c++) row[c] += weights[e] * u.values[row.length * nodes[e] + c];
  return row;
}

export const observeTask: Task<Observing> = {
  name: "scattering/observe",
  shared: true,
  run(job, team) {
    const { scattering, points, directions, q, scattered, incident, out } = job;
    const { shape, spacing, wavenumber } = scattering;
    const [d, { width }] = [shape.length, scattered];
    const [near, all] = [points.length / d, (points.length + directions.length) / d];
    const store = (observer: number, row: Float64Array, factor: Complex): void => {
      for (let c = 0; c < width; c++)
        out.set(times(factor, [row[c], row[width + c]]), 2 * (c * all + observer));
    };
    const spans = spansOf(shape, q);
    team.shareRange(spans.length, 16, (first, end) =>
      spans.slice(first, end).forEach((span) => induce(job, span)),
    );
    team.shareRange(all, GROUP, (first, end) => {
      const summed: { observer: number; wave: Wave; factor: Complex }[] = [];
      for (let observer = first; observer < end; observer++) {
        if (observer >= near) {
          const toward = directions.subarray((observer - near) * d, (observer - near + 1) * d);
          const wave = planeWave(
            scattering,
            toward.map((x) => -x),
          );
          summed.push({ observer, wave, factor: farFieldFactor(d, wavenumber) });
          continue;
        }
        const indices = indicesOf(scattering, points.subarray(observer * d, (observer + 1) * d));
        if (isOutside(shape, indices))
          summed.push({ observer, wave: sphericalWave(scattering, indices), factor: [1, 0] });
        else store(observer, interpolate(scattering, scattered, indices), [1, 0]);
      }
      if (summed.length === 0) return;
      const sums = integrate(
        summed.map(({ wave }) => wave),
        incident,
        spans,
      );
      summed.forEach(({ observer, factor }, w) =>
        store(observer, sums.subarray(2 * width * w), scaled(factor, -(spacing ** d))),
      );
    });
  },
};
