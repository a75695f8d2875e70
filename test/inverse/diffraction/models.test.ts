import { describe, expect, test } from "vitest";
import { seagle } from "../../../bench/seagle.js";
import { volume } from "../../../src/core/box.js";
import { green } from "../../../src/equations/lippmann-schwinger/green.js";
import { greenConvolution } from "../../../src/equations/lippmann-schwinger/kernel.js";
import { adjointMismatch, randomVector, taylorOrders } from "../../../src/inverse/checks.js";
import { channelCount } from "../../../src/inverse/diffraction/experiment.js";
import { modelNames } from "../../../src/inverse/diffraction/model.js";
import { openModel } from "../../../src/inverse/diffraction/program.js";
import { dot, largest, norm, plus } from "../../../src/inverse/vectors.js";
import { methods } from "../../../src/jobs/schema.js";
import { inlineHost, withScope } from "../../../src/kernels/host.js";
import { over, times } from "../../../src/linalg/complex.js";
import { balls, circle, physicsOf, runDiffraction } from "../../support/diffraction.js";
import { sampled, simulated } from "../../support/diffraction.js";
import { mie } from "../../support/mie.js";

const K = 2 * Math.PI;
const gap = (found, exact) => norm(plus(found, -1, exact)) / norm(exact);
const lessOne = ({ values }) => values.map((value, i) => value - 1 + (i & 1));
const degrees = (angles) => ({ angles, units: "degrees" });

describe("derivatives", () => {
  const flat = { shape: [13, 10], spacing: 0.1, origin: [-0.5, -0.4] };
  const solid = { shape: [6, 5, 7], spacing: 0.15 };
  const lens = { pixel: 0.13, focus: 0.3, rotation: degrees([37]) };
  const geometries = {
    "points in 2D": { model: flat, sources: [[3, 1]], receivers: circle(5, 4) },
    "points in 3D": {
      model: solid,
      sources: { planeWaves: [[1, 2, 3]] },
      receivers: circle(4, 2).map(([x, z]) => [x, 0.5, z]),
    },
    "a camera in 2D": { model: flat, camera: { ...lens, shape: [9], illumination: degrees([15]) } },
    "a camera in 3D": {
      model: solid,
      camera: { ...lens, shape: [7, 4], illumination: degrees([[10, -20]]) },
    },
  };
  const oneWay = (forward) => /beam|ray/.test(forward);
  const cases = [
    ...modelNames.flatMap((forward) =>
      Object.entries(geometries)
        .filter(([, keys]) => keys.camera || !oneWay(forward))
        .map(([name, keys]) => [`${forward}, ${name}`, { ...keys, forward }]),
    ),
    [
      "a Gaussian beam",
      { model: flat, camera: { ...lens, shape: [9], beamWaist: 0.8 }, forward: "beam-propagation" },
    ],
  ];

  test.each(cases)("%s passes the adjoint and Taylor tests", async (_, keys) => {
    const physics = await physicsOf({ ...keys, wavelength: 1, solver: { tolerance: 1e-11 } });
    await withScope(inlineHost(), async (host) => {
      const model = await openModel(physics, 0, host);
      const tally = { solves: 0, iterations: 0, missed: 0 };
      const at = async (x) => (await model(host, x))(host, 0, tally);
      const [domain, range] = [volume(keys.model.shape), 2 * channelCount(physics.experiment)];
      const adjointOf = async (linear, r) => {
        const sum = new Float64Array(domain);
        await linear.addAdjoint(r, sum);
        return sum;
      };
      const x = randomVector(domain, 1, 0.2).map((value) => value + 0.2);
      const linear = await at(x);
      const applyAdjoint = (r) => adjointOf(linear, r);
      const jacobian = { domain, range, apply: linear.derivative, applyAdjoint };
      expect(await adjointMismatch(jacobian)).toBeLessThan(1e-8);

      const observed = plus(linear.data, largest(linear.data), randomVector(range, 2));
      const evaluate = async (point) => {
        const there = await at(point);
        const r = plus(there.data, -1, observed);
        return { value: dot(r, r) / 2, gradient: await adjointOf(there, r) };
      };
      const direction = randomVector(domain, 3, 0.01).map((value) => value + 0.01);
      for (const order of await taylorOrders({ evaluate }, x, direction, 2))
        expect(order).toBeCloseTo(2, 1);
      expect(tally.missed).toBe(0);
    });
  });

  test("SEAGLE's gradient through its iterates approaches the explicit one", async () => {
    const model = { shape: [8, 8], spacing: 0.1, origin: [0, 0] };
    const keys = { model, sources: { planeWaves: [[0, 1]] }, receivers: [[3, 2]], wavelength: 1 };
    const physics = await physicsOf({ ...keys, solver: { tolerance: 1e-10 } });
    const chi = randomVector(64, 1, 0.1).map((value) => value + 0.1);
    const explicit = new Float64Array(64);
    await withScope(inlineHost(), async (host) => {
      const viewer = await (await openModel(physics, 0, host))(host, chi);
      await (await viewer(host, 0, {})).addAdjoint(Float64Array.of(1, 0), explicit);
    });
    const nodes = Array.from(chi, (_, i) => [0.1 * (i >> 3), 0.1 * (i & 7)]);
    const incident = Float64Array.from(
      nodes.flatMap(([, z]) => [Math.cos(K * z), Math.sin(K * z)]),
    );
    const back = nodes
      .flatMap(([x, z]) => green(2, K, Math.hypot(x - 3, z - 2)))
      .map((value, i) => (i & 1 ? -value : value) * (0.1 * K) ** 2);
    const kernel = greenConvolution({ ...model, wavenumber: K });
    const run = seagle(kernel, K, chi, incident, { tolerance: 1e-9, maxIterations: 200 });
    const unrolled = run.gradient(Float64Array.from(back, (value, i) => value * chi[i >> 1]));
    back.forEach((value, i) => (unrolled[i >> 1] += value * run.field[i]));
    expect(gap(unrolled, explicit)).toBeLessThan(1e-4);
  });
});

