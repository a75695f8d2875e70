import fc from "fast-check";
import { afterAll, describe, expect, test } from "vitest";
import { strides, volume } from "../../src/core/box.js";
import { seededRandom } from "../../src/core/random.js";
import { inlineHost, withScope } from "../../src/kernels/host.js";
import { availableKernels, loadKernels, useKernels } from "../../src/kernels/index.js";
import { twins } from "../../src/kernels/twins/index.js";
import { allocateBlock } from "../../src/linalg/block.js";
import { SparseRows, transpose } from "../../src/linalg/sparse.js";
import { transposed } from "../../src/multifrontal/factor.js";
import { solveBox } from "../../src/multifrontal/solve.js";
import { factorSparse } from "../../src/multifrontal/sparse.js";
import { Pool } from "../../worker/pool.js";
import { mismatch, randomBlock } from "../support/algebra.js";

const choice = await loadKernels();
const accuracy = { single: 2e-5, double: 1e-13 };

/** Random couplings within `reach`, on the nodes that a random mask keeps. */
function randomSystem({ shape, reach = 1, wrap = false, kept = 1, symmetric = false, seed }) {
  const random = seededRandom(seed);
  const nodes = Int32Array.from(Array(volume(shape)).keys()).filter((n) => !n || random() < kept);
  const rowOf = new Map([...nodes].map((node, row) => [node, row]));
  const rows = [...nodes].map(() => []);
  const [steps, side] = [strides(shape), 2 * reach + 1];
  nodes.forEach((node, row) => {
    for (let code = 0; code < side ** shape.length; code++) {
      const index = shape.map((n, axis) => {
        const i =
          (Math.floor(node / steps[axis]) % n) + (Math.floor(code / side ** axis) % side) - reach;
        return wrap ? (i + 2 * n) % n : i >= 0 && i < n ? i : NaN;
      });
      const other = rowOf.get(index.reduce((sum, i, axis) => sum + i * steps[axis], 0));
      if (other === undefined || other === row || random() < 0.4) continue;
      const value = [random() - 0.5, random() - 0.5];
      rows[row].push([other, ...value]);
      if (symmetric) rows[other].push([row, ...value]);
    }
  });
  const matrix = new SparseRows();
  rows.forEach((entries, row) => {
    matrix.add(row, 2, 1 + entries.length / 2);
    for (const entry of entries) matrix.add(...entry);
    matrix.endRow();
  });
  return { matrix: matrix.finish(), layout: { shape, nodes, symmetric } };
}

/** The larger residual of solving with the matrix and with its transpose. */
function residualOf(base, { matrix, layout }, precision, width) {
  return withScope(base, async (host) => {
    await withScope(host, async ({ heap }) => heap.array(Int32Array, 1 << 21).fill(-1));
    const f = randomBlock(host.heap, matrix.start.length - 1, width, 1);
    const x = allocateBlock(host.heap, f.rows, width);
    const factors = await factorSparse(host, matrix, layout, precision);
    const residuals = [];
    for (const [a, lu] of [
      [matrix, factors],
      [transpose(matrix, f.rows), transposed(factors)],
    ]) {
      await solveBox(host, lu, { block: f }, { block: x });
      const product = new Float64Array(f.values.length);
      twins.addSparseProduct(product, a, x.values, width);
      residuals.push(mismatch(product, f.values));
    }
    return Math.max(...residuals);
  });
}

const side = (max) => fc.integer({ min: 1, max });
const cases = fc.record({
  shape: fc.oneof(fc.tuple(side(24), side(24)), fc.tuple(side(7), side(7), side(7))),
  reach: side(2),
  wrap: fc.boolean(),
  kept: fc.constantFrom(1, 0.75, 0.2),
  symmetric: fc.boolean(),
  planes: fc.option(fc.record({ period: side(8), phase: fc.nat(1) }), { nil: undefined }),
  precision: fc.constantFrom("single", "double"),
  width: fc.oneof(fc.constant(1), side(20)),
  seed: fc.nat(1000),
});

describe.each(availableKernels(choice).map(({ name }) => name))("with the %s kernels", (name) => {
  const host = () => (useKernels({ ...choice, name }), inlineHost());

  test("solves masked, periodic, wide and unsymmetric systems, and their transposes", () =>
    fc.assert(
      fc.asyncProperty(cases, async ({ planes, precision, width, ...rest }) => {
        const { matrix, layout } = randomSystem(rest);
        const system = { matrix, layout: { ...layout, planes } };
        expect(await residualOf(host(), system, precision, width)).toBeLessThan(
          accuracy[precision],
        );
      }),
      { seed: 1, numRuns: name === "typescript" ? 8 : 25 },
    ));

  test("exchanges rows where the diagonal is zero", async () => {
    const rows = new SparseRows();
    for (let row = 0; row < 12; row++) {
      rows.add((row + 5) % 12, 1 + row, 1);
      rows.add((row + 7) % 12, 0.3, 0);
      rows.endRow();
    }
    const system = { matrix: rows.finish(), layout: { shape: [3, 4] } };
    expect(await residualOf(host(), system, "double", 3)).toBeLessThan(accuracy.double);
  });
});

describe("on threads", async () => {
  const pool = await Pool.start(2);
  afterAll(() => pool.close());
  const system = randomSystem({ shape: [120, 110], wrap: true, kept: 0.9, seed: 3 });

  test("large fronts are shared", async () => {
    useKernels(choice);
    expect(await residualOf(pool.host(), system, "double", 5)).toBeLessThan(accuracy.double);
  });

  test("a solve from and to some rows gives those of the whole solve", async () => {
    const host = pool.host();
    const factors = await factorSparse(host, system.matrix, system.layout, "double");
    const [from, to] = [
      [5, 7000],
      [0, 7000, 9001],
    ].map((rows) => Int32Array.from(rows));
    const rhs = { nodes: from, block: randomBlock(host.heap, 2, 1, 1) };
    const whole = allocateBlock(host.heap, system.layout.nodes.length, 1);
    whole.values.fill(0);
    from.forEach((row, i) =>
      whole.values.set(rhs.block.values.subarray(2 * i, 2 * i + 2), 2 * row),
    );
    const some = allocateBlock(host.heap, 3, 1);
    await solveBox(host, factors, rhs, { nodes: to, block: some });
    await solveBox(host, factors, { block: whole }, { block: whole });
    const expected = [...to].flatMap((row) => [whole.values[2 * row], whole.values[2 * row + 1]]);
    expect(mismatch(some.values, expected)).toBeLessThan(1e-13);
  });
});
