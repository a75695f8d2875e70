import { readFileSync } from "node:fs";
import { expect, test } from "vitest";
import { readNpy } from "../../../src/formats/npy.js";
import { exactCases, gridOf, line, marmousi, measure } from "../../support/accuracy.js";
import { solveSurvey, surveyOf } from "../../support/accuracy.js";
import { mismatch } from "../../support/algebra.js";
import { hankel0 } from "../../support/exact.js";
import { faultedLayers, lens, smoothRandom } from "../../support/media.js";
import { describeWithSharedData, shared } from "../../support/shared.js";

/** Prints the figure for docs/discretisation.md when WAVESWEEP_FIGURES is set. */
function expectError(name, error, limit, more = "") {
  if (process.env.WAVESWEEP_FIGURES)
    process.stderr.write(`${name}: ${Number((100 * error).toPrecision(2))}% ${more}\n`);
  expect(error).toBeLessThan(limit);
}

test.each([
  [
    [0.05, 0.0],
    [0.9993750976495, -1.979311000817],
  ],
  [
    [2.5, 0.0],
    [-0.0483837764682, 0.4980703596152],
  ],
  [
    [1.0, 1.5],
    [0.1202759049406, -0.03774199029604],
  ],
  [
    [314.0, 3.0],
    [0.001304260871273, -0.001823233244325],
  ],
])("the Hankel function agrees with SciPy's at %j", (z, expected) => {
  expect(mismatch(hankel0(z), expected)).toBeLessThan(1e-10);
});

test.each(exactCases)("matches the exact solution: %s", async (name, limit, given) => {
  const { error, worst, pml } = await measure(given);
  expectError(
    name,
    error,
    limit,
    `(worst trace ${(100 * worst).toFixed(2)}%, PML ${pml.join(" ")})`,
  );
  expect(worst).toBeLessThan(3 * limit);
});

test.each([
  ["equal", [1, 1]],
  ["unequal", [1, 2]],
])("the second-order stencil converges at second order on %s spacings", async (_, factors) => {
  const errorAt = async (points) => {
    const { error } = await measure({
      stencil: "second-order",
      extent: [3, 2],
      points: factors.map((factor) => factor * points),
      sources: [[0.43, 0.61]],
      receivers: line([2.6, 0.2], [2.1, 1.9], 9),
    });
    return error;
  };
  const [coarse, fine] = [await errorAt(16), await errorAt(32)];
  expect(fine).toBeLessThan(0.03);
  expect(coarse / fine).toBeCloseTo(4, 0);
});

test("the second-order stencil finds the field in 3D on unequal spacings", async () => {
  const { error } = await measure({
    stencil: "second-order",
    extent: [1, 0.5, 0.5],
    points: [20, 24, 30],
    sources: [[0.13, 0.21, 0.22]],
    receivers: line([0.9, 0.1, 0.1], [0.8, 0.4, 0.45], 5),
  });
  expect(error).toBeLessThan(0.03);
});

test.each([2, 3])("a %iD model of one cell gives the same data as a large one", async (axes) => {
  const [from, to] = [[0.03, 0.11, 0.2].slice(-axes), [0.17, 0.02, 0.09].slice(-axes)];
  const solveOn = async (nodes, origin) => {
    const [shape, spacing] = [from.map(() => nodes), from.map(() => 0.2)];
    const grid = { shape, spacing, origin: from.map(() => origin) };
    return (await solveSurvey({ grid, velocity: 1500 }, surveyOf([from], [to]))).data;
  };
  expect(mismatch(await solveOn(2, 0), await solveOn(12, -1))).toBeLessThan(0.005);
});

test.each([
  ["2D", [40, 10], "absorbing", 40],
  ["2D under a free surface", [40, 10], "free", 40],
  ["3D", [5, 2, 2], "absorbing", 12],
])(
  "the automatic PML is as good as a thick one on faulted layers in %s",
  async (name, extent, top, pml) => {
    const grid = gridOf(extent, 5);
    const model = { grid, velocity: faultedLayers(grid.shape, 1500) };
    const at = (fraction, depth) => extent.map((side) => side * fraction).with(-1, depth);
    const survey = surveyOf(line(at(0.01, 0.3), at(0.6, 0.3), 3), line(at(0, 0.5), at(1, 0.5), 40));
    const [auto, thick] = [
      await solveSurvey(model, survey, { top }),
      await solveSurvey(model, survey, { top, pml }),
    ];
    expectError(`faulted layers, ${name}`, mismatch(auto.data, thick.data), 0.005);
  },
);

test.each([
  { extent: [9, 6], top: "absorbing", stencil: "compact" },
  { extent: [9, 6], top: "free", stencil: "second-order" },
  { extent: [2, 1.5, 2], top: "free", stencil: "compact" },
])("exchanging source and receiver changes nothing: %j", async ({ extent, ...settings }) => {
  const grid = gridOf(extent, 6);
  const model = {
    grid,
    velocity: faultedLayers(grid.shape, 1500),
    density: smoothRandom(grid.shape, 2000),
    q: lens(grid.shape, 40),
  };
  const points = line(
    extent.map(() => 0.07),
    extent.map((side) => side - 0.11),
    4,
  );
  const { data } = await solveSurvey(model, surveyOf(points, points), settings);
  const datum = (s, r) => data.subarray(2 * (4 * s + r), 2 * (4 * s + r + 1));
  for (let s = 0; s < 4; s++)
    for (let r = 0; r < s; r++) expect(mismatch(datum(s, r), datum(r, s))).toBeLessThan(1e-8);
});

describeWithSharedData("Marmousi2 at 10 Hz", () => {
  test.each([
    ["on the model's nodes", 0.01, { grid: "model" }],
    ["on the model's nodes with a 10-node PML", 0.01, { grid: "model", pml: 10 }],
    ["on the default grid", 0.02, { grid: { pointsPerWavelength: 6 } }],
  ])("matches an independent solver %s", async (name, limit, settings) => {
    const { model, survey } = marmousi(
      readFileSync(shared("data/velocity/marmousi2/vp_marmousi_bi")),
    );
    const { data } = await solveSurvey(model, survey, { hz: 10, ...settings });
    const { values } = await readNpy(shared("reference/marmousi-10hz.npy"));
    expectError(`Marmousi2 ${name}`, mismatch(data, values), limit);
  });
});
