// Things that go wrong on a cluster of three workers while it solves, and one trial of surviving one.
import assert from "node:assert/strict";
import { rmSync } from "node:fs";
import { setTimeout as sleep } from "node:timers/promises";
import { solve } from "../../client/index.js";

/** The first worker to log this from now on. */
const firstTo = ({ workers }, message) =>
  Promise.any(workers.map((worker) => worker.nextLog(message).then(() => worker)));

async function lossOf({ coordinator }, victim, fault) {
  const losses = () => coordinator.logged("worker lost").filter((w) => w.worker === victim.name);
  const before = losses().length;
  fault();
  await coordinator.until(() => losses().length > before);
}

const kill = (victim) => (victim.kill(), victim.ended());

/**
 * Each is called before the job is submitted, and resolves when the fault is over. `moment` waits
 * for a worker to log a message, and then a little longer.
 */
export const faults = {
  "a worker killed while factoring": async (cluster) => kill(await firstTo(cluster, "factoring")),
  "a worker killed in mid-sweep": async (_, moment) => kill(await moment("solving")),
  async "a worker stopped past its lease, then continued"(cluster, moment) {
    const victim = await moment("solving");
    await lossOf(cluster, victim, () => victim.kill("SIGSTOP"));
    victim.kill("SIGCONT");
  },
  async "a worker stopped briefly"(_, moment) {
    const victim = await moment("solving");
    victim.kill("SIGSTOP");
    await sleep(300);
    victim.kill("SIGCONT");
  },
  async "a worker partitioned off"(cluster, moment) {
    const victim = await moment("solving");
    await lossOf(cluster, victim, () => victim.host.plug(false));
    victim.host.plug(true);
  },
  async "a worker cut off from the other workers only"(cluster, moment, client) {
    const victim = await moment("solving");
    const others = cluster.workers.filter((worker) => worker !== victim);
    for (const other of others) victim.host.shun(other.host, true);
    await client().ended();
    for (const other of others) victim.host.shun(other.host, false);
  },
  async "a worker added late"(cluster, moment) {
    await moment("solving");
    await cluster.fill(3);
  },
  async "all workers lost and replaced"(cluster, moment) {
    await moment("solving");
    await Promise.all(cluster.workers.map(kill));
    await cluster.fill(3);
  },
  async "the coordinator killed"(cluster) {
    await cluster.coordinator.nextLog("block recorded");
    await kill(cluster.coordinator);
    await cluster.startCoordinator();
  },
};

export const needsNamespaces = (fault) => /partitioned|cut off/.test(fault);

/**
 * Runs a job under a fault. Its data and wavefields must equal those of a local direct solve, and
 * no source may be recorded twice. Returns the client's process and the error of the data.
 */
export async function survive(cluster, job, fault, delayMs = 0) {
  const truth = await solve(
    { ...job, solver: { method: "direct", tolerance: 1e-9 } },
    { threads: 1 },
  );
  const path = await cluster.writeJob("trial", job);
  await cluster.fill(3);
  const late = fault === "a worker added late";
  if (late) await lossOf(cluster, cluster.workers[2], () => cluster.workers.pop().kill());

  const moment = async (message) => sleep(delayMs, await firstTo(cluster, message));
  const injected = fault && faults[fault](cluster, moment, () => client);
  const client = cluster.client(["solve", path, "--workers", late ? 2 : 3]);
  await Promise.all([injected, client.ended()]);
  assert.equal(client.code, 0, client.stderr);

  const error = await cluster.distance("trial", "data.npy", truth.data);
  assert.ok(error < 1e-4, `the data are off by ${error}`);
  for (const [at, field] of (truth.wavefields ?? []).entries())
    assert.ok((await cluster.distance("trial", `wavefield-${at}.npy`, field)) < 1e-4);
  const [, id] = /Submitted as job (\w+)/.exec(client.stderr);
  const recorded = cluster.coordinators
    .flatMap((coordinator) => coordinator.logged("block recorded"))
    .filter((block) => block.job === id)
    .flatMap(({ stage, first, count }) =>
      Array.from({ length: count }, (_, i) => `${stage} ${first + i}`),
    );
  assert.equal(new Set(recorded).size, recorded.length, "a finished block ran again");

  const report = cluster.report("trial");
  rmSync(cluster.path("trial"), { recursive: true });
  return { client, error, report };
}
