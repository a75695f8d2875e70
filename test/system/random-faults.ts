// npm run faults -- [COUNT [SEED]]: one long-lived cluster survives a random fault in each job.
import fc from "fast-check";
import { canMakeNamespaces, TestCluster } from "../support/cluster.js";
import { faults, needsNamespaces, survive } from "../support/faults.js";
import { layeredJob, layers } from "../support/processes.js";

const [count = 100, seed = 1] = process.argv.slice(2).map(Number);
const namespaces = canMakeNamespaces();
if (!namespaces) console.log("Without root there are no namespaces, and so no partitions.");

const trial = fc.record({
  fault: fc.constantFrom(...Object.keys(faults).filter((f) => namespaces || !needsNamespaces(f))),
  delayMs: fc.nat(60),
  solver: fc.constantFrom(layers(6), { ...layers([3, 2]), method: "l-sweeps" }, layers(3)),
  wavefields: fc.boolean(),
  // Left to itself, the planner gives each worker a whole copy of so small a problem.
  spread: fc.constantFrom(true, true, false),
});
const trials = fc.sample(trial, { seed, numRuns: count, unbiased: true });
const cluster = await TestCluster.start({ namespaces, lease: 3 });
process.once("SIGINT", () => cluster.close().finally(() => process.exit(130)));
try {
  let worst = 0;
  for (const [at, { fault, delayMs, solver, wavefields, spread }] of trials.entries()) {
    // A frequency of its own leaves each job something to factor.
    const job = layeredJob({
      ...{ shape: [200, 80], sources: 12, frequencies: [15 + (5 * at) / count] },
      ...{ solver: { ...solver, spread, blockSize: 2 }, output: { wavefields } },
    });
    const { client, error, report } = await survive(cluster, job, fault, delayMs);
    worst = Math.max(worst, error);
    const felt = /run again|Resuming/.test(client.stderr) ? "recovered" : "untouched";
    const split = report.phases.solve.workerBytes > 0 ? "subdomains" : "shots";
    const seconds = `${report.seconds.toFixed(1)} s`;
    console.log([at + 1, seconds, felt, `${solver.method} split by ${split}`, fault].join("\t"));
  }
  console.log(`Survived ${count} faults. The data were within ${worst.toExponential(1)}.`);
} finally {
  await cluster.close();
}
