// The single-particle papers' comparisons, on generated objects.
import { join } from "node:path";
import { packagePath } from "../../src/core/package.js";
import { seededRandom } from "../../src/core/random.js";
import { readArray } from "../../src/formats/read.js";
import { conjugateGradients } from "../../src/inverse/conjugate-gradients.js";
import { blockArtSweep, inverseLengths } from "../../src/inverse/projection/algebraic.js";
import { BLOB } from "../../src/inverse/projection/basis.js";
import { expand } from "../../src/inverse/projection/expand.js";
import { eulerAxes } from "../../src/inverse/projection/orientations.js";
import { masked } from "../../src/inverse/projection/particles/sphere.js";
import { projector } from "../../src/inverse/projection/projector.js";
import { crossing, shellCorrelation } from "../../src/inverse/projection/shell-correlation.js";
import { dot } from "../../src/inverse/vectors.js";
import { inlineServices, reconstruct } from "../../src/jobs/imaging/inline.js";
import { resolveImaging } from "../../src/jobs/imaging/problems.js";
import type { Host } from "../../src/kernels/host.js";
import {
  gaussianNoise,
  imageOf,
  mapOf,
  randomPoses,
  writeParticles,
} from "../../test/support/particles.js";
import { fewViews } from "./cryo-em-cases.js";
import type { Paper, Row } from "./table.js";

const sized = (side: number): Pick<Row, "size"> => ({
  size: () => ({ unknowns: side ** 3, bytes: 1e9 }),
});

const [SIDE, PIXEL, VIEWS] = [60, 3.2, 1000];
const folder = packagePath("bench", ".work", "cryo-em");

/** Two rings of seven subunits, as large as GroEL. Each is a chain of beads, with no symmetry between them. */
function chaperonin() {
  const [random, step] = [seededRandom(1), gaussianNoise(2)];
  return Array.from({ length: 14 }, (_, unit) => {
    const turn = (2 * Math.PI * unit) / 7;
    const home = [15 * Math.cos(turn), 15 * Math.sin(turn), unit < 7 ? 10 : -10];
    let at = home;
    return Array.from({ length: 40 }, () => {
      at = at.map(
        (place, axis) => place + 0.2 * (home[axis] - place) + (axis < 2 ? 1.6 : 3) * step(),
      );
      return { at, sigma: 1.1, height: 0.5 + random() };
    });
  }).flat();
}

let written = "";

/** `snr` is a ratio of variances. The STAR file's angles are wrong by `degrees`, as a deviation. */
async function particlesFor(snr: number, degrees = 0) {
  const [beads, poses, error] = [chaperonin(), randomPoses(VIEWS, 1), gaussianNoise(3)];
  const sample = poses
    .slice(0, 20)
    .flatMap(({ angles }) => [...imageOf(beads, SIDE, angles, [SIDE / 2, SIDE / 2])]);
  const variance =
    dot(sample, sample) / sample.length - (sample.reduce((a, b) => a + b) / sample.length) ** 2;
  const stated = poses.map((pose) => ({
    ...pose,
    angles: pose.angles.map((angle) => angle + (degrees * Math.PI * error()) / 180),
  }));
  const options = {
    side: SIDE,
    pixel: PIXEL,
    noise: Math.sqrt(variance / snr),
    ctf: false,
    stated,
  };
  if (written !== `${snr} ${degrees}`)
    await writeParticles(folder, "particles", beads, poses, options);
  written = `${snr} ${degrees}`;
  return { poses, truth: mapOf(beads, SIDE) };
}

async function mapBy(host: Host, inversion: object) {
  const input = {
    problem: "particles",
    observed: "particles.star",
    inversion: { halves: false, ...inversion },
  };
  const { results } = await reconstruct(await resolveImaging(input, folder), inlineServices(host));
  return results.arrays["map.mrc"].values;
}

async function byBlockArt(poses: { angles: number[] }[], relaxation: number) {
  const shape = [SIDE, SIDE, SIDE];
  const views = poses.map(({ angles: [a, b, c] }) => ({
    axes: eulerAxes(a, b, c),
    origin: [SIDE / 2, SIDE / 2],
  }));
  const H = projector({ basis: BLOB, shape, detector: [SIDE, SIDE] }, views);
  const [x, ones] = [new Float64Array(H.domain), new Float64Array(H.domain).fill(1)];
  const data = new Float64Array((await readArray(join(folder, "particles.mrcs"))).values);
  blockArtSweep(H, data, x, { relaxation }, (view) => inverseLengths(H, view, ones));
  return masked(SIDE, SIDE / 2, expand(BLOB, shape, x));
}

const resolution = (map: Float32Array | Float64Array, truth: Float64Array) => ({
  value: (SIDE * PIXEL) / crossing(shellCorrelation(SIDE, map, truth), 0.5),
});