describe("against the Mie series", () => {
  /** The job of a ball off the origin, and the exact scattered field. */
  function ball({ nodes, spacing, centre, radius, index }) {
    const shape = centre.map(() => nodes);
    const exact = (direction, point) => {
      const series = mie({ wavenumber: K, radius, index, direction });
      const lag = -K * dot(direction, centre);
      return over(series.scattered([...plus(point, -1, centre)]), [Math.cos(lag), Math.sin(lag)]);
    };
    const object = sampled(shape, spacing, balls(1, [[centre, radius, index]]), 3);
    return { keys: { wavelength: 1, model: { shape, spacing } }, object, exact };
  }

  const disk = ball({ nodes: 48, spacing: 0.03, centre: [0.1, -0.05], radius: 0.5, index: 1.3 });
  const sphere = ball({
    nodes: 16,
    spacing: 0.06,
    centre: [0.04, -0.06, 0],
    radius: 0.35,
    index: 1.2,
  });
  const ring = circle(12, 3);
  test.each([
    ["lippmann-schwinger", disk, [0.6, 0.8], ring, 0.005],
    ["helmholtz", disk, [0.6, 0.8], ring, 0.02],
    ["lippmann-schwinger", sphere, [0.6, 0.8, 0], ring.map(([x, y]) => [x, y, 0.7]), 0.02],
    ["helmholtz", sphere, [0.6, 0.8, 0], ring.map(([x, y]) => [x, y, 0.7]), 0.04],
  ])("%s scatters to points (case %#)", async (forward, body, direction, receivers, error) => {
    const keys = { ...body.keys, forward, sources: { planeWaves: [direction] }, receivers };
    const exact = receivers.flatMap((point) => body.exact(direction, point));
    expect(gap((await simulated(keys, body.object)).values, exact)).toBeLessThan(error);
  });

  test("GMRES takes over for a disk that BiCGSTAB cannot solve", async () => {
    const dense = ball({ nodes: 56, spacing: 0.045, centre: [0, 0], radius: 1.25, index: 2.2 });
    const keys = { ...dense.keys, sources: { planeWaves: [[1, 0]] }, receivers: ring };
    const { results } = await runDiffraction({ ...keys, simulate: { index: dense.object } });
    expect(results.summary.missedSolves).toBe(0);
    expect(results.summary.iterationsPerSolve).toBeGreaterThan(120);
    const exact = ring.flatMap((point) => dense.exact([1, 0], point));
    expect(gap(results.arrays["data.npy"].values, exact)).toBeLessThan(0.15);
  });

  const lens = ball({ nodes: 64, spacing: 0.125, centre: [0.7, -0.5], radius: 3, index: 1.015 });
  test.each([
    ["lippmann-schwinger", 0.03],
    ["helmholtz", 0.06],
    ["beam-propagation", 0.03],
    ["paraxial-beam-propagation", 0.1],
    ["rytov", 0.06],
    ["born", 0.3],
    ["straight-ray", 0.3],
  ])("%s images a turned disk in tilted light", async (forward, error) => {
    const [turn, tilt, focus] = [0.7, 0.2, 4.5];
    const radians = (angle) => ({ angles: [angle], units: "radians" });
    const camera = {
      pixel: 0.2,
      shape: [41],
      focus,
      rotation: radians(turn),
      illumination: radians(tilt),
    };
    const turned = (x, z) => [
      x * Math.cos(turn) - z * Math.sin(turn),
      x * Math.sin(turn) + z * Math.cos(turn),
    ];
    const direction = turned(Math.sin(tilt), Math.cos(tilt));
    const exact = Array.from({ length: 41 }, (_, i) => turned(0.2 * (i - 20), focus)).flatMap(
      (point) => {
        const phase = K * dot(direction, point);
        return over(lens.exact(direction, point), [Math.cos(phase), Math.sin(phase)]);
      },
    );
    const found = await simulated({ ...lens.keys, forward, camera }, lens.object);
    expect(gap(lessOne(found), exact)).toBeLessThan(error);
  });

  test.each(["lippmann-schwinger", "beam-propagation"])(
    "%s images a sphere as [y, x]",
    async (forward) => {
      const body = ball({
        nodes: 28,
        spacing: 0.2,
        centre: [0.3, -0.5, 0.2],
        radius: 1.9,
        index: 1.02,
      });
      const camera = {
        pixel: 0.4,
        shape: [11, 9],
        focus: 2.9,
        rotation: degrees([90]),
        illumination: degrees([[0, 10]]),
      };
      const direction = [-Math.cos(Math.PI / 18), Math.sin(Math.PI / 18), 0];
      const exact = Array.from({ length: 99 }, (_, i) => {
        const point = [-2.9, 0.4 * (Math.floor(i / 11) - 4), 0.4 * ((i % 11) - 5)];
        const phase = K * dot(direction, point);
        return over(body.exact(direction, point), [Math.cos(phase), Math.sin(phase)]);
      });
      const found = await simulated({ ...body.keys, forward, camera }, body.object);
      expect(found.shape).toEqual([1, 9, 11]);
      expect(gap(lessOne(found), exact.flat())).toBeLessThan(0.08);
    },
  );
});

