import { existsSync, readFileSync } from "node:fs";
import { afterAll, beforeAll, expect, test } from "vitest";
import { foamAndRod, simulatedCell, smallPhantom } from "../../bench/diffraction-cases.js";
import { invert } from "../../client/index.js";
import { readNpy, writeNpy } from "../../src/formats/npy.js";
import { TestCluster } from "../support/cluster.js";
import { balls, circle, runDiffraction, sampled } from "../support/diffraction.js";
import { Sandbox } from "../support/processes.js";
import { describeWithSharedData, shared } from "../support/shared.js";

const sandbox = new Sandbox();
afterAll(() => sandbox.close());
const modelOf = async (name) => (await readNpy(sandbox.path(name, "model.npy"))).values;

const model = { shape: [16, 12, 14], spacing: 0.25, backgroundIndex: 1.3 };
const truth = sampled(model.shape, 0.25, balls(1.3, [[[0.5, -0.3, 0.2], 1, 1.34]]));
const microscope = {
  problem: "diffraction",
  wavelength: 1,
  model,
  camera: { pixel: 0.25, shape: [20, 12], rotation: { from: 0, to: 330, count: 12 } },
};
const jobWith = (inversion, rest) => ({
  ...microscope,
  observed: sandbox.path("true", "data.npy"),
  inversion: { trueModel: "true.npy", batch: 4, ...inversion },
  ...rest,
});

beforeAll(async () => {
  await writeNpy(sandbox.path("true.npy"), { shape: model.shape, values: truth });
  const keys = { ...microscope, forward: "lippmann-schwinger", simulate: { index: "true.npy" } };
  const { code, stderr } = await sandbox.run(["solve", await sandbox.writeJob("true", keys)]);
  expect(code, stderr).toBe(0);
});

test("invert writes a volume, its data and a page, and plan describes the job", async () => {
  const job = await sandbox.writeJob(
    "whole",
    jobWith({ iterations: 20 }, { output: { pictures: true } }),
  );
  const { code, stderr } = await sandbox.run(["invert", job]);
  expect([code, stderr]).toEqual([0, expect.stringContaining("iteration 20 of 20: residual")]);
  expect(sandbox.report("whole").inversion.contrastSnrDb).toBeGreaterThan(10);
  expect((await readNpy(sandbox.path("whole", "model.npy"))).shape).toEqual(model.shape);
  const observed = await readNpy(sandbox.path("true", "data.npy"));
  expect(observed.shape).toEqual([12, 12, 20]);
  expect(await sandbox.distance("whole", "predicted.npy", observed)).toBeLessThan(0.01);
  expect(readFileSync(sandbox.path("whole", "report.html"), "utf8")).toContain("Data fit");
  expect((await sandbox.run(["plan", job])).stdout).toContain("beam-propagation");
});

test("the image is the same to the last bit after a kill, and after the loss of a worker", async () => {
  const keys = jobWith({ iterations: 120, method: "quasi-newton" });
  const [unbroken, again, served] = await Promise.all(
    ["unbroken", "again", "served"].map((name) => sandbox.writeJob(name, keys)),
  );
  expect((await sandbox.run(["invert", unbroken, "--threads", 1])).code).toBe(0);

  const killed = sandbox.start(["invert", again]);
  await killed.until(() => killed.stderr.includes("beam-propagation, iteration"));
  killed.kill("SIGINT");
  await killed.ended();
  expect(existsSync(sandbox.path("again", "model.npy"))).toBe(false);
  const resumed = await sandbox.run(["invert", again, "--resume"]);
  expect([resumed.code, resumed.stderr]).toEqual([0, expect.stringContaining("Resuming")]);
  expect(await modelOf("again")).toEqual(await modelOf("unbroken"));

  const cluster = await TestCluster.start({ workers: 2 });
  try {
    const running = cluster.client(["invert", served, "--workers", 2]);
    await running.until(() => running.stderr.includes("beam-propagation, iteration"));
    cluster.workers[1].kill();
    expect((await running.ended()).code, running.stderr).toBe(0);
    expect(await modelOf("served")).toEqual(await modelOf("unbroken"));
  } finally {
    await cluster.close();
  }
});

