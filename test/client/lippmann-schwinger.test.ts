import { existsSync, readFileSync } from "node:fs";
import { afterEach, beforeEach, expect, test } from "vitest";
import { solve } from "../../client/index.js";
import { profiles, sparsifyingJob } from "../../bench/scattering-media.js";
import { readNpy } from "../../src/formats/npy.js";
import { resolveScattering } from "../../src/jobs/lippmann-schwinger/load.js";
import { scatteringPlanner } from "../../src/jobs/lippmann-schwinger/planner.js";
import { workSchema } from "../../src/protocol/work-schema.js";
import { Sandbox } from "../support/processes.js";
import { centred, relativeError, scatteringJob } from "../support/scattering.js";

let box;
beforeEach(() => void (box = new Sandbox()));
afterEach(() => box.close());

test("a smooth lens scatters as the finite-difference solver says, to 1%", async () => {
  const { grid, values } = centred(
    [161, 141],
    10,
    ([x, z]) => 2000 - 400 * Math.exp(-(x * x + z * z) / 180 ** 2),
  );
  const common = {
    ...{ frequencies: [12], grid: "model", solver: { tolerance: 1e-7 } },
    sources: [[-703, -48], [55, 121]], // prettier-ignore
    receivers: { from: [-700, 600], to: [700, -500], count: 30 },
  };
  const helmholtz = async (velocity) =>
    (await solve({ ...common, model: { ...grid, velocity } }, { threads: 1 })).data.values;
  const [total, incident] = [await helmholtz(values), await helmholtz(2000)];
  const model = { ...grid, velocity: values, background: 2000 };
  const { data } = await solve(
    { ...common, equation: "lippmann-schwinger", model },
    { threads: 1 },
  );
  expect(
    relativeError(
      data.values,
      total.map((value, i) => value - incident[i]),
    ),
  ).toBeLessThan(0.01);
});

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

const small = (keys) =>
  scatteringJob({ shape: [9, 9], spacing: 0.1, omega: 5, squaredIndex: () => 1.2, ...keys });

test.each([
  [{ model: { background: undefined } }, /model.background: missing/],
  [{ model: { background: 1500 } }, /always in m\/s/],
  [{ model: { density: 1000 } }, /constant density/],
  [
    { model: { potential: new Float64Array(4).fill(NaN), shape: [2, 2], velocity: 1 } },
    /must be finite/,
  ],
  [{ model: { spacing: [0.1, 0.2] } }, /spacings differ/],
  [{ boundary: { top: "free" } }, /boundary: this is for helmholtz/],
  [{ frequencies: [0] }, /0 Hz needs a 3D model/],
  [{ frequencies: [6] }, /at least 2/],
  [{ frequencies: [3], grid: { pointsPerWavelength: 1e6 } }, /the limit is/],
  [{ sources: { planeWaves: [[0, 0]] } }, /direction 0 has no length/],
  [{ sources: { planeWaves: [[1, 0, 0]] } }, /a 2D model needs/],
  [{ sources: { planeWaves: 2, points: [[0, 0]] } }, /leave out points/],
  [{ receivers: undefined }, /receivers: missing/],
  [{ solver: { method: "sparsifing" } }, /did you mean "sparsifying"/],
  [{ solver: { method: "cgnr", slab: 20 } }, /solver.slab: this is for/],
])("%j is refused", async (keys, cause) => {
  await expect(resolveScattering(small(keys), ".")).rejects.toThrow(cause);
});

test("a service takes a checked job, but not one whose arrays disagree", async () => {
  const { problem } = await resolveScattering(small({}), ".");
  const takes = (problem) => workSchema.safeParse({ kind: "scattering", problem }).success;
  expect(takes(problem)).toBe(true);
  expect(takes({ ...problem, model: { ...problem.model, q: new Float32Array(3) } })).toBe(false);
});

async function planned(job, workers = 1, memoryBytes = 16e9) {
  const planner = scatteringPlanner((await resolveScattering(job, ".")).problem);
  const crew = Array(workers).fill({ threads: 2, memoryBytes });
  const [stage] = planner.plan(crew, () => false);
  return { ...stage, ...stage.system.decomposition, next: planner.fallback(stage, crew) };
}

test("auto preconditions what needs it, and spreads what does not fit", async () => {
  const weak = await planned(sparsifyingJob((x, h) => profiles.bump(x, h) / 10, 23, 3));
  expect([weak.method, weak.next.system.decomposition.method]).toEqual([
    "gmres",
    expect.stringMatching(/sparsifying/),
  ]);
  const filled = sparsifyingJob(() => 1, 383, 2, { sources: { planeWaves: 8 } });
  expect(await planned(filled, 2)).toMatchObject({ method: "sparsifying", blockSize: 4 });
  const cramped = await planned(filled, 4, 350e6);
  expect([cramped.method, cramped.workersPerCopy > 1]).toEqual([
    expect.stringMatching(/sweep/),
    true,
  ]);
  await expect(planned(filled, 1, 150e6)).rejects.toThrow(/does not fit in memory/);
});
