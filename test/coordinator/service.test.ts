import { copyFileSync, readdirSync, readFileSync } from "node:fs";
import fc from "fast-check";
import { afterAll, beforeAll, describe, expect, test } from "vitest";
import { solve } from "../../client/index.js";
import { askOnce, askStatus } from "../../client/remote.js";
import { resolveJob } from "../../src/jobs/load.js";
import { introduce } from "../../src/protocol/curve.js";
import { addKey, createKeys, readIdentity } from "../../src/protocol/keys.js";
import { Kind } from "../../src/protocol/packet.js";
import { dial } from "../../src/protocol/sockets.js";
import { mismatch } from "../support/algebra.js";
import { TestCluster } from "../support/cluster.js";
import { survive } from "../support/faults.js";
import { messages } from "../support/messages.js";
import { eventually, layeredJob, layers } from "../support/processes.js";

let cluster;
beforeAll(async () => (cluster = await TestCluster.start()));
afterAll(() => cluster?.close());

const direct = (job) => solve({ ...job, solver: { method: "direct", tolerance: 1e-9 } });
const identity = (role, folder = "keys") => readIdentity(cluster.path(folder), role);

/** Queues a job that waits for more workers than there are. */
async function parked(name) {
  const path = await cluster.writeJob(name, layeredJob({ name: "<b>\u001b[2J" }));
  const { stdout } = await cluster.client(["solve", path, "--detach", "--workers", 99]).ended();
  return { path, id: stdout.trim() };
}

test("a second batch on the same model and frequency skips factoring", async () => {
  const job = layeredJob({ solver: layers(6), output: { wavefields: true } });
  const second = { ...job, sources: { ...job.sources, count: 3 } };
  const reports = [];
  for (const batch of [job, second]) {
    const [found, truth] = [await solve(batch, cluster.service), await direct(batch)];
    expect(mismatch(found.data.values, truth.data.values)).toBeLessThan(1e-5);
    expect(mismatch(found.wavefields[0].values, truth.wavefields[0].values)).toBeLessThan(1e-5);
    reports.push(found.report);
  }
  expect(reports.map(({ frequencies }) => frequencies[0].reusedFactors)).toEqual([false, true]);
  expect(reports[1].phases.factor.coordinatorBytes).toBe(0);
  expect(readdirSync(cluster.path("coordinator", "wavesweep-state", "jobs"))).toEqual([]);
});

test("a detached job can be listed, cancelled, resumed, attached to and forgotten", async () => {
  const { path, id } = await parked("detached");
  const run = (...args) => cluster.client(args).ended();
  const { stdout } = await run("status");
  expect(stdout).toMatch(new RegExp(`${id} +waiting-for-workers +0/6 .* <b> \\[2J\n`));
  expect((await run("fetch", id)).stderr).toMatch(/has not ended/);
  expect((await run("cancel", id)).stderr).toMatch(/is cancelled/);
  expect((await run("solve", path, "--resume", "--detach")).stdout).toBe(`${id}\n`);
  expect((await run("attach", id)).code).toBe(0);
  const { data } = await direct(layeredJob());
  expect(await cluster.distance("detached", "data.npy", data)).toBeLessThan(1e-4);
  await askOnce(cluster.service, { type: "cancel", id, forget: true });
  await expect(askOnce(cluster.service, { type: "wait", id })).rejects.toThrow(/keeps no files/);
});

test("aborting a solve cancels its job", async () => {
  const controller = new AbortController();
  const options = { workers: 99, signal: controller.signal, onProgress: () => controller.abort() };
  await expect(solve(layeredJob(), { ...cluster.service, ...options })).rejects.toThrow(/abort/);
  expect((await askStatus(cluster.service)).jobs.at(-1).state).toBe("cancelled");
});

