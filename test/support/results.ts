import { volume } from "../../src/core/box.js";

/** `count` points from one place to another, as [point][axis]. */
const line = (from, to, count) =>
  new Float64Array(count * from.length).map((_, at) => {
    const [point, axis] = [Math.floor(at / from.length), at % from.length];
    return from[axis] + ((to[axis] - from[axis]) * (point + 0.5)) / count;
  });

/** Results shaped like a solve's, for drawing: a velocity that grows downward, and circular waves. */
export function sampleResults({
  shape = [60, 30],
  spacing = 10,
  hz = [10],
  sources = 4,
  receivers = 9,
  unconverged = [],
} = {}) {
  const grid = { shape, spacing: shape.map(() => spacing), origin: shape.map(() => 0) };
  const [nx, nz] = [shape[0], shape.at(-1)];
  const corner = shape.map((nodes) => (nodes - 1) * spacing).with(-1, spacing);
  const spreadOf = (count) => line(grid.origin.with(-1, spacing), corner, count);
  const wave = (nodes, phase) => Math.cos(0.5 * nodes - phase) / Math.sqrt(1 + nodes);
  const values = new Float32Array(2 * hz.length * sources * receivers).map((_, at) => {
    const [receiver, source] = [(at >> 1) % receivers, Math.floor(at / 2 / receivers) % sources];
    return wave(nx * Math.abs(receiver / receivers - source / sources), (at % 2) * (Math.PI / 2));
  });
  const perSource = (value) => Array.from({ length: sources }, (_, source) => value(source));
  const phase = { seconds: 0.4, coordinatorBytes: 2.5e6, workerBytes: 0 };
  return {
    name: "sample",
    model: {
      grid,
      velocity: new Float32Array(volume(shape)).map((_, at) => 1500 + (3000 * (at % nz)) / nz),
    },
    survey: {
      sources: { kind: "points", points: spreadOf(sources) },
      receivers: { points: spreadOf(receivers) },
    },
    data: { shape: [hz.length, sources, receivers], values },
    snapshots: hz.map((_, frequency) => ({
      frequency,
      source: 0,
      grid: { shape: [nx, nz], spacing: [spacing, spacing], origin: [0, 0] },
      y: shape.length === 3 ? spacing : undefined,
      values: new Float32Array(nx * nz).map((_, at) =>
        wave(Math.hypot(Math.floor(at / nz) - nx / sources / 2, at % nz), 0),
      ),
    })),
    report: {
      format: 1,
      status: unconverged.length > 0 ? "unconverged" : "converged",
      seconds: 1.2,
      peakMemoryBytes: 5e8,
      frequencies: hz.map((frequency) => ({
        hz: frequency,
        method: "polarized-traces",
        precision: "single",
        reason: "The whole factorization does not fit in memory.",
        unknowns: volume(shape),
        subdomains: 8,
        blockSize: 16,
        grid,
        residualCheck: "each",
        iterations: perSource((source) => 3 + (source % 2)),
        residuals: perSource((source) =>
          unconverged.includes(source) ? 3e-4 : 2e-6 / (1 + (source % 3)),
        ),
        unconverged,
        history: [1, 2e-2, 5e-4, 2e-6],
        reusedFactors: false,
      })),
      job: { solver: { tolerance: 1e-5 }, frequencies: hz },
      version: "0.1.0",
      kernel: "avx2",
      workers: [{ name: "local", threads: 2, kernel: "avx2", peakMemoryBytes: 5e8 }],
      phases: { factor: phase, solve: phase },
    },
  };
}
