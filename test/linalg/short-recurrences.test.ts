import { expect, test } from "vitest";
import { inlineHost } from "../../src/kernels/host.js";
import { bicgstab } from "../../src/linalg/bicgstab.js";
import { stationary } from "../../src/linalg/stationary.js";
import { randomBlock, randomStencil } from "../support/algebra.js";
import { solveBy } from "../support/krylov.js";

const host = inlineHost();
const shape = [6, 7];

/** The identity plus random entries of about this size. */
function nearIdentity(size) {
  const matrix = randomStencil(host.heap, shape, "full", 2, 0);
  matrix.values.forEach((value, i) => (matrix.values[i] = size * value + Number(i % 10 === 0)));
  return matrix;
}

const solve = (...given) => solveBy(host, ...given);
const methods = Object.entries({ bicgstab, stationary });

test.each(methods)("%s stops each column at its own target", async (_, method) => {
  const b = randomBlock(host.heap, 42, 3, 1);
  b.values.forEach((_, i) => i % 3 === 2 && (b.values[i] = 0));
  const limits = { targets: [1e-3, 1e-11, 0], maxIterations: 99 };
  const { iterations, history, residuals } = await solve(method, nearIdentity(0.1), b, limits);
  expect([iterations[2], residuals[2]]).toEqual([0, 0]);
  for (const c of [0, 1]) {
    expect(residuals[c]).toBeLessThan(limits.targets[c]);
    expect(history[iterations[c] - 1][c]).toBeGreaterThan(limits.targets[c]);
    expect(residuals[c]).toBeCloseTo(history.at(-1)[c], 12);
  }
});

test.each(methods)(
  "%s returns its best approximation when it cannot converge",
  async (_, method) => {
    for (const matrix of [
      nearIdentity(30),
      { ...nearIdentity(0), values: host.heap.float64(420).fill(0) },
    ]) {
      const limits = { targets: [0], maxIterations: 7 };
      const b = randomBlock(host.heap, 42, 1, 1);
      const { iterations, history, residuals } = await solve(method, matrix, b, limits);
      expect(iterations[0]).toBeLessThanOrEqual(7);
      expect(residuals[0]).toBeCloseTo(Math.min(...history.flat()), 10);
    }
  },
);

test("BiCGSTAB is exact half way through its third step on three distinct eigenvalues", async () => {
  const matrix = nearIdentity(0);
  const eigenvalues = [[3, 1], [-1, 2], [0.5, -0.25]]; // prettier-ignore
  for (let node = 0; node < 42; node++) matrix.values.set(eigenvalues[node % 3], 10 * node);
  const b = randomBlock(host.heap, 42, 2, 1);
  const limits = { targets: [1e-11, 1e-11], maxIterations: 20 };
  const { iterations, residuals } = await solve(bicgstab, matrix, b, limits);
  expect(iterations).toEqual([5, 5]);
  expect(Math.max(...residuals)).toBeLessThan(1e-11);
});
