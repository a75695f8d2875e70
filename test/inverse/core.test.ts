import fc from "fast-check";
import { describe, expect, test } from "vitest";
import { volume } from "../../src/core/box.js";
import { drawBatch } from "../../src/inverse/batches.js";
import { freeEntries } from "../../src/inverse/bounds.js";
import { adjointMismatch, randomVector, taylorOrders } from "../../src/inverse/checks.js";
import { conjugateGradients } from "../../src/inverse/conjugate-gradients.js";
import { leastSquares, weightedSum } from "../../src/inverse/cost.js";
import { preconditioner } from "../../src/inverse/fwi/preconditioner.js";
import { gaussNewton } from "../../src/inverse/gauss-newton.js";
import { lbfgs } from "../../src/inverse/lbfgs.js";
import { searchLine } from "../../src/inverse/line-search.js";
import { adjoint, compose, diagonal, normal } from "../../src/inverse/operator.js";
import { plusIdentity, selfAdjoint } from "../../src/inverse/operator.js";
import { differences, roughness, smoothing } from "../../src/inverse/regularisers.js";
import { totalVariation } from "../../src/inverse/regularisers.js";
import { dot, largest, norm, plus, scaled, times } from "../../src/inverse/vectors.js";
import { ShotFit } from "../../src/methods/linearised/fit.js";

const seeded = { seed: 7, numRuns: 25 };
const shapes = fc.array(fc.integer({ min: 2, max: 7 }), { minLength: 1, maxLength: 3 });
const slopesOn = (shape) => differences(shape, [0.7, 2, 1.3]);

function matrix(rows, columns, seed) {
  const entries = Array.from({ length: rows }, (_, i) => randomVector(columns, seed + 977 * i));
  return {
    domain: columns,
    range: rows,
    apply: (x) => Float64Array.from(entries, (row) => dot(row, x)),
    applyAdjoint: (y) =>
      entries.reduce((sum, row, i) => plus(sum, y[i], row), new Float64Array(columns)),
  };
}

describe("the shared checks", () => {
  test("catch an adjoint that is slightly wrong", async () => {
    const { applyAdjoint, ...right } = matrix(5, 4, 1);
    const wrong = { ...right, applyAdjoint: (y) => scaled(1 + 1e-6, applyAdjoint(y)) };
    expect(await adjointMismatch(wrong)).toBeGreaterThan(9e-7);
  });

  test("catch a gradient that is slightly wrong", async () => {
    const wrong = { evaluate: async (x) => ({ value: dot(x, x), gradient: scaled(2.02, x) }) };
    const orders = await taylorOrders(wrong, randomVector(9, 1), randomVector(9, 2, 1e-3));
    expect(orders.at(-1)).toBeLessThan(1.1);
  });
});

