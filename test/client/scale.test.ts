import { existsSync, readFileSync } from "node:fs";
import { availableParallelism } from "node:os";
import fc from "fast-check";
import { afterAll, expect, test } from "vitest";
import { parseBandwidth, parseLatency } from "../../client/scale-flags.js";
import { exponentOf } from "../../src/jobs/scaling/results.js";
import { withShots } from "../../src/jobs/scaling/shots.js";
import { problemOn } from "../support/problems.js";
import { layeredJob, layers, Sandbox } from "../support/processes.js";
import { solveProblem } from "../support/solve.js";

const sandbox = new Sandbox();
afterAll(() => sandbox.close());
const textOf = (...parts) => readFileSync(sandbox.path(...parts), "utf8");
const cells = { method: "l-sweeps", subdomains: [4, 2] };

test("scale measures, fits and predicts, and says which is which", async () => {
  const job = await sandbox.writeJob(
    "study",
    layeredJob({ name: "<b>study", sources: 1, solver: cells }),
  );
  const flags = "--workers 1,2 --threads 1 --sources 1,2 --frequency-factors 0.5,1 --repeats 1";
  const run = await sandbox.run(["scale", job, ...flags.split(" "), "--latency", "20ms", "--json"]);
  expect(run.code, run.stderr).toBe(0);
  const report = sandbox.report("study", "scale.json");
  expect(JSON.parse(run.stdout)).toEqual(report);
  const rows = (experiment, kind = "measured") =>
    report.rows.filter((row) => row.experiment === experiment && row.kind === kind);

  const [one, two] = rows("strong");
  expect(one).toMatchObject({ workers: 1, subdomains: 8, speedUp: 1, workerBytes: 0 });
  expect(two).toMatchObject({ workers: 2, iterations: one.iterations, converged: true });
  expect(two.efficiency).toBeCloseTo(one.seconds / two.seconds / 2, 10);
  expect(rows("weak")[1].unknowns / rows("weak")[0].unknowns).toBeCloseTo(1.9, 0);
  expect(rows("frequency").map(({ hz }) => hz)).toEqual([10, 20]);
  expect(rows("pipeline").map(({ sources }) => sources)).toEqual([1, 2]);
  for (const row of report.rows.filter(({ kind }) => kind === "measured"))
    expect(row.oversubscribed).toBe(row.workers * row.threads > availableParallelism());
  const fit = report.fits.find(({ experiment }) => experiment === "frequency");
  const [low, high] = rows("frequency");
  expect(fit.exponents.seconds).toBeCloseTo(
    Math.log(high.seconds / low.seconds) / Math.log(high.unknowns / low.unknowns),
  );

  // The replayed graph is the real one, so it carries the very bytes that two workers did.
  const predicted = rows("strong", "prediction");
  expect(predicted.map(({ workers }) => workers)).toEqual([1, 2, 4, 8]);
  expect(predicted[1].workerBytes).toBe(two.workerBytes);
  expect(predicted[1].seconds).toBeGreaterThan(0.02 * 4 * one.iterations);

  const [heading, ...lines] = textOf("study", "scale.csv").trimEnd().split("\n");
  expect(heading.split(",").sort()).toEqual(Object.keys(one).sort());
  expect(lines.map((line) => line.split(",")[2])).toEqual(report.rows.map(({ kind }) => kind));
  const page = textOf("study", "scale.html");
  expect(page.match(/<img /g)).toHaveLength(6);
  expect(page).toContain("predictions, not measurements");
  expect(page).not.toContain("<b>");
});

test("scale marks points with more threads than cores, and keeps them out of its fits", async () => {
  const job = await sandbox.writeJob("crowded", layeredJob({ solver: { method: "direct" } }));
  const threads = `1,${availableParallelism() + 1}`;
  await sandbox.run([
    "scale",
    job,
    "--experiments",
    "threads",
    "--threads",
    threads,
    "--repeats",
    1,
  ]);
  const { rows, fits } = sandbox.report("crowded", "scale.json");
  expect(rows.map(({ oversubscribed }) => oversubscribed)).toEqual([false, true]);
  expect(fits[0].exponents.seconds).toBeNull();
  expect(textOf("crowded", "scale.html")).toContain("More threads than cores");
});

