import { describe, expect, test } from "vitest";
import { channelCount } from "../../src/equations/helmholtz/survey.js";
import { adjointMismatch, randomVector, taylorOrders } from "../../src/inverse/checks.js";
import { bornOperator, dataMisfit } from "../../src/inverse/fwi/objective.js";
import { selfAdjoint } from "../../src/inverse/operator.js";
import { dot, norm, plus, scaled } from "../../src/inverse/vectors.js";
import { workFor } from "../../src/jobs/fwi/requests.js";
import { rough, runWork, simulatorFor, syntheticJob } from "../support/inversions.js";

const solvers = {
  direct: { method: "direct" },
  "polarized-traces": { method: "polarized-traces", subdomains: 3 },
  "l-sweeps": { method: "l-sweeps", subdomains: [2, 2] },
  "interface-lu": { method: "interface-lu", subdomains: 3 },
  "moving-pml": { method: "moving-pml", subdomains: 2, slab: 6 },
  nested: { method: "nested-polarized-traces", subdomains: [2, 2] },
};

/** Everything at once: resampling, density, Q, a free surface, and points on edges and cuts. */
function setting(shape, solver, changes = {}) {
  const at = (x, z) =>
    (shape.length === 2 ? [x, z] : [x, 1 - 0.9 * x, z]).map((f, a) => f * (shape[a] - 1) * 10);
  return {
    model: {
      shape,
      spacing: 10,
      velocity: rough(shape, 1700, 2100, 1),
      density: rough(shape, 1000, 2200, 2),
      q: rough(shape, 20, 200, 3),
    },
    frequencies: shape.length === 2 ? [19, 34] : [23],
    sources: { from: at(0, 0.07), to: at(0.93, 0.55), count: 3 },
    receivers: { from: at(0.03, 1), to: at(1, 0.04), count: 7 },
    boundary: { top: "free", pml: 4 },
    grid: { pointsPerWavelength: 5 },
    solver: { tolerance: 1e-12, precision: "double", blockSize: 2, ...solver },
    ...changes,
    inversion: { bounds: [1500, 2500], offsets: { min: 0 }, ...changes.inversion },
  };
}

/** Another wavelet for each shot, and two missing traces. */
const spoil = (values, [, , channels]) =>
  values.map((value, i) => {
    const phase = Math.floor(i / 2 / channels);
    const turned = Math.cos(phase) * value + (i % 2 ? 1 : -1) * Math.sin(phase) * values[i ^ 1];
    return i === 4 || i === 19 ? NaN : (1 + phase) * turned;
  });

async function linearised(input) {
  const job = await syntheticJob(input, rough(input.model.shape, 1700, 2300, 4), spoil);
  const { start, shots, grid } = job.inversion;
  const all = { frequencies: [...job.data.keys()] };
  const simulate = simulatorFor(job);
  const traces =
    job.data.length * shots * channelCount(job.problem.survey.receivers, grid.shape.length);
  return {
    ...{ job, start, all, simulate },
    born: bornOperator(simulate, all, start, traces),
    misfit: dataMisfit(simulate, all, shots),
    direction: randomVector(start.length, 5, 2),
  };
}

async function expectExact(input) {
  const { born, misfit, start, direction } = await linearised(input);
  expect(await adjointMismatch(born)).toBeLessThan(1e-8);
  for (const order of await taylorOrders(misfit, start, scaled(0.25, direction)))
    expect(order).toBeCloseTo(2, 1);
}

const flat = [31, 22];

describe("Born and migration are adjoint, and the gradient passes Taylor's test", () => {
  test("between Dirichlet faces, with the fourth-order stencil", () => {
    const boundary = { left: "free", right: "free", bottom: "free", pml: 4 };
    const changes = { boundary, stencil: "fourth-order" };
    return expectExact(setting(flat, solvers["polarized-traces"], changes));
  });

  test.each(Object.keys(solvers))("in 2D with %s", (name) =>
    expectExact(setting(flat, solvers[name])),
  );

  test.each(Object.keys(solvers))("in 3D with %s", (name) =>
    expectExact(setting([13, 11, 10], solvers[name])),
  );

  const variants = {
    "Huber's misfit": { inversion: { misfit: "huber", huberThreshold: 0.1 } },
    "a known wavelet": { inversion: { wavelet: { ricker: 20 } } },
    "an absorbing top on the model's grid": { boundary: { pml: 3 }, grid: "model" },
    "the second-order stencil and unequal spacings": {
      stencil: "second-order",
      grid: "model",
      model: { shape: flat, spacing: [10, 11], velocity: rough(flat, 1700, 2100, 1) },
    },
    "a moving spread that leaves the model": {
      receivers: { from: [-95, 33], to: [120, 90], count: 6, moving: true, outside: "skip" },
    },
    "shots of several points": {
      sources: {
        points: [
          [20, 30],
          [155, 100],
          [281, 12],
        ],
        shots: [0, 1, 0],
        amplitudes: [1, [0.3, 2], -2],
      },
    },
    "sources that are fields": {
      sources: { fields: { value: rough([2, ...flat], -1, 1, 6) } },
      inversion: { offsets: {} },
    },
    "cells so mixed that the weights are past their fit": {
      grid: { pointsPerWavelength: 3 },
      model: {
        shape: flat,
        spacing: 10,
        velocity: rough(flat, 1510, 1600, 1),
        density: rough(flat, 0, 1, 2).map((coin) => (coin < 0.5 ? 1000 : 4000)),
      },
    },
  };
  test.each(Object.keys(variants))("with %s", (name) =>
    expectExact(setting(flat, solvers["polarized-traces"], variants[name])),
  );
});

