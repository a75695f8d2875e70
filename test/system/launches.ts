// What the tests of both launchers share: a job, and ways to look at its run.
import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect } from "vitest";
import { readNpy } from "../../src/formats/npy.js";
import type { ClusterStatus } from "../../src/protocol/status.js";
import { mismatch } from "../support/algebra.js";
import { type Lab, until } from "./lab.js";

export const JOB = `-a "job" of O'Neil's; $(touch pwned) #1.yaml`;

/** Many small blocks, so that a run can be caught half way. Gives the job's path. */
export function writeJob(lab: Lab, { sources = 300, hz = 12 } = {}): string {
  const job = {
    model: { shape: [161, 81], spacing: 20, velocity: 2000 },
    frequencies: [hz],
    sources: { from: [100, 60], to: [3000, 60], count: sources },
    receivers: { from: [100, 900], to: [3000, 1200], count: sources },
    solver: { blockSize: 1 },
    output: { pictures: false },
  };
  writeFileSync(join(lab.home, JOB), JSON.stringify(job));
  return `./${JOB}`;
}

/** Compares a launch's data with those of a plain local solve of the same job. */
export async function expectLocalAnswer(lab: Lab, out: string): Promise<void> {
  const local = await lab.wavesweep("solve", `./${JOB}`, "--out", "local").ended;
  expect(local.code, local.stderr).toBe(0);
  const [got, wanted] = await Promise.all(
    [out, "local"].map((folder) => readNpy(join(lab.home, folder, "data.npy"))),
  );
  expect(got.shape).toEqual(wanted.shape);
  expect(mismatch(got.values, wanted.values)).toBeLessThan(1e-4);
}

export function addressIn(log: () => string): Promise<string> {
  return until("the address", () => /coordinator at (tcp:\S+\d)/.exec(log())?.[1] ?? "");
}

export async function statusAt(lab: Lab, address: string): Promise<ClusterStatus> {
  const { stdout, stderr } = await lab.wavesweep("status", "--json", "--coordinator", address)
    .ended;
  expect(stderr).toBe("");
  return JSON.parse(stdout);
}

/**
 * Leaves a launch's workers frozen with some blocks solved. They run only in short turns, so the
 * job cannot end while a slow test looks away. Gives the function that thaws them.
 */
export async function freezeHalfWay(lab: Lab, log: () => string) {
  await until("the workers", () => log().includes(" joined."));
  const workers = `$(grep -lsa 'launch.agen[t]' /proc/[0-9]*/cmdline | cut -d/ -f3)`;
  await lab.run("sh", "-c", `kill -STOP ${workers}`);
  const address = await addressIn(log);
  let seconds = 0.05;
  await until("a block", async () => {
    const [job] = (await statusAt(lab, address)).jobs;
    if (!job || job.solved > 0) return job;
    seconds *= 2;
    await lab.run("sh", "-c", `w=${workers}; kill -CONT $w; sleep ${seconds}; kill -STOP $w`);
  });
  return () => lab.run("sh", "-c", `kill -CONT ${workers}; true`);
}

export function expectNoSecrets(lab: Lab, text: string): void {
  for (const role of ["coordinator", "worker", "client"]) {
    const file = readFileSync(join(lab.env.WAVESWEEP_KEYS, `${role}.key`), "utf8");
    expect(text.includes(/[0-9a-f]{64}/.exec(file)![0]), role).toBe(false);
  }
}
