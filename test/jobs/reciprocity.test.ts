import { expect, test } from "vitest";
import { solve } from "../../client/index.js";
import { mismatch } from "../support/algebra.js";
import { faultedLayers } from "../support/media.js";

const shape = [70, 50];
const job = {
  model: {
    shape,
    spacing: 10,
    velocity: faultedLayers(shape, 1500),
    density: faultedLayers(shape, 1000),
    q: 60,
  },
  frequencies: [12, 20],
  sources: { from: [33, 7], to: [640, 410], count: 40 },
  receivers: { from: [101, 444], to: [555, 3], count: 5 },
  boundary: { top: "free" },
};

test.each(["direct", "polarized-traces"])(
  "%s solves from the receivers when they are few",
  async (method) => {
    const solver = { method, tolerance: 1e-9 };
    const swapped = await solve({ ...job, solver });
    const plain = await solve({ ...job, solver: { ...solver, residualCheck: "each" } });
    expect(swapped.data.shape).toEqual([2, 40, 5]);
    expect(mismatch(swapped.data.values, plain.data.values)).toBeLessThan(1e-7);
    expect(swapped.report.frequencies[1]).toMatchObject({
      reciprocal: { sources: 40 },
      residualCheck: "block",
    });
    expect(swapped.report.frequencies[1].residuals).toHaveLength(40);
    expect(plain.report.frequencies[1].reciprocal).toBeUndefined();
  },
);

test("the sources keep their strengths", async () => {
  const points = Array.from({ length: 20 }, (_, s) => [30 + 31 * s, 25]);
  const sources = { points, amplitudes: points.map((_, s) => [s + 1, 2 - s]) };
  const swapped = await solve({ ...job, sources });
  const plain = await solve({ ...job, sources, solver: { residualCheck: "each" } });
  expect(swapped.report.frequencies[0].reciprocal).toBeDefined();
  expect(mismatch(swapped.data.values, plain.data.values)).toBeLessThan(1e-4);
});

test("a receiver's solve that misses the tolerance flags every source", async () => {
  const solver = { method: "polarized-traces", subdomains: 6, maxIterations: 1, tolerance: 1e-9 };
  const { report } = await solve({ ...job, solver });
  expect(report.status).toBe("unconverged");
  expect(report.frequencies[0].unconverged).toHaveLength(40);
});
