import { existsSync, readdirSync, readFileSync, statSync } from "node:fs";
import { afterEach, beforeAll, beforeEach, expect, test } from "vitest";
import { solve } from "../../client/index.js";
import { layeredJob, layers, Sandbox } from "../support/processes.js";

const debug = { env: { WAVESWEEP_LOG: "debug" } };
const job = layeredJob({
  ...{ sources: 12, frequencies: [15, 20], output: { wavefields: true } },
  solver: layers(4, { blockSize: 2, spread: true }),
});

let box, path, truth;
beforeAll(async () => {
  truth = await solve({ ...job, solver: { method: "direct", tolerance: 1e-9 } });
});
beforeEach(async () => {
  box = new Sandbox();
  path = await box.writeJob("out", job);
});
afterEach(() => box.close());

async function expectTrueResults() {
  expect(await box.distance("out", "data.npy", truth.data)).toBeLessThan(1e-5);
  for (const [at, field] of truth.wavefields.entries())
    expect(await box.distance("out", `wavefield-${at}.npy`, field)).toBeLessThan(1e-5);
}
const socketFolders = () => readdirSync(box.folder).filter((name) => /^wavesweep-/.test(name));
const recorded = (run) => run.logged("block recorded").reduce((sum, { count }) => sum + count, 0);

test.each([1, 2, 3])(
  "%i worker processes give the data and wavefields of direct",
  async (count) => {
    const run = await box.run(["solve", path, "--workers", count, "--threads", 1, "--json"]);
    expect(run.code, run.stderr).toBe(0);
    await expectTrueResults();
    const report = JSON.parse(run.stdout);
    expect(report).toEqual(box.report("out"));
    expect(report).toMatchObject({ format: 1, status: "converged" });
    expect(report.phases.solve.workerBytes > 0).toBe(count > 1);
    expect(report.frequencies.map(({ residuals }) => residuals.length)).toEqual([12, 12]);
    const files = ["data.npy", "report.json", "wavefield-0.npy", "wavefield-1.npy"];
    expect(readdirSync(box.path("out"))).toEqual(files);
    expect(socketFolders()).toEqual([]);
  },
);

test("a missed tolerance is flagged for each source, saved, and exits 3", async () => {
  const solver = layers(4, { maxIterations: 1, precision: "double", tolerance: 1e-10 });
  const run = await box.run(["solve", await box.writeJob("out", layeredJob({ solver }))]);
  expect([run.code, box.report("out").status]).toEqual([3, "unconverged"]);
  expect(box.report("out").frequencies[0].unconverged).toEqual([0, 1, 2, 3, 4, 5]);
  expect(existsSync(box.path("out", "data.npy"))).toBe(true);
});

test.each([
  [["--memory", "1MB"], /does not fit in memory/],
  [["--workers", "0"], /whole number/],
  [["--coordinator", "localhost"], /not tcp:\/\/HOST:PORT/],
])("%j exits 2 and leaves nothing", async (flags, cause) => {
  const run = await box.run(["solve", path, ...flags]);
  expect([run.code, run.stderr]).toEqual([2, expect.stringMatching(cause)]);
  expect(existsSync(box.path("out"))).toBe(false);
});

test("a worker that is killed does not change the answer", async () => {
  const run = box.start(["solve", path, "--workers", 2], debug);
  const { pid } = await run.nextLog("solving");
  expect(statSync(box.path(socketFolders()[0])).mode & 0o777).toBe(0o700);
  process.kill(pid, "SIGKILL");
  expect((await run.ended()).code, run.stderr).toBe(0);
  expect(run.stderr).toMatch(/Unfinished blocks will run again/);
  await expectTrueResults();
});

// `ended` resolves only when the workers have closed the standard error that they share.
test.each([
  ["SIGINT", 130],
  ["SIGKILL", "SIGKILL"],
])("after %s no process is left, and --resume keeps finished blocks", async (signal, code) => {
  const first = box.start(["solve", path, "--workers", 2], debug);
  await first.nextLog("block recorded");
  first.kill(signal);
  expect((await first.ended()).code).toBe(code);
  expect(socketFolders()).toEqual([]);
  if (signal === "SIGINT") expect(box.report("out").status).toBe("cancelled");

  const velocity = job.model.velocity.map((value, at) => value + Number(at === 99));
  const other = await box.writeJob("other", { ...job, model: { ...job.model, velocity } });
  const refused = await box.run(["solve", other, "--resume", "--out", "out"]);
  expect([refused.code, refused.stderr]).toEqual([2, expect.stringMatching(/changed: model/)]);

  const second = await box.run(["solve", path, "--resume"], debug);
  const kept = Number(/Resuming with (\d+) of 24/.exec(second.stderr)[1]);
  expect(kept).toBeGreaterThanOrEqual(recorded(first));
  expect(recorded(second)).toBe(24 - kept);
  await expectTrueResults();
});

test("a second run is kept out of a folder that is in use", async () => {
  const first = box.start(["solve", path], debug);
  await first.nextLog("factoring");
  first.kill("SIGSTOP");
  const second = await box.run(["solve", path]);
  expect([second.code, second.stderr]).toEqual([2, expect.stringMatching(/is in use/)]);
});

test("a disk that takes no more fails clearly, and earlier results stay whole", async () => {
  const small = await box.writeJob("out", layeredJob({ sources: 200, solver: { blockSize: 8 } }));
  await box.run(["solve", small]);
  const read = () => ["data.npy", "report.json"].map((name) => readFileSync(box.path("out", name)));
  const before = read();
  const prefix = ["bash", "-c", 'trap "" XFSZ; ulimit -f 16; exec "$@"', "bash"];
  const run = await box.run(["solve", small], { prefix });
  expect([run.code, run.stderr]).toEqual([1, expect.stringMatching(/disk that holds .* is full/)]);
  expect(read()).toEqual(before);
  expect(box.report("out", "report-unfinished.json").status).toBe("failed");

  const resumed = await box.run(["solve", small, "--resume"]);
  expect([resumed.code, resumed.stderr]).toEqual([0, expect.stringMatching(/Resuming with/)]);
  expect(read()[0]).toEqual(before[0]);
});
