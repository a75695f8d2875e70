import fc from "fast-check";
import { describe, expect, test } from "vitest";
import { planProblem } from "../../src/jobs/planner.js";
import { conditions, forms, orders, presets } from "../../src/methods/schwarz/settings.js";
import { mismatch } from "../support/algebra.js";
import { faultedLayers, smoothRandom } from "../support/media.js";
import { problemOn } from "../support/problems.js";
import { afterSteps, preconditioned, randomField, solved } from "../support/slabs.js";
import { defaultSolver } from "../support/solve.js";
import { stripAlgebra } from "../support/strip-algebra.js";

const J = 4;
const shape = [25, 6];
const velocity = faultedLayers(shape, 1500);
const layered = problemOn(shape, velocity, { pml: 3 });
const f = randomField(layered);
const exact = (await solved(layered, { method: "direct" }, f)).field;
const using = (schwarz, more = {}) => ({ method: "schwarz", subdomains: J, schwarz, ...more });

describe("with exact conditions", () => {
  // A Dirichlet side stays as it is, since the exact one opposite is enough for a double sweep.
  const exactly = (preset) =>
    presets[preset].high === "dirichlet" && presets[preset].low !== "dirichlet"
      ? { preset, low: "exact" }
      : { preset, condition: "exact" };
  const named = (test) =>
    Object.keys(presets).filter((name) => name !== "two-step" && test(presets[name]));

  test.each(named(({ order }) => order !== "parallel"))(
    "%s converges in one step",
    async (preset) => {
      expect(
        mismatch((await afterSteps(layered, using(exactly(preset)), f, 1)).field, exact),
      ).toBeLessThan(1e-10);
    },
  );

  test.each(named(({ order }) => order === "parallel"))(
    "%s needs as many rounds as strips",
    async (preset) => {
      // On the interfaces, the solves that give the field are the last round.
      const steps = presets[preset].form === "interface" ? J - 1 : J;
      const error = async (count) =>
        mismatch((await afterSteps(layered, using(exactly(preset)), f, count)).field, exact);
      expect(await error(steps)).toBeLessThan(1e-10);
      expect(await error(steps - 1)).toBeGreaterThan(1e-3);
    },
  );

  test("every form, weighting and overlap of both sweeping orders is exact at once", async () => {
    for (const order of ["double", "independent"])
      for (const [form, weights] of [
        ...forms.map((form) => [form, "ras"]),
        ["deferred", "ash"],
        ["residual", "ash"],
      ])
        for (const overlap of [0, 2]) {
          const schwarz = { condition: "exact", order, form, weights, overlap };
          const { field } = await afterSteps(layered, using(schwarz), f, 1);
          expect(mismatch(field, exact), JSON.stringify(schwarz)).toBeLessThan(1e-10);
        }
  });

  test.each([3, [3, 2]])("the two-step method is exact on %j parts", async (subdomains) => {
    const { field } = await afterSteps(
      layered,
      using({ preset: "two-step" }, { subdomains }),
      f,
      1,
    );
    expect(mismatch(field, exact)).toBeLessThan(1e-10);
  });

  test("a constant extension is exact where the medium is constant along the sweep", async () => {
    const strata = problemOn(
      shape,
      velocity.map((_, i) => velocity[i % shape[1]]),
      { pml: 3 },
    );
    const schwarz = { preset: "double-sweep", condition: "constant" };
    const expected = (await solved(strata, { method: "direct" }, f)).field;
    expect(
      mismatch((await preconditioned(strata, using(schwarz), f)).field, expected),
    ).toBeLessThan(1e-10);
    expect(
      mismatch((await preconditioned(layered, using(schwarz), f)).field, exact),
    ).toBeGreaterThan(1e-3);
  });

  test("compression loses a little of a wide plane's Schur complement", async () => {
    const wide = problemOn([6, 190], smoothRandom([6, 190], 1500), { pml: 3 });
    const sources = randomField(wide);
    const { field } = await preconditioned(
      wide,
      using({ preset: "h-matrix" }, { axis: "x", subdomains: 1 }),
      sources,
    );
    const error = mismatch(field, (await solved(wide, { method: "direct" }, sources)).field);
    expect(error).toBeLessThan(1e-3);
    expect(error).toBeGreaterThan(1e-9);
  });
});

