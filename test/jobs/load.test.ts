import Ajv from "ajv";
import { describe, expect, test } from "vitest";
import { InputError } from "../../src/core/errors.js";
import { writeNpy } from "../../src/formats/npy.js";
import { jobJsonSchema } from "../../src/jobs/json-schema.js";
import { loadJob } from "../../src/jobs/load.js";
import { scratch } from "../support/files.js";

const { path, write, job } = scratch();
const layers = (scale = 1) =>
  new Float32Array(101 * 51).map((_, at) => scale * (1500 + 10 * (at % 51)));
const withVelocity = (velocity, keys = {}) => ({
  model: { shape: [101, 51], spacing: 10, velocity, ...keys },
});
const yaml = `model: { shape: [101, 51], spacing: 10, velocity: 1.5e3 }
frequencies: { from: 0.1, to: 0.3, step: 0.1 }
sources: { from: [0, 5], to: [1000, 5], count: 3 }
receivers: [[1, 2]]
solver: { tolerance: 1e-7 }
`;

describe("a job file", () => {
  test("gets its defaults, its name and paths relative to itself", async () => {
    const { name, output, problem, resolved } = await loadJob(write("line.yaml", yaml));
    expect([name, output.directory, output.pictures]).toEqual(["line", path("out"), true]);
    expect(problem.solver).toEqual({
      method: "auto",
      tolerance: 1e-7,
      maxIterations: 200,
      precision: "auto",
      residualCheck: "auto",
    });
    expect(problem.discretisations.map(({ frequencyHz }) => frequencyHz)).toEqual([0.1, 0.2, 0.3]);
    expect([...problem.survey.sources.points]).toEqual([0, 5, 500, 5, 1000, 5]);
    expect(resolved).toMatchObject({ model: { origin: [0, 0] }, grid: { pointsPerWavelength: 6 } });
  });

  test("may be UTF-16 with Windows line ends", async () => {
    const saved = Buffer.from(`\ufeff${yaml.replaceAll("\n", "\r\n")}`, "utf16le");
    expect((await loadJob(write("wide.yaml", saved))).problem.solver.tolerance).toBe(1e-7);
  });

  test.each([
    ["a: [1", /bad.yaml.*line 1/],
    [`${yaml}solver: {}`, /unique at line 6/],
    ["", /bad.yaml: the file is empty/],
    ["# nothing", /expected a set of keys/],
    [`${yaml}problem: fwi`, /wavesweep invert/],
  ])("%j is refused", (text, message) =>
    expect(loadJob(write("bad.yaml", text))).rejects.toThrow(message),
  );
});

test.each([
  [{ frequency: [5] }, /unknown key "frequency"; did you mean "frequencies"/],
  [
    { sources: { form: [0, 0], to: [1, 1], count: 2 } },
    /sources: unknown key "form"; did you mean "from"/,
  ],
  [
    withVelocity({ file: "a", unit: "km/s" }),
    /model.velocity: unknown key "unit"; did you mean "units"/,
  ],
  [{ solver: { method: "polarised-traces" } }, /did you mean "polarized-traces"/],
  [{ solver: { axis: "y" } }, /solver.axis/],
  [{ frequencies: [5, -1] }, /frequencies\[1\]: must be more than 0/],
  [{ frequencies: { from: 1, to: 9, step: 1e-9 } }, /frequencies: .* the limit is 10000/],
  [{ sources: { from: [0, 0], to: [1, 1], count: 1e12 } }, /sources.count: must be at most/],
  [{ sources: [[10, 10, 10]] }, /sources: point 0 .* a 2D model needs \[x, z\]/],
  [
    {
      receivers: [
        [0, 0],
        [1001, 5],
      ],
    },
    /receivers: point 1 at \[1001, 5\] is outside the model, which spans \[0, 0\] to \[1000, 500\]/,
  ],
  [{ sources: [[10, -10]] }, /z is depth/],
  [withVelocity(1500, { shape: [1e6, 1e6] }), /model.shape: .* more than/],
  [withVelocity(1500, { spacing: undefined }), /model.spacing is needed/],
  [withVelocity(0), /model.velocity: must be more than 0/],
  [withVelocity("absent.bin"), /model.velocity: .*absent.bin: no such file/],
  [withVelocity(layers().with(53, NaN)), /is NaN at node \[1, 2\] \(\[10, 20\] m\)/],
  [withVelocity(layers().fill(-1, 0, 3)), /is -1 at node \[0, 0\].*2 more nodes/],
  [withVelocity(layers().subarray(1)), /length of 5150 contradicts the shape/],
  [withVelocity(layers(1e-3)), /look like km\/s.*set units: km\/s/],
  [withVelocity({ value: 1.5, units: "m/s" }), /look like km\/s/],
  [withVelocity({ value: layers(), units: "km/s" }), /look like m\/s/],
  [withVelocity({ value: 3, units: "knots" }), /not a known unit of velocity/],
])("mistake %# is refused, naming its key and cause", async (sections, message) => {
  const error = await job(sections).catch((thrown) => thrown);
  expect(error).toBeInstanceOf(InputError);
  expect(error.message).toMatch(message);
});

