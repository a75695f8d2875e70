import { expect, test } from "vitest";
import { volume } from "../../../src/core/box.js";
import { discretise } from "../../../src/equations/helmholtz/discretise.js";
import { methods } from "../../../src/jobs/schema.js";
import { gridOf, HZ, line, solveSurvey, surveyOf, VELOCITY } from "../../support/accuracy.js";
import { mismatch } from "../../support/algebra.js";
import { green, times, wavenumber } from "../../support/exact.js";
import { indicesOf } from "../../support/systems.js";

const sum = (terms) => terms.reduce((a, b) => [a[0] + b[0], a[1] + b[1]], [0, 0]);
const dirichlet = (names) => Object.fromEntries(names.split(" ").map((n) => [n, "dirichlet"]));

/** The field of a source and its images. Between two walls, these take a loss to converge. */
function images(k, from, to, extent, names) {
  const pairs = ["left right", "front back", "top bottom"].filter((_, a) => a !== 1 || extent[2]);
  let all = [[[], 1]];
  pairs.forEach((pair, axis) => {
    const [low, high] = pair.split(" ").map((name) => names.includes(name));
    const [x, length] = [from[axis], extent[axis]];
    const mirrored = low || high ? [[low ? -x : 2 * length - x, -1]] : [];
    const along = (low && high ? [-3, -2, -1, 0, 1, 2, 3] : [0]).flatMap((period) =>
      [[x, 1], ...mirrored].map(([at, sign]) => [at + 2 * period * length, sign]),
    );
    all = all.flatMap(([point, sign]) => along.map(([at, own]) => [[...point, at], sign * own]));
  });
  return sum(all.map(([point, sign]) => times([sign, 0], green(k, point, to))));
}

async function errorOf(names, extent, { points = 6, q, ...settings } = {}) {
  const at = (...shares) => extent.map((length, axis) => length * shares[axis]);
  const sources = [at(0.04, 0.07, 0.1), at(0.97, 0.95, 0.93)];
  const receivers = line(at(0.02, 0.97, 0.5), at(0.98, 0.03, 0.55), 9);
  const model = { grid: gridOf(extent, points), velocity: VELOCITY, q };
  const faces = dirichlet(names);
  const { data } = await solveSurvey(model, surveyOf(sources, receivers), { faces, ...settings });
  const k = wavenumber(HZ, VELOCITY, { q });
  return mismatch(
    data,
    sources.flatMap((from) => receivers.flatMap((to) => images(k, from, to, extent, names))),
  );
}

test.each(["left", "right", "bottom", "left top", "right bottom"])(
  "Dirichlet faces reflect like image sources: %s",
  async (names) => {
    expect(await errorOf(names, [5, 4])).toBeLessThan(0.003);
    const resampled = { points: 10, grid: { pointsPerWavelength: 6.3 } };
    expect(await errorOf(names, [5.1, 3.4], resampled)).toBeLessThan(0.003);
  },
);

test.each(["front", "left back bottom"])("and in 3D: %s", async (names) => {
  expect(await errorOf(names, [2.4, 2.4, 2], { points: 5, pml: 6 })).toBeLessThan(0.01);
});

test("a lossy cavity has the field of its lattice of images", async () => {
  expect(await errorOf("left right top bottom", [4, 3], { q: 6 })).toBeLessThan(0.003);
});

test.each(["second-order", "q1"])("%s fits each axis to its own wall", async (stencil) => {
  const error = (pointsPerWavelength) =>
    errorOf("right bottom", [1.7, 1.3], { stencil, points: 10, grid: { pointsPerWavelength } });
  expect((await error(16)) / (await error(32))).toBeGreaterThan(3.5);
});

