import fc from "fast-check";
import { expect, test } from "vitest";
import { loadJob, resolveJob } from "../../src/jobs/load.js";
import { mismatch } from "../support/algebra.js";
import { faultedLayers, smoothRandom } from "../support/media.js";
import { problemOn } from "../support/problems.js";
import { describeWithSharedData, shared } from "../support/shared.js";
import { solveProblem } from "../support/solve.js";

const sweeping = (problem, solver) =>
  solveProblem({ ...problem, solver: { method: "polarized-traces", ...solver } });
const worst = ({ frequencies }, key) => Math.max(...frequencies[0][key]);

test("agrees with the direct solver for any axis, stencil, boundary and number of layers", () =>
  fc.assert(
    fc.asyncProperty(
      fc.constantFrom([61, 37], [30, 52], [15, 12, 14]),
      fc.record({
        stencil: fc.constantFrom("compact", "second-order"),
        top: fc.constantFrom("absorbing", "free"),
        shots: fc.integer({ min: 1, max: 10 }),
        q: fc.constantFrom(undefined, 40),
      }),
      fc.record({
        axis: fc.constantFrom("x", "y", "z"),
        subdomains: fc.integer({ min: 1, max: 9 }),
        precision: fc.constantFrom("single", "double"),
      }),
      async (shape, settings, solver) => {
        fc.pre(shape.length === 3 || solver.axis !== "y");
        const density = faultedLayers(shape, 1000);
        const problem = problemOn(shape, faultedLayers(shape, 1500), {
          ...settings,
          density,
          pml: 5,
        });
        const swept = await sweeping(problem, { ...solver, tolerance: 1e-9 });
        expect(worst(swept, "residuals")).toBeLessThan(1e-9);
        expect(mismatch(swept.data, (await solveProblem(problem)).data)).toBeLessThan(1e-7);
      },
    ),
    { seed: 3, numRuns: 20 },
  ));

test("works with layers of two planes", async () => {
  const problem = problemOn([20, 30], smoothRandom([20, 30], 2000), { pml: 6 });
  const swept = await sweeping(problem, { subdomains: 16, axis: "x" });
  expect(mismatch(swept.data, (await solveProblem(problem)).data)).toBeLessThan(1e-6);
});

test("stops at the iteration limit, and reports the true residual", async () => {
  const problem = problemOn([80, 60], faultedLayers([80, 60], 1500));
  const swept = await sweeping(problem, {
    subdomains: 8,
    axis: "z",
    maxIterations: 2,
    tolerance: 1e-10,
  });
  expect(swept.frequencies[0].iterations).toEqual([2, 2, 2]);
  const error = mismatch(swept.data, (await solveProblem(problem)).data);
  expect(error).toBeGreaterThan(1e-8);
  expect(worst(swept, "residuals")).toBeGreaterThan(error / 100);
});

describeWithSharedData("on Marmousi2 at 10 Hz", () => {
  test.each([8, 16, 32, 64])("%i layers reach 1e-6 in at most 8 iterations", async (subdomains) => {
    const { problem } = await loadJob(shared("reference/marmousi-10hz.yaml"));
    const swept = await sweeping(problem, { subdomains, tolerance: 1e-6 });
    expect(worst(swept, "residuals")).toBeLessThan(1e-6);
    expect(worst(swept, "iterations")).toBeLessThanOrEqual(8);
    expect(
      mismatch(swept.data, (await solveProblem({ ...problem, solver: {} })).data),
    ).toBeLessThan(1e-4);
  });
});

describeWithSharedData("on Marmousi2 at 4 Hz", () => {
  test("restarts for some sources of a block leave the finished ones alone", async () => {
    const velocity = { file: shared("data/velocity/marmousi2/vp_marmousi_bi"), units: "km/s" };
    const job = {
      model: { shape: [1601, 401], spacing: 7.5, velocity },
      frequencies: [4],
      sources: { from: [1000, 30], to: [11000, 30], count: 32 },
      receivers: { from: [100, 150], to: [11900, 150], count: 9 },
    };
    const solver = { subdomains: 8, precision: "single", blockSize: 32, tolerance: 1e-5 };
    const swept = await sweeping((await resolveJob(job, ".")).problem, solver);
    expect(worst(swept, "residuals")).toBeLessThan(1e-5);
    expect(worst(swept, "iterations")).toBeLessThanOrEqual(8);
  });
});
