import fc from "fast-check";
import { afterAll, describe, expect, test } from "vitest";
import { strides, volume } from "../../src/core/box.js";
import { randomVector } from "../../src/inverse/checks.js";
import { inlineHost, withScope } from "../../src/kernels/host.js";
import { availableKernels, kernels, loadKernels, useKernels } from "../../src/kernels/index.js";
import { convolveBlock } from "../../src/linalg/block-convolution.js";
import { allocateBlock } from "../../src/linalg/block.js";
import { convolve } from "../../src/linalg/convolution.js";
import { linesOf, planFor } from "../../src/linalg/fft-plan.js";
import { fastLength, fft, paddedShape, signedIndex } from "../../src/linalg/fft.js";
import { Pool } from "../../worker/pool.js";

const choice = await loadKernels();
const names = availableKernels(choice).map(({ name }) => name);
afterAll(() => useKernels(choice));

function using(name, body) {
  useKernels({ ...choice, name });
  try {
    return body();
  } finally {
    useKernels(choice);
  }
}

const indicesOf = (shape) =>
  Array.from({ length: volume(shape) }, (_, node) =>
    strides(shape).map((step, axis) => Math.floor(node / step) % shape[axis]),
  );
const entry = (values, node, real) =>
  real ? [values[node], 0] : [values[2 * node], values[2 * node + 1]];
const times = (a, b) => [a[0] * b[0] - a[1] * b[1], a[0] * b[1] + a[1] * b[0]];

/** Σⱼ kernel(i, j)·xⱼ for each of the indices i. */
const sums = (to, from, kernel, x) =>
  to.map((i) =>
    from.reduce(
      (sum, j, node) => times(kernel(i, j), x(node)).map((part, p) => part + sum[p]),
      [0, 0],
    ),
  );

function difference(actual, expected) {
  expect(actual.length).toBe(expected.length);
  let [error, size] = [0, 1e-300];
  expected.forEach((value, at) => {
    error += (actual[at] - value) ** 2;
    size += value ** 2;
  });
  return Math.sqrt(error / size);
}

const types = fc.constantFrom(Float64Array, Float64Array, Float32Array);
const tolerance = (...used) => (used.includes(Float32Array) ? 2e-6 : 1e-13);
/** Pairs of a length and a padded length for each axis. */
const axes = (longest) =>
  fc.integer({ min: 1, max: 3 }).chain((count) => {
    const side = fc.integer({ min: 1, max: longest[count - 1] });
    return fc.array(fc.tuple(side, side), { minLength: count, maxLength: count });
  });
const shapesOf = (pairs) => [Math.min, Math.max].map((pick) => pairs.map((pair) => pick(...pair)));

describe.each(names)("%s kernels", (name) => {
  test("transform like the defining sum", () => {
    const cases = fc.tuple(axes([140, 19, 7]), fc.boolean(), fc.boolean(), types, types);
    const property = fc.property(cases, ([pairs, inverse, real, From, To]) => {
      const [inputShape, shape] = shapesOf(pairs);
      const size = (real ? 1 : 2) * volume(inputShape);
      const input = From.from(randomVector(2 * size, 1));
      const output = new To(4 * volume(shape)).fill(NaN);
      using(name, () => fft(shape, input, output, { inverse, real, inputShape, scale: 3 }));
      const factor = inverse ? 3 / volume(shape) : 3;
      const wave = (k, j) => {
        const turns = k.reduce(
          (sum, index, axis) => sum + ((index * j[axis]) % shape[axis]) / shape[axis],
          0,
        );
        return [
          factor * Math.cos(2 * Math.PI * turns),
          (inverse ? factor : -factor) * Math.sin(2 * Math.PI * turns),
        ];
      };
      const second = (node) => entry(input.subarray(size), node, real);
      const expected = sums(indicesOf(shape), indicesOf(inputShape), wave, second).flat();
      expect(difference(output.subarray(expected.length), expected)).toBeLessThan(tolerance(To));
    });
    fc.assert(property, { seed: 1, numRuns: 25 });
  });

  test("convolve like the defining sum, with weights and in place", () => {
    const flags = fc.array(fc.boolean(), { minLength: 4, maxLength: 4 });
    const property = fc.property(
      axes([140, 21, 8]),
      flags,
      types,
      types,
      (pairs, chosen, Data, Multiplier) => {
        const [real, conjugate, realWeights, even] = chosen;
        const [shape, padded] = shapesOf(pairs);
        const [nodes, parts] = [volume(shape), real ? 1 : 2];
        const wrapped = (offset) =>
          offset.reduce(
            (at, j, axis) => at * padded[axis] + ((j + padded[axis]) % padded[axis]),
            0,
          );
        const random = randomVector(2 * volume(padded), 2);
        const kernel = (offset) => {
          const [here, there] = [offset, offset.map((j) => -j)].map((j) =>
            entry(random, wrapped(j), false),
          );
          const [re, im] = even ? [here[0] + there[0], here[1] - there[1]] : here;
          return [re, real ? 0 : im];
        };
        const spectrum = Float64Array.from(indicesOf(padded).flatMap(kernel));
        fft(padded, spectrum, spectrum);
        const multiplier = Multiplier.from(
          even ? spectrum.filter((_, at) => at % 2 === 0) : spectrum,
        );
        const [before, after] = [3, 4].map((seed) =>
          randomVector((real || realWeights ? 1 : 2) * nodes, seed),
        );
        const x = Data.from(randomVector(2 * parts * nodes, 5));
        const second = x.slice(parts * nodes);

        const convolution = { shape, padded, multiplier, realMultiplier: even, real };
        using(name, () =>
          convolve(convolution, x, x, { before, after, add: x, scale: -2, conjugate }),
        );
        const sign = ([re, im]) => [re, conjugate ? -im : im];
        const weight = (values, node) => sign(entry(values, node, real || realWeights));
        const expected = sums(
          indicesOf(shape),
          indicesOf(shape),
          (i, j) => sign(kernel(i.map((index, axis) => (conjugate ? -1 : 1) * (index - j[axis])))),
          (node) => times(weight(before, node), entry(second, node, real)),
        ).flatMap((sum, node) =>
          times(weight(after, node), sum)
            .slice(0, parts)
            .map((value, p) => second[parts * node + p] - 2 * value),
        );
        expect(difference(x.subarray(parts * nodes), expected)).toBeLessThan(
          tolerance(Data, Multiplier),
        );
      },
    );
    fc.assert(property, { seed: 2, numRuns: 40 });
  });
});

