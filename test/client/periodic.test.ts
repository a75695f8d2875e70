import { describe, expect, test } from "vitest";
import { strides, volume } from "../../src/core/box.js";
import { randomVector } from "../../src/inverse/checks.js";
import { resolvePeriodic } from "../../src/jobs/periodic/load.js";
import { periodicWorkload } from "../../src/jobs/periodic/workload.js";
import { inlineHost, withScope } from "../../src/kernels/host.js";
import { loadKernels } from "../../src/kernels/index.js";
import { alone } from "../../src/methods/exchange.js";
import { preparePeriodic } from "../../src/methods/periodic/program.js";
import { workSchema } from "../../src/protocol/work-schema.js";
import { periodic as paper } from "../../bench/papers/periodic.js";
import { mismatch } from "../support/algebra.js";

await loadKernels();
const workers = [{ threads: 1, memoryBytes: 8e9 }];

async function workloadOf(job) {
  const { problem, warnings } = await resolvePeriodic({ equation: "periodic", ...job }, ".");
  return { ...periodicWorkload(workSchema.parse({ kind: "periodic", problem })), warnings };
}

/** Every source of the first stage in one block, without a coordinator. */
async function solveCell(job) {
  const workload = await workloadOf({ ...job, solver: { tolerance: 1e-10, ...job.solver } });
  const [stage] = workload.plan(workers);
  return withScope(inlineHost(), async (host) => {
    const cell = await preparePeriodic(workload.setup(stage, 0), host);
    const part = await cell.run(workload.order(stage, 0, 0, workload.shots), {
      host,
      exchange: alone,
    });
    expect(Math.max(...part.convergence.residuals)).toBeLessThan(workload.tolerance);
    return { data: part.data.values, iterations: part.convergence.iterations, stage };
  });
}

/** A function of the phase 2πx/period along each axis, at every node. */
const onNodes = (shape, of) =>
  Array.from({ length: volume(shape) }, (_, node) =>
    of(strides(shape).map((step, axis) => (2 * Math.PI * Math.floor(node / step)) / shape[axis])),
  ).flat();
const dot = (a, b) => a.reduce((sum, value, axis) => sum + value * b[axis], 0);

describe("a manufactured solution is found between the nodes", () => {
  test.each([
    ["localized", [40, 35], [10, 12]],
    ["single-shift", [21, 32], [10, 10]],
    ["fourier", [12, 9], [10, 7]],
    ["localized", [9, 10, 12], [10, 9, 8]],
    ["single-shift", [9, 11, 8], [10, 10, 10]],
  ])("by %s on %j nodes", async (method, shape, spacing) => {
    const [omega, q, origin] = [2 * Math.PI * 30, 60, shape.map((_, axis) => 5 * axis - 40)];
    const periods = shape.map((n, axis) => n * spacing[axis]);
    const modes = [
      [3, -2, 1],
      [-1, 4, 0],
    ].map((mode) => mode.slice(0, shape.length));
    const velocity = (t) => 1800 + 300 * Math.sin(t[0]) * Math.cos(t.at(-1));
    const potential = (t) => 1e-3 * Math.cos(2 * t[1]);
    const waves = (t, factor) =>
      modes.reduce(
        (sum, mode) => {
          const [[a, b], phase] = [factor(mode), dot(mode, t)];
          return [
            sum[0] + a * Math.cos(phase) - b * Math.sin(phase),
            sum[1] + a * Math.sin(phase) + b * Math.cos(phase),
          ];
        },
        [0, 0],
      );
    const source = (t) =>
      waves(t, (mode) => {
        const xi = mode.map((m, axis) => (2 * Math.PI * m) / periods[axis]);
        const square = (omega / velocity(t)) ** 2;
        return [dot(xi, xi) + potential(t) - square * (1 - 0.25 / q ** 2), -square / q];
      });
    const fractions = [
      [0.99, 0.123, 1],
      [0, 0.5, 0.777],
    ].map((point) => point.slice(0, shape.length));
    const [c, V, f] = [velocity, potential, source].map((of) =>
      Float64Array.from(onNodes(shape, of)),
    );
    const { data } = await solveCell({
      model: { shape, spacing, origin, velocity: c, potential: V, q },
      frequencies: [30],
      sources: { fields: { value: f, complex: true } },
      receivers: fractions.map((point) => point.map((t, axis) => origin[axis] + t * periods[axis])),
      solver: { method },
    });
    const exact = fractions.flatMap((point) =>
      waves(
        point.map((t) => 2 * Math.PI * t),
        () => [1, 0],
      ),
    );
    expect(mismatch(data, exact)).toBeLessThan(1e-8);
  });
});

test("point sources in a uniform cell give its sum over modes, in one iteration", async () => {
  const [shape, from, to] = [
    [9, 7],
    [
      [0.3, 0.25],
      [1.1, 0.5],
    ],
    [1.7, 0.9],
  ];
  const { data, iterations } = await solveCell({
    model: { shape, spacing: 0.2, potential: -3 },
    energies: [27],
    sources: { points: from, amplitudes: [[0, 2], 1], shots: [0, 0] },
    receivers: [to],
  });
  const green = (point) => {
    let sum = 0;
    for (let i = -4; i <= 4; i++)
      for (let j = -3; j <= 3; j++) {
        const xi = [(2 * Math.PI * i) / 1.8, (2 * Math.PI * j) / 1.4];
        sum += Math.cos(dot(xi, to) - dot(xi, point)) / (dot(xi, xi) - 30) / (1.8 * 1.4);
      }
    return sum;
  };
  expect(mismatch(data, [green(from[1]), 2 * green(from[0])])).toBeLessThan(1e-12);
  expect(iterations).toEqual([1]);
});

