import fc from "fast-check";
import { describe, expect, test } from "vitest";
import { againstDirect } from "../../bench/l-sweeps-models.js";
import { constantTable, cubeTable, waveguideTable } from "../../bench/papers/l-sweeps.js";
import { forEachLine, volume, wholeBox } from "../../src/core/box.js";
import { seededRandom } from "../../src/core/random.js";
import { discretise } from "../../src/equations/helmholtz/discretise.js";
import { planProblem } from "../../src/jobs/planner.js";
import { inlineHost } from "../../src/kernels/host.js";
import { stepsOf } from "../../src/methods/l-sweeps/checkerboard.js";
import { mismatch } from "../support/algebra.js";
import { faultedLayers } from "../support/media.js";
import { problemOn } from "../support/problems.js";
import { describeWithSharedData } from "../support/shared.js";
import { defaultSolver, solveProblem } from "../support/solve.js";

const withSolver = (problem, solver) => ({
  ...problem,
  solver: { ...defaultSolver, method: "l-sweeps", ...solver },
});
const sweeping = (problem, solver, host = undefined) =>
  solveProblem(withSolver(problem, solver), host);
const worst = ({ frequencies }, key) => Math.max(...frequencies[0][key]);
const planOf = (problem, workers = [{ threads: 1, memoryBytes: 20e9 }]) =>
  planProblem(problem, workers)[0];

/** A host that counts the tasks that it runs, by name. */
function countingHost() {
  const [host, counts] = [inlineHost(), {}];
  const compute = (task, input) => {
    counts[task.name] = (counts[task.name] ?? 0) + 1;
    return host.compute(task, input);
  };
  return { host: { ...host, compute }, counts };
}

test("agrees with the direct solver for any checkerboard, stencil, boundary and pad", () =>
  fc.assert(
    fc.asyncProperty(
      fc.constantFrom([61, 37], [30, 52], [13, 12, 5]),
      fc.record({
        stencil: fc.constantFrom("compact", "second-order"),
        top: fc.constantFrom("absorbing", "free"),
        shots: fc.integer({ min: 1, max: 5 }),
        q: fc.constantFrom(undefined, 40),
      }),
      fc.record({
        subdomains: fc.tuple(fc.integer({ min: 1, max: 4 }), fc.integer({ min: 1, max: 4 })),
        windows: fc.boolean(),
        pad: fc.constantFrom(undefined, 3, 9),
        precision: fc.constantFrom("single", "double"),
      }),
      async (shape, settings, solver) => {
        const density = faultedLayers(shape, 1000);
        const problem = problemOn(shape, faultedLayers(shape, 1500), {
          ...settings,
          density,
          pml: 4,
        });
        const swept = await sweeping(problem, { ...solver, tolerance: 1e-9 });
        expect(worst(swept, "residuals")).toBeLessThan(1e-9);
        expect(mismatch(swept.data, (await solveProblem(problem)).data)).toBeLessThan(1e-7);
      },
    ),
    { seed: 5, numRuns: 14 },
  ));

