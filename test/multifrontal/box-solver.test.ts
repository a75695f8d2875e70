import fc from "fast-check";
import { afterAll, describe, expect, test } from "vitest";
import { volume } from "../../src/core/box.js";
import { seededRandom } from "../../src/core/random.js";
import { inlineHost, withScope } from "../../src/kernels/host.js";
import { availableKernels, loadKernels, useKernels } from "../../src/kernels/index.js";
import { allocateBlock } from "../../src/linalg/block.js";
import { moveRows } from "../../src/linalg/vectors.js";
import { factorBox } from "../../src/multifrontal/factor.js";
import { solveBox } from "../../src/multifrontal/solve.js";
import { Pool } from "../../worker/pool.js";
import { mismatch, randomBlock, randomStencil, stencilTimes } from "../support/algebra.js";

const choice = await loadKernels();
const names = availableKernels(choice).map(({ name }) => name);
const accuracy = { single: 2e-5, double: 1e-13 };

/** Memory that is used again holds anything, so no kernel may rely on what it finds there. */
async function poison(host) {
  await withScope(host, async ({ heap }) => heap.array(Int32Array, 1 << 21).fill(-1));
}

function residualOf(base, { shape, pattern, precision, width, seed }) {
  return withScope(base, async (host) => {
    await poison(host);
    const matrix = randomStencil(host.heap, shape, pattern, seed);
    const f = randomBlock(host.heap, volume(shape), width, seed + 1);
    const x = allocateBlock(host.heap, f.rows, width);
    const factors = await factorBox(host, matrix, precision, seed % 2 === 0);
    await poison(host);
    await solveBox(host, factors, { block: f }, { block: x });
    return mismatch(stencilTimes(matrix, x), f.values);
  });
}

const side = (max) => fc.integer({ min: 1, max });
const boxes = fc.record({
  shape: fc.oneof(fc.tuple(side(40), side(40)), fc.tuple(side(11), side(11), side(11))),
  pattern: fc.constantFrom("star", "full"),
  precision: fc.constantFrom("single", "double"),
  width: fc.oneof(fc.constant(1), side(70)),
  seed: fc.nat(1000),
});

test("the native kernels are built", () => {
  expect(choice.warning).toBeUndefined();
  expect(names).toContain("simd128");
});

describe.each(names)("with the %s kernels", (name) => {
  const numRuns = name === "typescript" ? 12 : 25;
  const host = () => (useKernels({ ...choice, name }), inlineHost());

  test("solves boxes of any shape", () =>
    fc.assert(
      fc.asyncProperty(boxes, async (box) => {
        expect(await residualOf(host(), box)).toBeLessThan(accuracy[box.precision]);
      }),
      { seed: 1, numRuns },
    ));

  test.each([1, 5])("solves fronts of several panels for %i right-hand sides", async (width) => {
    const box = { shape: [14, 13, 12], pattern: "full", precision: "double", width, seed: 2 };
    expect(await residualOf(host(), box)).toBeLessThan(accuracy.double);
  });

  test("a pruned solve gives the whole solve's values", () =>
    fc.assert(
      fc.asyncProperty(boxes, ({ shape, pattern, precision, width, seed }) =>
        withScope(host(), async (host) => {
          const { heap } = host;
          const random = seededRandom(seed);
          const all = Int32Array.from({ length: volume(shape) }, (_, i) => i);
          const [from, to] = [0, 1].map(() =>
            heap.copy(all.filter(() => random() * all.length < 3)),
          );
          const factors = await factorBox(
            host,
            randomStencil(heap, shape, pattern, seed, 3),
            precision,
          );
          const f = randomBlock(heap, from.length, width, seed);
          const whole = allocateBlock(heap, all.length, width);
          whole.values.fill(0);
          await moveRows(host, { block: whole, nodes: from }, { block: f });
          await solveBox(host, factors, { block: whole }, { block: whole });
          const [expected, pruned] = [0, 1].map(() => randomBlock(heap, to.length, width, 7));
          await moveRows(host, { block: expected }, { block: whole, nodes: to }, "add");
          await poison(host);
          await solveBox(
            host,
            factors,
            { block: f, nodes: from },
            { block: pruned, nodes: to },
            "add",
          );
          expect(mismatch(pruned.values, expected.values)).toBeLessThan(accuracy[precision]);
        }),
      ),
      { seed: 2, numRuns },
    ));

  test("pivots past a zero diagonal", () =>
    withScope(host(), async (host) => {
      const matrix = randomStencil(host.heap, [4, 4], "full", 3, 0);
      for (let at = 0; at < matrix.values.length; at += 10) matrix.values[at] = 0;
      const [f, x] = [4, 5].map((seed) => randomBlock(host.heap, 16, 2, seed));
      await solveBox(host, await factorBox(host, matrix, "double"), { block: f }, { block: x });
      expect(mismatch(stencilTimes(matrix, x), f.values)).toBeLessThan(1e-12);
    }));

  test("its factors serve the TypeScript twins, which share the layout", () =>
    withScope(host(), async (host) => {
      const matrix = randomStencil(host.heap, [9, 10, 11], "full", 6);
      const factors = await factorBox(host, matrix, "single");
      const [f, x] = [4, 5].map((seed) => randomBlock(host.heap, 990, 3, seed));
      useKernels({ name: "typescript" });
      await solveBox(host, factors, { block: f }, { block: x });
      expect(mismatch(stencilTimes(matrix, x), f.values)).toBeLessThan(accuracy.single);
    }));
});

describe("on three threads", async () => {
  const pool = await Pool.start(3);
  afterAll(() => pool.close());

  test.each([
    { shape: [150, 131], pattern: "full", precision: "double", width: 9, seed: 1 },
    { shape: [30, 27, 25], pattern: "star", precision: "single", width: 1, seed: 2 },
    { shape: [200, 230], pattern: "full", precision: "single", width: 17, seed: 4 },
  ])("solves a box of $shape", async (box) => {
    expect(await residualOf(pool.host(), box)).toBeLessThan(accuracy[box.precision]);
    expect(pool.arena.bytes).toBe(0);
  });

  test("solves with arrays that lie past 4 GiB", async () => {
    const far = await Pool.start(2);
    const { heap } = far.host();
    // Memory counts as touched, and so is preferred, once it has been handed out.
    const rest = heap.scope();
    heap.adjoining(5 * 2 ** 30, rest, 2 ** 28);
    rest.close();
    expect(heap.float64(1).byteOffset).toBeGreaterThan(2 ** 32);
    const box = { shape: [120, 110], pattern: "full", precision: "double", width: 3, seed: 2 };
    expect(await residualOf(far.host(), box).finally(() => far.close())).toBeLessThan(
      accuracy.double,
    );
  });

  test("a cancelled factorization rejects, and the pool goes on", async () => {
    const controller = new AbortController();
    const host = pool.host({ signal: controller.signal });
    const factoring = factorBox(host, randomStencil(host.heap, [40, 40, 40], "star", 1), "single");
    setImmediate(() => controller.abort(new Error("enough")));
    await expect(factoring).rejects.toThrow("enough");
    host.heap.close();
    const box = { shape: [20, 20], pattern: "star", precision: "double", width: 1, seed: 1 };
    expect(await residualOf(pool.host(), box)).toBeLessThan(accuracy.double);
  });
});
