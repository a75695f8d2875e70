import fc from "fast-check";
import { expect, test } from "vitest";
import { InputError } from "../../../src/core/errors.js";
import { discretise } from "../../../src/equations/helmholtz/discretise.js";
import { reflection } from "../../../src/equations/helmholtz/pml.js";
import { line, surveyOf } from "../../support/accuracy.js";
import { faultedLayers, smoothRandom } from "../../support/media.js";

const grid = { shape: [401, 101], spacing: [10, 10], origin: [-500, 20] };
const spread = (depth, shift = 0) =>
  surveyOf(line([shift, depth], [2900 + shift, depth], 5), line([-400, 40], [3400, 40], 30));
const defaults = { stencil: "compact", grid: "model", top: "absorbing", pml: "auto" };

function run({ model, survey = spread(30), hz = [20], damping, ...options } = {}) {
  const whole = { grid, velocity: 1500, ...model };
  const result = discretise(whole, survey, { ...defaults, ...options }, hz, damping);
  return { ...result.discretisations[0], warnings: result.warnings };
}

test("a resampled grid has the spacing asked for and covers the model", () => {
  const found = run({ grid: { pointsPerWavelength: 6 }, hz: [8], pml: 7 });
  expect(found.grid).toEqual({ shape: [129, 33], spacing: [31.25, 31.25], origin: [-500, 20] });
  expect(found).toMatchObject({ shape: [143, 47], offset: [7, 7], warnings: [] });
});

test("the plane of a free surface has no unknowns", () => {
  expect(run({ top: "free", pml: 7 })).toMatchObject({ shape: [415, 107], offset: [7, -1] });
});

test.each([
  [/^grid: .* 2.5 points per wavelength at 60 Hz and 1500 m\/s/, { hz: [5, 60] }],
  [/^grid.pointsPerWavelength: .* at least 3/, { grid: { pointsPerWavelength: 2.9 } }],
  [/^grid: .*equal spacings.*\[10, 5\]/, { model: { grid: { ...grid, spacing: [10, 5] } } }],
  [/^frequencies: .* 2³¹/, { model: { velocity: 1.5 }, grid: { pointsPerWavelength: 6 } }],
  [/^boundary.top: /, { model: { grid: { ...grid, shape: [401, 1] } }, top: "free" }],
])("refuses with %s", (message, given) => {
  expect(() => run(given)).toThrow(InputError);
  expect(() => run(given)).toThrow(message);
});

const airAndRock = new Float32Array(401 * 101).fill(2000).fill(1.2, 0, 50);

test.each([
  [/^grid: .* 3 points per wavelength at 50 Hz/, { hz: [45, 50] }],
  [/^stencil: .* radians of phase/, { stencil: "second-order" }],
  [/^boundary.pml: 3 nodes/, { pml: 3 }],
  [/^model.density: /, { model: { density: airAndRock }, grid: { pointsPerWavelength: 6 } }],
])("warns once with %s", (message, given) => {
  expect(run(given).warnings).toEqual([expect.stringMatching(message)]);
});

test("a fine second-order grid and exactly 4 points per wavelength need no warning", () => {
  expect(run({ stencil: "second-order", hz: [3] }).warnings).toEqual([]);
  expect(run({ hz: [37.5] }).warnings).toEqual([]);
});

test("with velocity bounds, the model's values decide nothing", () => {
  const options = { velocityBounds: [1400, 5000], grid: { pointsPerWavelength: 6 } };
  const [a, b] = [faultedLayers(grid.shape, 1500), smoothRandom(grid.shape, 3000)].map((velocity) =>
    run({ model: { velocity }, ...options }),
  );
  expect(a).toEqual(b);
  expect(a.grid.spacing[0]).toBe(1400 / 120);
});

test("a similar survey gets the same system", () => {
  const model = { velocity: faultedLayers(grid.shape, 1500) };
  expect(run({ model, survey: spread(35, 45) })).toEqual(run({ model }));
});

test("only the face that the survey grazes gets a thick layer", () => {
  const [[left, right], [top, bottom]] = run().faces;
  expect(top.nodes).toBeGreaterThan(1.5 * Math.max(left.nodes, right.nodes, bottom.nodes));
});

test("a layer without absorption reflects everything, and a gentle one as the continuum does", () => {
  expect(reflection({ nodes: 9, peak: 0, power: 2 }, { re: 0.7, im: 0 })).toBeCloseTo(1, 12);
  const gentle = reflection({ nodes: 1000, peak: 0.05, power: 3 }, { re: 0.1, im: 0 });
  expect(Math.log(gentle)).toBeCloseTo((-2 * 0.1 * 0.05 * 1000) / 4, 1);
});

test("every face gets an absorbing layer, however small the model or low the frequency", () => {
  const cases = fc.record({
    shape: fc.array(fc.integer({ min: 1, max: 300 }), { minLength: 2, maxLength: 3 }),
    hz: fc.constantFrom(0.01, 0.5, 7, 30),
    damping: fc.constantFrom(0, 5),
    grid: fc.constantFrom("model", { pointsPerWavelength: 6 }),
    pml: fc.constantFrom("auto", 1, 10),
  });
  const property = fc.property(cases, ({ shape, hz, ...options }) => {
    const origin = shape.map(() => 0);
    const model = { grid: { shape, spacing: shape.map(() => 10), origin } };
    const { faces } = run({ model, survey: surveyOf([origin], [origin]), hz: [hz], ...options });
    for (const { nodes, peak } of faces.flat()) {
      expect(nodes).toBeGreaterThanOrEqual(options.pml === "auto" ? 5 : options.pml);
      expect(peak > 0 && peak < Infinity).toBe(true);
    }
  });
  fc.assert(property, { seed: 1, numRuns: 150 });
});