describe("laws", () => {
  const model = { shape: [40, 36], spacing: 0.05 };
  const bumps = (size) =>
    randomVector(40 * 36, 7).map((value) => Math.sqrt(1 + size * (1 + value)));
  const survey = { wavelength: 1, model, sources: circle(3, 1.6), receivers: circle(3, 1.6) };

  test("sources and receivers may swap", async () => {
    const { values } = await simulated(survey, bumps(0.2));
    const swapped = values.map(
      (_, i) => values[2 * (3 * ((i >> 1) % 3) + Math.floor(i / 6)) + (i & 1)],
    );
    expect(gap(swapped, values)).toBeLessThan(1e-3);
  });

  test("interpolated Green's functions sum a wide object as the exact ones do", async () => {
    const [shape, spacing, receivers] = [[90, 80], 0.125, circle(3, 12)];
    const index = randomVector(90 * 80, 1, 0.1).map((value) => Math.sqrt(1 + value));
    const sources = { planeWaves: [[1, 0]] };
    const keys = { wavelength: 1, model: { shape, spacing }, sources, receivers, forward: "born" };
    const exact = receivers.flatMap(([rx, rz]) =>
      index.reduce(
        (sum, n, node) => {
          const [x, z] = [spacing * (Math.floor(node / 80) - 44.5), spacing * ((node % 80) - 39.5)];
          const wave = times(green(2, K, Math.hypot(x - rx, z - rz)), [
            Math.cos(K * x),
            Math.sin(K * x),
          ]);
          return [...plus(sum, (n * n - 1) * (K * spacing) ** 2, wave)];
        },
        [0, 0],
      ),
    );
    expect(gap((await simulated(keys, index)).values, exact)).toBeLessThan(2e-5);
  });

  test("Born's error is of second order", async () => {
    const errorAt = async (size) => {
      const [full, born] = await Promise.all(
        ["lippmann-schwinger", "born"].map((forward) =>
          simulated({ ...survey, forward }, bumps(size)),
        ),
      );
      return norm(plus(full.values, -1, born.values));
    };
    expect((await errorAt(0.004)) / (await errorAt(0.002))).toBeCloseTo(4, 1);
  });

  test.each(["beam-propagation", "paraxial-beam-propagation", "straight-ray"])(
    "%s turns the phase behind a slab by k₀·δn·thickness",
    async (forward) => {
      const slab = { shape: [400, 8], spacing: 0.25, backgroundIndex: 1.3 };
      const camera = { pixel: 0.25, shape: [2], rotation: [0] };
      const { values } = await simulated({ wavelength: 1, model: slab, camera, forward }, 1.4);
      expect(Math.atan2(values[1], values[0])).toBeCloseTo(K * 0.1 * 2, 2);
    },
  );

  test.each(methods)("finite differences give the same data with the solver %s", async (method) => {
    const subdomains = {
      direct: undefined,
      multigrid: undefined,
      "l-sweeps": [2, 2],
      "nested-polarized-traces": [2, 2],
    };
    const dataBy = async (solver) =>
      (await simulated({ ...survey, sources: [[2, 1]], forward: "helmholtz", solver }, bumps(0.2)))
        .values;
    const solver = {
      method,
      subdomains: method in subdomains ? subdomains[method] : 3,
      tolerance: 1e-6,
    };
    expect(gap(await dataBy(solver), await dataBy({ tolerance: 1e-6 }))).toBeLessThan(1e-4);
  });
});