const schemes = fc
  .record({
    low: fc.constantFrom(...conditions),
    high: fc.constantFrom(...conditions),
    order: fc.constantFrom(...orders),
    overlap: fc.constantFrom(0, 1, 2),
  })
  .filter(({ low, high, overlap }) => overlap > 0 || low !== "dirichlet" || high !== "dirichlet");

describe("equivalences", () => {
  test("deferred RAS is the transmission form, on any number of subdomains, and ASH is its transpose", () =>
    fc.assert(
      fc.asyncProperty(schemes, fc.integer({ min: 1, max: 3 }), async (scheme, subdomains) => {
        const apply = async (form, weights, sources, more) =>
          (
            await preconditioned(
              layered,
              using({ ...scheme, form, weights }, { slab: 7, ...more }),
              sources,
            )
          ).field;
        const deferred = await apply("deferred", "ras", f, { subdomains });
        expect(mismatch(await apply("transmission", "ras", f), deferred)).toBeLessThan(1e-10);
        const g = randomField(layered, 2);
        const bilinear = (a, b) =>
          [0, 1].map((part) =>
            a.reduce((sum, x, i) => sum + (part ? x * b[i ^ 1] : (i & 1 ? -x : x) * b[i]), 0),
          );
        if (scheme.order !== "independent")
          expect(
            mismatch(bilinear(f, await apply("deferred", "ash", g)), bilinear(g, deferred)),
          ).toBeLessThan(1e-10);
      }),
      { seed: 3, numRuns: 20 },
    ));

  test("any condition, order and form converges to the direct solution, in 2D and 3D", () =>
    fc.assert(
      fc.asyncProperty(
        schemes,
        fc.constantFrom(
          ...forms.map((form) => ({ form })),
          { form: "deferred", weights: "ash" },
          { form: "residual", weights: "ash" },
        ),
        fc.constantFrom([[16, 5], "x"], [[4, 17], "z"], [[2, 14, 2], "y"]),
        fc.record({
          stencil: fc.constantFrom("compact", "second-order"),
          top: fc.constantFrom("absorbing", "free"),
        }),
        async (scheme, form, [shape, axis], settings) => {
          const density = smoothRandom(shape, 2000);
          const problem = problemOn(shape, smoothRandom(shape, 1500), {
            ...settings,
            density,
            pml: 2,
          });
          const sources = randomField(problem);
          const { field } = await solved(
            problem,
            using({ ...scheme, ...form }, { axis, subdomains: 3 }),
            sources,
          );
          expect(
            mismatch(field, (await solved(problem, { method: "direct" }, sources)).field),
          ).toBeLessThan(1e-10);
        },
      ),
      { seed: 4, numRuns: 20 },
    ));

  test("moving-pml with one front is the Schwarz method with a pad and a Dirichlet side", async () => {
    const sizes = { slab: 5, pad: 3, subdomains: 2 };
    const swept = await preconditioned(layered, { method: "moving-pml", fronts: 1, ...sizes }, f);
    const { field } = await preconditioned(layered, using({ preset: "moving-pml" }, sizes), f);
    expect(mismatch(field, swept.field)).toBeLessThan(1e-10);
    expect(mismatch(field, exact)).toBeGreaterThan(1e-3);
  });

  test("independent sweeps differ from the double sweep once the conditions are approximate", async () => {
    const [double, independent] = await Promise.all(
      ["double", "independent"].map((order) =>
        preconditioned(layered, using({ order, form: "deferred" }), f),
      ),
    );
    expect(mismatch(independent.field, double.field)).toBeGreaterThan(1e-3);
  });

  describe("with the original algorithms", async () => {
    const problem = problemOn(shape, velocity, { pml: 3, stencil: "second-order" });
    const { matrix } = await solved(problem, { method: "direct" }, f);
    const inside = (at, axis) => Math.max(0, Math.min(shape[axis] - 1, at - 3));
    const omega = 2 * Math.PI * problem.discretisations[0].frequencyHz;
    const original = stripAlgebra(
      matrix,
      (x, z) => (10 * omega) / velocity[inside(x, 0) * shape[1] + inside(z, 1)],
    );
    const planes = ({ strips: { slabs } }) => slabs.with(-1, slabs.at(-1) - 1);

    test("source transfer", async () => {
      const solver = { method: "source-transfer", subdomains: J, schwarz: { condition: "robin" } };
      const { field, decomposition } = await preconditioned(problem, solver, f);
      expect(mismatch(field, original.sourceTransfer(planes(decomposition), f))).toBeLessThan(
        1e-10,
      );
    });

    test("the single layer is ASH where both sides of a cut have the same condition, and only there", async () => {
      const ash = (schwarz) =>
        preconditioned(
          problem,
          { method: "single-layer", subdomains: J, schwarz: { form: "deferred", ...schwarz } },
          f,
        );
      const { field, decomposition } = await ash({ condition: "robin" });
      const expected = original.singleLayer(planes(decomposition), f);
      expect(mismatch(field, expected)).toBeLessThan(1e-10);
      expect(
        mismatch((await ash({ low: "robin", high: "exact" })).field, expected),
      ).toBeGreaterThan(1e-2);
    });
  });
});