test.each([
  [["--methods", "lu"], /--methods: "lu" is none of direct/],
  [["--workers", "1,two"], /--workers/],
  [["--predict", "2000"], /The most is 1024/],
  [["--bandwidth", "10G"], /10Gbit\/s/],
  [["--frequency-factors", "1,1e-9,0"], /positive/],
])("scale refuses %j before it runs anything", async (flags, message) => {
  const job = await sandbox.writeJob("refused", layeredJob());
  const run = await sandbox.run(["scale", job, ...flags]);
  expect([run.code, existsSync(sandbox.path("refused"))]).toEqual([2, false]);
  expect(run.stderr).toMatch(message);
});

test("--trace shows tasks, waits and messages, and the next run removes it", async () => {
  const solver = layers(4, { blockSize: 2 });
  const job = await sandbox.writeJob("traced", layeredJob({ solver, output: { pictures: true } }));
  const run = await sandbox.run(["solve", job, "--workers", 2, "--threads", 1, "--trace"]);
  expect(run.code, run.stderr).toBe(0);
  const { traceEvents } = JSON.parse(textOf("traced", "trace.json"));
  const events = (keep) => traceEvents.filter(keep);

  for (const pid of [1, 2]) {
    const tasks = events((e) => e.pid === pid && e.ph === "X" && e.tid === 1);
    expect(new Set(tasks.map(({ args }) => args.subdomain)).size).toBe(2);
    expect(new Set(tasks.map(({ args }) => args.firstSource))).toEqual(
      new Set([undefined, 0, 2, 4]),
    );
    tasks
      .slice(1)
      .forEach(({ ts }, i) => expect(ts).toBeGreaterThanOrEqual(tasks[i].ts + tasks[i].dur));
    expect(events((e) => e.pid === pid && e.name === "waiting").length).toBeGreaterThan(0);
  }
  const sent = events(({ name }) => name.startsWith("send "));
  const bytes = sent.reduce((sum, { args }) => sum + args.bytes, 0);
  expect(bytes).toBe(sandbox.report("traced").phases.solve.workerBytes);
  const ids = (phase) => events(({ ph }) => ph === phase).map(({ id }) => id);
  expect(ids("f")).toEqual(ids("s"));
  expect(ids("s")).toHaveLength(sent.length);
  expect(textOf("traced", "report.html")).toContain('alt="timeline.png"');

  await sandbox.run(["solve", job]);
  for (const file of ["trace.json", "timeline.png"])
    expect(existsSync(sandbox.path("traced", file))).toBe(false);
});

test("longer cuts add traffic between workers, but none through the coordinator", async () => {
  const phases = [];
  for (const depth of [50, 400]) {
    const solver = { ...cells, subdomains: [4, 1] };
    const job = await sandbox.writeJob(
      "cuts",
      layeredJob({ shape: [60, depth], sources: 1, solver }),
    );
    await sandbox.run(["solve", job, "--workers", 2, "--threads", 1]);
    phases.push(sandbox.report("cuts").phases.solve);
  }
  expect(phases[1].workerBytes).toBeGreaterThan(4 * phases[0].workerBytes);
  expect(phases[1].coordinatorBytes).toBeLessThan(1.1 * phases[0].coordinatorBytes);
});

test("the fitted exponent of a power law is its own", () =>
  fc.assert(
    fc.property(fc.double({ min: -3, max: 3, noNaN: true }), (power) => {
      const points = [0, 1, 2, 5, 40].map((x) => [x, 7 * x ** power]);
      expect(exponentOf(points)).toBeCloseTo(power, 9);
    }),
    { seed: 4 },
  ));

test("repeated shots give repeated data", async () => {
  const problem = problemOn([30, 20], 1500, { shots: 2, receivers: 3 });
  problem.survey.sources.amplitudes = Float64Array.of(1, 2, 0, -3);
  const given = [...(await solveProblem(problem)).data];
  const [first, second] = [given.slice(0, 6), given.slice(6)];
  const expected = [...first, ...first, ...second, ...second];
  const { data } = await solveProblem(withShots(problem, 4));
  expect([...data]).toEqual(expected.map((value) => expect.closeTo(value, 12)));
});

test("networks are described in bits or in bytes", () => {
  expect([parseBandwidth("10Gbit/s"), parseBandwidth("780 MB/s")]).toEqual([1.25e9, 780e6]);
  expect([parseLatency("50us"), parseLatency("2ms")]).toEqual([50e-6, 2e-3]);
});
