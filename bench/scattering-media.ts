// Stand-ins for the media that the papers on sparsifying preconditioners only picture.
import { centred, scatteringJob } from "../test/support/scattering.js";

type Point = number[];
export type Profile = (x: Point, h: number) => number;

/** From 0 to 1, with two continuous derivatives. */
function ramp(t: number): number {
  const s = Math.min(1, Math.max(0, t));
  return s ** 3 * (10 - 15 * s + 6 * s * s);
}

const product = (factors: number[]): number => factors.reduce((a, b) => a * b);
const cavity = (radius: number): number =>
  ramp((radius - 0.22) / 0.06) * ramp((0.4 - radius) / 0.06);

/** Each is s in the speed 1 − s/3, or in the potential −s/h². */
export const profiles = {
  bump: (x, h) =>
    Math.exp(-32 * Math.hypot(...x) ** 2) *
    product(x.map((a) => ramp((0.5 - Math.abs(a) - 2 * h) / 0.05))),
  squareCavity: (x) => cavity(Math.max(...x.map(Math.abs))),
  roundCavity: (x) => cavity(Math.hypot(...x)),
  diamondCavity: (x) => cavity(x.reduce((sum, a) => sum + Math.abs(a), 0)),
  ball: (x) => ramp((0.38 - Math.hypot(...x)) / 0.06),
} satisfies Record<string, Profile>;

/** The unit box with nᵈ inner nodes, at six to a wavelength, under a wave that travels downward. */
export function sparsifyingJob(profile: Profile, n: number, dimensions: number, keys: object = {}) {
  const [shape, spacing] = [Array(dimensions).fill(n), 1 / (n + 1)];
  return scatteringJob({
    shape,
    spacing,
    omega: (2 * Math.PI * (n + 1)) / 6,
    squaredIndex: (x: Point) => (1 - profile(x, spacing) / 3) ** -2,
    sources: { planeWaves: [shape.map((_, axis) => Number(axis === dimensions - 1))] },
    ...keys,
  });
}

export function laplaceJob(profile: Profile, n: number, keys: object = {}) {
  const h = 1 / (n + 1);
  const { grid, values } = centred([n, n, n], h, (x: Point) => -profile(x, h) / h ** 2);
  return {
    equation: "lippmann-schwinger",
    model: { ...grid, potential: values },
    frequencies: [0],
    sources: [[0, -0.25, 0.25]],
    receivers: [[0, 0, 0]],
    output: { pictures: false },
    ...keys,
  };
}

const window = (x: Point): number => product(x.map((a) => ramp((0.48 - Math.abs(a)) / 0.08)));
const smooth = (x: Point): number => 0.4 * Math.exp(-20 * Math.hypot(...x) ** 2) * window(x);
const centres = Array.from({ length: 64 }, (_, j) =>
  [2, 3].map((n) => 0.7 * ((((j + 1) * Math.sqrt(n)) % 1) - 0.5)),
);

/** Each is m in the squared index 1 + m. */
export const perturbations = {
  positive: smooth,
  negative: (x: Point) => -smooth(x),
  bumps: (x: Point) =>
    0.3 *
    window(x) *
    centres.reduce(
      (sum, c) => sum + Math.exp(-((x[0] - c[0]) ** 2 + (x[1] - c[1]) ** 2) / 0.0008),
      0,
    ),
  plasma(x: Point) {
    const [X, Y] = x.map((a) => 3 * a);
    const inside = 0.95 - (X - 0.05 * (1 - X * X)) ** 2 - 0.4987 * ((1 + 0.3 * X) * Y) ** 2;
    return -1.5 * window(x) * Math.max(0, inside);
  },
};

/** The unit square with n² nodes at ω = n. The index may be imaginary, so m is given as a potential. */
export function sweepingJob(m: (x: Point) => number, n: number, keys: object = {}) {
  const { grid, values } = centred([n, n], 1 / n, (x: Point) => -n * n * m(x));
  return {
    equation: "lippmann-schwinger",
    model: { ...grid, background: 1, potential: values },
    frequencies: [n / (2 * Math.PI)],
    sources: { planeWaves: 64 },
    receivers: [[0, 0]],
    output: { pictures: false },
    ...keys,
  };
}
