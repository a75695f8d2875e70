import { describe, expect, test } from "vitest";
import { randomVector } from "../../src/inverse/checks.js";
import { fista } from "../../src/inverse/fista.js";
import { applyMetric, solveMetric } from "../../src/inverse/metric.js";
import { variationPenalty } from "../../src/inverse/penalty.js";
import { largestEigenvalue } from "../../src/inverse/power-iteration.js";
import { quasiNewton, rankOneEstimate } from "../../src/inverse/quasi-newton.js";
import { differences } from "../../src/inverse/regularisers.js";
import { addDivergence, slopesInto } from "../../src/inverse/variation.js";
import { dot, largest, plus, scaled, times } from "../../src/inverse/vectors.js";

const gap = (a, b) => largest(plus(a, -1, b));
const bounds = { lower: -0.2, upper: 0.5 };
const penaltyOn = (shape, more = {}) =>
  variationPenalty({
    shape,
    spacing: shape.map(() => 1),
    isotropic: true,
    weight: 1,
    bounds,
    method: "dual",
    iterations: 1500,
    ...more,
  });

describe("total variation", () => {
  test.each([[[5, 4]], [[3, 4, 5]]])("takes the core's differences on %j", (shape) => {
    const tv = { shape, spacing: [1, 2, 0.5].slice(-shape.length), isotropic: true };
    const R = differences(shape, tv.spacing);
    const [x, p] = [randomVector(R.domain, 1), randomVector(R.range, 2)];
    const [slopes, divergence] = [p.slice(), x.slice()];
    slopesInto(tv, x, slopes);
    addDivergence(tv, p, 3, divergence);
    expect(gap(slopes, R.apply(x))).toBeLessThan(1e-14);
    expect(gap(divergence, plus(x, 3, R.applyAdjoint(p)))).toBeLessThan(1e-13);
  });

  test.each(["dual", "admm"])("%s moves each side of a step by t over its width", (method) => {
    const z = new Float64Array(30).map((_, i) => (i % 10 < 4 ? 0.4 : 0));
    const exact = z.map((value) => (value > 0 ? 0.4 - 0.12 / 4 : 0.12 / 6));
    expect(gap(penaltyOn([3, 10], { method }).prox(z, 0.12).x, exact)).toBeLessThan(1e-5);
  });

  const cases = [true, false].flatMap((isotropic) =>
    [0, 3].map((rank) => ({ isotropic, rank, shape: rank ? [6, 5] : [3, 4, 3] })),
  );
  test.each(cases)("both methods find the least point: %j", ({ isotropic, rank, shape }) => {
    const size = shape.reduce((a, b) => a * b);
    const z = randomVector(size, 3);
    const metric = Array.from({ length: rank }, (_, k) => randomVector(size, 10 + k, 0.6));
    const [dual, admm] = ["dual", "admm"].map((method) => penaltyOn(shape, { isotropic, method }));
    const { x } = dual.prox(z, 0.1, [], metric);
    expect(gap(x, admm.prox(z, 0.1, [], metric).x)).toBeLessThan(2e-4);
    const cost = (v) =>
      dot(plus(v, -1, z), applyMetric(metric, plus(v, -1, z))) / 2 + 0.1 * dual.value(v);
    for (let seed = 0; seed < 50; seed++) {
      const near = plus(x, 0.01, randomVector(size, seed));
      expect(cost(near.map((v) => Math.min(0.5, Math.max(-0.2, v))))).toBeGreaterThan(cost(x));
    }
  });

  test.each(["dual", "admm"])("short %s maps converge when each starts warm", (method) => {
    const z = randomVector(64, 5);
    const short = penaltyOn([8, 8], { method, iterations: 10 });
    let result = short.prox(z, 0.1);
    for (let k = 0; k < 60; k++) result = short.prox(z, 0.1, result.warm);
    expect(gap(result.x, penaltyOn([8, 8]).prox(z, 0.1).x)).toBeLessThan(1e-3);
  });
});

test("a metric's inverse undoes it", () => {
  const [x, ...metric] = [1, 2, 3, 4].map((seed) => randomVector(9, seed));
  expect(gap(solveMetric(metric, applyMetric(metric, x)), x)).toBeLessThan(1e-13);
});

test("the rank-one estimate meets the secant equation, or is left out", () => {
  const s = randomVector(20, 1);
  const m = plus(scaled(3, s), 0.5, randomVector(20, 2));
  const { tau, u } = rankOneEstimate(s, m);
  expect(gap(plus(scaled(tau, s), dot(u, s), u), m)).toBeLessThan(1e-12);
  expect(rankOneEstimate(s, plus(s, 3, randomVector(20, 2))).u).toBeUndefined();
  expect(rankOneEstimate(s, scaled(-1, s))).toBeUndefined();
});

test("the power method finds the largest eigenvalue", async () => {
  const found = await largestEigenvalue((v) => times([1, 5, 2], v), Float64Array.of(1, 1, 1), 20);
  expect(found).toBeCloseTo(5, 8);
});

test("FISTA and the quasi-Newton method reach the same minimiser", async () => {
  const gains = Array.from({ length: 7 }, (_, q) => randomVector(36, q, 0.25).map((g) => 0.75 + g));
  const data = gains.map((_, q) => randomVector(36, 20 + q).map((y, i) => y + Number(i < 18) / 2));
  const problem = {
    views: 7,
    lipschitz: 1,
    penalty: penaltyOn([6, 6], { weight: 0.02, iterations: 30 }),
    async evaluate(x, views) {
      let [value, gradient] = [0, new Float64Array(36)];
      for (const q of views) {
        const r = plus(times(gains[q], x), -1, data[q]);
        value += dot(r, r) / 2 / views.length;
        gradient = plus(gradient, 1 / views.length, times(gains[q], r));
      }
      return { value, gradient };
    },
  };
  const run = async (optimiser) => {
    let state = optimiser.start(new Float64Array(36));
    for (let k = 0; k < 200; k++) ({ state } = await optimiser.step(problem, state));
    return state.x;
  };
  const exact = await run(fista());
  expect(largest(exact)).toBeGreaterThan(0.3);
  expect(gap(await run(quasiNewton()), exact)).toBeLessThan(1e-5);
});
