// Objects whose projections are known in closed form, and jobs that scan them. Lengths are in pixels.
import { seededRandom } from "../../src/core/random.js";
import { reconstruct } from "../../src/jobs/imaging/inline.js";
import { resolveImaging } from "../../src/jobs/imaging/problems.js";

/** For a body of radius a, with t = a² − r²: its value, line integral, and that's derivative in t. */
const profiles = {
  bump: [
    (t, a) => (t / a ** 2) ** 2,
    (t, a) => ((16 / 15) * t ** 2.5) / a ** 4,
    (t, a) => ((8 / 3) * t ** 1.5) / a ** 4,
  ],
  ball: [() => 1, (t) => 2 * Math.sqrt(t)],
};

export const bump = (x, z, radius, weight, y = 0) => ({ kind: "bump", x, y, z, radius, weight });
export const ball = (x, z, radius, weight, y = 0) => ({ kind: "ball", x, y, z, radius, weight });

export const fourBumps = [
  bump(0, 0, 50, 1),
  bump(-15, 10, 14, 1),
  bump(18, -8, 9, 0.8),
  bump(5, 25, 6, 0.6),
];
export const shell = [ball(0, 0, 31, 1), ball(0, 0, 25, -1)];

/** Tubes of different liquids in a holder. */
export const tubes = [
  ball(0, 0, 56, 0.4),
  ...[0.6, -0.25, 0.3, 0.9, -0.15, 0.45].map((weight, at) =>
    ball(33 * Math.cos(1.05 * at), 33 * Math.sin(1.05 * at), 13 - at, weight),
  ),
  ball(2, -3, 9, 0.2),
];

/** 3° steps to ±45°, and then 2° steps to ±69°. */
export const shellTilts = Array.from({ length: 55 }, (_, at) => {
  const steps = Math.abs(at - 27);
  return Math.sign(at - 27) * (steps <= 15 ? 3 * steps : 15 + 2 * steps);
});

export const evenAngles = (views, span = 180) =>
  Array.from({ length: views }, (_, at) => (span * at) / views);

/** [x][y][z], about the middle of the grid. */
export function sampled(bodies, [nx, ny, nz]) {
  const values = new Float64Array(nx * ny * nz);
  for (const { kind, x, y, z, radius, weight } of bodies)
    for (let i = 0, at = 0; i < nx; i++)
      for (let j = 0; j < ny; j++)
        for (let k = 0; k < nz; k++, at++) {
          const r2 =
            (i - (nx - 1) / 2 - x) ** 2 + (j - (ny - 1) / 2 - y) ** 2 + (k - (nz - 1) / 2 - z) ** 2;
          if (r2 < radius ** 2) values[at] += weight * profiles[kind][0](radius ** 2 - r2, radius);
        }
  return values;
}

/** [view][row][column]. The derivative at a ball's rim is infinite, so a pixel measures its mean. */
export function projected(
  bodies,
  { degrees, rows = 1, columns, centre = (columns - 1) / 2, derivative = 0 },
) {
  const values = new Float64Array(degrees.length * rows * columns);
  for (const { kind, x, y, z, radius, weight } of bodies) {
    const [, integral, slope] = profiles[kind];
    degrees.forEach((angle, view) => {
      const middle =
        centre + x * Math.cos((angle * Math.PI) / 180) + z * Math.sin((angle * Math.PI) / 180);
      for (let row = 0; row < rows; row++) {
        const left = radius ** 2 - (row - (rows - 1) / 2 - y) ** 2;
        const at = (f, u) => (left > u * u ? f(left - u * u, radius) : 0);
        const measure = (u) =>
          !derivative
            ? at(integral, u)
            : slope
              ? -2 * u * at(slope, u)
              : at(integral, u + 0.5) - at(integral, u - 0.5);
        for (let j = 0; j < columns; j++)
          values[(view * rows + row) * columns + j] += weight * measure(j - middle);
      }
    });
  }
  return values;
}

/** With Gaussian noise of this deviation, or so many decibels below the values. */
export function noisy(values, { sigma, db, seed = 1 }) {
  const random = seededRandom(seed);
  sigma ??= Math.sqrt(values.reduce((sum, v) => sum + v * v, 0) / values.length) * 10 ** (-db / 20);
  return values.map(
    (v) => v + sigma * Math.sqrt(-2 * Math.log(1 - random())) * Math.cos(2 * Math.PI * random()),
  );
}

/** A job, as the library takes it, on exact projections. Its report has the SNR against the bodies. */
export function scanJob(bodies, { size, noise, ...geometry }, inversion = {}) {
  const { degrees, rows = 1, columns, centre, derivative } = geometry;
  const [width, thickness = width] = [size].flat();
  const exact = projected(bodies, geometry);
  return {
    problem: derivative ? "phase-contrast" : "tilt-series",
    observed: {
      values: noise ? noisy(exact, noise) : exact,
      shape: [degrees.length, rows, columns],
      axes: ["angle", "row", "column"],
    },
    angles: degrees,
    centre,
    model: { width, thickness },
    inversion: { trueModel: sampled(bodies, [width, rows, thickness]), ...inversion },
  };
}

/** Runs a job on this thread, and gives its summary with the model and the history. */
export async function scanned(job) {
  const { results, history } = await reconstruct(await resolveImaging(job, "."));
  return { ...results.summary, model: Object.values(results.arrays)[0].values, history };
}

/** Four bumps in differential phase, and the section of a shell with a missing wedge. */
export const bumpScan = (views, noise) => ({
  size: 128,
  columns: 192,
  derivative: 1,
  degrees: evenAngles(views),
  noise,
});
export const shellScan = (noise = { sigma: 5 }) => ({
  size: 71,
  columns: 101,
  degrees: shellTilts,
  noise,
});

/** The measured mouse, given the path of one of its sinograms. */
export const mouseJob = (file, every, inversion) => ({
  problem: "phase-contrast",
  signal: file.endsWith("amp.npy") ? "absorption" : "differential",
  observed: { file, axes: ["column", "angle"] },
  angles: { span: 360 },
  views: { every },
  inversion,
});
