import fc from "fast-check";
import { expect, test } from "vitest";
import { InputError } from "../../client/index.js";
import { openSession } from "../../client/session.js";
import { resolveJob } from "../../src/jobs/load.js";
import { planProblem } from "../../src/jobs/planner.js";
import { buildReport, resultOf } from "../../src/jobs/results.js";
import { mismatch } from "../support/algebra.js";
import { faultedLayers, smoothRandom } from "../support/media.js";
import { problemOn } from "../support/problems.js";
import { layeredJob, layers } from "../support/processes.js";
import { defaultSolver, solveProblem } from "../support/solve.js";

const [SWEEPS, KRYLOVS, CLOSURES] = [
  ["gauss-seidel", "jacobi"],
  ["gmres", "bicgstab", "none"],
  ["jump", "annihilation", "extrapolation"],
];
const variants = SWEEPS.flatMap((sweep) =>
  KRYLOVS.flatMap((krylov) => CLOSURES.map((closure) => ({ sweep, krylov, closure }))),
);

async function sweeping(problem, given) {
  const solver = { method: "polarized-traces", ...given };
  const { data, frequencies } = await solveProblem({ ...problem, solver });
  return { data, ...frequencies[0].parts[0].convergence };
}
const faulted = problemOn([61, 30], faultedLayers([61, 30], 1500), { shots: 2 });

test("any variant agrees with the direct solver for any axis, stencil and number of layers", () =>
  fc.assert(
    fc.asyncProperty(
      fc.constantFrom([41, 22], [20, 33], [9, 4, 5]),
      fc.record({
        stencil: fc.constantFrom("compact", "second-order"),
        top: fc.constantFrom("absorbing", "free"),
        shots: fc.integer({ min: 1, max: 4 }),
        q: fc.constantFrom(undefined, 40),
      }),
      fc.constantFrom(...variants),
      fc.record({
        axis: fc.constantFrom("x", "z"),
        subdomains: fc.integer({ min: 1, max: 4 }),
        precision: fc.constantFrom("single", "double"),
      }),
      async (shape, settings, variant, solver) => {
        const pml = shape.length === 2 ? 6 : 4;
        const problem = problemOn(shape, smoothRandom(shape, 1500), { ...settings, pml });
        const swept = await sweeping(problem, { ...variant, ...solver, pad: 4, tolerance: 1e-9 });
        expect(Math.max(...swept.residuals)).toBeLessThan(1e-9);
        expect(mismatch(swept.data, (await solveProblem(problem)).data)).toBeLessThan(1e-7);
      },
    ),
    { seed: 5, numRuns: 15 },
  ));

test.each(SWEEPS)("with %s sweeps, every closure takes the jump form's path", async (sweep) => {
  const jump = await sweeping(faulted, { sweep, subdomains: 5 });
  for (const closure of CLOSURES.slice(1)) {
    const other = await sweeping(faulted, { sweep, closure, subdomains: 5 });
    expect(other.iterations).toEqual(jump.iterations);
    other.history.forEach((residual, k) => expect(residual / jump.history[k]).toBeCloseTo(1, 3));
    expect(mismatch(other.data, jump.data)).toBeLessThan(1e-11);
    expect(other.data).not.toEqual(jump.data);
  }
});

test.each(variants.filter(({ closure }) => closure === "jump"))(
  "$sweep sweeps with krylov $krylov estimate the true residual",
  async (variant) => {
    const [short, long] = await Promise.all(
      [2, 4].map((maxIterations) =>
        sweeping(faulted, { ...variant, subdomains: 5, maxIterations }),
      ),
    );
    // The last entry of a history is measured, and the others are estimated.
    expect(short.iterations).toEqual([2, 2]);
    expect(short.history[2] / long.history[2]).toBeCloseTo(1, 6);
  },
);

test("Jacobi takes about twice the iterations of Gauss–Seidel, and GMRES the fewest", async () => {
  const count = async (variant) =>
    (await sweeping(faulted, { ...variant, subdomains: 5 })).iterations[0];
  const [gmres, bicgstab, none] = await Promise.all(KRYLOVS.map((krylov) => count({ krylov })));
  expect(Math.abs((await count({ sweep: "jacobi" })) - 2 * gmres)).toBeLessThanOrEqual(2);
  expect(gmres).toBeLessThanOrEqual(bicgstab);
  expect(gmres).toBeLessThan(none);
});

test("under auto a variant's key selects polarized traces, and other methods refuse it", () => {
  const plan = (solver, problem = faulted) =>
    planProblem({ ...problem, solver: { ...defaultSolver, ...solver } }, [
      { threads: 1, memoryBytes: 8e9 },
    ])[0].system.decomposition;
  expect(plan({ method: "auto", krylov: "none" }).method).toBe("polarized-traces");
  expect(() => plan({ method: "direct", sweep: "jacobi" })).toThrow(/solver.sweep: .* direct/);
  expect(() => plan({ method: "auto", subdomains: [2, 2], closure: "jump" })).toThrow(InputError);
  const cube = problemOn([30, 30, 30], 1500);
  expect(() => plan({ method: "auto", closure: "extrapolation" }, cube)).toThrow(/at most 1024/);
});

test.each([1, 3])("every variant gives the data of direct on %i workers", async (workers) => {
  const jobWith = async (solver) =>
    (
      await resolveJob(
        layeredJob({ shape: [60, 24], sources: 3, boundary: { pml: 8 }, solver }),
        ".",
      )
    ).problem;
  const direct = await solveProblem(await jobWith({ method: "direct", tolerance: 1e-10 }));
  const session = await openSession({ workers, threads: 1 });
  try {
    for (const variant of variants) {
      const problem = await jobWith(layers(4, { ...variant, blockSize: 2 }));
      const outcome = await session.run({ kind: "forward", problem });
      expect(buildReport(outcome, {}, 0).status, JSON.stringify(variant)).toBe("converged");
      expect(mismatch(resultOf(outcome).data.values, direct.data)).toBeLessThan(1e-6);
    }
  } finally {
    await session.close();
  }
});