test("a Helmholtz sweep runs on threads, and a missed tolerance is reported", async () => {
  const job = {
    problem: "diffraction",
    wavelength: 1,
    model: { shape: [30, 30], spacing: 0.05 },
    ...{ sources: circle(4, 3), receivers: circle(6, 3), simulate: { index: 1.2 } },
  };
  const solver = { method: "polarized-traces", subdomains: 3 };
  const swept = await invert({ ...job, forward: "helmholtz", solver });
  expect(swept.report).toMatchObject({ status: "converged", inversion: { solves: 4 } });
  const hasty = await sandbox.writeJob("hasty", { ...job, solver: { maxIterations: 1 } });
  const { code, stderr } = await sandbox.run(["solve", hasty]);
  expect([code, stderr]).toEqual([3, expect.stringContaining("4 of 4 solves missed")]);
});

test("the small phantom is within 1 dB of 40.8", async () => {
  expect((await runDiffraction(await smallPhantom())).results.summary.snrDb).toBeGreaterThan(39.8);
});

describeWithSharedData("public data", () => {
  test("FoamDielExtTM at 3 GHz reaches 24 dB with the defaults", async () => {
    expect((await runDiffraction(foamAndRod(64, 0.16))).results.summary.snrDb).toBeGreaterThan(24);
  });

  test.each([
    ["FoamDielIntTM.exp", [[-5, 0]]],
    ["dielTM_dec8f.txt", [[1, 27]]],
    [
      "twodielTM_8f.txt",
      [
        [-3, 46],
        [-12, -44],
      ],
    ],
  ])("%s shows its rods in the right places", async (file, rods) => {
    const { results } = await runDiffraction({
      observed: shared(`data/fresnel/${file}`),
      frequencies: [2e9, 4e9],
      model: { spacing: 0.004 },
      inversion: { iterations: 20 },
    });
    const dense = [...results.arrays["model.npy"].values].flatMap((index, node) =>
      index > 1.45 ? [[4 * (Math.floor(node / 40) - 19.5), 4 * ((node % 40) - 19.5)]] : [],
    );
    const near = rods.map(([x, z]) => dense.filter((at) => Math.hypot(at[0] - x, at[1] - z) < 22));
    expect(near.flat()).toHaveLength(dense.length);
    near.forEach((nodes, rod) => {
      // A rod covers about 45 nodes.
      expect(nodes.length).toBeGreaterThan(25);
      for (const axis of [0, 1]) {
        const centre = nodes.reduce((sum, at) => sum + at[axis], 0) / nodes.length;
        expect(Math.abs(centre - rods[rod][axis])).toBeLessThan(3);
      }
    });
  });

  test("the measured HL60 cell has a nucleus less dense than its cytoplasm", async () => {
    const rotation = { file: shared("data/odt/hl60_angles.txt"), units: "radians" };
    const { results } = await runDiffraction({
      wavelength: 647e-9,
      observed: { phase: shared("data/odt/hl60_phase.npy") },
      camera: { pixel: 139e-9, rotation },
      model: { backgroundIndex: 1.335, spacing: 5 * 139e-9 },
      inversion: { iterations: 10, startIterations: 15 },
    });
    const { shape, values } = results.arrays["model.npy"];
    expect(shape).toEqual([28, 28, 28]);
    expect(results.summary.residual).toBeLessThan(0.05);
    const [outside, cytoplasm, nucleus] = [0, 6, 13].map((x) => values[(x * 28 + 14) * 28 + 14]);
    expect(outside).toBeLessThan(1.338);
    expect(nucleus).toBeGreaterThan(1.345);
    expect(cytoplasm).toBeGreaterThan(nucleus + 0.003);
  });

  test("multiple scattering comes closer to the simulated cell than Rytov", async () => {
    const job = await simulatedCell(4);
    const snrOf = async (forward) =>
      (await runDiffraction({ ...job, forward, inversion: { ...job.inversion, iterations: 40 } }))
        .results.summary.snrDb;
    expect(await snrOf("beam-propagation")).toBeGreaterThan((await snrOf("rytov")) + 0.5);
  });
});
