import { afterAll, beforeAll, expect, test } from "vitest";
import { solve } from "../../client/index.js";
import { resolveJob } from "../../src/jobs/load.js";
import { mismatch } from "../support/algebra.js";
import { TestCluster } from "../support/cluster.js";
import { survive } from "../support/faults.js";
import { smoothRandom } from "../support/media.js";
import { layeredJob } from "../support/processes.js";
import { solveProblem } from "../support/solve.js";

let cluster;
beforeAll(async () => (cluster = await TestCluster.start({ workers: 3 })));
afterAll(() => cluster?.close());

const shape = [20, 10, 8];
const jobs = {
  section: layeredJob({ shape: [70, 40] }),
  volume: {
    model: { shape, spacing: 10, velocity: smoothRandom(shape, 1500) },
    ...{ grid: "model", boundary: { pml: 5 }, frequencies: [20] },
    sources: { from: [30, 40, 40], to: [160, 50, 30], count: 3 },
    receivers: { from: [20, 20, 20], to: [170, 70, 60], count: 9 },
  },
};

test.each([
  ["section", { method: "moving-pml", slab: 8 }],
  ["volume", { method: "recursive-sweep", slab: 4 }],
  ["section", { method: "additive-sweep", slab: 8 }],
  ["section", { method: "double-sweep" }],
  ["section", { method: "source-transfer" }],
  ["section", { method: "single-layer" }],
  ["section", { method: "schwarz" }],
  ["section", { method: "schwarz", schwarz: { preset: "h-matrix" } }],
])("on three workers, a %s by %j agrees with the direct solver", async (name, solver) => {
  const job = jobs[name];
  const { problem } = await resolveJob(job, ".");
  const found = await solve(
    { ...job, solver: { tolerance: 1e-7, blockSize: 2, subdomains: 3, ...solver } },
    cluster.service,
  );
  expect(found.report.status).toBe("converged");
  expect(found.report.workers).toHaveLength(3);
  expect(
    mismatch(found.data.values, (await solveProblem({ ...problem, solver: {} })).data),
  ).toBeLessThan(1e-5);
});

test("a sweep with blocks in flight survives a worker killed in the middle of it", async () => {
  const solver = { method: "moving-pml", slab: 10, subdomains: 6, tolerance: 1e-7, blockSize: 2 };
  const job = layeredJob({ shape: [200, 80], sources: 12, solver, output: { wavefields: true } });
  const { client } = await survive(cluster, job, "a worker killed in mid-sweep");
  expect(client.stderr).toMatch(/will run again/);
});
