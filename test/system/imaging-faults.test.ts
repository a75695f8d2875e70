import { existsSync } from "node:fs";
import { afterAll, beforeAll, expect, test } from "vitest";
import { readNpy, writeNpy } from "../../src/formats/npy.js";
import { loadKernels } from "../../src/kernels/index.js";
import { TestCluster } from "../support/cluster.js";
import { Sandbox } from "../support/processes.js";
import { bump, evenAngles, scanJob, scanned } from "../support/scans.js";

const sandbox = new Sandbox();
beforeAll(loadKernels);
afterAll(() => sandbox.close());

test("views on a service outlive a worker and an interruption, and give the same bits", async () => {
  const geometry = { size: 24, columns: 32, degrees: evenAngles(24), noise: { db: 30 } };
  const keys = {
    method: "admm-pcg",
    projector: "footprints",
    iterations: 200,
    trueModel: undefined,
  };
  const given = scanJob([bump(3, -2, 8, 1)], geometry, keys);
  await writeNpy(sandbox.path("sinogram.npy"), given.observed);
  const input = { ...given, observed: sandbox.path("sinogram.npy") };
  const job = await sandbox.writeJob("served", input);
  const cluster = await TestCluster.start({ workers: 2 });
  try {
    const first = cluster.client(["invert", job, "--workers", 2]);
    await first.until(() => first.stderr.includes("Iteration 1 of"));
    cluster.workers[1].kill();
    const solved = cluster.workers[0].logged("solved").length;
    await cluster.workers[0].until(() => cluster.workers[0].logged("solved").length > solved + 6);
    first.kill("SIGINT");
    expect((await first.ended()).code, first.stderr).toBe(130);
    expect(sandbox.report("served").status).toBe("cancelled");
    expect(existsSync(sandbox.path("served", "model-unfinished.npy"))).toBe(true);

    const second = await sandbox.run(["invert", job, "--resume"]);
    expect(second.code, second.stderr).toBe(0);
    expect(second.stderr).toMatch(/Resuming after \d+ iteration/);
    expect(sandbox.report("served").inversion.history).toHaveLength(200);
    const { values } = await readNpy(sandbox.path("served", "model.npy"));
    expect(values).toEqual((await scanned(input)).model);
  } finally {
    await cluster.close();
  }
});

test("launch takes a scan, and refuses one whose data are missing", async () => {
  const job = { problem: "tilt-series", observed: "few.npy", angles: [-30, 0, 30], model: {} };
  const launch = async () =>
    sandbox.run(["launch", "slurm", await sandbox.writeJob("few", job), "--dry-run"]);
  expect(await launch()).toMatchObject({
    code: 2,
    stderr: expect.stringContaining("no such file"),
  });
  await writeNpy(sandbox.path("few.npy"), { shape: [3, 8], values: new Float32Array(24) });
  expect(await launch()).toMatchObject({ code: 0, stdout: expect.stringContaining("#SBATCH") });
});