describe("one application in a constant medium", () => {
  /** For sources in a cell, on a cut and at a cross point: the error of the whole field. */
  async function errors(shape, stencil, points, solver) {
    const settings = { stencil, pointsPerWavelength: points, wavefields: true };
    const problem = problemOn(shape, 1500, { ...settings, pml: Math.max(2 * points, solver.pad) });
    const { system } = planOf(withSolver(problem, solver));
    const [x, y] = [0, 1].map(
      (axis) => 10 * (system.decomposition.cuts[axis][1] - system.discretisation.offset[axis]),
    );
    const places = [
      [x + 70, y + 60],
      [x - 10, y + 60],
      [x + 70, y],
      [x, y],
      [x - 5, y - 5],
    ];
    const all = places.flatMap((place) => (shape.length === 2 ? place : [...place, 10]));
    problem.survey.sources.points = Float64Array.from(all);
    const precision = shape.length === 2 ? "double" : "single";
    const once = await sweeping(problem, { ...solver, precision, tolerance: 0.5 });
    const direct = await solveProblem({ ...problem, solver: { precision } });
    expect(worst(once, "iterations")).toBe(0);
    const fields = [once, direct].map((run) => wholeFields(run, shape));
    return places.map((_, shot) => mismatch(fields[0][shot], fields[1][shot]));
  }

  function wholeFields({ frequencies: [{ pieces }], shape: [, shots] }, shape) {
    const fields = Array.from({ length: shots }, () => new Float64Array(2 * volume(shape)));
    for (const { shot, box, values } of pieces)
      forEachLine(box, wholeBox(shape), (to, from) =>
        fields[shot].set(values.subarray(2 * from, 2 * (from + box.shape.at(-1))), 2 * to),
      );
    return fields;
  }

  const flat = { shape: [130, 110], subdomains: [4, 3] };
  const beams = { shape: [20, 18, 2], subdomains: [2, 2] };
  test.each([
    { name: 5, stencil: "second-order", points: 10, ...flat },
    { name: 9, stencil: "compact", points: 10, ...flat },
    { name: 7, stencil: "second-order", points: 6, ...beams },
    { name: 27, stencil: "compact", points: 6, ...beams },
  ])("is within 1e-4 with $name points and pads of two wavelengths", async (given) => {
    const { shape, stencil, points, subdomains } = given;
    for (const windows of shape.length === 2 ? [true, false] : [true]) {
      const found = await errors(shape, stencil, points, { subdomains, windows, pad: 2 * points });
      expect(Math.max(...found)).toBeLessThan(1e-4);
    }
  });

  test("gets better as the pads get thicker", async () => {
    const found = [];
    for (const pad of [5, 10, 20, 30])
      found.push(Math.max(...(await errors(flat.shape, "compact", 10, { ...flat, pad }))));
    for (let i = 1; i < found.length; i++) expect(found[i]).toBeLessThan(found[i - 1] / 2);
  });
});

test("a pass has (3q − 2)(3r − 2) tasks, and every trace that is awaited is sent", () =>
  fc.assert(
    fc.property(fc.integer({ min: 1, max: 6 }), fc.integer({ min: 1, max: 6 }), (q, r) => {
      const cuts = [q, r].map((count) => Array.from({ length: count + 1 }, (_, k) => 10 * k));
      const cells = Array.from({ length: q * r }, (_, cell) => stepsOf({ cuts }, cell));
      expect(cells.flat()).toHaveLength((3 * q - 2) * (3 * r - 2));
      const links = (key, name) =>
        new Set(
          cells.flatMap((steps, cell) =>
            steps.flatMap((step) => step[key].map((link) => name(cell, link))),
          ),
        );
      expect(
        links("inputs", (cell, link) => `${link.neighbour} ${cell} ${link.direction}`),
      ).toEqual(links("outputs", (cell, link) => `${cell} ${link.neighbour} ${link.direction}`));
    }),
    { seed: 1, numRuns: 20 },
  ));

test("a point source takes one task for each cell", async () => {
  const { host, counts } = countingHost();
  const problem = problemOn([150, 150], 1500, { shots: 1 });
  await sweeping(problem, { subdomains: [4, 3], pad: 12, tolerance: 0.5 }, host);
  expect(counts.sweep).toBe(12);
});

test("a constant medium factors nine cells, on its own grid or another, and frees them", async () => {
  const problem = problemOn([140, 140], 1500, { shots: 1 });
  const options = {
    stencil: "compact",
    grid: { pointsPerWavelength: 5.3 },
    top: "absorbing",
    pml: 8,
  };
  const resampled = { ...problem, ...discretise(problem.model, problem.survey, options, [25]) };
  for (const one of [problem, resampled]) {
    const { host, counts } = countingHost();
    const before = host.heap.arena.bytes;
    const swept = await sweeping(one, { subdomains: [6, 5] }, host);
    expect(counts.factor).toBe(9);
    expect(host.heap.arena.bytes).toBe(before);
    expect(mismatch(swept.data, (await solveProblem(one)).data)).toBeLessThan(1e-6);
  }
});

