import fc from "fast-check";
import { expect, test } from "vitest";
import { fallbackFor, planProblem } from "../../src/jobs/planner.js";
import { orderFor, setupFor } from "../../src/jobs/workload.js";
import { inlineHost, scopedHost, withScope } from "../../src/kernels/host.js";
import { loadKernels } from "../../src/kernels/index.js";
import { Mailbox } from "../../src/methods/mailbox.js";
import { prepareSubdomain } from "../../src/methods/subdomain.js";
import { mismatch } from "../support/algebra.js";
import { faultedLayers, ringCavity } from "../support/media.js";
import { problemOn } from "../support/problems.js";
import { defaultSolver, solveProblem } from "../support/solve.js";

await loadKernels();
const worst = ({ frequencies }, key) => Math.max(...frequencies[0][key]);
const nested = "nested-polarized-traces";

const variants = [
  { method: "polarized-traces", interfaces: "dense" },
  { method: "polarized-traces", interfaces: "compressed" },
  { method: nested, interfaces: "dense", sweep: "jacobi", closure: "extrapolation" },
  ...["schur", "green"].flatMap((reduction) =>
    ["dense", "compressed"].map((interfaces) => ({
      method: "interface-lu",
      reduction,
      interfaces,
    })),
  ),
  ...["interface-lu", "polarized-traces"].flatMap((inner) =>
    ["matrix-free", "compressed"].map((interfaces) => ({ method: nested, inner, interfaces })),
  ),
];

test.each(variants)("%j agrees with the direct solver, and frees its memory", (variant) =>
  fc.assert(
    fc.asyncProperty(
      fc.constantFrom([41, 27], [20, 52]),
      fc.record({
        stencil: fc.constantFrom("compact", "second-order", "q1"),
        top: fc.constantFrom("absorbing", "free"),
        shots: fc.constantFrom(1, 3, 18),
      }),
      fc.record({
        axis: fc.constantFrom("x", "z"),
        subdomains: fc.integer({ min: 1, max: 5 }),
        precision: fc.constantFrom("single", "double"),
      }),
      async (shape, settings, solver) => {
        const density = faultedLayers(shape, 1000);
        const problem = problemOn(shape, faultedLayers(shape, 1500), {
          ...settings,
          density,
          pml: 5,
        });
        const host = inlineHost();
        const before = host.heap.arena.bytes;
        const found = await solveProblem({ ...problem, solver: { ...variant, ...solver } }, host);
        expect(host.heap.arena.bytes).toBe(before);
        expect(worst(found, "residuals")).toBeLessThan(1e-8);
        expect(mismatch(found.data, (await solveProblem(problem)).data)).toBeLessThan(1e-6);
      },
    ),
    { seed: variants.indexOf(variant), numRuns: 4 },
  ),
);

test.each([
  [[14, 8, 7], { method: "interface-lu", subdomains: 3 }, 0],
  [[8, 9, 5], { method: "interface-lu", subdomains: 3, axis: "y", reduction: "green" }, 0],
  [[10, 30], { method: "interface-lu", subdomains: 10, axis: "x" }, 0],
  [[9, 5, 5], { method: "polarized-traces", subdomains: 2, interfaces: "dense" }, 8],
  [[9, 8, 5], { method: nested, subdomains: [2, 2], inner: "polarized-traces" }, 8],
  [[6, 4], { method: nested, subdomains: [8, 7] }, 12],
])("a grid of %j with %j takes at most %i iterations", async (shape, solver, most) => {
  const problem = problemOn(shape, faultedLayers(shape, 1500), { pml: 5, shots: 2 });
  const found = await solveProblem({ ...problem, solver });
  expect(worst(found, "iterations")).toBeLessThanOrEqual(most);
  expect(mismatch(found.data, (await solveProblem(problem)).data)).toBeLessThan(1e-6);
});

test("a ring cavity takes sweeps dozens of iterations, and interface-lu at most two refinements", async () => {
  const settings = { stencil: "second-order", pointsPerWavelength: 10, shots: 3, pml: 12 };
  const problem = problemOn([200, 200], ringCavity([200, 200], 1500), settings);
  const solve = (solver) =>
    solveProblem({ ...problem, solver: { subdomains: 10, tolerance: 1e-6, ...solver } });
  const swept = await solve({ method: "polarized-traces" });
  const { data } = await solveProblem(problem);
  expect(worst(swept, "iterations")).toBeGreaterThan(30);
  for (const variant of [{}, { reduction: "green", interfaces: "compressed" }]) {
    const found = await solve({ method: "interface-lu", ...variant });
    expect(worst(found, "iterations")).toBeLessThanOrEqual(2);
    expect(worst(found, "residuals")).toBeLessThan(1e-6);
    expect(mismatch(found.data, data)).toBeLessThan(1e-5);
  }
});

