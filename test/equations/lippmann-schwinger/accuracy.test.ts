import { expect, test } from "vitest";
import { gaussRule } from "../../../src/equations/extrapolation/legendre.js";
import { plus, scaled, times } from "../../../src/linalg/complex.js";
import { green as exactGreen } from "../../support/exact.js";
import { mie } from "../../support/mie.js";
import { centred, relativeError, scatteringJob } from "../../support/scattering.js";
import { shareInBall, solveInline } from "../../support/scattering.js";

const solver = { method: "gmres", tolerance: 1e-11 };
const ring = (count, radius, dimensions) =>
  Array.from({ length: count }, (_, i) => {
    const [x, z] = [Math.cos, Math.sin].map((f) => radius * f((2 * Math.PI * i) / count));
    return dimensions === 2 ? [x, z] : [x, 0, z];
  });

/** A ball of radius 0.3 and squared index 1.5 at ω = 10, with q averaged over the cells that it cuts. */
function ball(dimensions, cells, keys = {}) {
  const shape = Array(dimensions).fill(2 * Math.ceil(0.3 * cells) + 3);
  const squaredIndex = (x) => 1 + 0.5 * shareInBall(x, 1 / cells, 0.3, dimensions === 2 ? 32 : 6);
  return scatteringJob({ shape, spacing: 1 / cells, omega: 10, squaredIndex, solver, ...keys });
}
const mieFor = (dimensions, index = Math.sqrt(1.5)) =>
  mie({ wavenumber: 10, radius: 0.3, index, direction: [1, 0, 0].slice(0, dimensions) });

test.each([2, 3])(
  "a ball in %iD scatters as the Mie series says, near and far",
  async (dimensions) => {
    const radii = [0.13, 0.36, 0.45, 2, 1e4];
    const receivers = radii.flatMap((radius) => ring(12, radius, dimensions));
    const job = ball(dimensions, 40, { receivers, output: { farField: 36 } });
    const { data, farField } = await solveInline(job);
    const exact = mieFor(dimensions);
    radii.forEach((radius, at) => {
      const truth = ring(12, radius, dimensions).flatMap(exact.scattered);
      expect(relativeError(data.subarray(24 * at, 24 * at + 24), truth)).toBeLessThan(0.01);
    });
    expect(relativeError(farField, ring(36, 1, dimensions).flatMap(exact.farField))).toBeLessThan(
      0.01,
    );
  },
);

test("cubature has its known errors on the disk, and the corrected rule far smaller ones", async () => {
  const error = async (cells, discretisation) => {
    const { data } = await solveInline(ball(2, cells, { discretisation }));
    return Math.hypot(1 + data[0] - 0.880102, data[1] - 0.6330582);
  };
  for (const [cells, known] of [
    [32, 3.2e-2],
    [64, 1.0e-2],
    [128, 3.0e-3],
  ]) {
    expect((await error(cells, "cubature")) / known).toBeCloseTo(1, 0);
    expect(await error(cells, "corrected")).toBeLessThan(known / 10);
  }
});

test("an absorbing disk, resampled from a finer model, follows the Mie series", async () => {
  const shape = [201, 201];
  const inside = (x) => Math.hypot(...x) < 0.3;
  const job = scatteringJob({
    ...{ shape, spacing: 0.0031, omega: 10, squaredIndex: (x) => (inside(x) ? 1.5 : 1), solver },
    model: { q: centred(shape, 0.0031, (x) => (inside(x) ? 4 : Infinity)).values },
    grid: { pointsPerWavelength: 8 },
    receivers: ring(12, 1, 2),
  });
  const exact = mieFor(2, scaled([1, 1 / 8], Math.sqrt(1.5)));
  const { data } = await solveInline(job);
  expect(relativeError(data, ring(12, 1, 2).flatMap(exact.scattered))).toBeLessThan(0.01);
});

const smooth = (cells, keys) =>
  scatteringJob({
    ...{ shape: [cells + 1, cells + 1], spacing: 1 / cells, omega: 10, solver, ...keys },
    squaredIndex: ([x, z]) => 1 + 0.5 * Math.exp(1 - 1 / Math.max(0, 1 - 4 * (x * x + z * z))),
  });

test("on a smooth medium the corrected rule is of fourth order, and collocation of every order", async () => {
  const at = async (cells, discretisation) =>
    (await solveInline(smooth(cells, { discretisation }))).data;
  const truth = await at(192, "collocation");
  expect(Math.hypot(1 + truth[0] - 0.7654071, truth[1] - 0.6700277)).toBeLessThan(1e-7);
  const errors = async (rule) => {
    const all = [];
    for (const cells of [16, 32, 64, 128]) all.push(relativeError(await at(cells, rule), truth));
    return all;
  };
  const corrected = await errors("corrected");
  for (const i of [1, 2]) expect(Math.log2(corrected[i] / corrected[i + 1])).toBeCloseTo(4, 0);
  for (const rule of ["collocation", "smooth-collocation"]) {
    const [first, second, third, fourth] = await errors(rule);
    expect(first).toBeLessThan(1e-3);
    expect(second).toBeLessThan(2e-5);
    expect(third / fourth).toBeGreaterThan(Math.max(100, first / second));
  }
});

