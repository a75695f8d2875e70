import { readdirSync, readFileSync } from "node:fs";
import { afterAll, expect, test, vi } from "vitest";
import { askStatus } from "../../client/remote.js";
import { openSession } from "../../client/session.js";
import { resolveJob } from "../../src/jobs/load.js";
import { buildReport } from "../../src/jobs/results.js";
import { TestCluster } from "../support/cluster.js";
import { layeredJob, layers } from "../support/processes.js";

let cluster;
afterAll(() => cluster?.close());

function usageOf({ child: { pid } }) {
  const kilobytes = /VmRSS:\s*(\d+)/.exec(readFileSync(`/proc/${pid}/status`, "utf8"))[1];
  return { megabytes: kilobytes / 1000, files: readdirSync(`/proc/${pid}/fd`).length };
}

/** Four clients at once, each job on a connection and a frequency of its own. Half have files. */
async function runJobs(from, to) {
  async function client(first) {
    for (let at = from + first; at < to; at += 4) {
      const { problem } = await resolveJob(
        layeredJob({
          ...{ shape: [60, 40], sources: 2, frequencies: [20 + at / 1000] },
          ...{ solver: at % 3 ? {} : layers(2), output: { wavefields: at % 8 < 4 } },
        }),
        ".",
      );
      const session = await openSession(cluster.service);
      const outcome = await session.run({ kind: "forward", problem });
      await session.close();
      expect(buildReport(outcome, {}, 0).status).toBe("converged");
    }
  }
  await Promise.all([0, 1, 2, 3].map(client));
  return [cluster.coordinator, ...cluster.workers].map(usageOf);
}

test("200 small jobs from 4 clients finish with flat memory", { timeout: 600_000 }, async () => {
  // V8 doubles its nursery at moments of its own choosing, which would pass for a leak of 30 MB.
  vi.stubEnv("NODE_OPTIONS", "--max-semi-space-size=2");
  cluster = await TestCluster.start({ workers: 2, logLevel: "info" });
  // Until then, workers are filling their store of resident factors.
  const warm = await runJobs(0, 120);
  const after = await runJobs(120, 320);
  for (const [at, { megabytes, files }] of after.entries()) {
    expect(megabytes).toBeLessThan(1.15 * warm[at].megabytes);
    expect(files).toBeLessThan(warm[at].files + 10);
  }
  const { jobs, totals } = await askStatus(cluster.service);
  expect([totals.jobs.converged, jobs.length]).toEqual([320, 100]);
  expect(readdirSync(cluster.path("coordinator", "wavesweep-state", "jobs"))).toEqual([]);
});
