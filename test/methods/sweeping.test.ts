import fc from "fast-check";
import { expect, test } from "vitest";
import { planProblem } from "../../src/jobs/planner.js";
import { sweepKinds } from "../../src/methods/sweeping/layout.js";
import { mismatch } from "../support/algebra.js";
import { faultedLayers, lens, smoothRandom } from "../support/media.js";
import { problemOn } from "../support/problems.js";
import { preconditioned, randomField, solved } from "../support/slabs.js";
import { defaultSolver, solveProblem } from "../support/solve.js";

const cases = fc.record({
  grid: fc.constantFrom(
    [[23, 9], "x"],
    [[8, 21], "z"],
    [[2, 8, 2], "y"],
    [[7, 2, 3], "x"],
    [[3, 2, 8], "z"],
  ),
  settings: fc.record({
    stencil: fc.constantFrom("compact", "second-order", "q1"),
    top: fc.constantFrom("absorbing", "free"),
    q: fc.constantFrom(undefined, 40),
    shots: fc.constantFrom(1, 3),
  }),
  method: fc.constantFrom(...sweepKinds),
  fronts: fc.constantFrom(1, 2),
  slab: fc.integer({ min: 1, max: 5 }),
  subdomains: fc.integer({ min: 1, max: 3 }),
});

function posed({ grid: [shape, axis], settings, fronts, ...solver }) {
  const problem = problemOn(shape, smoothRandom(shape, 1500), { ...settings, pml: 2 });
  return [problem, { ...solver, axis, ...(solver.method !== "additive-sweep" && { fronts }) }];
}

test("with pads that reach the grid's ends, every sweep is the exact block factorization", () =>
  fc.assert(
    fc.asyncProperty(cases, async (chosen) => {
      const [problem, solver] = posed(chosen);
      const f = randomField(problem);
      const { field } = await preconditioned(problem, { ...solver, pad: 100 }, f);
      expect(mismatch(field, (await solved(problem, { method: "direct" }, f)).field)).toBeLessThan(
        1e-10,
      );
    }),
    { seed: 1, numRuns: 10 },
  ));

test("every sweep gives the direct solver's data, in either precision and with any acceleration", () =>
  fc.assert(
    fc.asyncProperty(
      cases,
      fc.record({
        precision: fc.constantFrom("single", "double"),
        krylov: fc.constantFrom("gmres", "bicgstab"),
        damping: fc.constantFrom(undefined, 5),
      }),
      async (chosen, more) => {
        const [problem, solver] = posed(chosen);
        const found = await solveProblem({
          ...problem,
          solver: { ...solver, ...more, tolerance: 1e-9 },
        });
        expect(Math.max(...found.frequencies[0].residuals)).toBeLessThan(1e-9);
        expect(mismatch(found.data, (await solveProblem(problem)).data)).toBeLessThan(1e-7);
      },
    ),
    { seed: 2, numRuns: 8 },
  ));

test.each(sweepKinds)(
  "%s is the same preconditioner however its slabs are dealt",
  async (method) => {
    const problem = problemOn([30, 12], faultedLayers([30, 12], 1500), { pml: 4 });
    const f = randomField(problem);
    const on = async (subdomains) =>
      (await preconditioned(problem, { method, slab: 5, pad: 3, subdomains }, f)).field;
    const alone = await on(1);
    for (const subdomains of [2, 3, 6])
      expect(mismatch(await on(subdomains), alone)).toBeLessThan(1e-13);
  },
);

test("slabs share factors only where the medium repeats", async () => {
  const shape = [40, 10];
  const strata = Float32Array.from({ length: 400 }, (_, i) => 1500 + 60 * (i % 10));
  const solver = { method: "recursive-sweep", slab: 4, pad: 3 };
  const on = (velocity, subdomains) => {
    const problem = problemOn(shape, velocity, { pml: 4 });
    return preconditioned(problem, { ...solver, subdomains }, randomField(problem));
  };
  // With a subdomain for each slab, there is nothing to share along x.
  for (const velocity of [strata, strata.with(205, 2500)])
    expect(mismatch((await on(velocity, 1)).field, (await on(velocity, 10)).field)).toBeLessThan(
      1e-13,
    );
});

test("iterations hardly grow with the frequency, and damping adds to them", async () => {
  const count = async (n, more) => {
    const problem = problemOn([n, n], lens([n, n], 1500), { shots: 1 });
    const solver = { method: "moving-pml", slab: 8, pad: 6, tolerance: 1e-5, ...more };
    return (await solveProblem({ ...problem, solver })).frequencies[0].iterations[0];
  };
  const [small, large] = [await count(40), await count(160)];
  expect(large).toBeLessThanOrEqual(small + 3);
  expect(large).toBeLessThan(10);
  expect(await count(40, { damping: 20 })).toBeGreaterThan(small);
});

test("a 3D job that is short of memory gets the recursive sweep", () => {
  const solver = { ...defaultSolver, method: "auto", precision: "auto", tolerance: 1e-5 };
  const problem = problemOn([150, 150, 150], new Float32Array(150 ** 3).fill(1500), {
    shots: 1,
    pointsPerWavelength: 5,
    solver,
  });
  const methodFor = (memoryBytes) =>
    planProblem(problem, [{ threads: 2, memoryBytes }])[0].system.decomposition.method;
  expect(methodFor(17e9)).toBe("recursive-sweep");
  expect(() => methodFor(4e9)).toThrow(/the leanest plan, recursive-sweep on \d+ slabs/);
});
