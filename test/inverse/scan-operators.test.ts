import { beforeAll, expect, test } from "vitest";
import { adjointMismatch, randomVector, taylorOrders } from "../../src/inverse/checks.js";
import { addHessian, addHessianAdjoint, clipEigenvalues } from "../../src/inverse/hessian.js";
import { selfAdjoint } from "../../src/inverse/operator.js";
import {
  flowEnergy,
  flowGradient,
  flowStep,
  startFlow,
} from "../../src/inverse/projection/flow.js";
import {
  atKnots,
  KNOTS,
  MASS,
  splineGradient,
  unfilter,
} from "../../src/inverse/projection/spline-filters.js";
import { arcsOf, projectorOf, transposed } from "../../src/inverse/scan/scan.js";
import { localSums, normalEquations } from "../../src/inverse/scan/view-sums.js";
import { dot, norm, plus } from "../../src/inverse/vectors.js";
import { loadKernels } from "../../src/kernels/index.js";
import { bump, evenAngles, projected, sampled } from "../support/scans.js";

beforeAll(loadKernels);

const distance = (a, b) => norm(plus(a, -1, b)) / norm(b);
const radians = (degrees) => degrees.map((angle) => (angle * Math.PI) / 180);

/** Off centre, oblong and with two slices, so that no mirror or transposition hides. */
function lopsided(derivative, shape = [40, 33]) {
  const bodies = [bump(5, -3, 11, 1, 2), bump(-8, 6, 8, 0.7, -1)];
  const degrees = evenAngles(23, 360);
  const angles = radians(degrees);
  const scan = {
    shape,
    slices: 2,
    columns: 61,
    centre: 28.3,
    derivative,
    angles,
    arcs: arcsOf(angles),
  };
  const slicesLast = (values, length) =>
    Float64Array.from(
      Array.from({ length: values.length / length / 2 }, (_, at) => [
        ...transposed(values.subarray(2 * length * at, 2 * length * (at + 1)), 2),
      ]).flat(),
    );
  const data = slicesLast(projected(bodies, { ...scan, degrees, rows: 2 }), 61);
  const samples = slicesLast(sampled(bodies, [shape[0], 2, shape[1]]), shape[1]);
  return { scan, data, c: unfilter([...shape, 2], [0, 1], KNOTS, samples) };
}

test.each([0, 1])("a scan's projections of derivative %i match the closed form", (derivative) => {
  const { scan, data, c } = lopsided(derivative);
  expect(distance(projectorOf(scan).apply(c), data)).toBeLessThan(derivative ? 0.01 : 0.001);
});

test.each([
  [0, "plain", [40, 33]],
  [1, "plain", [40, 33]],
  [0, "whitened", [41, 48]],
  [1, "whitened", [90, 30]],
])(
  "the Fourier route agrees with the footprints (%i, %s)",
  async (derivative, weighting, shape) => {
    const { scan, data, c } = lopsided(derivative, shape);
    const [exact, fourier] = await Promise.all(
      ["footprints", "fourier"].map((route) =>
        normalEquations(scan, localSums(scan, data), route, weighting),
      ),
    );
    // A wide slice reaches past the detector, which the Fourier route does not know.
    const inView = (values) => {
      const [nx, nz] = shape;
      const near = (at) =>
        Math.hypot(Math.floor(at / nz) - (nx - 1) / 2, (at % nz) - (nz - 1) / 2) < 24;
      return values.filter((_, at) => near(at >> 1));
    };
    const allowed = weighting === "plain" ? 0.01 : 0.03;
    expect(distance(inView(fourier.right), inView(exact.right))).toBeLessThan(allowed);
    expect(distance(inView(await fourier.apply(c)), inView(await exact.apply(c)))).toBeLessThan(
      allowed,
    );
    expect(fourier.energy / exact.energy).toBeCloseTo(1, 1);
    for (const { apply } of [exact, fourier])
      expect(await adjointMismatch(selfAdjoint(c.length, apply))).toBeLessThan(1e-12);
  },
);

test.each([[[9, 7]], [[5, 6, 4]], [[4, 5, 1]]])(
  "the filters on %j have exact adjoints and inverses",
  async (shape) => {
    const nodes = shape.reduce((a, b) => a * b);
    const filled = (length, add) => (x) => {
      const out = new Float64Array(length);
      add(shape, x, 1, out);
      return out;
    };
    const axes = [...shape.keys()];
    for (const operator of [
      { domain: nodes, range: shape.length * nodes, ...splineGradient(shape) },
      {
        domain: nodes,
        range: 3 * nodes,
        apply: filled(3 * nodes, addHessian),
        applyAdjoint: filled(nodes, addHessianAdjoint),
      },
      selfAdjoint(nodes, (x) => unfilter(shape, axes, MASS, x)),
    ])
      expect(await adjointMismatch(operator)).toBeLessThan(1e-12);
    const x = randomVector(nodes, 1);
    expect(distance(unfilter(shape, axes, KNOTS, atKnots(shape, axes, x)), x)).toBeLessThan(1e-13);
  },
);

test("clipping a Hessian keeps its eigenvectors", () => {
  // Eigenvalues 3 along (1, 1) and −0.5 along (1, −1).
  const p = Float64Array.of(1.25, 1.25, 1.75 * Math.SQRT2);
  clipEigenvalues(p, 1);
  expect(distance(p, [0.25, 0.25, 0.75 * Math.SQRT2])).toBeLessThan(1e-15);
});

test.each(["none", "quadratic", "tv"])(
  "the flow with %s has the gradient of its energy, which falls",
  async (regulariser) => {
    const { scan, data, c } = lopsided(0);
    const normal = await normalEquations(scan, localSums(scan, data), "footprints", "plain");
    const flow = {
      normal,
      shape: [...scan.shape, 2],
      regulariser,
      weight: 50,
      floor: 0.01,
      plainSteps: 0,
    };
    const evaluate = async (x) => {
      const state = { x, normal: await normal.apply(x), steps: 0 };
      return { value: flowEnergy(flow, state), gradient: flowGradient(flow, state).gradient };
    };
    const x = plus(c, 1, randomVector(c.length, 1, 0.1));
    for (const order of await taylorOrders({ evaluate }, x, randomVector(c.length, 2, 0.003)))
      expect(order).toBeCloseTo(2, 1);
    let state = startFlow(flow);
    expect(flowEnergy(flow, state)).toBeCloseTo(dot(data, data) / 2);
    for (let step = 0; step < 12; step++) {
      const before = flowEnergy(flow, state);
      expect(flowEnergy(flow, (state = await flowStep(flow, state)))).toBeLessThan(before);
    }
  },
);

test("views share out the directions, and a missing wedge goes to none", () => {
  const arcs = (degrees) =>
    arcsOf(radians(degrees)).map((arc) => Math.round((arc * 180) / Math.PI));
  expect(arcs([0, 60, 120, 180])).toEqual([30, 60, 60, 30]);
  expect(arcs([10, -20, 0, 30, -10])).toEqual([15, 15, 10, 20, 10]);
  expect(arcs([0, 120, 240])).toEqual([60, 60, 60]);
});