test.each([0.8, 2.2, 3.1])("a guide %s wavelengths wide carries its modes out", async (width) => {
  const [from, receivers] = [[1.03, 0.37 * width], line([2.5, 0.1], [5.9, width - 0.02], 9)];
  const model = { grid: gridOf([6, width], 10), velocity: VELOCITY };
  const faces = dirichlet("top bottom");
  const { data } = await solveSurvey(model, surveyOf([from], receivers), { faces });
  // Σ (2/w) sin(βz₀) sin(βz) · (i/2ξ) e^{iξ|x − x₀|}, with β = mπ/w and ξ² = k² − β²
  const modes = ([x, z]) =>
    Array.from({ length: 30 }, (_, m) => {
      const beta = ((m + 1) * Math.PI) / width;
      const [square, distance] = [4 * Math.PI ** 2 - beta ** 2, x - from[0]];
      const xi = Math.sqrt(Math.abs(square));
      const size = (Math.sin(beta * from[1]) * Math.sin(beta * z)) / (width * xi);
      if (square < 0) return [size * Math.exp(-xi * distance), 0];
      return [-size * Math.sin(xi * distance), size * Math.cos(xi * distance)];
    });
  expect(mismatch(data, receivers.map(modes).flatMap(sum))).toBeLessThan(0.003);
});

test("a right-hand side array is reflected in every wall", async () => {
  const [extent, names] = [[5, 4], "right bottom"];
  const model = { grid: gridOf(extent, 9), velocity: VELOCITY };
  const nodes = Array.from({ length: volume(model.grid.shape) }, (_, node) =>
    indicesOf(node, model.grid.shape).map((i) => i / 9),
  );
  const f = nodes.map(([x, z]) => Math.exp(-8 * ((x - 4.7) ** 2 + (z - 3.8) ** 2)));
  const sources = { kind: "fields", count: 1, values: Float64Array.from(f.flatMap((v) => [v, 0])) };
  const receivers = line([0.3, 3.5], [4.1, 0.2], 5);
  const settings = { faces: dirichlet(names), grid: { pointsPerWavelength: 5.3 } };
  const { data } = await solveSurvey(model, { ...surveyOf([], receivers), sources }, settings);
  const term = (i, to) =>
    times([f[i] / 81, 0], images([2 * Math.PI, 0], nodes[i], to, extent, names));
  const exact = receivers.flatMap((to) =>
    sum(f.flatMap((v, i) => (v > 1e-7 ? [term(i, to)] : []))),
  );
  expect(mismatch(data, exact)).toBeLessThan(0.005);
});

test.each(methods)("%s solves between walls", async (method) => {
  const cells = ["l-sweeps", "nested-polarized-traces"].includes(method);
  const subdomains = ["direct", "multigrid"].includes(method) ? undefined : cells ? [2, 2] : 2;
  const solver = { method, subdomains, tolerance: 1e-5 };
  for (const names of ["right bottom", "left top bottom"])
    expect(await errorOf(names, [5, 4], { solver, q: 8, points: 8 })).toBeLessThan(0.003);
});

const run = (shape, options, spacing = [10, 10]) => {
  const model = { grid: { shape, spacing, origin: [0, 0] }, velocity: 1500 };
  const all = { stencil: "compact", grid: { pointsPerWavelength: 6 }, pml: 8, ...options };
  return discretise(model, surveyOf([[5, 5]], [[5, 5]]), all, [7]);
};

test("the grid is refined to fit its walls, and says when that costs much", () => {
  const simple = run([101, 81], dirichlet("right bottom"));
  expect(simple.discretisations[0]).toMatchObject({ grid: { shape: [31, 25] }, shape: [38, 32] });
  expect(simple.warnings).toEqual([]);
  expect(run([100, 80], dirichlet("right bottom")).warnings[0]).toMatch(/3.57 times finer/);
});

test("walls that cannot be had are refused by name", () => {
  expect(() => run([9, 9], { back: "free" })).toThrow(/^boundary.back: a 2D model/);
  expect(() => run([2, 9], { grid: "model", ...dirichlet("left right") })).toThrow(
    /^boundary.right/,
  );
  expect(() => run([50, 50], dirichlet("right bottom"), [10, 10 * Math.E])).toThrow(/second-order/);
});