test("a raw file that contradicts the job is explained", async () => {
  write("v.bin", layers());
  await expect(job(withVelocity("v.bin", { shape: [100, 51] }))).rejects.toThrow(
    /v.bin: its size of 20604 bytes contradicts.*101 × 51 would fit/,
  );
  await expect(job(withVelocity("v.bin", { shape: undefined }))).rejects.toThrow(/set model.shape/);
  await expect(job(withVelocity({ file: "v.bin", endian: "big" }))).rejects.toThrow(
    /other byte order gives 1500 to 2000/,
  );
});

test("a square array needs axes, and the message says which look likely", async () => {
  const values = new Float32Array(400).map((_, at) => 1500 + 50 * Math.floor(at / 20));
  await writeNpy(path("square.npy"), { shape: [20, 20], values });
  await expect(job(withVelocity("square.npy", { shape: [20, 20] }))).rejects.toThrow(
    /set axes .*zx looks likely/,
  );
  const { problem } = await job(
    withVelocity({ file: "square.npy", axes: "zx" }, { shape: [20, 20] }),
  );
  expect([...problem.model.velocity.subarray(0, 2)]).toEqual([1500, 1550]);
});

test.each([
  [[51, 51], 0.02],
  [[2, 2], 1],
])("the unit box on %j nodes is not taken for km/s", async (shape, spacing) => {
  const points = { sources: [[0.5, 0.5]], receivers: [[1, 1]] };
  const { problem, warnings } = await job({
    model: { shape, spacing, velocity: 1 },
    frequencies: [8],
    ...points,
  });
  expect([problem.model.velocity, warnings]).toEqual([1, []]);
});

test("units are converted without touching the caller's array", async () => {
  const value = new Float64Array(101 * 51).fill(1.5);
  const { model } = (
    await job(withVelocity({ value, units: "km/s" }, { density: { value: 2, units: "g/cc" } }))
  ).problem;
  expect([model.velocity[7], model.density, value[7]]).toEqual([1500, 2000, 1.5]);
});

test("a level grid of points has y fastest", async () => {
  const { problem } = await job({
    model: { shape: [5, 5, 5], spacing: 100, velocity: 1500 },
    sources: [[0, 0, 0]],
    receivers: { from: [0, 10, 5], to: [100, 30, 5], count: [2, 3] },
  });
  expect([...problem.survey.receivers.points]).toEqual([
    0, 10, 5, 0, 20, 5, 0, 30, 5, 100, 10, 5, 100, 20, 5, 100, 30, 5,
  ]);
});

test("the JSON Schema accepts and refuses what the loader does", async () => {
  const accepts = new Ajv({ strict: false }).compile(jobJsonSchema());
  const { resolved } = await job();
  const minimal = {
    model: { velocity: "vp.rsf" },
    frequencies: [5],
    sources: "a.csv",
    receivers: [[1, 2]],
  };
  expect([accepts(resolved), accepts(minimal)]).toEqual([true, true]);
  for (const wrong of [
    { frequency: 5 },
    { model: { velocity: true } },
    { sources: 5 },
    { solver: { method: "x" } },
  ])
    expect(accepts({ ...minimal, ...wrong })).toBe(false);
});