describe("operators and penalties", () => {
  test("every operator satisfies ⟨Ax, y⟩ = ⟨x, Aᵀy⟩", () =>
    fc.assert(
      fc.asyncProperty(shapes, async (shape) => {
        const [slopes, blur] = [slopesOn(shape), smoothing(shape, [1.5, 0, 40])];
        const weights = diagonal(randomVector(volume(shape), 3));
        const curvature = totalVariation(slopes, 0.1).curvature(randomVector(volume(shape), 4));
        for (const operator of [
          ...[slopes, blur, adjoint(slopes), normal(slopes), compose(slopes, blur, weights)],
          plusIdentity(-0.3, matrix(4, 4, 1)),
          selfAdjoint(volume(shape), curvature),
        ])
          expect(await adjointMismatch(operator)).toBeLessThan(1e-10);
      }),
      seeded,
    ));

  test("the preconditioner of waveform inversion is symmetric and positive", () =>
    fc.assert(
      fc.asyncProperty(shapes, fc.nat(), async (shape, seed) => {
        const grid = { shape, spacing: shape.map((n) => 10 + n) };
        const scaling = new Float32Array(randomVector(volume(shape), 1));
        const { apply } = preconditioner(
          grid,
          scaling,
          { smoothing: [0.2, 0, 1], layered: true },
          90,
        );
        const x = randomVector(volume(shape), seed);
        expect(await adjointMismatch(selfAdjoint(x.length, apply))).toBeLessThan(1e-10);
        expect(dot(x, await apply(x))).toBeGreaterThan(0);
      }),
      seeded,
    ));

  test("operators of different sizes do not compose", () => {
    expect(() => compose(matrix(2, 3, 1), matrix(4, 2, 1))).toThrow("on 3 numbers is given 4");
  });

  test("every penalty, and their sum, has a true gradient", () =>
    fc.assert(
      fc.asyncProperty(shapes, async (shape) => {
        const [x, direction, reference] = [1, 2, 3].map((n) => randomVector(volume(shape), n));
        const [tv, rough] = [
          totalVariation(slopesOn(shape), 0.3),
          roughness(slopesOn(shape), reference),
        ];
        for (const cost of [
          tv,
          rough,
          weightedSum([
            [3, tv],
            [0.5, rough],
          ]),
        ])
          for (const order of await taylorOrders(cost, x, scaled(1e-3, direction)))
            expect(order).toBeCloseTo(2, 1);
      }),
      seeded,
    ));

  test("the total variation of a step is its height times its length", async () => {
    const step = new Float64Array(6 * 5).map((_, node) => (node % 5 < 2 ? 1 : 4));
    const cost = totalVariation(differences([6, 5], [1, 1]), 1e-9);
    expect((await cost.evaluate(step)).value).toBeCloseTo(3 * 6, 6);
  });

  test("smoothing keeps an impulse's sum and gives it the widths asked for", async () => {
    const impulse = new Float64Array(121 * 81);
    impulse[60 * 81 + 40] = 1;
    const bell = await smoothing([121, 81], [4, 1.5]).apply(impulse);
    const moment = (of) => bell.reduce((sum, value, node) => sum + value * of(node) ** 2, 0);
    expect(moment(() => 1)).toBeCloseTo(1, 12);
    expect(moment((node) => Math.floor(node / 81) - 60)).toBeCloseTo(4 ** 2, 6);
    expect(moment((node) => (node % 81) - 40)).toBeCloseTo(1.5 ** 2, 6);
  });
});

const unbounded = { lower: -Infinity, upper: Infinity };

async function minimise(optimiser, cost, bounds, x, steps, precondition = (v) => v) {
  let state = { point: { x, ...(await cost.evaluate(x)) } };
  for (let i = 0; i < steps; i++) {
    const problem = { cost, bounds, precondition, firstChange: 0.1 };
    // What is remembered must survive being stored.
    const next = await optimiser.step(problem, state.point, structuredClone(state.memory));
    if (!next) break;
    expect(next.point.value).toBeLessThan(state.point.value);
    state = next;
  }
  return state.point;
}

/** Rosenbrock's valley, as the squares of 10(y − x²) and 1 − x. */
const valley = {
  evaluate: async ([x, y]) => ({
    value: (100 * (y - x * x) ** 2 + (1 - x) ** 2) / 2,
    gradient: Float64Array.of(-200 * x * (y - x * x) - (1 - x), 100 * (y - x * x)),
  }),
  curvature:
    ([x]) =>
    ([a, b]) =>
      Float64Array.of(-200 * x * (b - 2 * x * a) + a, 100 * (b - 2 * x * a)),
};