/** Lopsided and rough, so that no symmetry helps. */
const lump = (dimensions, keys) =>
  scatteringJob({
    shape: dimensions === 2 ? [30, 24] : [12, 11, 10],
    ...{ spacing: 0.05, omega: 12, solver, ...keys },
    squaredIndex: (x) =>
      1.3 + 0.5 * Math.sin(9 * x[0] + 4 * x[1] ** 2 + 1) * Math.sign(x.at(-1) - 0.1),
  });

test.each([2, 3])(
  "the optical theorem holds in %iD, and loss adds to the extinction",
  async (dimensions) => {
    const { nodes, weights } = gaussRule(14);
    const sphere = [...nodes].flatMap((x, i) =>
      ring(28, Math.sqrt(1 - x * x), 2).map((yz) => [[x, ...yz], (2 * Math.PI * weights[i]) / 28]),
    );
    const rule = dimensions === 3 ? sphere : ring(90, 1, 2).map((toward) => [toward, Math.PI / 45]);
    const farField = [[1, 0, 0].slice(0, dimensions), ...rule.map(([toward]) => toward)];
    const ratio = async (model) => {
      const { farField: f } = await solveInline(lump(dimensions, { model, output: { farField } }));
      const scattered = rule.reduce(
        (sum, [, w], i) => sum + w * (f[2 * i + 2] ** 2 + f[2 * i + 3] ** 2),
        0,
      );
      const extinct =
        dimensions === 3
          ? (4 * Math.PI * f[1]) / 12
          : Math.sqrt((4 * Math.PI) / 12) * (f[1] - f[0]);
      return extinct / scattered;
    };
    expect(await ratio({})).toBeCloseTo(1, 8);
    expect(await ratio({ q: 10 })).toBeGreaterThan(1.2);
  },
);

test.each([2, 3])(
  "sources and receivers in %iD can change places, wherever they are",
  async (dimensions) => {
    const points = [[0.013, 0.027], [0.025, 0.075], [-0.3, 0.31], [0.79, 0.1], [0.84, -0.2], [-9, 4]]; // prettier-ignore
    const places = points.map(([x, z]) => (dimensions === 2 ? [x, z] : [x / 2.2, 0.06, z]));
    const { data } = await solveInline(lump(dimensions, { sources: places, receivers: places }));
    const swapped = data.map(
      (_, e) => data[2 * (6 * ((e >> 1) % 6) + Math.floor(e / 12)) + (e % 2)],
    );
    expect(relativeError(data, swapped)).toBeLessThan(1e-9);
  },
);

test("a weak scatterer returns the Born field of points that fire together", async () => {
  const [k, h, change] = [[12, 0], 0.05, 1e-6]; // prettier-ignore
  const [sources, receivers] = [[[0.52, 0.41], [-3, 1]], [[-0.43, 0.38], [5, 5]]]; // prettier-ignore
  const amplitudes = [[2, 1], [0, -3]]; // prettier-ignore
  const { data } = await solveInline(
    scatteringJob({
      ...{ shape: [41, 41], spacing: h, omega: 12, solver, receivers },
      squaredIndex: (x) => 1 + change * Number(Math.hypot(...x) < h / 2),
      sources: { points: sources, amplitudes, shots: [7, 7] },
    }),
  );
  const incident = sources
    .map((x, p) => times(amplitudes[p], exactGreen(k, x, [0, 0])))
    .reduce(plus);
  const born = receivers.flatMap((x) =>
    scaled(times(incident, exactGreen(k, x, [0, 0])), change * (12 * h) ** 2),
  );
  expect(relativeError(data, born)).toBeLessThan(1e-5);
});

test("Laplace's equation with a constant potential in a ball has its exact solution", async () => {
  // For a source at the centre, ru = (cosh κr + a·sinh κr)/4π inside, and is constant outside.
  const [kappa, radius, h] = [4, 0.3, 0.02];
  const { grid, values } = centred(
    [33, 33, 33],
    h,
    (x) => kappa ** 2 * shareInBall(x, h, radius, 4),
  );
  const distances = [0.11, 0.25, 0.5, 30];
  const { data } = await solveInline({
    equation: "lippmann-schwinger",
    model: { ...grid, potential: values },
    frequencies: [0],
    sources: [[0, 0, 0]],
    receivers: distances.map((r) => [0.6 * r, 0, 0.8 * r]),
    solver: { tolerance: 1e-8 },
  });
  distances.forEach((r, at) => {
    const total = Math.cosh(kappa * Math.max(0, radius - r)) / Math.cosh(kappa * radius);
    expect(
      relativeError(data.subarray(2 * at, 2 * at + 2), [(total - 1) / (4 * Math.PI * r), 0]),
    ).toBeLessThan(0.01);
  });
});
