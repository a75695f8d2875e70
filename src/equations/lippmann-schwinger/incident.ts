// The fields that the sources would make in the background alone.
import { computeSized, type Host, type Task } from "../../kernels/host.js";
import { convolveBlock } from "../../linalg/block-convolution.js";
import type { Block } from "../../linalg/block.js";
import type { Complex } from "../../linalg/complex.js";
import type { Convolution } from "../../linalg/convolution.js";
import { clear } from "../../linalg/vectors.js";
import { pickRows, pickShots, type PointSources, shotCount } from "../helmholtz/survey.js";
import { indicesOf, interpolation, isOutside, planeWave, spansOf } from "./probes.js";
import { sphericalWave, type Wave } from "./probes.js";
import type { Scattering } from "./scatterer.js";

/** Waves of unit amplitude whose phase is zero at the coordinate origin. */
export interface PlaneWaves {
  readonly kind: "plane-waves";
  /** [shot][axis], unit vectors along which they travel. */
  readonly directions: Float64Array;
}

export type Illumination = PlaneWaves | PointSources;

export function waveCount(sources: Illumination, dimensions: number): number {
  return sources.kind === "points"
    ? shotCount(sources, dimensions)
    : sources.directions.length / dimensions;
}

/** Some shots only. */
export function pickWaves(
  sources: Illumination,
  dimensions: number,
  shots: Int32Array,
): Illumination {
  if (sources.kind === "plane-waves")
    return { ...sources, directions: pickRows(sources.directions, dimensions, shots) };
  const survey = { sources, receivers: { points: new Float64Array() } };
  return pickShots(survey, dimensions, shots).sources as PointSources;
}

interface Firing {
  readonly shot: number;
  readonly indices: number[];
  readonly strength: Complex;
}

function firingsOf(scattering: Scattering, sources: Illumination): Firing[] {
  if (sources.kind !== "points") return [];
  const { points, amplitudes, start } = sources;
  const dimensions = scattering.shape.length;
  let shot = 0;
  return Array.from({ length: points.length / dimensions }, (_, p) => {
    while (p >= (start?.[shot + 1] ?? shot + 1)) shot++;
    return {
      shot,
      indices: indicesOf(scattering, points.subarray(p * dimensions, (p + 1) * dimensions)),
      strength: amplitudes ? [amplitudes[2 * p], amplitudes[2 * p + 1]] : [1, 0],
    };
  });
}

interface Lighting {
  readonly scattering: Scattering;
  readonly sources: Illumination;
  readonly q: Float64Array;
  readonly out: Block;
}

/** Adds the delta functions of the points that are not outside, and says whether there are any. */
const depositTask: Task<Lighting, boolean> = {
  name: "scattering/deposit",
  shared: false,
  run({ scattering, sources, out: { width, values } }) {
    const { shape, spacing } = scattering;
    const inside = firingsOf(scattering, sources).filter((at) => !isOutside(shape, at.indices));
    for (const { shot, indices, strength } of inside) {
      const { nodes, weights } = interpolation(shape, indices);
      nodes.forEach((node, e) => {
        for (const part of [0, 1])
          values[(2 * node + part) * width + shot] +=
            (strength[part] * weights[e]) / spacing ** shape.length;
      });
    }
    return inside.length > 0;
  },
};

/** Waves that are tabulated at a time. */
const WAVES = 64;

/** Adds the waves that come from outside. */
const arrivalTask: Task<Lighting> = {
  name: "scattering/incident",
  shared: true,
  run({ scattering, sources, q, out: { width, values } }, team) {
    const { shape } = scattering;
    const arrivals: { shot: number; strength: Complex; make(): Wave }[] =
      sources.kind === "points"
        ? firingsOf(scattering, sources)
            .filter(({ indices }) => isOutside(shape, indices))
            .map((firing) => ({ ...firing, make: () => sphericalWave(scattering, firing.indices) }))
        : Array.from({ length: width }, (_, shot) => ({
            shot,
            strength: [1, 0],
            make: () => planeWave(scattering, sources.directions.subarray(shot * shape.length)),
          }));
    const spans = spansOf(shape, q);
    const line = new Float64Array(2 * shape.at(-1)!);
    for (let first = 0; first < arrivals.length; first += WAVES) {
      const some = arrivals.slice(first, first + WAVES);
      const waves = some.map(({ make }) => make());
      team.shareRange(spans.length, 16, (start, end) => {
        for (const [x, y, from, to, node] of spans.slice(start, end))
          some.forEach(({ shot, strength: [re, im] }, w) => {
            waves[w](x, y, from, to, line, 0);
            for (let e = 0, at = 2 * width * node + shot; e < 2 * (to - from); e += 2) {
              values[at + e * width] += re * line[e] - im * line[e + 1];
              values[at + e * width + width] += re * line[e + 1] + im * line[e];
            }
          });
      });
    }
  },
};

/** Sets a column to each shot's incident field. It is valid wherever q is not zero. */
export async function incidentField(host: Host, K: Convolution, job: Lighting): Promise<void> {
  const { out, sources } = job;
  await clear(host, out);
  if (sources.kind === "points" && (await host.compute(depositTask, job)))
    await convolveBlock(host, K, out, out);
  await computeSized(host, arrivalTask, job, 10 * out.values.length);
}

export const incidentTasks = [depositTask, arrivalTask];
