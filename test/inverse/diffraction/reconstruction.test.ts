import { beforeAll, describe, expect, test } from "vitest";
import { largest, norm, plus } from "../../../src/inverse/vectors.js";
import { balls, circle, runDiffraction, sampled, simulated } from "../../support/diffraction.js";

const imageOf = ({ results }) => results.arrays["model.npy"].values;

describe("two rods between antennas", () => {
  const rods = balls(1, [
    [[0.2, 0.1], 0.25, 1.25],
    [[-0.3, -0.2], 0.2, 1.1],
  ]);
  const survey = { wavelength: 1, sources: circle(7, 3), receivers: circle(16, 3.5) };
  const model = { shape: [14, 14], spacing: 0.1 };
  const trueModel = sampled(model.shape, 0.1, rods, 4);
  let observed;
  const invert = (inversion, rest) =>
    runDiffraction({ ...survey, model, observed, inversion: { trueModel, ...inversion }, ...rest });
  beforeAll(async () => {
    const fine = { shape: [28, 28], spacing: 0.05 };
    observed = await simulated({ ...survey, model: fine }, sampled(fine.shape, 0.05, rods));
  });

  test("every optimiser and proximal map reaches the same minimiser", async () => {
    const keys = { totalVariation: 0.005, bounds: [1, 1.2] };
    const exact = imageOf(await invert({ ...keys, iterations: 80 }));
    expect(largest(exact)).toBeCloseTo(1.2, 6);
    for (const other of [
      { method: "quasi-newton", iterations: 350 },
      { prox: "admm", iterations: 80 },
    ]) {
      const found = imageOf(await invert({ ...keys, ...other }));
      expect(norm(plus(found, -1, exact)) / norm(exact.map((n) => n - 1))).toBeLessThan(0.002);
    }
  });

  test("the defaults give the same image in other units", async () => {
    const tiny = (points) => points.map((point) => point.map((x) => 1e-6 * x));
    const scaled = {
      wavelength: 1e-6,
      sources: tiny(survey.sources),
      receivers: tiny(survey.receivers),
      model: { ...model, spacing: 1e-7 },
    };
    const [one, other] = [
      await invert({ iterations: 20 }),
      await invert({ iterations: 20 }, scaled),
    ];
    expect(one.results.summary.contrastSnrDb).toBeGreaterThan(9);
    expect(largest(plus(imageOf(one), -1, imageOf(other)))).toBeLessThan(1e-4);
  });

  test.each([
    [{ batch: 3, stepDecay: true, isotropic: false }, {}],
    [{ start: "back-projection" }, { forward: "helmholtz" }],
    [{ start: "rytov" }, {}],
    [{ step: 8, iterations: 40 }, {}],
  ])("%j %j finds them", async (inversion, rest) => {
    const { results } = await invert({ iterations: 15, ...inversion }, rest);
    expect(results.summary.contrastSnrDb).toBeGreaterThan(6);
  });

  test("a given start is where it starts", async () => {
    const { summary } = (await invert({ startModel: trueModel, iterations: 0 })).results;
    expect(summary.residual).toBeLessThan(0.03);
  });

  test.each([
    ["cumulative", ["2 m", "2 m to 1 m"]],
    ["sequential", ["2 m", "1 m"]],
    ["none", ["2 m to 1 m"]],
  ])("%s continuation goes up in frequency", async (continuation, labels) => {
    const wavelength = [1, 2];
    const both = await simulated({ ...survey, model, wavelength }, trueModel);
    const { results } = await invert(
      { continuation, iterations: 15 },
      { wavelength, observed: both },
    );
    expect(results.summary.stages.map(({ stage }) => stage)).toEqual(labels);
    expect(results.summary.residual).toBeLessThan(0.1);
  });
});

describe("a thick cell under a microscope", () => {
  const model = { shape: [32, 32], spacing: 0.4 };
  const cell = balls(1, [
    [[0.5, 0], 5, 1.07],
    [[2, 1], 1.5, 1.04],
  ]);
  const trueModel = sampled(model.shape, 0.4, cell, 4);
  const camera = { pixel: 0.4, shape: [32], rotation: { from: 0, to: 337.5, count: 16 } };
  let observed;
  beforeAll(async () => {
    const fine = { shape: [64, 64], spacing: 0.2 };
    const keys = { wavelength: 1, camera, model: fine, forward: "lippmann-schwinger" };
    observed = await simulated(keys, sampled(fine.shape, 0.2, cell));
  });
  const snrOf = async (forward, inversion) => {
    const keys = {
      wavelength: 1,
      camera,
      observed,
      forward,
      inversion: { trueModel, ...inversion },
    };
    return (await runDiffraction(keys)).results.summary.contrastSnrDb;
  };

  test("its phase wraps, so Born fails where Rytov and beam propagation do not", async () => {
    const snr = {};
    for (const forward of ["born", "rytov", "beam-propagation"])
      snr[forward] = await snrOf(forward, { iterations: 15, batch: 4, startIterations: 15 });
    expect(snr.born).toBeLessThan(3);
    expect(snr.rytov).toBeGreaterThan(snr.born + 10);
    expect(snr["beam-propagation"]).toBeGreaterThan(snr.rytov);
  });

  test("the filtered back-projection is an image already", async () => {
    expect(
      await snrOf("straight-ray", { start: "back-projection", iterations: 0 }),
    ).toBeGreaterThan(10);
  });
});
