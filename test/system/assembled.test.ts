import { writeFileSync } from "node:fs";
import { afterAll, expect, test } from "vitest";
import { diskSweep, maxwellSweep } from "../../bench/papers/assembled.js";
import { solve } from "../../client/index.js";
import { inlineHost } from "../../src/kernels/host.js";
import { loadKernels } from "../../src/kernels/index.js";
import { mismatch } from "../support/algebra.js";
import { electricAndMagnetic, solveAssembled } from "../support/assembled.js";
import { Sandbox } from "../support/processes.js";

const sandbox = new Sandbox();
afterAll(() => sandbox.close());
const debug = { env: { WAVESWEEP_LOG: "debug" } };

const job = {
  equation: "maxwell",
  model: { shape: [14, 4, 4], spacing: 0.1, permittivity: { xx: 1.2, yy: 1, zz: 1.1 } },
  frequencies: [2.5e8],
  sources: { from: [0.1, 0.1, 0.1], to: [1.2, 0.2, 0.2], count: 12 },
  receivers: [[0.65, 0.3, 0]],
  grid: "model",
  boundary: { pml: 5 },
  solver: { subdomains: 4, blockSize: 1 },
  output: { wavefields: true, pictures: false },
};
writeFileSync(sandbox.path("job.json"), JSON.stringify(job));
const workers = ["--workers", "2", "--threads", "1"];

test("a Maxwell sweep survives a lost worker, and resumes after an interruption", async () => {
  const first = sandbox.start(["solve", "job.json", ...workers], debug);
  process.kill((await first.nextLog("solving")).pid, "SIGKILL");
  await first.nextLog("block recorded");
  first.kill("SIGINT");
  expect((await first.ended()).code, first.stderr).toBe(130);
  expect(first.stderr).toMatch(/Unfinished blocks will run again/);

  const second = await sandbox.run(["solve", "job.json", "--resume", ...workers]);
  expect([second.code, second.stderr]).toEqual([0, expect.stringMatching(/Resuming with [1-9]/)]);
  const truth = await solve({ ...job, solver: { method: "direct" } });
  expect(await sandbox.distance("out", "data.npy", truth.data)).toBeLessThan(1e-4);
  expect(await sandbox.distance("out", "wavefield-0.npy", truth.wavefields[0])).toBeLessThan(1e-4);
});

test("plan and scale take a Maxwell job", async () => {
  const plan = JSON.parse((await sandbox.run(["plan", "job.json", "--json", ...workers])).stdout);
  expect(plan.frequencies).toMatchObject([{ method: "moving-pml", workersPerCopy: 2 }]);

  writeFileSync(sandbox.path("one.json"), JSON.stringify({ ...job, sources: [[0.1, 0.1, 0.1]] }));
  const flags = "--experiments strong,frequency --workers 1,2 --frequency-factors 1,2 --repeats 1";
  const run = await sandbox.run([
    "scale",
    "one.json",
    "--json",
    "--methods=moving-pml",
    ...flags.split(" "),
  ]);
  expect(run.code, run.stderr).toBe(0);
  const { rows } = JSON.parse(run.stdout);
  const [low, high] = rows.filter(({ experiment }) => experiment === "frequency");
  expect(high.hz).toBe(2 * low.hz);
  expect(high.unknowns).toBeGreaterThan(2 * low.unknowns);
  expect(rows.some(({ kind }) => kind === "prediction")).toBe(true);
  expect(rows.find(({ workers }) => workers === 2).workerBytes).toBeGreaterThan(0);
});

test("fields converge at second order across a step in ε and μ between the nodes", async () => {
  const step = (a, b) => new Float64Array(4 * 801).map((_, node) => (node >> 2 < 371 ? a : b));
  const fields = [];
  for (const pointsPerWavelength of [8, 16, 32]) {
    const { data } = await solveAssembled({
      equation: "maxwell",
      model: {
        ...{ shape: [801, 2, 2], spacing: [1 / 800, 0.4, 0.4] },
        ...{ permittivity: [step(1, 4), 0.5], permeability: step(1, 0.5) },
      },
      frequencies: [3e8],
      sources: { points: [[0.2, 0.2, 0.2]], moment: [1, 0.5, 0.3] },
      receivers: [[0.8, 0.1, 0.15]],
      grid: { pointsPerWavelength },
      boundary: Object.fromEntries(
        "left right front back top bottom".split(" ").map((face) => [face, "conductor"]),
      ),
    });
    fields.push(electricAndMagnetic(data));
  }
  for (const field of [0, 1]) {
    const [coarse, fine] = [0, 1].map((i) => mismatch(fields[i][field], fields[i + 1][field]));
    expect(Math.log2(coarse / fine)).toBeGreaterThan(1.8);
  }
});

test.each([maxwellSweep, diskSweep])(
  "$method stays within an iteration of its paper",
  async ({ tables }) => {
    await loadKernels();
    const [row] = tables[0].rows;
    const { iterations, residual } = await row.run(0, inlineHost());
    expect(iterations).toBeLessThanOrEqual(row.published[0] + 1);
    expect(residual).toBeLessThan(0.01);
  },
);