describe("keys", () => {
  beforeAll(() => {
    createKeys(cluster.path("unlisted"));
    copyFileSync(cluster.path("keys/coordinator.pub"), cluster.path("unlisted/coordinator.pub"));
    addKey(cluster.path("keys"), { role: "client", name: "guest" }, cluster.path("guest"));
    copyFileSync(cluster.path("keys/allowed"), cluster.path("coordinator/allowed"));
  });

  test("an unlisted key gets no packet from the coordinator or from a worker", async () => {
    const { address } = (await askStatus(cluster.service)).workers[0];
    const stranger = identity("worker", "unlisted");
    const towardsWorker = { serverKey: identity("worker").keys.publicKey };
    for (const link of [
      dial(cluster.address, { security: stranger }),
      dial(address, { security: { ...stranger, ...towardsWorker } }),
      dial(address, { security: { ...identity("client"), ...towardsWorker } }),
    ]) {
      expect(await link.closed).toMatch(/not on its list/);
      expect(link.wasReached).toBe(false);
    }
    const worker = await cluster.client(["worker", "--keys", "unlisted", "--threads", 1]).ended();
    expect(worker.code).toBe(2);
  });

  test("a key serves only in its own role, and only its holder", async () => {
    const security = identity("worker");
    const borrowed = identity("client").keys.publicKey;
    for (const change of [{}, { publicKey: borrowed }]) {
      const link = dial(cluster.address, { security });
      link.send({ type: "client", credentials: { ...introduce(security, link.token), ...change } });
      expect(await link.closed).toBe("our key is not allowed as a client");
    }
  });

  test("a client cannot touch another's job, nor name a path", async () => {
    const { id } = await parked("private");
    const guest = { ...cluster.service, keys: cluster.path("guest") };
    const rest = { forget: true, stage: 0, offset: 0, minWorkers: 1 };
    for (const type of ["describe", "wait", "read", "cancel", "resume"])
      await expect(askOnce(guest, { type, id, ...rest })).rejects.toThrow(/belongs to another key/);
    for (const change of [{ id: "../../allowed" }, { stage: "/../../../allowed" }])
      await expect(askOnce(guest, { type: "read", id, ...rest, ...change })).rejects.toThrow(
        /bad message/,
      );
    await askOnce(cluster.service, { type: "cancel", id, forget: true });
  });

  test("no secret is in a log", () => {
    const logs = cluster.processes.map(({ stderr, stdout }) => stderr + stdout).join();
    expect(logs).toMatch(/worker joined/);
    for (const role of ["coordinator", "worker", "client"])
      expect(logs).not.toContain(
        readFileSync(cluster.path(`keys/${role}.key`), "utf8").slice(-33, -1),
      );
  });
});

test("a job whose arrays contradict their shapes is refused", async () => {
  const { problem } = await resolveJob(layeredJob(), ".");
  const [discretisation] = problem.discretisations;
  for (const change of [
    { model: { ...problem.model, velocity: new Float32Array(7) } },
    { discretisations: [{ ...discretisation, shape: [1e6, 1e6] }] },
    { discretisations: [{ ...discretisation, offset: [-50, 3] }] },
    { survey: { ...problem.survey, receivers: { points: Float64Array.of(1, NaN) } } },
    {
      survey: {
        ...problem.survey,
        sources: { kind: "fields", count: 1e9, values: new Float32Array(2) },
      },
    },
    { solver: null },
  ]) {
    const work = { kind: "forward", problem: { ...problem, ...change } };
    const submission = { id: "0123456789ab", name: "bad", work, keep: false, minWorkers: 1 };
    const asking = askOnce(cluster.service, { type: "submit", submission });
    await expect(asking).rejects.toThrow(/cannot take the job/);
  }
});

test("truncated, oversized and malformed messages harm no running job", async () => {
  const job = layeredJob({
    sources: 30,
    frequencies: [17],
    solver: layers(6, { blockSize: 2, spread: true }),
  });
  const solving = solve(job, cluster.service);
  await eventually(async () => (await askStatus(cluster.service)).jobs.at(-1).stages.length > 0);
  const worker = (await askStatus(cluster.service)).workers[0].address;
  const towardsWorker = { ...identity("worker"), serverKey: identity("worker").keys.publicKey };
  const faults = fc.oneof(
    messages.map((message) => (link) => link.send(message)),
    messages.map((request) => (link) => link.send({ number: 1, request })),
    fc.uint8Array({ minLength: 1 }).map((b) => (link) => link.post(Kind.start, b.length, [b])),
    fc.uint8Array().map((bytes) => (link) => link.post(Kind.start, 99, [bytes])),
    fc.constant((link) => link.post(Kind.start, 2 ** 31, [])),
    fc.constant((link) => link.post(Kind.start, 9, [new Uint8Array(2 ** 21)])),
  );
  for (const [at, fault] of fc.sample(faults, { seed: 1, numRuns: 45 }).entries()) {
    const security = at % 3 === 0 ? towardsWorker : identity("client");
    const link = dial(at % 3 === 0 ? worker : cluster.address, { security });
    if (at % 3 === 1) link.send({ type: "client", credentials: introduce(security, link.token) });
    expect(await link.answered).toBe(true);
    fault(link);
    link.send("after a message that is cut short, this one is out of place");
    expect(await link.closed).toMatch(/bad message|connection closed/);
  }
  const { data, warnings } = await solving;
  expect(warnings).toEqual([]);
  expect(mismatch(data.values, (await direct(job)).data.values)).toBeLessThan(1e-5);
  expect((await askStatus(cluster.service)).totals.workersLost).toBe(0);
});

test("after a kill -9 of the coordinator, the job goes on from its finished blocks", async () => {
  const job = layeredJob({
    sources: 12,
    frequencies: [18],
    solver: layers(6, { blockSize: 1, spread: true }),
  });
  const { client } = await survive(cluster, job, "the coordinator killed");
  expect(client.stderr).toMatch(/Resuming with \d+ of 12/);
});
