import { existsSync, readFileSync, truncateSync } from "node:fs";
import { afterAll, beforeAll, expect, test } from "vitest";
import { InputError, invert, objective } from "../../client/index.js";
import { readNpy, writeNpy } from "../../src/formats/npy.js";
import { adjointMismatch, randomVector, taylorOrders } from "../../src/inverse/checks.js";
import { selfAdjoint } from "../../src/inverse/operator.js";
import { largest, norm, plus } from "../../src/inverse/vectors.js";
import { TestCluster } from "../support/cluster.js";
import { ringedDisc } from "../support/inversions.js";
import { Sandbox } from "../support/processes.js";

const { job: disc, truth } = ringedDisc();
const { inversion, ...survey } = disc;
const { shape } = disc.model;
const sandbox = new Sandbox();
afterAll(() => sandbox.close());

/** Blocks in flight on two threads finish in any order. */
const jobWith = (keys, rest) => ({
  problem: "fwi",
  ...disc,
  observed: sandbox.path("true", "data.npy"),
  solver: { blockSize: 2 },
  inversion: { ...inversion, trueModel: { file: sandbox.path("true.npy"), axes: "xz" }, ...keys },
  ...rest,
});
const modelOf = async (name) => (await readNpy(sandbox.path(name, "model.npy"))).values;
const reaches = (running, words) => running.until(() => running.stderr.includes(words));

beforeAll(async () => {
  const job = await sandbox.writeJob("true", {
    ...survey,
    model: { ...disc.model, velocity: truth },
  });
  expect((await sandbox.run(["solve", job])).code).toBe(0);
});

test("invert writes a model, the data that it predicts, and a report", async () => {
  const output = { pictures: true, image: true };
  const job = await sandbox.writeJob("whole", jobWith({}, { name: "<b>disc</b>", output }));
  const { code, stdout, stderr } = await sandbox.run(["invert", job, "--json"]);
  expect([code, stderr]).toEqual([0, expect.stringContaining("30 Hz, iteration 5 of 5: misfit")]);
  const report = sandbox.report("whole");
  expect(JSON.parse(stdout)).toEqual(report);
  expect(report).toMatchObject({
    format: 1,
    status: "converged",
    frequencies: [{ hz: 15 }, { hz: 30 }],
  });
  const { history, misfits } = report.inversion;
  const error = norm(plus(await modelOf("whole"), -1, truth)) / norm(truth.map((v) => v - 2000));
  expect(error).toBeLessThan(0.5);
  expect(history.at(-1).modelError).toBeCloseTo(error, 4);
  expect(history.at(-1).misfit / misfits[1]).toBeCloseTo(1, 3);

  const observed = await readNpy(sandbox.path("true", "data.npy"));
  // The first shot at 30 Hz, across the ring. Beside a source the field depends on the grid.
  const across = ({ values }) => values.subarray(2 * (160 + 5), 2 * (160 + 16));
  const predicted = across(await readNpy(sandbox.path("whole", "predicted.npy")));
  expect(norm(plus(predicted, -1, across(observed))) / norm(predicted)).toBeLessThan(0.02);
  expect((await readNpy(sandbox.path("whole", "wavelets.npy"))).shape).toEqual([2, 8]);
  expect((await readNpy(sandbox.path("whole", "image.npy"))).shape).toEqual(shape);
  const page = readFileSync(sandbox.path("whole", "report.html"), "utf8");
  expect(page.match(/<img/g)).toHaveLength(5);
  expect(page).not.toMatch(/<b>disc|refresh/);
  for (const name of [".checkpoint", "model-unfinished.npy"])
    expect(existsSync(sandbox.path("whole", name))).toBe(false);
});

test.each([
  ["L-BFGS", { iterations: 12 }],
  [
    "Gauss–Newton in batches",
    { method: "gauss-newton", innerIterations: 2, batch: 4, iterations: 6 },
  ],
])("%s ends at the very same model after being killed, cancelled and resumed", async (_, keys) => {
  const solver = { blockSize: 2, tolerance: 1e-7 };
  const job = await sandbox.writeJob("again", jobWith(keys, { solver }));
  expect((await sandbox.run(["invert", job, "--out", "unbroken"])).code).toBe(0);

  const killed = sandbox.start(["invert", job]);
  await reaches(killed, "15 Hz, iteration 2");
  killed.kill();
  expect((await killed.ended()).code).toBe("SIGKILL");
  const other = await sandbox.writeJob("other", jobWith({ ...keys, tikhonov: 1 }, { solver }));
  const refused = await sandbox.run(["invert", other, "--out", "again", "--resume"]);
  expect([refused.code, refused.stderr]).toEqual([
    2,
    expect.stringContaining("changed: inversion"),
  ]);

  const cancelled = sandbox.start(["invert", job, "--resume"]);
  await reaches(cancelled, "30 Hz, start");
  cancelled.kill("SIGINT");
  expect((await cancelled.ended()).code).toBe(130);
  expect(existsSync(sandbox.path("again", "model-unfinished.npy"))).toBe(true);

  const last = await sandbox.run(["invert", job, "--resume"]);
  expect([last.code, last.stderr.includes("15 Hz")]).toEqual([0, false]);
  expect(await modelOf("again")).toEqual(await modelOf("unbroken"));
  const misfits = (name) => sandbox.report(name).inversion.history.map(({ misfit }) => misfit);
  expect(misfits("again")).toEqual(misfits("unbroken"));
});

