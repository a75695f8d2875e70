import { describe, expect, test } from "vitest";
import { forEachLine, volume, wholeBox } from "../../src/core/box.js";
import { mismatch } from "../support/algebra.js";
import { faultedLayers } from "../support/media.js";
import { problemOn } from "../support/problems.js";
import { solveProblem } from "../support/solve.js";

describe("a solve pruned to the receivers", () => {
  const shape = [260, 150];
  const problem = problemOn(shape, faultedLayers(shape, 1500), {
    shots: 64,
    pointsPerWavelength: 4.5,
  });
  const { sources, receivers } = problem.survey;
  for (const { points } of [sources, receivers])
    points.forEach((_, i) => i % 2 && (points[i] = 23));

  test.each(["single", "double"])(
    "in %s precision matches solves checked one by one",
    async (precision) => {
      const solver = { precision, tolerance: 1e-6, blockSize: 64 };
      const pruned = await solveProblem({ ...problem, solver, stage: { pruned: { width: 24 } } });
      const whole = await solveProblem({
        ...problem,
        solver: { tolerance: 1e-12, residualCheck: "each" },
      });
      expect(pruned.frequencies[0].parts[0].convergence.residualCheck).toBe("block");
      expect(whole.frequencies[0].parts[0].convergence.residualCheck).toBe("each");
      expect(Math.max(...pruned.frequencies[0].residuals)).toBeLessThan(1e-6);
      expect(mismatch(pruned.data, whole.data)).toBeLessThan(1e-6);
    },
  );

  test("does not certify a tolerance that cannot be reached", async () => {
    const solver = { tolerance: 1e-19, blockSize: 64 };
    const { frequencies } = await solveProblem({
      ...problem,
      solver,
      stage: { pruned: { width: 24 } },
    });
    expect(frequencies[0].parts[0].convergence.residualCheck).toBe("each");
    expect(Math.min(...frequencies[0].residuals)).toBeGreaterThan(1e-19);
    expect(Math.max(...frequencies[0].iterations)).toBeLessThan(8);
  });
});

test("a silent shot gives zero data and a zero residual", async () => {
  const problem = problemOn([30, 30], 1500, { shots: 2 });
  problem.survey.sources.amplitudes = Float64Array.of(0, 0, 1, 0);
  for (const method of ["direct", "polarized-traces"]) {
    const { data, frequencies } = await solveProblem({ ...problem, solver: { method } });
    expect(data.slice(0, 18).every((value) => value === 0)).toBe(true);
    expect(data.slice(18).every((value) => Math.abs(value) > 0)).toBe(true);
    expect(frequencies[0].residuals[0]).toBe(0);
  }
});

test.each([
  { shape: [41, 30], solver: { method: "direct" }, top: "absorbing" },
  {
    shape: [41, 30],
    solver: { method: "polarized-traces", subdomains: 5, axis: "z" },
    top: "free",
  },
  {
    shape: [12, 13, 14],
    solver: { method: "polarized-traces", subdomains: 3, axis: "y" },
    top: "free",
  },
])(
  "wavefields and snapshots equal the data at the nodes ($shape, $solver.method)",
  async ({ shape, solver, top }) => {
    const problem = problemOn(shape, faultedLayers(shape, 1500), {
      top,
      shots: 2,
      pml: 5,
      solver,
      wavefields: true,
    });
    const nodes = volume(shape);
    problem.survey.receivers.points = Float64Array.from(
      { length: nodes * shape.length },
      (_, i) => {
        const axis = i % shape.length;
        return 10 * (Math.floor(i / shape.length / volume(shape.slice(axis + 1))) % shape[axis]);
      },
    );
    const { data, frequencies } = await solveProblem({
      ...problem,
      snapshots: true,
      solver: { ...solver, blockSize: 2 },
    });
    const fields = new Float64Array(data.length);
    for (const { shot, box, values } of frequencies[0].pieces)
      forEachLine(box, wholeBox(shape), (to, from) =>
        fields.set(
          values.subarray(2 * from, 2 * (from + box.shape.at(-1))),
          2 * (shot * nodes + to),
        ),
      );
    expect(mismatch(fields, data)).toBeLessThan(1e-12);

    const [nx, nz] = [shape[0], shape.at(-1)];
    const y = shape.length === 3 ? Math.round(problem.survey.sources.points[1] / 10) : 0;
    const section = new Float64Array(nx * nz);
    for (const { box, values } of frequencies[0].parts.flatMap((part) => part.snapshot ?? []))
      forEachLine(box, wholeBox([nx, nz]), (to, from) =>
        section.set(values.subarray(from, from + box.shape[1]), to),
      );
    const expected = section.map(
      (_, i) => data[2 * (Math.floor(i / nz) * (nodes / nx) + y * nz + (i % nz))],
    );
    expect(mismatch(section, expected)).toBeLessThan(1e-6);
  },
);

// Some of the many small boxes are always near resonance. A factorization that is not backward
// stable there, such as one with explicit inverses, needs six steps for this.
test("single-precision factors refine to 1e-9 in two steps", async () => {
  const shape = [260, 150];
  const problem = problemOn(shape, faultedLayers(shape, 1500), {
    shots: 16,
    pointsPerWavelength: 4.5,
  });
  const solver = { precision: "single", tolerance: 1e-9, maxIterations: 2, residualCheck: "each" };
  const { frequencies } = await solveProblem({ ...problem, solver });
  expect(Math.max(...frequencies[0].residuals)).toBeLessThan(1e-9);
});
