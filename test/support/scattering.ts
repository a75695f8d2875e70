// Scattering jobs for tests and benchmarks, and a way to solve them without a coordinator.
import { strides, volume } from "../../src/core/box.js";
import { resolveScattering } from "../../src/jobs/lippmann-schwinger/load.js";
import { scatteringWorkload } from "../../src/jobs/lippmann-schwinger/workload.js";
import { inlineHost, withScope } from "../../src/kernels/host.js";
import { loadKernels } from "../../src/kernels/index.js";
import { prepareScattering } from "../../src/methods/lippmann-schwinger/program.js";
import { together } from "../../src/methods/mailbox.js";
import { subdomainCount } from "../../src/methods/method.js";

/** A grid about the origin, and a function's values on it. */
export function centred(shape, spacing, valueAt) {
  const origin = shape.map((n) => (-spacing * (n - 1)) / 2);
  const step = strides(shape);
  const values = new Float64Array(volume(shape)).map((_, node) =>
    valueAt(shape.map((n, axis) => origin[axis] + spacing * (Math.floor(node / step[axis]) % n))),
  );
  return { grid: { shape, spacing, origin }, values };
}

/** A job in a background of speed 1, so that ω is its wavenumber, on the nodes of its model. */
export function scatteringJob({ shape, spacing, omega, squaredIndex, ...rest }) {
  const { grid, values } = centred(shape, spacing, (x) => squaredIndex(x) ** -0.5);
  return {
    equation: "lippmann-schwinger",
    frequencies: [omega / (2 * Math.PI)],
    sources: { planeWaves: [shape.map((_, axis) => Number(axis === 0))] },
    receivers: [shape.map(() => 0)],
    grid: "model",
    ...rest,
    model: { ...grid, background: 1, velocity: values, ...rest.model },
    output: { pictures: false, ...rest.output },
  };
}

/** The share of the cell about x that lies in a ball, from points across the cell. */
export function shareInBall(x, spacing, radius, points = 8) {
  const beyond = Math.hypot(...x) - radius;
  if (Math.abs(beyond) > spacing) return Number(beyond < 0);
  const { values } = centred(
    x.map(() => points),
    spacing / points,
    (dx) => Number(Math.hypot(...x.map((value, axis) => value + dx[axis])) < radius),
  );
  return values.reduce((sum, value) => sum + value) / values.length;
}

/** Solves a job of one frequency, with its subdomains in this process. */
export async function solveInline(job, host = undefined) {
  await loadKernels();
  host ??= inlineHost();
  const { problem, warnings } = await resolveScattering(job, ".");
  const workload = scatteringWorkload({ kind: "scattering", problem });
  const [stage] = workload.plan([{ threads: host.threads, memoryBytes: 8e9 }]);
  const [iterations, residuals, histories] = [[], [], []];
  await withScope(host, async (resident) => {
    const subdomains = [];
    while (subdomains.length < subdomainCount(stage.system.decomposition))
      subdomains.push(await prepareScattering(workload.setup(stage, subdomains.length), resident));
    for (let first = 0; first < workload.shots; first += stage.blockSize) {
      const block = { stage: 0, first, count: Math.min(stage.blockSize, workload.shots - first) };
      const parts = [];
      await together(subdomains.length, async (exchange) => {
        const order = workload.order(stage, exchange.self, first, block.count);
        parts[exchange.self] = await subdomains[exchange.self].run(order, { host, exchange });
      });
      workload.absorb(block, workload.combine(block, stage, parts));
      iterations.push(...parts[0].convergence.iterations);
      residuals.push(...parts[0].convergence.residuals);
      histories.push(parts[0].convergence.history);
    }
  });
  const { data, arrays } = workload.result();
  const farField = arrays?.["far-field"].values;
  return { data: data.values, farField, iterations, residuals, histories, stage, warnings };
}

/** ‖a − b‖/‖b‖ */
export function relativeError(a, b) {
  if (a.length !== b.length) throw new Error(`Lengths ${a.length} and ${b.length} differ`);
  const squares = (values) => values.reduce((sum, value) => sum + value * value, 0);
  return Math.sqrt(squares(Array.from(a, (value, i) => value - b[i])) / squares(b));
}
