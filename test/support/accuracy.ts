// Surveys in media with exact solutions. Lengths are in wavelengths, which are 1 m long.
import { discretise } from "../../src/equations/helmholtz/discretise.js";
import { mismatch } from "./algebra.js";
import { green, greenAtDensityStep, greenWithImage, wavenumber } from "./exact.js";
import { solveProblem } from "./solve.js";

export const [HZ, VELOCITY] = [1500, 1500];

export function line(from, to, count) {
  return Array.from({ length: count }, (_, i) =>
    from.map((x, axis) => x + ((to[axis] - x) * i) / (count - 1)),
  );
}

export function surveyOf(sources, receivers) {
  return {
    sources: { kind: "points", points: Float64Array.from(sources.flat()) },
    receivers: { points: Float64Array.from(receivers.flat()) },
  };
}

export function gridOf(extent, points) {
  const each = extent.map((_, axis) => points[axis] ?? points);
  return {
    shape: extent.map((length, axis) => Math.round(length * each[axis]) + 1),
    spacing: each.map((n) => 1 / n),
    origin: extent.map(() => 0),
  };
}

/** Solves one frequency, on the model's nodes unless `grid` says otherwise. */
export async function solveSurvey(model, survey, settings = {}) {
  const { stencil = "compact", grid = "model", top = "absorbing", pml = "auto" } = settings;
  const { hz = HZ, damping = 0, solver, faces } = settings;
  const options = { stencil, grid, top, pml, ...faces };
  const { discretisations } = discretise(model, survey, options, [hz], damping);
  const { data } = await solveProblem({
    model,
    survey,
    discretisations,
    solver,
    wavefields: false,
  });
  return { data, discretisation: discretisations[0] };
}

/** The relative L2 error of all data, the worst of any one trace, and the PML's thicknesses. */
export async function measure(given) {
  const { extent, points, sources, receivers, q, step, top, hz = HZ, damping } = given;
  const grid = gridOf(extent, points);
  const density =
    step &&
    Float64Array.from({ length: grid.shape.reduce((a, b) => a * b) }, (_, node) =>
      (node % grid.shape.at(-1)) * grid.spacing.at(-1) < step.depth ? step.above : step.below,
    );
  const model = { grid, velocity: VELOCITY, q, density };
  const { data, discretisation } = await solveSurvey(model, surveyOf(sources, receivers), given);
  const k = wavenumber(hz, VELOCITY, { q, damping });
  const exact = sources.flatMap((from) =>
    receivers.map((to) => {
      if (step) return greenAtDensityStep(k, from, to, step);
      return top === "free" ? greenWithImage(k, from, to, 0, -1) : green(k, from, to);
    }),
  );
  return {
    error: mismatch(data, exact.flat()),
    worst: Math.max(...exact.map((value, i) => mismatch(data.subarray(2 * i, 2 * i + 2), value))),
    pml: discretisation.faces.map((pair) => pair.map((face) => face.nodes)),
  };
}

const far = (points, more) => ({
  extent: [44, 36],
  points,
  sources: [[1.33, 2.07]],
  receivers: line([42.9, 32.1], [38.2, 35.7], 30),
  ...more,
});

/** Points in the first cell of a model that is long and shallow. */
const shallow = (points, top, length = 52, nearest = 1) => ({
  extent: [length, 3],
  points,
  top,
  sources: [
    [0.53, 0.5 / points],
    [0.61, 0.77 / points],
  ],
  receivers: line([0.62 + nearest, 0.5 / points], [length - 1.3, 0.9 / points], 60),
});

/** Points in corners and along edges, on and between nodes. */
const cornered = (points, side, more) => ({
  extent: [side, side],
  points,
  sources: [
    [0, 0],
    [0.4 / points, 0.7 / points],
    [side / 2, 0.5 / points],
  ],
  receivers: [
    ...line([side, 0], [side - 0.5 / points, side], 15),
    ...line([0, side], [side, side - 0.3 / points], 15),
  ],
  ...more,
});

const densityStep = {
  extent: [20, 12],
  points: 5,
  step: { depth: 6.1, above: 1000, below: 2500 },
  sources: [[2.03, 3.31]],
  receivers: [...line([5, 2.1], [19, 4.7], 20), ...line([1, 8.1], [19, 10.7], 20)],
};

const solid = (depth, more) => ({
  extent: [9, 2, 2],
  points: 5,
  sources: [[0.53, 1.05, depth]],
  receivers: line([8.6, 0.3, depth], [8.7, 1.8, 1.7 * depth], 12),
  ...more,
});

/** [name, the error allowed, what `measure` takes] */
export const exactCases = [
  ["2D, 50 wavelengths, 5 points", 0.005, far(5)],
  ["2D, 50 wavelengths, 5 points, Q = 50", 0.005, far(5, { q: 50 })],
  ["2D, 50 wavelengths, 4 points", 0.01, far(4)],
  [
    "2D, 50 wavelengths, resampled to 6 points",
    0.005,
    far(1, { grid: { pointsPerWavelength: 6 } }),
  ],
  ["3D, 8 wavelengths, 5 points", 0.01, solid(0.97)],
  ["3D, 8 wavelengths, 5 points, Q = 20", 0.01, solid(0.97, { q: 20 })],
  ["3D, half a cell under a free surface, 5 points", 0.01, solid(0.1, { top: "free" })],
  ["3D, half a cell under an absorbing top, 5 points", 0.01, solid(0.1)],
  ["density step of 1 : 2.5, 5 points", 0.01, densityStep],
  ["free surface, offsets of 1 to 50 wavelengths, 5 points", 0.01, shallow(5, "free")],
  ["free surface, offsets of 2 to 50 wavelengths, 4 points", 0.01, shallow(4, "free", 52, 2)],
  ["free surface, offsets of 1 to 50 wavelengths, 10 points", 0.01, shallow(10, "free")],
  ["free surface, offsets of 1 to 20 wavelengths, 50 points", 0.01, shallow(50, "free", 22)],
  ["absorbing top, offsets of 1 to 50 wavelengths, 4 points", 0.01, shallow(4, "absorbing")],
  ["absorbing top, offsets of 1 to 50 wavelengths, 10 points", 0.005, shallow(10, "absorbing")],
  ["absorbing top, offsets of 1 to 20 wavelengths, 50 points", 0.005, shallow(50, "absorbing", 22)],
  ["corners and edges, 4 points", 0.005, cornered(4, 8)],
  ["corners and edges, 50 points", 0.005, cornered(50, 2)],
  [
    "corners and edges, 200 points, damping of 1.5 ω",
    0.005,
    cornered(200, 0.5, { hz: 800, damping: 1.5 * 2 * Math.PI * 800 }),
  ],
];

/** The job of the Marmousi2 reference answer, from that model's file of km/s. */
export function marmousi(bytes) {
  const velocity = new Float32Array(new Uint8Array(bytes).buffer).map((c) => 1000 * c);
  return {
    model: { grid: { shape: [1601, 401], spacing: [7.5, 7.5], origin: [0, 0] }, velocity },
    survey: surveyOf(line([1000, 30], [11000, 30], 8), line([100, 150], [11900, 150], 119)),
  };
}
