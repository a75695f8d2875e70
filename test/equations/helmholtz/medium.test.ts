import { expect, test } from "vitest";
import { wholeBox } from "../../../src/core/box.js";
import { discretise } from "../../../src/equations/helmholtz/discretise.js";
import {
  meanWavenumber,
  modelPart,
  sampleMedium,
} from "../../../src/equations/helmholtz/medium.js";
import { rangeOf } from "../../../src/equations/helmholtz/model.js";
import { inlineHost, withScope } from "../../../src/kernels/host.js";
import { surveyOf } from "../../support/accuracy.js";
import { forAllSystems } from "../../support/systems.js";

/** A model that varies only with depth, 10 m a node, on a grid of spacing `h` with one node of PML. */
function resampled(profiles, h) {
  const depth = Object.values(profiles)[0].length;
  const model = {
    grid: { shape: [2, depth], spacing: [10, 10], origin: [0, 0] },
    velocity: 1,
    ...Object.fromEntries(
      Object.entries(profiles).map(([name, line]) => [name, Float64Array.of(...line, ...line)]),
    ),
  };
  const grid = { pointsPerWavelength: 5 };
  const options = {
    stencil: "compact",
    grid,
    top: "absorbing",
    pml: 1,
    velocityBounds: [5 * h, 9 * h],
  };
  const [d] = discretise(model, surveyOf([[0, 0]], []), options, [1]).discretisations;
  const line = { lo: [1, 0], shape: [1, d.shape[1]] };
  return withScope(inlineHost(), async (host) => {
    const medium = await sampleMedium(host, d, modelPart(model, d, line), line);
    const lists = ["compressibility", "density", "loss"].map((name) => [name, [...medium[name]]]);
    return { ...Object.fromEntries(lists), kappa: meanWavenumber(d, medium, line) };
  });
}

const near = (values) => values.map((value) => expect.closeTo(value, 12));

test("a coarser grid averages 1/(ρc²), ρ and 1/2Q over its cells and continues the edges", async () => {
  const medium = await resampled(
    { velocity: [1, 1, 0.5, 1, 1], density: [1, 2, 2, 4, 4], q: [5, 5, 5, Infinity, 1] },
    20,
  );
  expect(medium.compressibility).toEqual(near([1, 0.875, 1.1875, 0.25, 0.25]));
  expect(medium.density).toEqual(near([1, 1.25, 2.5, 4, 4]));
  expect(medium.loss).toEqual(near([0.1, 0.1, 0.075, 0.375, 0.5]));
});

test("a finer grid interpolates linearly", async () => {
  const { density } = await resampled({ density: [1, 6, 1] }, 4);
  expect(density).toEqual(near([1, 1, 3, 5, 5, 3, 1, 1]));
});

test("the mean wavenumber of a constant medium is ωh/c", async () => {
  const { kappa } = await resampled({ velocity: [60, 60, 60], density: [3, 3, 3] }, 7);
  expect(kappa).toBeCloseTo((2 * Math.PI * 7) / 60, 12);
});

test("resampled values stay within the model's range", () =>
  forAllSystems(async ({ model, discretisation, mediumFor }) => {
    const [least, greatest] = rangeOf((await mediumFor(wholeBox(discretisation.shape))).density);
    const [low, high] = rangeOf(model.density ?? 1);
    expect(least).toBeGreaterThan(low * (1 - 1e-12));
    expect(greatest).toBeLessThan(high * (1 + 1e-12));
  }));
