import { readFileSync } from "node:fs";
import { expect, onTestFinished, test } from "vitest";
import { TestCluster } from "../support/cluster.js";
import { layeredJob } from "../support/processes.js";

// As when a job needs more memory than the kernel grants: whichever worker takes it is killed.
test("a job that kills every worker it is given fails, and spares the rest", async () => {
  const cluster = await TestCluster.start({ workers: 4 });
  onTestFinished(() => cluster.close());
  const reaper = setInterval(() => {
    for (const worker of cluster.workers)
      if (worker.running && residentBytes(worker.child.pid) > 450e6) worker.kill();
  }, 10);
  onTestFinished(() => clearInterval(reaper));

  const model = { shape: [45, 45, 45], spacing: 10, velocity: 1500 };
  const survey = { sources: [[200, 200, 200]], receivers: [[100, 100, 100]] };
  const poison = {
    model,
    ...survey,
    frequencies: [25],
    solver: { method: "direct", precision: "double" },
  };
  const { code, stderr } = await cluster
    .client(["solve", await cluster.writeJob("poison", poison)])
    .ended();
  expect(stderr).toMatch(/Factoring frequency number 0 was cut off 3 times/);
  expect(code).toBe(1);

  const next = await cluster
    .client(["solve", await cluster.writeJob("next", layeredJob())])
    .ended();
  expect(next.code).toBe(0);
  expect(cluster.workers.filter(({ running }) => running)).toHaveLength(1);
});

test("a worker told to give up exits when its coordinator is gone", async () => {
  const cluster = await TestCluster.start({ workers: 0 });
  onTestFinished(() => cluster.close());
  const worker = cluster.client(["worker", "--threads", 1, "--give-up", 1]);
  await cluster.coordinator.nextLog("worker joined");
  cluster.coordinator.kill();
  expect((await worker.ended()).code).toBe(1);
});

function residentBytes(pid) {
  try {
    return 1024 * Number(/VmRSS:\s*(\d+)/.exec(readFileSync(`/proc/${pid}/status`, "utf8"))[1]);
  } catch {
    return 0; // it has just ended
  }
}
