import { wholeBox } from "../../src/core/box.js";
import { allocateBlock } from "../../src/linalg/block.js";
import { applyStencil } from "../../src/linalg/stencil-products.js";
import { expect } from "vitest";
import { stencilTimes } from "./algebra.js";

/** Runs a Krylov method without a preconditioner, and adds each column's true residual norm. */
export async function solveBy(host, method, matrix, b, limits) {
  const x = allocateBlock(host.heap, b.rows, b.width);
  const system = {
    step: (v, z, w) => (
      z.values.set(v.values),
      applyStencil(host, matrix, wholeBox(matrix.shape), z, w)
    ),
    sum: async (values) => values,
  };
  const before = host.heap.arena.bytes;
  const outcome = await method(host, system, b, x, limits);
  expect(host.heap.arena.bytes).toBe(before);
  const rest = stencilTimes(matrix, x).map((value, i) => value - b.values[i]);
  const residuals = limits.targets.map((_, c) =>
    Math.hypot(...rest.filter((_, i) => i % b.width === c)),
  );
  return { ...outcome, residuals };
}
