import { expect, test } from "vitest";
import { inlineHost } from "../../src/kernels/host.js";
import { gmres } from "../../src/linalg/gmres.js";
import { randomBlock, randomStencil } from "../support/algebra.js";
import { solveBy } from "../support/krylov.js";

const host = inlineHost();
const shape = [6, 7];

const solve = (...given) => solveBy(host, gmres, ...given);

test("each column stops at its own target, and its estimate is its true residual", async () => {
  const b = randomBlock(host.heap, 42, 3, 1);
  b.values.forEach((_, i) => i % 3 === 2 && (b.values[i] = 0));
  const limits = { targets: [1e-3, 1e-11, 0], maxIterations: 42 };
  const { iterations, history, residuals } = await solve(
    randomStencil(host.heap, shape, "full", 2, 3),
    b,
    limits,
  );
  expect(iterations[0]).toBeLessThan(iterations[1]);
  expect([iterations[2], residuals[2]]).toEqual([0, 0]);
  for (const c of [0, 1]) {
    expect(residuals[c]).toBeLessThan(limits.targets[c]);
    expect(history[iterations[c] - 1][c]).toBeGreaterThan(limits.targets[c]);
    expect(residuals[c]).toBeCloseTo(history.at(-1)[c], 12);
  }
});

test("stops at the iteration limit", async () => {
  const matrix = randomStencil(host.heap, shape, "star", 2, 0);
  const outcome = await solve(matrix, randomBlock(host.heap, 42, 1, 1), {
    targets: [0],
    maxIterations: 4,
  });
  expect(outcome.iterations).toEqual([4]);
  expect(outcome.residuals[0]).toBeCloseTo(outcome.history[4][0], 12);
});

test("a zero matrix leaves a zero solution, not NaN", async () => {
  const matrix = randomStencil(host.heap, shape, "star", 2);
  matrix.values.fill(0);
  const b = randomBlock(host.heap, 42, 1, 1);
  const { iterations, residuals } = await solve(matrix, b, { targets: [1e-6], maxIterations: 9 });
  expect([iterations[0], residuals[0]]).toEqual([0, Math.hypot(...b.values)]);
});