test("a running job has a page that reloads, and a damaged checkpoint is refused", async () => {
  const keys = jobWith({ iterations: 500 }, { output: { pictures: true } });
  const job = await sandbox.writeJob("damaged", keys);
  const running = sandbox.start(["invert", job]);
  await reaches(running, "iteration 1");
  running.kill();
  await running.ended();
  expect(readFileSync(sandbox.path("damaged", "report.html"), "utf8")).toMatch(
    /refresh[^]*Running/,
  );
  truncateSync(sandbox.path("damaged", ".checkpoint", "inversion"), 1000);
  const { code, stderr } = await sandbox.run(["invert", job, "--resume"]);
  expect([code, stderr]).toEqual([2, expect.stringContaining("it is damaged")]);
});

test("plan shows the grids that the bounds give, and refuses a job that cannot fit", async () => {
  const planned = async (job, ...flags) => sandbox.run(["plan", job, "--json", ...flags]);
  const job = await sandbox.writeJob("planned", jobWith({ method: "gauss-newton" }));
  const { frequencies } = JSON.parse((await planned(job)).stdout);
  expect(frequencies.map(({ grid }) => grid.spacing[0])).toEqual([24, 12]);
  expect((await planned(job, "--memory", "10MB")).code).toBe(2);
});

test("solves that miss their tolerance give exit code 3", async () => {
  const solver = {
    method: "polarized-traces",
    subdomains: 3,
    maxIterations: 1,
    precision: "double",
  };
  const job = await sandbox.writeJob(
    "missed",
    jobWith({ iterations: 1, groups: [[15]] }, { solver }),
  );
  expect((await sandbox.run(["invert", job])).code).toBe(3);
  expect(sandbox.report("missed").status).toBe("unconverged");
});

test("an inversion on a service outlives one of the workers that share its layers", async () => {
  const cluster = await TestCluster.start({ workers: 2 });
  try {
    const solver = { method: "polarized-traces", subdomains: 2, spread: true, tolerance: 1e-9 };
    const input = jobWith({ iterations: 3 }, { solver });
    const job = await sandbox.writeJob("served", input);
    const running = cluster.client(["invert", job, "--workers", 2]);
    await reaches(running, "15 Hz, iteration 1");
    await cluster.workers[1].nextLog("factored");
    cluster.workers[1].kill();
    expect((await running.ended()).code, running.stderr).toBe(0);
    expect(sandbox.report("served").phases.solve.workerBytes).toBeGreaterThan(0);
    const { velocity } = await invert({ ...input, solver: { tolerance: 1e-9 } });
    expect(largest(plus(await modelOf("served"), -1, velocity))).toBeLessThan(1e-3);
  } finally {
    await cluster.close();
  }
});

test("SEG-Y gathers bring their own survey, and their wavelet is found", async () => {
  const seismograms = { duration: 0.6, interval: 0.002, wavelet: { ricker: 15 } };
  const shoot = { ...survey, frequencies: undefined, output: { seismograms } };
  const forward = await sandbox.writeJob("shots", {
    ...shoot,
    model: { ...disc.model, velocity: truth },
  });
  expect((await sandbox.run(["solve", forward])).code).toBe(0);
  const observed = sandbox.path("shots", "seismograms.sgy");
  const keys = { observed, sources: undefined, receivers: undefined, frequencies: [15, 25] };
  const estimated = await invert(jobWith({}, keys));
  const known = await invert(jobWith({ wavelet: { ricker: 15 } }, keys));
  for (const { report } of [estimated, known])
    expect(report.inversion.history.at(-1).modelError).toBeLessThan(0.5);
  const [found, given] = [estimated.wavelets.values, known.wavelets.values];
  expect(norm(plus(found, -1, given)) / norm(given)).toBeLessThan(0.1);
});

test("real data without a sample interval are refused", async () => {
  await writeNpy(sandbox.path("real.npy"), { shape: [2, 8, 20], values: new Float32Array(320) });
  await expect(invert(jobWith({}, { observed: sandbox.path("real.npy") }))).rejects.toThrow(
    "set observed.interval",
  );
});

test("the library's objective gives true derivatives, and refuses what it cannot use", async () => {
  const fwi = await objective(jobWith({ fixedAbove: 15 }, { solver: { tolerance: 1e-10 } }));
  try {
    const { start } = fwi;
    const subset = { frequencies: [30], shots: [1, 6] };
    const evaluate = async (v) => {
      const { misfit, gradient } = await fwi.evaluate(v, subset);
      return { value: misfit, gradient };
    };
    const direction = randomVector(start.length, 1).map((v, node) => (node % 41 < 2 ? 0 : v));
    for (const order of await taylorOrders({ evaluate }, start, direction))
      expect(order).toBeCloseTo(2, 1);
    expect((await evaluate(start)).gradient.findIndex(Boolean)).toBe(2);
    const born = {
      domain: start.length,
      range: 2 * 2 * 20,
      apply: async (change) => (await fwi.born(start, change, subset)).values,
      applyAdjoint: (data) => fwi.migrate(start, data, subset),
    };
    const hessian = selfAdjoint(start.length, (change) => fwi.hessianProduct(start, change));
    for (const operator of [born, hessian])
      expect(await adjointMismatch(operator)).toBeLessThan(1e-8);

    for (const [velocity, some] of [
      [start.subarray(1)],
      [start.with(5, NaN)],
      [start.with(5, 900)],
      [start, { frequencies: [16] }],
      [start, { shots: [8] }],
    ])
      await expect(fwi.evaluate(velocity, some)).rejects.toThrow(InputError);
  } finally {
    await fwi.dispose();
  }
});