/** A factored problem whose layers can be replaced, and whose runs can be cut short. */
async function layersOf(problem, home) {
  const [stage] = planProblem(problem, [{ threads: 1, memoryBytes: 20e9 }]);
  const prepare = (at) => prepareSubdomain(setupFor(problem, stage, at), home);
  const layers = [];
  for (let at = 0; at < stage.system.decomposition.cuts[0].length - 1; at++)
    layers.push(await prepare(at));
  const run = async (messages = Infinity) => {
    const mailbox = new Mailbox();
    const send = (from, to, tag, values) =>
      messages-- > 0 ? mailbox.put(from, to, tag, values.slice()) : mailbox.close(new Error("cut"));
    const parts = await Promise.allSettled(
      layers.map((layer, self) =>
        withScope(home, (host) =>
          layer.run(orderFor(problem, stage, self, 0, 3), {
            host,
            exchange: {
              self,
              subdomains: layers.length,
              send: (to, tag, values) => send(self, to, tag, values),
              receive: (from, tag) => mailbox.take(from, self, tag),
            },
          }),
        ),
      ),
    );
    return parts[0].value?.convergence;
  };
  return { layers, prepare, run };
}

const jobOn = (shape, velocity, solver) =>
  problemOn(shape, velocity, { pml: 5, solver: { ...defaultSolver, ...solver } });

test("the interface LU survives blocks in flight, abandoned runs and layers that move", () => {
  const problem = jobOn([30, 12], faultedLayers([30, 12], 1500), {
    method: "interface-lu",
    subdomains: 4,
  });
  const round = fc.record({ cut: fc.nat(16), moved: fc.subarray([0, 1, 2, 3]) });
  return fc.assert(
    fc.asyncProperty(fc.array(round, { minLength: 1, maxLength: 3 }), async (rounds) => {
      const home = inlineHost();
      const before = home.heap.arena.bytes;
      const { layers, prepare, run } = await layersOf(problem, home);
      for (const { cut, moved } of rounds) {
        const [abandoned, ...others] = await Promise.all([run(cut), run(), run()]);
        expect(abandoned).toBeUndefined();
        for (const { iterations, residuals } of others) {
          expect(iterations).toEqual([0, 0, 0]);
          expect(Math.max(...residuals)).toBeLessThan(1e-11);
        }
        for (const at of moved) layers[at] = await prepare(at);
      }
      home.heap.close();
      expect(home.heap.arena.bytes).toBe(before);
    }),
    { seed: 1, numRuns: 25 },
  );
});

test.each(["interface-lu", "polarized-traces"])(
  "with inner %s, a local change refactors one cell of twelve",
  async (inner) => {
    const [shape, solver] = [[110, 80], { method: nested, subdomains: [4, 3], inner }];
    const velocity = faultedLayers(shape, 1500);
    const changed = velocity.map((c, i) => (i === 40 * shape[1] + 40 ? 1.3 * c : c));
    const [first, second] = [scopedHost(inlineHost()), scopedHost(inlineHost())];
    const counts = ({ layers }) => layers.map(({ cells }) => cells.factored);
    await layersOf(jobOn(shape, velocity, solver), first);
    const updated = await layersOf(jobOn(shape, changed, solver), second);
    first.heap.close();
    expect(counts(updated)).toEqual([0, 1, 0, 0]);
    expect(Math.max(...(await updated.run()).residuals)).toBeLessThan(1e-8);
    second.heap.close();
  },
);

const auto = { method: "auto", precision: "auto", tolerance: 1e-5 };

test("a sweep falls back to interface-lu where only several workers together have room", () => {
  const problem = jobOn([600, 30, 30], 1500, auto);
  const workers = Array(4).fill({ threads: 2, memoryBytes: 2.5e9 });
  const [stage] = planProblem(problem, workers);
  expect(stage.system.decomposition.method).toMatch(/sweep|moving-pml|polarized-traces/);
  const next = fallbackFor(problem, stage, workers);
  expect(next.system.decomposition.method).toBe("interface-lu");
  expect(next.workersPerCopy).toBeGreaterThan(1);
  expect(fallbackFor(problem, next, workers)).toBeUndefined();
});

test.each([
  [[30, 30], { method: "direct", interfaces: "dense" }, /solver.interfaces/],
  [[30, 30], { method: "polarized-traces", reduction: "schur" }, /solver.reduction/],
  [[30, 30], { method: "interface-lu", inner: "interface-lu" }, /solver.inner/],
  [[30, 30], { method: "interface-lu", interfaces: "matrix-free" }, /stores its blocks/],
  [[30, 30], { method: "interface-lu", pad: 3 }, /solver.pad/],
  [[30, 30], { method: "interface-lu", subdomains: [2, 2] }, /does not suit/],
  [[30, 30], { method: nested, subdomains: [2, 21] }, /21 cells.*at most 20/],
  [[9, 9, 9], { method: "interface-lu", interfaces: "compressed" }, /for 2D models/],
])("on %j, %j is refused", (shape, solver, message) => {
  const workers = [{ threads: 1, memoryBytes: 20e9 }];
  expect(() => planProblem(jobOn(shape, 1500, solver), workers)).toThrow(message);
});
