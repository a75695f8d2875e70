import fc from "fast-check";
import { expect, test } from "vitest";
import { randomVector } from "../../src/inverse/checks.js";
import { largest, plus } from "../../src/inverse/vectors.js";
import { availableKernels, loadKernels } from "../../src/kernels/index.js";

const variants = availableKernels(await loadKernels());

test.each(variants)("$name multiplies the differences over one cell", (kernels) => {
  // Corners (x, z) = (0, 0), (0, 1), (1, 0), (1, 1), with a real and b imaginary.
  const a = Float64Array.of(1, 0, 3, 0, 6, 0, 15, 0);
  const b = Float64Array.of(0, 2, 0, 1, 0, 7, 0, 10);
  const out = new Float64Array(8).fill(NaN);
  const cell = { shape: [2, 1, 2], lo: [0, 0, 0], hi: [1, 1, 1] };
  kernels.cellProducts({ dimensions: 2, ...cell, width: 1, a, b, out });
  expect([...out].map((value) => value + 0)).toEqual([0, 2, 0, -2, 0, 25, 0, 28]);
});

test("every native variant's cell products are those of the TypeScript twin", () => {
  const side = fc.integer({ min: 1, max: 4 });
  const widths = fc.integer({ min: 1, max: 35 });
  fc.assert(
    fc.property(fc.boolean(), side, side, side, widths, (flat, nx, ny, nz, width) => {
      const [dimensions, shape] = flat ? [2, [nx, 1, nz]] : [3, [nx, ny, nz]];
      const lo = [-1, flat ? 0 : -1, -1];
      const [a, b] = [1, 2].map((seed) => randomVector(2 * width * nx * shape[1] * nz, seed));
      const cells = shape.reduce((count, n, axis) => count * (n - lo[axis]), 1);
      const results = variants.map((kernels) => {
        const out = new Float64Array((2 * cells) << dimensions).fill(NaN);
        kernels.cellProducts({ dimensions, shape, lo, hi: shape, width, a, b, out });
        return out;
      });
      for (const out of results) expect(largest(plus(out, -1, results.at(-1)))).toBeLessThan(1e-12);
    }),
    { seed: 3, numRuns: 40 },
  );
});