export const singleParticleFlow: Paper = {
  method: "Single particles by gradient flow",
  citation:
    "Li, Xu, Sorzano, Sun and Bajaj, *Single-particle reconstruction using L²-gradient flow*.",
  setting: `The resolution in Å, where the Fourier shell correlation with the true map falls to 0.5, from 1,000 views
without a CTF. The paper's object is GroEL. Ours is 560 Gaussians in two rings of the same size, so
compare the methods within a row, and not the figures. Our images are 60² of 3.2 Å rather than 120² of
1.6 Å, at four times the signal-to-noise ratio, as binning would make it. Block ART makes one sweep
with the paper's relaxation, SIRT 50 iterations, and the other methods have their defaults.`,
  tables: [
    {
      name: "particles-noise",
      title: "Table 1: resolution against noise",
      corner: "SNR",
      columns: [
        "Weighted back-projection",
        "Direct Fourier",
        "Block ART",
        "SIRT",
        "Gradient flow",
        "ADMM",
      ],
      decimals: 2,
      rows: (
        [
          [0.01, 0.001, [17.49, 18.1, 17.97, 17.98, 15.95, null]],
          [0.1, 0.005, [9.8, 9.94, 9.98, 9.96, 9.53, null]],
          [1, 0.01, [9.26, 9.27, 9.33, 9.32, 9.08, null]],
        ] as const
      ).map(([snr, relaxation, published]) => ({
        label: String(snr),
        published,
        ...sized(SIDE),
        async run(column, host) {
          const { poses, truth } = await particlesFor(4 * snr);
          const method = [
            "weighted-back-projection",
            "direct-fourier",
            "",
            "sirt",
            "gradient-flow",
            "admm",
          ][column];
          const inversion = method === "sirt" ? { method, iterations: 50 } : { method };
          return resolution(
            await (method ? mapBy(host, inversion) : byBlockArt(poses, relaxation)),
            truth,
          );
        },
      })),
    },
  ],
};

export const multiscale: Paper = {
  method: "Multiscale single particles",
  citation: "Donati, Nilchian, Sorzano and Unser, *Fast multiscale reconstruction for Cryo-EM*.",
  setting: `The paper has curves and no table. It finds that doubling the scale halves the band, and that coarse
scales suffer less from wrong angles. These are resolutions in Å for the object above, at a
signal-to-noise ratio of 1. Each Euler angle is wrong by a normal error of the given deviation.`,
  tables: [
    {
      name: "particles-scales",
      title: "Resolution against scale and angular error",
      corner: "Error",
      columns: ["Scale 1", "Scale 2", "Scale 4"],
      decimals: 1,
      rows: [0, 5, 10].map((degrees) => ({
        label: `${degrees}°`,
        published: [null, null, null],
        ...sized(SIDE),
        async run(column, host) {
          const { truth } = await particlesFor(1, degrees);
          return resolution(await mapBy(host, { scales: [2 ** column] }), truth);
        },
      })),
    },
  ],
};

/** Steps of conjugate gradients in an iteration, and whether they are preconditioned. */
const variants = {
  "No inner loop": [0, false],
  "1 CG step": [1, false],
  "3 CG steps": [3, false],
  "1 PCG step": [1, true],
} as const;
const budgets = [12, 30, 90];
let least: number | undefined;

export const innerLoopFree: Paper = {
  method: "Inner-loop-free ADMM",
  citation: "Donati, Soubies and Unser, *Inner-loop-free ADMM for cryo-EM*.",
  setting: `The paper plots the cost against time for 256³ and 30 views, and finds it falling sooner without an inner
loop than with 1 or 3 steps of conjugate gradients. Ours is four Gaussians in 32³, from 30 views with
noise of deviation 2.6, with total variation and positivity (λ = 30, ρ = 300). Products with HᵀH stand
for time. Our conjugate gradients reuse the last iteration's product, which halves the cost of one step,
and that variant is then ahead. The preconditioned variant is not the paper's. The figures after a
stroke are not published: they come from an independent prototype, with other random views.`,
  tables: [
    {
      name: "particles-cost",
      title: "Cost above the minimum",
      corner: "Products",
      columns: Object.keys(variants),
      decimals: 0,
      rows: budgets.map((products) => ({
        label: String(products),
        published: [null, null, null, null],
        ...sized(32),
        async run(column, host) {
          const { solve, cost } = await fewViews(host);
          least ??= await cost(await solve(800, 2, true));
          return {
            value: (await cost(await solve(products, ...Object.values(variants)[column]))) - least,
          };
        },
      })),
    },
    {
      name: "particles-quality",
      title: "Signal-to-noise ratio of the map, in dB",
      corner: "Products",
      columns: ["No inner loop", "3 CG steps", "Plain CG, at its best"],
      decimals: 1,
      rows: [
        {
          label: "up to 300",
          published: [17.2, 17.2, 9.8],
          ...sized(32),
          async run(column, host) {
            const { normal, solve, decibels } = await fewViews(host);
            if (column < 2) return { value: decibels(await solve(300, 3 * column)) };
            let value = -Infinity;
            for (let maxIterations = 1; maxIterations <= 10; maxIterations++) {
              const { x } = await conjugateGradients(normal.apply, normal.right, {
                maxIterations,
                tolerance: 0,
              });
              value = Math.max(value, decibels(x));
            }
            return { value };
          },
        },
      ],
    },
  ],
};