test("Born data are the derivative of what a forward solve gives", async () => {
  const { job, born, start, direction } = await linearised(setting(flat, solvers.direct));
  const [up, down] = await Promise.all(
    [0.01, -0.01].map(async (step) => {
      const model = { ...job.problem.model, velocity: plus(start, step, direction) };
      const problem = { ...job.problem, model, snapshots: false };
      return (await runWork({ kind: "forward", problem })).data.values;
    }),
  );
  const predicted = await born.apply(direction);
  expect(norm(plus(predicted, -50, plus(up, -1, down))) / norm(predicted)).toBeLessThan(1e-7);
});

test.each(["estimate", "unit"])(
  "where the data fit, the Gauss–Newton product is the Hessian's (wavelet: %s)",
  async (wavelet) => {
    const input = setting(flat, solvers.direct, { grid: "model", inversion: { wavelet } });
    const { job, start, all, simulate, direction } = await linearised(input);
    const { traces } = await simulate({ ...all, operation: "misfit", velocity: start });
    const exact = wavelet === "unit" ? traces : spoil(traces, [2, 3, 7]).map((value) => value || 0);
    job.data.forEach(({ observed }, at) => observed.set(exact.subarray(42 * at, 42 * (at + 1))));
    const misfit = dataMisfit(simulate, all, 3);
    const slope = async (step) => (await misfit.evaluate(plus(start, step, direction))).gradient;
    const difference = plus(await slope(0.01), -1, await slope(-0.01));
    const product = await misfit.curvature(start)(direction);
    expect(norm(plus(product, -50, difference)) / norm(product)).toBeLessThan(1e-6);
  },
);

test("the Gauss–Newton Hessian of Huber's misfit is symmetric and positive", async () => {
  const input = setting(flat, solvers["l-sweeps"], { inversion: { misfit: "huber" } });
  const { misfit, start, direction } = await linearised(input);
  const hessian = misfit.curvature(start);
  expect(await adjointMismatch(selfAdjoint(start.length, hessian))).toBeLessThan(1e-8);
  expect(dot(direction, await hessian(direction))).toBeGreaterThan(0);
});

test("gradient and illumination do not depend on the method", async () => {
  const results = [];
  for (const solver of Object.values(solvers)) {
    const { simulate, all, start } = await linearised(setting(flat, solver));
    results.push(
      await simulate({ ...all, operation: "gradient", velocity: start, illumination: true }),
    );
  }
  for (const other of results.slice(1))
    for (const key of ["image", "illumination", "misfits", "strengths"])
      expect(norm(plus(other[key], -1, results[0][key])) / norm(other[key])).toBeLessThan(1e-9);
});

test("the gradient has the same bits in whatever order its blocks arrive", async () => {
  const { job, all, start } = await linearised(setting(flat, { ...solvers.direct, blockSize: 1 }));
  const work = workFor(job, { ...all, operation: "gradient", velocity: start }, false);
  expect(await runWork(work, (blocks) => blocks.toReversed())).toEqual(await runWork(work));
});

test("batches that cover the survey average to the whole gradient", async () => {
  const receivers = { from: [-95, 33], to: [120, 90], count: 6, moving: true, outside: "skip" };
  const { simulate, all, start, misfit } = await linearised(
    setting(flat, solvers.direct, { receivers }),
  );
  const part = (...shots) =>
    dataMisfit(simulate, { ...all, shots: Int32Array.from(shots) }, 3).evaluate(start);
  const [whole, one, two] = [await misfit.evaluate(start), await part(1), await part(0, 2)];
  expect((one.value + 2 * two.value) / 3).toBeCloseTo(whole.value, 10);
  const rest = plus(plus(whole.gradient, -1 / 3, one.gradient), -2 / 3, two.gradient);
  expect(norm(rest) / norm(whole.gradient)).toBeLessThan(1e-9);
});