test("better conditions take fewer iterations in a constant medium", async () => {
  const problem = problemOn([40, 40], 1500, { pml: 8, pointsPerWavelength: 10 });
  const sources = problem.discretisations[0].shape.reduce((a, b) => a * b);
  const point = new Float64Array(2 * sources).fill(1, 2 * (12 * 56 + 28), 2 * (12 * 56 + 28) + 1);
  const counts = [];
  for (const condition of ["robin", "second-order", "pml", "exact"])
    counts.push(
      (await solved(problem, using({ preset: "double-sweep", condition }), point, 1e-7))
        .iterations[0],
    );
  expect(counts).toEqual(counts.toSorted((a, b) => b - a));
  expect(new Set(counts).size).toBeGreaterThan(2);
});

test.each([
  [
    { method: "double-sweep", schwarz: { preset: "ras" } },
    /schwarz.preset: double-sweep is a preset itself/,
  ],
  [{ method: "source-transfer", schwarz: { order: "parallel" } }, /schwarz.order: .* only double/],
  [{ method: "source-transfer", schwarz: { form: "interface" } }, /schwarz.form/],
  [using({ weights: "ash", form: "interface" }), /schwarz.weights/],
  [using({ condition: "dirichlet", overlap: 0 }), /schwarz.overlap/],
  [using({ preset: "two-step", form: "deferred" }), /two-step has no settings/],
  [using({ preset: "two-step" }, { subdomains: [40, 2] }), /two-step is a reference/],
  [using({ form: "deferred", overlap: 9 }), /solver.subdomains: 4 slabs are too thin/],
  [using({ form: "deferred" }, { slab: 1 }), /solver.slab/],
  [using({}, { subdomains: [2, 2] }), /does not suit/],
  [using({}, { damping: 1 }), /solver.damping: this is for moving-pml/],
  [{ method: "moving-pml", schwarz: {} }, /solver.schwarz: this is for/],
])("%j is refused", (solver, message) => {
  const problem = { ...layered, solver: { ...defaultSolver, ...solver } };
  expect(() => planProblem(problem, [{ threads: 1, memoryBytes: 1e9 }])).toThrow(message);
});