test("the order in which tasks finish does not change one bit of the answer", async () => {
  const problem = problemOn([50, 50], faultedLayers([50, 50], 1500), { shots: 2 });
  const [host, random] = [inlineHost(), seededRandom(7)];
  const compute = async (task, input) => {
    while (random() < 0.8) await new Promise(setImmediate);
    return host.compute(task, input);
  };
  const solver = { subdomains: [3, 3] };
  const shuffled = await sweeping(problem, solver, { ...host, compute });
  expect(shuffled.data).toEqual((await sweeping(problem, solver)).data);
});

test("a task that fails ends the solve, although other tasks wait for its traces", async () => {
  const host = inlineHost();
  let sweeps = 0;
  const compute = async (task, input) => {
    if (task.name === "sweep" && ++sweeps === 20) throw new Error("out of order");
    return host.compute(task, input);
  };
  const solving = sweeping(problemOn([50, 50], 1500), { subdomains: [3, 3] }, { ...host, compute });
  await expect(solving).rejects.toThrow("out of order");
});

test("stops at the iteration limit, and reports the true residual", async () => {
  const problem = problemOn([80, 60], faultedLayers([80, 60], 1500));
  const swept = await sweeping(problem, { subdomains: [4, 4], maxIterations: 2, tolerance: 1e-10 });
  expect(swept.frequencies[0].iterations).toEqual([2, 2, 2]);
  const error = mismatch(swept.data, (await solveProblem(problem)).data);
  expect(error).toBeGreaterThan(1e-8);
  expect(worst(swept, "residuals")).toBeGreaterThan(error / 100);
});

test("cells of five lines work, and narrower ones are refused", async () => {
  const problem = problemOn([20, 15], faultedLayers([20, 15], 1500), { pml: 5, shots: 1 });
  const swept = await sweeping(problem, { subdomains: [6, 5] });
  expect(mismatch(swept.data, (await solveProblem(problem)).data)).toBeLessThan(1e-6);
  expect(() => planOf(withSolver(problem, { subdomains: [7, 5] }))).toThrow(
    /solver\.subdomains.*at most \[6, 5\]/,
  );
});

test("auto takes a checkerboard for one source on many workers, but not on one", () => {
  const solver = { method: "auto", precision: "auto", tolerance: 1e-5 };
  const problem = withSolver(problemOn([6000, 6000], 1500, { shots: 1 }), solver);
  const methodOn = (count, memoryBytes) =>
    planOf(problem, Array(count).fill({ threads: 4, memoryBytes })).system.decomposition.method;
  expect(methodOn(256, 8e9)).toBe("l-sweeps");
  const small = withSolver(problemOn([400, 300], 1500, { shots: 64 }), solver);
  expect(planOf(small).system.decomposition.method).toBe("direct");
});

describe("by the paper's count", () => {
  test("constant media take no more iterations than published", async () => {
    const cases = [
      ...constantTable.rows.flatMap((row) => [0, 1].map((column) => [row, column])),
      [cubeTable.rows[0], 0],
    ];
    for (const [row, column] of cases) {
      const { iterations, residual } = await row.run(column);
      expect(iterations, row.label).toBeLessThanOrEqual(row.published[column]);
      expect(residual, row.label).toBeLessThan(1e-5);
    }
  });

  test("the waveguide is within 3 of the published count", async () => {
    const [{ run, published }] = waveguideTable.rows;
    expect(Math.abs((await run(0)).iterations - published[0])).toBeLessThanOrEqual(3);
  });
});

describeWithSharedData("L-sweeps on public models", () => {
  test.each([
    ["Marmousi2", 6],
    ["BP 2004", 3],
  ])("%s at %i Hz reaches 1e-6 and agrees with direct to 1e-4", async (name, hz) => {
    const [row] = await againstDirect(name, hz, [{ subdomains: [8, 3] }]);
    expect(row.residual).toBeLessThan(1e-6);
    expect(row.mismatch).toBeLessThan(1e-4);
    expect(row.iterations).toBeLessThanOrEqual(16);
  });
});
