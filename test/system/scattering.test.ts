import { existsSync, readFileSync } from "node:fs";
import { afterEach, beforeEach, expect, test } from "vitest";
import { solve } from "../../client/index.js";
import { readNpy } from "../../src/formats/npy.js";
import { Sandbox } from "../support/processes.js";
import { scatteringJob } from "../support/scattering.js";

let box;
beforeEach(() => void (box = new Sandbox()));
afterEach(() => box.close());

const lens = (keys) =>
  scatteringJob({
    ...{ shape: [61, 51], spacing: 0.02, omega: 40, sources: { planeWaves: 24 }, ...keys },
    squaredIndex: ([x, z]) => 1 + 0.5 * Math.exp(-30 * (x - 0.1) ** 2 - 40 * z * z),
    receivers: [[0.1, -0.2], [4, 1]], // prettier-ignore
    output: { wavefields: true, farField: 40, ...keys.output },
  });

test("a sweep over two workers, one of which is killed, gives the fields of plain GMRES", async () => {
  const truth = await solve(lens({ solver: { method: "gmres", tolerance: 1e-9 } }), { threads: 1 });
  const node = 2 * (35 * 51 + 15);
  expect(truth.wavefields[0].values.slice(node, node + 2)).toEqual(truth.data.values.slice(0, 2));

  const solver = { method: "bidirectional-sweep", slab: 15, subdomains: 2, blockSize: 3 };
  const path = await box.writeJob("out", lens({ solver, output: { pictures: true } }));
  const run = box.start(["solve", path, "--workers", 2, "--threads", 1], {
    env: { WAVESWEEP_LOG: "debug" },
  });
  const { pid } = await run.nextLog("solving");
  await run.nextLog("block recorded");
  process.kill(pid, "SIGKILL");
  expect((await run.ended()).code, run.stderr).toBe(0);
  expect(run.logged("factoring").length).toBeGreaterThan(2);
  expect(box.report("out").phases.solve.workerBytes).toBeGreaterThan(0);
  expect(await box.distance("out", "data.npy", truth.data)).toBeLessThan(1e-4);
  expect(await box.distance("out", "far-field.npy", truth.arrays["far-field"])).toBeLessThan(1e-4);
  expect(await box.distance("out", "wavefield-0.npy", truth.wavefields[0])).toBeLessThan(1e-4);
  expect((await readNpy(box.path("out", "far-field.npy"))).shape).toEqual([1, 24, 40]);
  expect(existsSync(box.path("out", "far-field.png"))).toBe(true);
  expect(readFileSync(box.path("out", "report.html"), "utf8")).toContain("Far field");
});

test("an interrupted job resumes without solving a direction twice", async () => {
  const job = lens({
    solver: { method: "sparsifying", blockSize: 1 },
    sources: { planeWaves: 32 },
  });
  const path = await box.writeJob("out", job);
  const debug = { env: { WAVESWEEP_LOG: "debug" } };
  const first = box.start(["solve", path, "--threads", 1], debug);
  await first.nextLog("block recorded");
  first.kill("SIGINT");
  await first.ended();
  const second = await box.run(["solve", path, "--threads", 1, "--resume"], debug);
  expect(second.code, second.stderr).toBe(0);
  const counts = [first, second].map((run) => run.logged("block recorded").length);
  expect([counts[1] > 0, counts[0] + counts[1]]).toEqual([true, 32]);
  const truth = await solve({ ...job, solver: { method: "gmres" } }, { threads: 1 });
  expect(await box.distance("out", "wavefield-0.npy", truth.wavefields[0])).toBeLessThan(1e-3);
});

test("scale measures a scattering job", async () => {
  const path = await box.writeJob(
    "out",
    lens({ solver: { method: "sparsifying" }, sources: { planeWaves: 4 } }),
  );
  const flags = ["--experiments", "frequency", "--frequency-factors", "0.5,1", "--repeats", 1];
  const run = await box.run(["scale", path, ...flags, "--workers", 1]);
  expect(run.code, run.stderr).toBe(0);
  expect(run.stderr.match(/^sparsifying at \S+ Hz for 4 sources/gm)).toHaveLength(2);
});
