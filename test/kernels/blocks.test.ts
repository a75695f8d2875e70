import fc from "fast-check";
import { describe, expect, test } from "vitest";
import { asThreeAxes, volume } from "../../src/core/box.js";
import { seededRandom } from "../../src/core/random.js";
import { inlineHost } from "../../src/kernels/host.js";
import { availableKernels, loadKernels } from "../../src/kernels/index.js";
import { twins } from "../../src/kernels/twins/index.js";
import { SparseRows } from "../../src/linalg/sparse.js";
import { stencilOffsets } from "../../src/linalg/stencil.js";
import { mismatch, randomBlock, randomStencil, stencilTimes } from "../support/algebra.js";

const all = availableKernels(await loadKernels());
const { heap } = inlineHost();
const values = (rows, width, seed) => randomBlock(heap, rows, width, seed).values;
const sizes = [fc.nat(80), fc.integer({ min: 1, max: 27 })];

function randomMatrix(rows, columns) {
  const [random, matrix] = [seededRandom(rows), new SparseRows()];
  for (let i = 0; i < rows; i++, matrix.endRow())
    for (let e = Math.floor(70 * random() ** 2); e > 0; e--)
      matrix.add(Math.floor(columns * random()), random(), random());
  return matrix.finish();
}

/** Each kernel's arguments, of which the first is the result. */
const calls = {
  addDots: (rows, width) => [values(1, width, 1), values(rows, width, 2), values(rows, width, 3)],
  addScaled: (rows, width) => [values(rows, width, 1), values(1, width, 2), values(rows, width, 3)],
  setScaled: (rows, width) => [values(rows, width, 1), values(1, width, 2), values(rows, width, 3)],
  mixColumns: (rows, width) => [values(rows, 1, 1), values(1, width, 2), values(rows, width, 3)],
  addSparseProduct: (rows, width) => [
    values(rows, width, 1),
    randomMatrix(rows, 9),
    values(9, width, 2),
    width,
  ],
};

describe.each(all.filter((kernels) => kernels !== twins))("the $name kernels", (kernels) => {
  test.each(Object.keys(calls))("%s equals its TypeScript twin", (name) =>
    fc.assert(
      fc.property(...sizes, (rows, width) => {
        const [native, plain] = [kernels, twins].map((set) => {
          const args = calls[name](rows, width);
          set[name](...args);
          return args[0];
        });
        expect(mismatch(native, plain)).toBeLessThan(1e-13);
      }),
      { seed: 1, numRuns: 30 },
    ),
  );

  test("arrays of the wrong length or type are refused", () => {
    expect(() => kernels.addScaled(values(3, 2, 1), values(1, 2, 1), values(4, 2, 1))).toThrow(
      RangeError,
    );
    expect(() => kernels.addDots(values(1, 1, 1), new Float32Array(2), values(1, 1, 1))).toThrow(
      TypeError,
    );
    expect(() =>
      kernels.addSparseProduct(values(20, 1, 1), randomMatrix(20, 9), values(2, 1, 1), 1),
    ).toThrow("columns");
  });
});

test.each(all)("the $name stencil product follows the definition", (kernels) =>
  fc.assert(
    fc.property(
      fc.array(fc.integer({ min: 1, max: 6 }), { minLength: 2, maxLength: 3 }),
      fc.constantFrom("star", "full"),
      sizes[1],
      (shape, pattern, width) => {
        const matrix = randomStencil(heap, shape, pattern, 1);
        const x = randomBlock(heap, volume(shape), width, 2);
        const offsets = Int32Array.from(
          stencilOffsets(shape.length, pattern).flatMap((d) => asThreeAxes(d, 0)),
        );
        const [out, hi] = [values(x.rows, width, 3), asThreeAxes(shape, 1)];
        kernels.applyStencil({
          matrix: matrix.values,
          offsets,
          shape: hi,
          lo: [0, 0, 0],
          hi,
          width,
          scale: 1,
          x: x.values,
          out,
        });
        expect(mismatch(out, stencilTimes(matrix, x))).toBeLessThan(1e-14);
      },
    ),
    { seed: 1, numRuns: 30 },
  ),
);
