import { expect, test } from "vitest";
import { solve } from "../../client/index.js";
import { profiles, sparsifyingJob } from "../../bench/scattering-media.js";
import { resolveScattering } from "../../src/jobs/lippmann-schwinger/load.js";
import { scatteringPlanner } from "../../src/jobs/lippmann-schwinger/planner.js";
import { workSchema } from "../../src/protocol/work-schema.js";
import { centred, relativeError, scatteringJob } from "../support/scattering.js";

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

test("wavefields leave out the margins, and agree with the data on their nodes", async () => {
  const keys = {
    sources: { planeWaves: 2 },
    receivers: [[0.1, -0.2]],
    output: { wavefields: true },
  };
  const { data, wavefields, report } = await solve(small(keys), { threads: 1 });
  expect([wavefields[0].shape, report.frequencies[0].unknowns]).toEqual([[2, 9, 9], 17 * 17]);
  const node = 2 * (81 + 5 * 9 + 2);
  expect(wavefields[0].values.slice(node, node + 2)).toEqual(data.values.slice(2));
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
