import { afterAll, beforeAll, describe, expect, test } from "vitest";
import { canMakeNamespaces, TestCluster } from "../support/cluster.js";
import { faults, survive } from "../support/faults.js";
import { layeredJob, layers } from "../support/processes.js";
import { describeWithSharedData, shared } from "../support/shared.js";

const namespaces = canMakeNamespaces();
if (!namespaces) process.stderr.write("Skipping the fault tests: namespaces need root\n");

const solvers = [layers(6), { ...layers([3, 2]), method: "l-sweeps" }];

function marmousi(hz, sources, solver) {
  const velocity = { file: shared("data/velocity/marmousi2/vp_marmousi_bi"), units: "km/s" };
  return {
    model: { shape: [1601, 401], spacing: 7.5, velocity },
    frequencies: [hz],
    sources: { from: [1000, 30], to: [11000, 30], count: sources },
    receivers: { from: [100, 150], to: [11900, 150], count: 119 },
    solver,
  };
}

describe.skipIf(!namespaces)("three workers in namespaces of their own", () => {
  let cluster;
  beforeAll(async () => (cluster = await TestCluster.start({ namespaces, lease: 3 })));
  afterAll(() => cluster?.close());

  describeWithSharedData("solve Marmousi2 as a local run does", () => {
    test.each(solvers)("by $method", async (solver) => {
      const { report } = await survive(cluster, marmousi(10, 4, { ...solver, spread: true }));
      expect(report.workers).toHaveLength(3);
      expect(report.phases.solve.workerBytes).toBeGreaterThan(0);
    });
  });

  // Each job has a frequency of its own, so that there is something to factor.
  test.each(Object.keys(faults).map((fault, at) => [fault, at]))(
    "survive %s",
    async (fault, at) => {
      const job = layeredJob({
        ...{ shape: [200, 80], sources: 12, frequencies: [15 + at / 2] },
        ...{
          solver: { ...solvers[at % 2], spread: true, blockSize: 2 },
          output: { wavefields: true },
        },
      });
      const { client } = await survive(cluster, job, fault);
      if (!/briefly|late/.test(fault))
        expect(client.stderr).toMatch(/will run again|Resuming with/);
    },
  );
});
