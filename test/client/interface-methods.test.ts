import { afterAll, beforeAll, expect, test } from "vitest";
import { solve } from "../../client/index.js";
import { resolveJob } from "../../src/jobs/load.js";
import { mismatch } from "../support/algebra.js";
import { TestCluster } from "../support/cluster.js";
import { faultedLayers, ringCavity } from "../support/media.js";
import { layeredJob } from "../support/processes.js";
import { solveProblem } from "../support/solve.js";

let cluster;
beforeAll(async () => (cluster = await TestCluster.start({ workers: 3 })));
afterAll(() => cluster?.close());

const nested = "nested-polarized-traces";
const direct = async (job) => ({
  data: {
    values: (await solveProblem({ ...(await resolveJob(job, ".")).problem, solver: {} })).data,
  },
});
const onWorkers = (job, solver) =>
  solve({ ...job, solver: { tolerance: 1e-7, blockSize: 2, ...solver } }, cluster.service);

test.each([
  { method: "polarized-traces", subdomains: 4, interfaces: "dense" },
  { method: "polarized-traces", subdomains: 4, interfaces: "compressed" },
  { method: "interface-lu", subdomains: 5 },
  { method: "interface-lu", subdomains: 4, interfaces: "compressed" },
  { method: "interface-lu", subdomains: 3, reduction: "green" },
  { method: "interface-lu", subdomains: 4, reduction: "green", interfaces: "compressed" },
  { method: nested, subdomains: [3, 3] },
  { method: nested, subdomains: [3, 2], inner: "polarized-traces" },
])("%j agrees with the direct solver on three workers", async (solver) => {
  const job = layeredJob({ shape: [70, 50] });
  const { data } = await direct(job);
  const found = await onWorkers(job, solver);
  expect(found.report.status).toBe("converged");
  expect(found.report.workers).toHaveLength(3);
  expect(mismatch(found.data.values, data.values)).toBeLessThan(1e-5);
});

test("a second job on resident workers factors only the cell that changed", async () => {
  const job = layeredJob({ shape: [150, 80], sources: 1, boundary: { pml: 6 } });
  const solver = { method: nested, subdomains: [3, 3] };
  const factored = () =>
    cluster.workers
      .flatMap((worker) => worker.logged("cells ready"))
      .reduce((sum, entry) => sum + entry.factored, 0);
  await onWorkers(job, solver);
  const before = factored();
  const velocity = job.model.velocity.map((c, i) => (i === 20 * 80 + 40 ? 1.3 * c : c));
  const changed = { ...job, model: { ...job.model, velocity } };
  const [found, expected] = [await onWorkers(changed, solver), await direct(changed)];
  expect(factored() - before).toBe(1);
  expect(mismatch(found.data.values, expected.data.values)).toBeLessThan(1e-5);
});

test("a stalled sweep under auto goes on with interface-lu over the workers, and says so", async () => {
  const shape = [80, 80];
  const job = {
    ...layeredJob({ shape }),
    model: { shape, spacing: 10, velocity: ringCavity(shape, 1500) },
  };
  const solver = { subdomains: 6, maxIterations: 4, tolerance: 1e-7 };
  const run = await cluster
    .client(["solve", await cluster.writeJob("ring", { ...job, solver })])
    .ended();
  expect(run.code).toBe(0);
  expect(run.stderr).toMatch(
    /polarized-traces on 6 layers.* missed the tolerance.* interface-lu on 6 layers/,
  );
  expect(cluster.report("ring").frequencies[0].method).toBe("interface-lu");
  expect(await cluster.distance("ring", "data.npy", (await direct(job)).data)).toBeLessThan(1e-5);
});

test("it does so in 3D too, where no one worker has room for a direct solve", async () => {
  const shape = [130, 10, 10];
  const job = {
    model: { shape, spacing: 10, velocity: faultedLayers(shape, 1500) },
    ...{ grid: "model", boundary: { pml: 5 }, frequencies: [25] },
    sources: { from: [100, 40, 40], to: [1200, 50, 50], count: 2 },
    receivers: { from: [50, 20, 20], to: [1250, 70, 70], count: 9 },
  };
  const path = await cluster.writeJob("bar", {
    ...job,
    solver: { maxIterations: 1, tolerance: 1e-7 },
  });
  const flags = ["--workers", 3, "--threads", 1, "--memory", "255MB"];
  const run = await cluster.run(["solve", path, ...flags]);
  expect(run.stderr).toMatch(/missed the tolerance, so the solve went on with interface-lu/);
  expect(run.code).toBe(0);
  expect(cluster.report("bar").frequencies[0].iterations).toEqual([0, 0]);
  expect(await cluster.distance("bar", "data.npy", (await direct(job)).data)).toBeLessThan(1e-5);
});