test("source and receiver can change places in a rough potential", async () => {
  const points = [
    [3.3, 20],
    [17.5, 8.25],
    [30, 31.9],
  ];
  const { data, stage } = await solveCell({
    model: { shape: [32, 32], spacing: 1, potential: randomVector(32 * 32, 1) },
    energies: 1.5,
    sources: points,
    receivers: points,
  });
  expect(stage.system.decomposition.method).toBe("localized");
  const swapped = data.map(
    (_, at) => data[6 * ((at >> 1) % 3) + 2 * Math.floor(at / 6) + (at % 2)],
  );
  expect(mismatch(data, swapped)).toBeLessThan(1e-8);
});

describe("a singular problem is reported", () => {
  test("in a uniform medium, with the wave that resonates", async () => {
    const job = {
      model: { shape: [32, 32], spacing: 1 / 32, velocity: 1 },
      sources: [[0, 0]],
      receivers: [[0.5, 0]],
    };
    await expect(workloadOf({ ...job, frequencies: [4.5, 5] })).rejects.toThrow(
      /frequencies: at 5 Hz the problem is singular.*\[0, 5\] periods/,
    );
    const lossy = await solveCell({ ...job, model: { ...job.model, q: 1000 }, frequencies: 5 });
    expect(lossy.iterations[0]).toBeLessThan(30);
  });

  // cos(5x)·(2 + cos z) solves (−∇² + V − 25)u = 0 for this V, and so does its shift along x.
  const shape = [24, 24];
  const potential = Float64Array.from(onNodes(shape, ([, z]) => -Math.cos(z) / (2 + Math.cos(z))));
  const job = (energies, method) => ({
    model: { shape, spacing: (2 * Math.PI) / 24, potential },
    energies,
    // This excites neither mode, so a solve would converge, to one of many solutions.
    sources: { fields: { value: new Float64Array(24 * 24).fill(1) } },
    receivers: [[1, 1]],
    solver: { method, tolerance: 1e-6 },
  });

  test.each(["localized", "single-shift", "fourier"])("by %s in a varying one", async (method) => {
    await expect(solveCell(job(25, method))).rejects.toThrow(
      "energies: at 25 the problem is singular",
    );
    expect((await solveCell(job(25.00001, method))).data.every(Number.isFinite)).toBe(true);
  });
});

test("the planner factors only where it must, and falls back on that", async () => {
  const job = (contrast) => ({
    model: {
      shape: [64, 64],
      spacing: 1,
      potential: randomVector(4096, 1).map((v) => contrast * v),
    },
    energies: [1],
    sources: [[1, 1]],
    receivers: [[2, 2]],
  });
  const methodOf = ({ system }) => system.decomposition.method;
  const weak = await workloadOf(job(1e-3));
  const [first] = weak.plan(workers);
  expect([first, weak.fallback(first, workers)].map(methodOf)).toEqual(["fourier", "localized"]);
  expect(weak.fallback(weak.fallback(first, workers), workers)).toBeUndefined();
  const strong = await workloadOf(job(1));
  expect(methodOf(strong.plan(workers)[0])).toBe("localized");
  expect(() => strong.plan([{ threads: 1, memoryBytes: 1e8 }])).toThrow("does not fit in memory");
});

test.each([
  [{ boundary: { top: "free" } }, /^boundary: leave this out/],
  [{ energies: [1] }, /^energies: these go with model.potential/],
  [{ model: { potential: 1, velocity: undefined } }, /^frequencies: these need model.velocity/],
  [{ model: { velocity: undefined } }, /^model: give a velocity/],
  [{ model: { density: 1000 } }, /^model.density/],
  [{ model: { potential: new Float64Array(96).fill(NaN) } }, /^model.potential/],
  [{ frequencies: [80] }, /^model.spacing: at 80 Hz there are 1.8. points/],
  [{ receivers: [[0, 61]] }, /^receivers: .*outside/],
  [{ receivers: undefined }, /^receivers: missing/],
  [{ solver: { method: "localized" } }, /^solver.method: localized needs 8 nodes/],
  [{ solver: { method: "fourier", shifts: 3 } }, /^solver.shifts/],
])("bad job %# is refused", async (change, message) => {
  const model = { shape: [16, 6], spacing: 10, velocity: 1500, ...change.model };
  const job = { frequencies: [10], sources: [[0, 0]], receivers: [[160, 60]], ...change, model };
  await expect(workloadOf(job)).rejects.toThrow(message);
});

test("the paper's smallest cases take its iterations, within 3", async () => {
  for (const row of paper.tables[0].rows) {
    const { iterations, residual } = await withScope(inlineHost(), (host) => row.run(0, host));
    expect(Math.abs(iterations - row.published[0])).toBeLessThanOrEqual(3);
    expect(residual).toBeLessThan(1e-4);
  }
});
