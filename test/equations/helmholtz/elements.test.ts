import { expect, test } from "vitest";
import { solve } from "../../../client/index.js";
import { nodesOf, volume, wholeBox } from "../../../src/core/box.js";
import { assemble } from "../../../src/equations/helmholtz/assembly.js";
import { outerStretch } from "../../../src/equations/helmholtz/stretch.js";
import { resolveFwiJob } from "../../../src/jobs/fwi/load.js";
import { methods } from "../../../src/jobs/schema.js";
import { gridOf, line, measure, solveSurvey, surveyOf } from "../../support/accuracy.js";
import { mismatch } from "../../support/algebra.js";
import { dippingErrors } from "../../support/dipping.js";
import { faultedLayers } from "../../support/media.js";
import { problemOn } from "../../support/problems.js";
import { layeredJob, layers } from "../../support/processes.js";
import { solveProblem } from "../../support/solve.js";
import { forAllSystems, indicesOf } from "../../support/systems.js";

const stencil = "q1";
const forAllQ1 = (law, runs) => forAllSystems(law, runs, [stencil]);

/** The model's 1/(ρc²) at real indices of its nodes: linear between them, and continued outside. */
function compressibilityAt({ grid, velocity, density = 1 }, point) {
  let sum = 0;
  for (let corner = 0; corner < 2 ** point.length; corner++) {
    const up = point.map((_, axis) => (corner >> axis) & 1);
    const at = point.map((x, axis) => Math.floor(x) + up[axis]);
    const node = grid.shape.reduce((i, n, a) => i * n + Math.max(0, Math.min(n - 1, at[a])), 0);
    const weight = volume(point.map((x, axis) => 1 - Math.abs(x - at[axis])));
    sum += weight / ((density[node] ?? density) * velocity[node] ** 2);
  }
  return sum;
}

test("an element's integrals are those of a fine midpoint rule, however the model crosses it", () =>
  forAllQ1(async ({ model, discretisation, box, mediumFor, random }) => {
    const { elements, box: held } = await mediumFor(box);
    const shape = held.shape.map((n) => n + 1);
    const [element, kind] = [volume(shape), 3 ** shape.length].map((n) => Math.floor(n * random()));
    const first = indicesOf(element, shape).map(
      (i, a) => held.lo[a] - 1 + i - discretisation.offset[a],
    );
    const powers = indicesOf(kind, shape.map(() => 3)); // prettier-ignore
    const fine = shape.map(() => (shape.length === 2 ? 120 : 24));
    let sum = 0;
    for (let p = 0; p < volume(fine); p++) {
      const t = indicesOf(p, fine).map((i) => (i + 0.5) / fine[0]);
      const point = t.map((x, a) => ((first[a] + x) * discretisation.grid.spacing[a]) / 10);
      const product = volume(t.map((x, a) => x ** powers[a] * (1 - x) ** (2 - powers[a])));
      sum += (product * compressibilityAt(model, point)) / volume(fine);
    }
    const error = Math.abs(elements[kind * volume(shape) + element] / sum - 1);
    expect(error).toBeLessThan(3 / fine[0] ** 2);
  }, 8));

test("a box assembled from its own part of the model has exactly the global rows", () =>
  forAllQ1(async ({ host, discretisation, box, mediumFor }) => {
    const valuesOn = async (on) =>
      (
        await assemble(
          host,
          discretisation,
          await mediumFor(on),
          on,
          outerStretch(discretisation, on),
        )
      ).values;
    const whole = wholeBox(discretisation.shape);
    const [part, all] = [await valuesOn(box), await valuesOn(whole)];
    const step = all.length / volume(whole.shape);
    const rows = [...nodesOf(box, whole)].flatMap((i) => [
      ...all.subarray(i * step, (i + 1) * step),
    ]);
    expect(mismatch(part, rows)).toBe(0);
  }, 15));

function expectSecondOrder(errors, finest) {
  errors.slice(1).forEach((error, i) => expect(Math.log2(errors[i] / error)).toBeGreaterThan(1.85));
  expect(errors.at(-1)).toBeLessThan(finest);
}

test("converges at second order across a dipping interface", async () => {
  const errors = await dippingErrors(stencil, [8, 16, 32]);
  if (process.env.WAVESWEEP_FIGURES) console.log(errors);
  expectSecondOrder(errors, 0.01);
});

const flat = {
  extent: [3, 2],
  sources: [[0.53, 0.41]],
  receivers: line([1.5, 0.13], [2.9, 1.8], 8),
};
test.each([
  ["with a free surface and Q", (n) => ({ ...flat, points: n, top: "free", q: 30 })],
  ["with damping", (n) => ({ ...flat, points: n, damping: 2000 })],
  ["with unequal spacings", (n) => ({ ...flat, points: [n, 2 * n] })],
  [
    "across a density step",
    (n) => ({ ...flat, points: n, step: { depth: 1 + 0.5 / n, above: 1000, below: 2500 } }),
  ],
])("converges at second order %s", async (_, setting) => {
  const errors = [];
  for (const points of [16, 32])
    errors.push((await measure({ stencil, ...setting(points) })).error);
  expectSecondOrder(errors, 0.02);
});

test("converges at second order in 3D", async () => {
  const cube = {
    extent: [1.5, 1, 1],
    sources: [[0.25, 0.5, 0.5]],
    receivers: [[1.25, 0.25, 0.75]],
  };
  const errors = [];
  for (const points of [8, 16])
    errors.push((await measure({ stencil, points, pml: 5, ...cube })).error);
  expectSecondOrder(errors, 0.05);
});

test("the automatic PML reflects under 0.15%", async () => {
  for (const points of [6, 30]) {
    const model = { grid: gridOf([4, 3], points), velocity: 1500 };
    const survey = surveyOf([[0.53, 0.37]], line([3.9, 0.2], [1, 2.9], 12));
    const thin = await solveSurvey(model, survey, { stencil });
    const thick = await solveSurvey(model, survey, { stencil, pml: 40 });
    expect(mismatch(thin.data, thick.data)).toBeLessThan(1.5e-3);
  }
});

test.each(methods.filter((method) => method !== "direct"))(
  "%s agrees with direct",
  async (method) => {
    const shape = [70, 44];
    const problem = problemOn(shape, faultedLayers(shape, 1500), {
      ...{ stencil, pointsPerWavelength: 10, top: "free", q: 50 },
      density: faultedLayers(shape, 1000),
    });
    const subdomains = /l-sweeps|nested/.test(method) ? [3, 2] : method === "multigrid" ? 1 : 4;
    const other = await solveProblem({ ...problem, solver: { method, subdomains } });
    expect(Math.max(...other.frequencies[0].residuals)).toBeLessThan(1e-8);
    expect(mismatch(other.data, (await solveProblem(problem)).data)).toBeLessThan(1e-6);
  },
);

test("a job solves with it on threads, near what the compact stencil gives", async () => {
  const job = layeredJob({
    frequencies: [3],
    grid: { pointsPerWavelength: 40 },
    solver: layers(3),
  });
  const [q1, compact] = [await solve({ ...job, stencil }), await solve(job)];
  expect(q1.report.status).toBe("converged");
  expect(mismatch(q1.data.values, compact.data.values)).toBeLessThan(0.02);
});

test("an inversion refuses it", async () => {
  const job = { ...layeredJob(), problem: "fwi", observed: "data.npy", output: {}, stencil };
  await expect(resolveFwiJob(job, ".")).rejects.toThrow(/^stencil: .* q1/);
});
