import fc from "fast-check";
import { afterAll, expect, test } from "vitest";
import { inlineHost } from "../../src/kernels/host.js";
import { availableKernels, loadKernels, useKernels } from "../../src/kernels/index.js";
import { allocateBlock, rowsOf } from "../../src/linalg/block.js";
import { invert } from "../../src/linalg/dense.js";
import { applyPacked, interleaved, PackedMatrix } from "../../src/linalg/packed.js";
import { mismatch, randomBlock } from "../support/algebra.js";

const choice = await loadKernels();
const host = inlineHost();
const { heap } = host;
afterAll(() => heap.close());

function matrixOf(rows, width, entry) {
  const block = allocateBlock(heap, rows, width);
  for (let i = 0; i < rows; i++)
    for (let j = 0; j < width; j++)
      [block.values[2 * width * i + j], block.values[2 * width * i + width + j]] = entry(i, j);
  return block;
}
const at = ({ values, width }, i, j) => [
  values[2 * width * i + j],
  values[2 * width * i + width + j],
];
const times = (a, x) =>
  matrixOf(a.rows, x.width, (i, c) => {
    let [re, im] = [0, 0];
    for (let k = 0; k < a.width; k++) {
      const [p, q] = [2 * a.width * i + k, 2 * x.width * k + c];
      re += a.values[p] * x.values[q] - a.values[p + a.width] * x.values[q + x.width];
      im += a.values[p] * x.values[q + x.width] + a.values[p + a.width] * x.values[q];
    }
    return [re, im];
  });

/** A wave's Green's function between two pairs of lines of `m` points. */
const waves = (m) =>
  matrixOf(4 * m, 4 * m, (i, j) => {
    const depth = (k) => [0, 1, 40, 41][Math.floor(k / m)];
    const r = Math.hypot((i % m) - (j % m), depth(i) - depth(j), 0.5);
    return [Math.cos(0.3 * r) / Math.sqrt(r), Math.sin(0.3 * r) / Math.sqrt(r)];
  });

test.each(availableKernels(choice).map(({ name }) => name))(
  "%s kernels multiply by a packed matrix and by its transpose",
  async (name) => {
    useKernels({ ...choice, name });
    const size = fc.integer({ min: 1, max: 130 });
    await fc.assert(
      fc.asyncProperty(
        fc.tuple(size, size, fc.constantFrom(1, 1, 3, 16, 37)),
        fc.constantFrom("single", "double"),
        fc.constantFrom(undefined, 1e-13),
        async ([rows, columns, width], precision, compression) => {
          const a = times(randomBlock(heap, rows, 5, 1), randomBlock(heap, 5, columns, 2));
          const packed = await PackedMatrix.of(host, a, { precision, compression });
          const limit = precision === "single" ? 1e-5 : 1e-11;
          const [x, y] = [columns, rows].map((count) => randomBlock(heap, count, width, 3));
          const expected = times(a, x).values.map((value, i) => y.values[i] - 2 * value);
          await applyPacked(host, y, packed.part(), x, "add", -2);
          expect(mismatch(y.values, expected)).toBeLessThan(limit);
          await applyPacked(host, x, packed.transposed(), y);
          const transposed = matrixOf(columns, rows, (i, j) => at(a, j, i));
          expect(mismatch(x.values, times(transposed, y).values)).toBeLessThan(limit);
        },
      ),
      { seed: 1, numRuns: 20 },
    );
    useKernels(choice);
  },
);

test("a Green's matrix shrinks to a quarter, and its parts keep the accuracy asked for", async () => {
  const [m, g] = [150, waves(150)];
  const groups = [0, 2 * m].map((first) => interleaved(2 * m, 2, first));
  const packed = await PackedMatrix.of(host, g, { compression: 1e-7, symmetric: true, groups });
  expect(packed.values.length).toBeLessThan(g.values.length / 4);
  const x = randomBlock(heap, 4 * m, 2, 1);
  const expected = rowsOf(times(g, x), 2 * m, 4 * m);
  const lower = packed.part({ row: 2 * m, rows: 2 * m, column: 0, columns: 4 * m });
  await applyPacked(host, rowsOf(x, 0, 2 * m), lower, x);
  expect(mismatch(rowsOf(x, 0, 2 * m).values, expected.values)).toBeLessThan(1e-6);
});

test.each([2, 64, 150])("inverts a matrix of %i rows whose diagonal is zero", async (n) => {
  const random = randomBlock(heap, n, n, n);
  const [a, inverse] = [0, 1].map(() =>
    matrixOf(n, n, (i, j) => (i === j ? [0, 0] : at(random, i, j))),
  );
  await invert(host, inverse);
  const identity = matrixOf(n, n, (i, j) => [Number(i === j), 0]);
  expect(mismatch(times(a, inverse).values, identity.values)).toBeLessThan(1e-11);
});
