import { expect, test } from "vitest";
import { factor, InputError, solve } from "../../client/index.js";
import { resolveJob } from "../../src/jobs/load.js";
import { mismatch } from "../support/algebra.js";
import { layeredJob, layers } from "../support/processes.js";
import { solveProblem } from "../support/solve.js";

test("solve gives what the methods give without the service, and reports progress", async () => {
  const job = layeredJob({ frequencies: [15, 20], solver: layers(3, { blockSize: 4 }) });
  const seen = [];
  const { data, report } = await solve(job, { onProgress: (progress) => seen.push(progress) });
  const expected = await solveProblem((await resolveJob(job, ".")).problem);
  expect(data.shape).toEqual([2, 6, 13]);
  expect(mismatch(data.values, expected.data)).toBeLessThan(1e-6);
  expect(report.status).toBe("converged");
  const fractions = seen.map(({ fraction }) => fraction);
  expect(fractions).toEqual(fractions.toSorted((a, b) => a - b));
  expect(seen.at(-1)).toEqual({ phase: "done", solved: 12, total: 12, fraction: 1 });
});

test("a wavefield at a receiver on a node is that receiver's datum", async () => {
  const job = layeredJob({ receivers: [[500, 200]], output: { wavefields: true } });
  const { data, wavefields } = await solve(job);
  expect(wavefields[0].shape).toEqual([6, 120, 50]);
  const sampled = data.values.map((_, i) => {
    return wavefields[0].values[2 * (((i >> 1) * 120 + 50) * 50 + 20) + (i & 1)];
  });
  expect(mismatch(sampled, data.values)).toBeLessThan(1e-4);
});

test("a moving spread records each shot's own receivers, and NaN outside the model", async () => {
  const sources = [
    [300, 30],
    [1100, 30],
  ];
  const receivers = {
    points: [
      [-100, 60],
      [200, 60],
    ],
    moving: true,
    outside: "skip",
  };
  const common = { ...layeredJob({ solver: layers(3), boundary: { pml: 12 } }), sources };
  const moving = (await solve({ ...common, receivers })).data.values;
  const fixed = await solve({
    ...common,
    receivers: [
      [200, 60],
      [500, 60],
      [1000, 60],
    ],
  });
  const expected = [...fixed.data.values.slice(0, 4), ...fixed.data.values.slice(10)];
  expect(mismatch(moving.slice(0, 6), Float64Array.from(expected))).toBeLessThan(1e-5);
  expect([...moving.slice(6)]).toEqual([NaN, NaN]);
});

test("a factored model solves batch after batch without factoring again", async () => {
  const job = layeredJob({ frequencies: [15, 20], boundary: { pml: 12 } });
  const batches = [Float64Array.of(400, 100), Float64Array.of(200, 50, 900, 300)];
  const expected = await Promise.all(batches.map((sources) => solve({ ...job, sources })));
  const solver = await factor(job);
  job.model.velocity.fill(3000);
  try {
    const found = await Promise.all(batches.map((sources) => solver.solve({ sources })));
    for (const [at, { data, report }] of found.entries()) {
      expect(mismatch(data.values, expected[at].data.values)).toBeLessThan(1e-4);
      expect(report.frequencies.map(({ reusedFactors }) => reusedFactors)).toEqual([true, true]);
      expect(report.phases.factor.seconds).toBe(0);
    }
    await expect(solver.solve({ sources: [[-5000, 0]] })).rejects.toThrow(InputError);
    await expect(solver.solve({ source: [[5, 5]] })).rejects.toThrow(/sources/);
  } finally {
    await solver.dispose();
  }
  await expect(solver.solve()).rejects.toThrow(/closed/);
});

test("an aborted solve rejects with the reason, and its solver stays usable", async () => {
  const solver = await factor(layeredJob({ sources: 20, solver: layers(4, { blockSize: 1 }) }));
  try {
    const controller = new AbortController();
    const onProgress = ({ solved }) => solved > 0 && controller.abort(new Error("Enough"));
    const aborted = solver.solve({}, { signal: controller.signal, onProgress });
    await expect(aborted).rejects.toThrow("Enough");
    const { report } = await solver.solve({ sources: [[300, 40]] });
    expect([report.status, report.frequencies[0].reusedFactors]).toEqual(["converged", true]);
  } finally {
    await solver.dispose();
  }
});

test("bad input rejects with an InputError that names the key", async () => {
  await expect(solve(layeredJob({ frequencies: [-1] }))).rejects.toThrow(/frequencies/);
  await expect(solve(layeredJob(), { memory: 1e6 })).rejects.toThrow(InputError);
  await expect(solve(layeredJob(), { threads: 0 })).rejects.toThrow(/threads/);
});
