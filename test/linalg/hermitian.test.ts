import fc from "fast-check";
import { expect, test } from "vitest";
import { seededRandom } from "../../src/core/random.js";
import { plus, times } from "../../src/linalg/complex.js";
import { addOuterProduct } from "../../src/linalg/hermitian.js";
import { fitBoundaryStencil, fitStencil } from "../../src/linalg/stencil-fit.js";

test("both fits give the unit row that annihilates n − 1 random columns", () => {
  const law = fc.property(fc.integer({ min: 2, max: 27 }), fc.nat(), (n, seed) => {
    const random = seededRandom(seed);
    const columns = Array.from({ length: n - 1 }, () =>
      new Float64Array(2 * n).map(() => random() - 0.5),
    );
    const gram = new Float64Array(2 * n * n);
    for (const column of columns) addOuterProduct(gram, column);
    const fits = [
      [fitStencil(gram, 1), 1e-12],
      [fitBoundaryStencil(gram, 1, Array(n).fill(1)), 1e-3],
    ];
    for (const [row, bound] of fits) {
      expect(Math.hypot(...row)).toBeCloseTo(1, 12);
      expect(row[2]).toBeCloseTo(Math.hypot(row[2], row[3]), 14);
      for (const column of columns) {
        const terms = Array.from({ length: n }, (_, i) =>
          times(row.subarray(2 * i), column.subarray(2 * i)),
        );
        expect(Math.hypot(...terms.reduce(plus))).toBeLessThan(bound);
      }
    }
  });
  fc.assert(law, { seed: 1, numRuns: 20 });
});