describe.each(names.slice(0, -1))("%s against fft.js", (name) => {
  const both = (run) => [name, "typescript"].map((kernels) => using(kernels, run));

  test("at every length to 150, and at some long ones", () => {
    const lengths = [...Array(150).keys()].map((n) => n + 1);
    for (const n of [...lengths, 383, 768, 1024, 2310, 4096, 4099, 61 * 59]) {
      const x = randomVector(2 * n, n);
      const [native, reference] = both(() => {
        const y = new Float64Array(2 * n);
        fft([n], x, y);
        return y;
      });
      expect(difference(native, reference), `length ${n}`).toBeLessThan(5e-15);
    }
  });

  test.each([
    [[97, 70], [200, 144], false],
    [[67, 83], [67, 83], true],
    [[19, 18, 35], [40, 36, 70], true],
  ])("for a convolution of %j nodes over %j", (shape, padded, real) => {
    const [x, multiplier] = [volume(shape), volume(padded)].map((n) => randomVector(2 * n, n));
    const [native, reference] = both(() => {
      const y = new Float64Array(x.length);
      convolve({ shape, padded, multiplier, real }, x, y);
      return y;
    });
    expect(difference(native, reference)).toBeLessThan(1e-14);
  });
});

test.each([[[150, 131]], [[29, 27, 31]]])(
  "a large %j grid comes back from its spectrum",
  (shape) => {
    const x = randomVector(4 * volume(shape), 1);
    const y = x.slice();
    fft(shape, y, y);
    const sum = x
      .subarray(2 * volume(shape))
      .reduce((total, value, at) => total + (at % 2 ? 0 : value), 0);
    expect(y[2 * volume(shape)]).toBeCloseTo(sum, 9);
    fft(shape, y, y, { inverse: true });
    expect(difference(y, x)).toBeLessThan(1e-14);
  },
);

test("threads convolve a block's columns to the same bits as one thread does each alone", async () => {
  const pool = await Pool.start(2);
  const [shape, width] = [[33, 20, 24], 11];
  const [rows, padded] = [volume(shape), paddedShape(shape)];
  const [values, spectrum] = [width * rows, volume(padded)].map((n) => randomVector(2 * n, n));
  const column = (block, c) => new Float64Array(2 * rows).map((_, at) => block[at * width + c]);
  try {
    for (const outer of [pool.host(), inlineHost()])
      await withScope(outer, async (host) => {
        const convolution = { shape, padded, multiplier: host.heap.copy(spectrum) };
        const [x, out] = [0, 1].map(() => allocateBlock(host.heap, rows, width));
        x.values.set(values);
        await convolveBlock(host, convolution, x, out, { add: x });
        for (const c of [0, 7, 10]) {
          const alone = column(values, c);
          convolve(convolution, alone, alone, { add: alone });
          expect(difference(column(out.values, c), alone)).toBe(0);
        }
      });
  } finally {
    await pool.close();
  }
});

test("quick lengths have no prime factor over 7, and padding leaves no wrap", () => {
  expect([1, 11, 97, 765, 1021].map(fastLength)).toEqual([1, 12, 98, 768, 1024]);
  expect(paddedShape([383, 47])).toEqual([768, 96]);
  expect([0, 1, 2, 3, 4].map((i) => signedIndex(i, 5))).toEqual([0, 1, 2, -2, -1]);
});

test("arrays that do not match their shapes are refused", () => {
  const values = new Float64Array(24);
  expect(() => fft([5], values, values)).toThrow("24 numbers, but a grid has 10");
  expect(() => fft([3, 4], values, values, { inputShape: [4, 3] })).toThrow(
    "4 × 3 nodes over 3 × 4",
  );
  expect(() =>
    convolve({ shape: [3, 4], padded: [6, 8], multiplier: values }, values, values),
  ).toThrow("multiplier");
  const lines = {
    from: linesOf(values, 0, 4),
    to: linesOf(values, 1, 4),
    fromLength: 4,
    toLength: 4,
  };
  const pass = { plan: planFor(4, values), across: false, blocks: 1, lines: 3, ...lines };
  if (kernels.name !== "typescript") expect(() => kernels.fourierPass(pass)).toThrow("range: to");
});
