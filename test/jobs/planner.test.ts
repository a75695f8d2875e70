import fc from "fast-check";
import { expect, test } from "vitest";
import { InputError } from "../../src/core/errors.js";
import { fallbackFor, planProblem, weighOptions } from "../../src/jobs/planner.js";
import { problemOn } from "../support/problems.js";
import { defaultSolver } from "../support/solve.js";

const auto = { ...defaultSolver, method: "auto", precision: "auto", tolerance: 1e-5 };
const job = (shape, shots, solver = {}, pointsPerWavelength = 6) =>
  problemOn(shape, 1500, { shots, pointsPerWavelength, solver: { ...auto, ...solver } });
const machines = (count, memoryBytes = 20e9, threads = 2) =>
  Array(count).fill({ threads, memoryBytes });
const methodOf = (stage) => stage.system.decomposition.method;

test("many sources on a grid that fits are solved directly, and one source in a large cube by sweeping", () => {
  expect(methodOf(planProblem(job([1600, 400], 200), machines(1))[0])).toBe("direct");
  expect(methodOf(planProblem(job([84, 84, 24], 500), machines(1))[0])).toBe("direct");
  const [cube] = planProblem(job([84, 84, 84], 1, {}, 5), machines(1));
  expect(methodOf(cube)).toBe("recursive-sweep");
});

test("a small, finely sampled cube takes multigrid, with a sweep to fall back on", () => {
  const cube = problemOn([48, 48, 48], new Float32Array(48 ** 3).fill(1500), {
    shots: 1,
    pointsPerWavelength: 12,
  });
  const [problem, small] = [{ ...cube, solver: auto }, machines(1, 1.3e9)];
  const [stage] = planProblem(problem, small);
  expect(methodOf(stage)).toBe("multigrid");
  expect(methodOf(fallbackFor(problem, stage, small))).toBe("polarized-traces");
});

test("less memory moves the choice to a leaner method, then across workers, and is at last refused", () => {
  const problem = job([64, 64, 64], 2000, {}, 5);
  expect(methodOf(planProblem(problem, machines(1))[0])).toBe("direct");
  const [lean] = planProblem(problem, machines(1, 3.5e9));
  expect(methodOf(lean)).not.toBe("direct");
  expect(lean.reason).toMatch(
    /direct in single precision would need [\d.]+ GB, and a worker has 3.5 GB/,
  );
  expect(planProblem(problem, machines(8, 1e9))[0].workersPerCopy).toBeGreaterThan(1);
  expect(() => planProblem(problem, machines(1, 1e9))).toThrow(
    /does not fit in memory.*needs [\d.]+ GB/,
  );
});

test("a grid far too large is refused with an estimate", () => {
  expect(() => planProblem(job([900, 900, 900], 1), machines(1))).toThrow(InputError);
});

test("one small worker does not hold the others back", () => {
  const [stage] = planProblem(job([64, 64, 64], 2000), [...machines(2), ...machines(1, 3e8)]);
  expect(methodOf(stage)).toBe("direct");
});

test("resident factors are preferred, and the key follows the model", () => {
  const problem = job([900, 400], 64);
  const single = { ...problem, solver: { ...auto, method: "direct", precision: "single" } };
  const [{ key }] = planProblem(single, machines(1));
  const one = { ...job([900, 400], 1), discretisations: problem.discretisations };
  expect(planProblem(one, machines(1), (other) => other === key)[0].key).toBe(key);
  expect(
    planProblem({ ...single, model: { ...single.model, q: 50 } }, machines(1))[0].key,
  ).not.toBe(key);
});

test("a missed tolerance falls back only within what the job left open", () => {
  const fallback = (problem) =>
    fallbackFor(problem, planProblem(problem, machines(1))[0], machines(1));
  expect(methodOf(fallback(job([60, 60, 60], 1)))).toBe("direct");
  expect(
    fallback(job([60, 60, 60], 1, { method: "polarized-traces" })).system.decomposition,
  ).toMatchObject({
    method: "polarized-traces",
    precision: "double",
  });
  expect(
    fallback(job([60, 60, 60], 1, { method: "polarized-traces", precision: "single" })),
  ).toBeUndefined();
});

test.each([
  [{ method: "direct", subdomains: 4 }, /solver.subdomains: 4 does not suit/],
  [{ method: "polarized-traces", subdomains: [2, 2] }, /does not suit/],
  [{ subdomains: 40 }, /at most 23/],
  [{ method: "polarized-traces", axis: "y" }, /solver.axis/],
])("%j is refused", (solver, message) => {
  expect(() => planProblem(job([30, 30], 1, solver), machines(1))).toThrow(message);
});

test("every plan covers the grid, fits, and is as good without the shortcut past the sweeps", () =>
  fc.assert(
    fc.property(
      fc.oneof(
        fc.array(fc.integer({ min: 3, max: 1500 }), { minLength: 2, maxLength: 2 }),
        fc.array(fc.integer({ min: 3, max: 60 }), { minLength: 3, maxLength: 3 }),
      ),
      fc.integer({ min: 1, max: 300 }),
      fc.integer({ min: 1, max: 5 }),
      (shape, shots, workers) => {
        const problem = job(shape, shots);
        const [stage] = planProblem(problem, machines(workers));
        stage.system.decomposition.cuts.forEach((along, axis) => {
          expect([along[0], along.at(-1)]).toEqual([0, shape[axis] + 16]);
          expect(along.every((cut, i) => i === 0 || cut >= along[i - 1] + 2)).toBe(true);
        });
        const [{ shortlist }] = weighOptions(problem, machines(workers));
        expect(shortlist[0].bytes).toBeLessThan(20e9);
        expect(shortlist[0].key).toBe(stage.key);
      },
    ),
    { seed: 1, numRuns: 10 },
  ));
