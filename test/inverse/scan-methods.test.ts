import { beforeAll, expect, test } from "vitest";
import { bumpTable, mouseSnr, shellTable } from "../../bench/papers/scans.js";
import { fista } from "../../src/inverse/fista.js";
import { hessianNorm } from "../../src/inverse/hessian.js";
import { fastGradientProjection, variationPenalty } from "../../src/inverse/penalty.js";
import { largestEigenvalue } from "../../src/inverse/power-iteration.js";
import { randomVector } from "../../src/inverse/checks.js";
import { leastSquares } from "../../src/inverse/cost.js";
import { atKnots } from "../../src/inverse/projection/spline-filters.js";
import { arcsOf, projectorOf } from "../../src/inverse/scan/scan.js";
import { scanMethods } from "../../src/inverse/scan/settings.js";
import { largest } from "../../src/inverse/vectors.js";
import { snrDb } from "../../src/jobs/scan/results.js";
import { loadKernels } from "../../src/kernels/index.js";
import { ball, bump, evenAngles, scanJob, scanned } from "../support/scans.js";
import { describeWithSharedData } from "../support/shared.js";

beforeAll(loadKernels);

/** Nothing about it is symmetric, so a mirrored or shifted image scores badly. */
const bodies = [bump(4, -2, 9, 1, 1), bump(-7, 3, 6, 0.7, -1)];
const lopsided = { size: [31, 26], columns: 38, centre: 17.3, degrees: evenAngles(36) };

test.each(scanMethods.flatMap((method) => [0, 1].map((derivative) => [method, derivative])))(
  "%s finds two slices from projections of derivative %i",
  async (method, derivative) => {
    const job = scanJob(bodies, { ...lopsided, rows: 2, derivative }, { method });
    const { snrDb, relativeResidual } = await scanned(job);
    expect(snrDb).toBeGreaterThan(22);
    expect(relativeResidual).toBeLessThan(0.1);
  },
);

test.each(
  [bumpTable, shellTable]
    .flatMap(({ rows }) => rows)
    .filter(({ published }) => published[0] !== null),
)("$label is no more than 1 dB below the prototype", async ({ run, published }) =>
  expect((await run(0)).value).toBeGreaterThan(published[0] - 1),
);

test.each(["tv", "hessian"])(
  "ADMM-PCG with %s reaches the minimiser that FISTA does",
  async (penalty) => {
    const [shape, weight] = [[16, 14], 3];
    const geometry = { size: shape, columns: 22, degrees: evenAngles(12), noise: { db: 15 } };
    const keys = { method: "admm-pcg", projector: "footprints", penalty, weight, iterations: 150 };
    const job = scanJob([ball(1, -1, 5, 1)], geometry, keys);
    const angles = geometry.degrees.map((angle) => (angle * Math.PI) / 180);
    const H = projectorOf({
      shape,
      slices: 1,
      columns: 22,
      centre: 10.5,
      derivative: 0,
      angles,
      arcs: arcsOf(angles),
    });
    const cost = leastSquares(H, job.observed.values);
    const bounds = { lower: -Infinity, upper: Infinity };
    const dual = { bounds, method: "dual", iterations: 60 };
    const penalties = {
      tv: variationPenalty({ shape, spacing: [1, 1], isotropic: true, weight, ...dual }),
      hessian: {
        prox: (z, step, warm) =>
          fastGradientProjection(hessianNorm(shape), dual, z, step * weight, warm),
      },
    };
    const problem = {
      views: 1,
      evaluate: cost.evaluate,
      penalty: penalties[penalty],
      lipschitz: await largestEigenvalue(cost.curvature(), randomVector(H.domain, 1), 20),
    };
    const optimiser = fista({});
    let state = optimiser.start(new Float64Array(H.domain));
    for (let step = 0; step < 300; step++) ({ state } = await optimiser.step(problem, state));
    expect(snrDb(atKnots(shape, [0, 1], state.x), (await scanned(job)).model)).toBeGreaterThan(50);
  },
);

test.each(["weighted-norm", "admm-pcg"])(
  "%s does better with the Hessian than with TV on a smooth object",
  async (method) => {
    const noisy = { ...lopsided, noise: { db: 10 } };
    const [tv, hessian, none] = await Promise.all(
      ["tv", "hessian", "none"].map((penalty) =>
        scanned(scanJob(bodies, noisy, { method, penalty })),
      ),
    );
    expect(hessian.snrDb).toBeGreaterThan(tv.snrDb);
    expect(tv.snrDb).toBeGreaterThan(none.snrDb + 3);
  },
);

test.each(["weighted-norm", "sirt", "block-art", "art"])(
  "%s keeps to its bounds and support",
  async (method) => {
    const keys = { method, iterations: 4, bounds: [0, 0.5], support: 10 };
    const { model } = await scanned(scanJob(bodies, { ...lopsided, noise: { db: 10 } }, keys));
    expect(Math.min(...model)).toBe(0);
    expect(Math.max(...model)).toBeCloseTo(0.5, 2);
    expect(largest(model.subarray(0, 4 * 26))).toBe(0);
  },
);

test.each(["weighted-norm", "gradient-flow"])(
  "the defaults of %s do not depend on the data's unit",
  async (method) => {
    const job = scanJob(bodies, { ...lopsided, noise: { db: 15 } }, { method });
    const small = await scanned({ ...job, observed: { ...job.observed, scale: -1e-7 } });
    expect(
      snrDb(
        (await scanned(job)).model,
        small.model.map((value) => -1e7 * value),
      ),
    ).toBeGreaterThan(80);
  },
);

test("halos hide the seams between slabs", async () => {
  const geometry = { size: 20, columns: 24, rows: 18, degrees: evenAngles(15), noise: { db: 5 } };
  const modelWith = async (keys) =>
    (await scanned(scanJob([ball(1, -1, 8, 1)], geometry, { iterations: 8, ...keys }))).model;
  const whole = await modelWith({});
  const [seamless, seamed] = [await modelWith({ slab: 6 }), await modelWith({ slab: 6, halo: 0 })];
  expect(snrDb(whole, seamless)).toBeGreaterThan(snrDb(whole, seamed) + 15);
});

test.each([
  [0, evenAngles(61, 360)],
  [1, evenAngles(120)],
])(
  "the rotation centre is found from opposite views (derivative %i)",
  async (derivative, degrees) => {
    const geometry = { ...lopsided, degrees, derivative, noise: { db: 30 } };
    const job = scanJob(bodies, geometry, { method: "back-projection" });
    expect(Math.abs((await scanned({ ...job, centre: "auto" })).centre - 17.3)).toBeLessThan(0.2);
  },
);

test("a background is taken off each view", async () => {
  const job = scanJob(
    bodies,
    { ...lopsided, columns: 48, centre: 23 },
    { method: "back-projection" },
  );
  const values = job.observed.values.map((value, at) => 100 + Math.floor(at / 48) - value);
  const observed = { ...job.observed, values, background: "edges", scale: -1 };
  expect(
    snrDb((await scanned(job)).model, (await scanned({ ...job, observed })).model),
  ).toBeGreaterThan(100);
});

describeWithSharedData("the measured mouse", () => {
  test("from a quarter of its views comes 3 dB nearer to the whole than back-projection", async () => {
    const direct = await mouseSnr(0, { method: "back-projection", window: 1 });
    expect(await mouseSnr(0, { iterations: 8 })).toBeGreaterThan(direct + 3);
  });
});