describe.each([
  ["L-BFGS", lbfgs(8)],
  ["Gauss–Newton", gaussNewton(8)],
])("%s", (_, optimiser) => {
  test("finds the bottom of Rosenbrock's valley, or its edge at a bound", async () => {
    const start = Float64Array.of(-1.2, 0.4);
    const free = await minimise(optimiser, valley, unbounded, start, 300);
    expect(largest(plus(free.x, -1, [1, 1]))).toBeLessThan(1e-6);
    const held = await minimise(optimiser, valley, { lower: -2, upper: 0.5 }, start, 300);
    expect(largest(plus(held.x, -1, [0.5, 0.25]))).toBeLessThan(1e-6);
  });

  test("meets the optimality conditions of bounded least squares, and leaves fixed entries", () =>
    fc.assert(
      fc.asyncProperty(fc.nat(), async (seed) => {
        const cost = leastSquares(matrix(20, 12, seed), randomVector(20, ~seed, 3));
        const fixed = new Uint8Array(12).fill(1, 0, 2);
        const bounds = { lower: -0.3, upper: 0.4, fixed };
        const start = randomVector(12, seed + 1, 0.3);
        const blur = smoothing([12], [0.7]).apply;
        const { x, gradient } = await minimise(optimiser, cost, bounds, start, 200, blur);
        expect(x.subarray(0, 2)).toEqual(start.subarray(0, 2));
        expect(x.every((value) => value >= -0.3 && value <= 0.4)).toBe(true);
        expect(norm(times(freeEntries(bounds, x, gradient), gradient))).toBeLessThan(1e-5);
      }),
      seeded,
    ));

  test("takes no step from a minimum", async () => {
    const x = Float64Array.of(1, 1);
    expect((await minimise(optimiser, valley, unbounded, x, 1)).x).toBe(x);
  });
});

test("L-BFGS takes the same steps whatever the units of the cost", async () => {
  const run = (weight) =>
    minimise(lbfgs(5), weightedSum([[weight, valley]]), unbounded, Float64Array.of(-1, 0), 8);
  expect((await run(2 ** -200)).x).toEqual((await run(1)).x);
});

test("the line search copes with steps far too short or long, and with a cost that is NaN", async () => {
  const cost = {
    evaluate: async ([x]) => ({ value: x > 50 ? NaN : (x - 1) ** 2, gradient: [2 * (x - 1)] }),
  };
  const start = { x: Float64Array.of(0), ...(await cost.evaluate([0])) };
  for (const length of [1e-5, 1, 40, 2000])
    expect((await searchLine(cost, unbounded, start, [length])).value).toBeLessThan(0.9);
  expect(await searchLine(cost, unbounded, start, [-1])).toBeUndefined();
});

test("conjugate gradients solve a system of n unknowns in n steps", async () => {
  const [{ apply }, truth] = [normal(matrix(15, 6, 1)), randomVector(6, 2)];
  const options = { maxIterations: 6, tolerance: 0 };
  const { x } = await conjugateGradients(apply, await apply(truth), options);
  expect(largest(plus(x, -1, truth))).toBeLessThan(1e-10);
});

test("batches are distinct shots, and take in every shot within one round", () => {
  fc.assert(
    fc.property(fc.integer({ min: 1, max: 60 }), fc.nat(), fc.nat(), (total, pick, seed) => {
      const size = 1 + (pick % total);
      const seen = new Set();
      for (let draw = 0; draw < Math.ceil(total / size); draw++) {
        const batch = drawBatch(total, size, seed, draw);
        expect(batch.every((shot, at) => shot > (batch[at - 1] ?? -1) && shot < total)).toBe(true);
        batch.forEach((shot) => seen.add(shot));
      }
      expect(seen.size).toBe(total);
    }),
    seeded,
  );
  expect(drawBatch(100, 10, 1, 3)).toEqual(drawBatch(100, 10, 1, 3));
  expect(drawBatch(100, 10, 1, 3)).not.toEqual(drawBatch(100, 10, 2, 3));
  expect(drawBatch(100, 10, 1, 3)).not.toEqual(drawBatch(100, 10, 1, 13));
});

test("Huber's misfit finds a shot's source in spite of a wild trace, and least squares does not", () => {
  const traces = randomVector(2 * 40, 1);
  const observed = traces.map((value, i) => 2 * value + (i % 2 ? -3 : 3) * traces[i ^ 1]);
  const recorded = { observed, weights: new Float32Array(40).fill(1) };
  const error = (criterion) =>
    norm(plus(new ShotFit(traces, recorded, criterion).strength, -1, [2, -3]));
  expect(error({})).toBeLessThan(1e-14);
  observed[6] = 1000;
  expect(error({})).toBeGreaterThan(5);
  expect(error({ threshold: 0.1 })).toBeLessThan(0.01);
});
