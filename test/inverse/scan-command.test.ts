import { execFileSync, spawnSync } from "node:child_process";
import { existsSync, writeFileSync } from "node:fs";
import { afterAll, expect, test } from "vitest";
import { InputError, invert } from "../../client/index.js";
import { permute } from "../../src/formats/array.js";
import { writeMrc } from "../../src/formats/mrc.js";
import { readNpy, writeNpy } from "../../src/formats/npy.js";
import { readArray } from "../../src/formats/read.js";
import { writeTiff } from "../../src/formats/tiff/write.js";
import { resolveImaging } from "../../src/jobs/imaging/problems.js";
import { loadKernels } from "../../src/kernels/index.js";
import { Sandbox } from "../support/processes.js";
import { bump, evenAngles, scanJob, scanned } from "../support/scans.js";

await loadKernels();
const sandbox = new Sandbox();
afterAll(() => sandbox.close());

const bodies = [bump(4, -2, 8, 1, 1), bump(-6, 3, 6, 0.7, -2)];
const geometry = {
  size: [28, 22],
  columns: 32,
  rows: 10,
  degrees: evenAngles(24),
  noise: { db: 30 },
};
const given = scanJob(bodies, geometry, { trueModel: undefined });
const stack = { shape: given.observed.shape, values: Float32Array.from(given.observed.values) };
await writeMrc(sandbox.path("stack.mrc"), { ...stack, spacing: [2e-10, 2e-10, 2e-10] });
writeFileSync(sandbox.path("stack.tlt"), geometry.degrees.join("\n"));

const jobWith = (inversion, rest) => ({
  ...{ ...given, observed: sandbox.path("stack.mrc"), angles: sandbox.path("stack.tlt") },
  ...{ inversion, ...rest },
});
const modelOf = async (name) => (await readNpy(sandbox.path(name, "model.npy"))).values;
const differing = (a, b) => a.findIndex((value, at) => value !== b[at]);

test("slabs on two workers give the volume of one thread, as MRC, TIFF and .npy with a report", async () => {
  const output = { pictures: true, formats: ["mrc", "npy", "tiff"] };
  const input = jobWith({ slab: 3, halo: 1, iterations: 3 }, { output });
  const job = await sandbox.writeJob("slabs", input);
  const { code, stderr } = await sandbox.run(["invert", job, "--workers", 2, "--trace"]);
  expect(code, stderr).toBe(0);
  const volume = { shape: [28, 10, 22], values: (await scanned(input)).model };
  expect(differing(await modelOf("slabs"), volume.values)).toBe(-1);
  const [map, pages] = await Promise.all(
    ["mrc", "tif"].map((type) => readArray(sandbox.path("slabs", `model.${type}`))),
  );
  expect(differing(map.values, permute(volume, [2, 1, 0]).values)).toBe(-1);
  expect(differing(pages.values, permute(volume, [1, 2, 0]).values)).toBe(-1);
  for (const step of map.spacing) expect(step * 1e10).toBeCloseTo(2, 5);
  const report = sandbox.report("slabs");
  expect(report).toMatchObject({ status: "converged", problem: "tilt-series", workers: [{}, {}] });
  expect(report.inversion.relativeResidual).toBeLessThan(0.1);
  for (const file of ["report.html", "model.png", "fit.png", "history.png", "timeline.png"])
    expect(existsSync(sandbox.path("slabs", file)), file).toBe(true);

  const plan = JSON.parse((await sandbox.run(["plan", job, "--json"])).stdout);
  expect(plan).toMatchObject({ problem: "tilt-series", inversion: { shape: [28, 10, 22] } });
});

test("the library reconstructs from arrays, and tells of each iteration", async () => {
  const seen = [];
  const job = scanJob(bodies, { ...geometry, rows: 1, derivative: 1 }, { iterations: 6 });
  const { arrays, report } = await invert(job, {
    onIteration: ({ iteration }) => seen.push(iteration),
  });
  expect(seen).toEqual([1, 2, 3, 4, 5, 6]);
  expect(arrays.model.shape).toEqual([28, 22]);
  expect(report.inversion.snrDb).toBeGreaterThan(20);
});

test("sinograms give the same volume as projections, from any format", async () => {
  const inversion = { method: "back-projection" };
  const { model } = await scanned(jobWith(inversion));
  await writeTiff(sandbox.path("sinograms.tif"), permute(stack, [1, 0, 2]));
  await writeNpy(sandbox.path("turned.npy"), permute(stack, [2, 0, 1]));
  const turned = { file: sandbox.path("turned.npy"), axes: ["column", "angle", "row"] };
  for (const keys of [
    { observed: sandbox.path("sinograms.tif") },
    { observed: turned, angles: { span: 180 } },
    { angles: { to: -172.5, step: -7.5 }, reverseAngles: true },
  ])
    expect(differing((await scanned(jobWith(inversion, keys))).model, model)).toBe(-1);
});

const hasH5py = spawnSync("/usr/bin/python3", ["-c", "import h5py"]).status === 0;

test("some views and rows are the same whether they are read alone or cut from the whole", async () => {
  const some = { views: { every: 2, exclude: [4] }, rows: [3, 6] };
  const modelFrom = async (observed) =>
    (await scanned(jobWith({ method: "back-projection" }, { ...some, observed }))).model;
  const whole = await modelFrom(stack);
  await writeTiff(sandbox.path("pages.tif"), stack);
  await writeNpy(sandbox.path("stack.npy"), stack);
  await writeNpy(sandbox.path("by-rows.npy"), permute(stack, [1, 0, 2]));
  for (let view = 0; view < 24; view++) {
    const image = { shape: [10, 32], values: stack.values.subarray(320 * view, 320 * (view + 1)) };
    await writeTiff(sandbox.path("folder", `view${view}.tif`), image);
  }
  const toHdf5 = `import h5py, numpy
h5py.File("stack.h5", "w").create_dataset("exchange/data", data=numpy.load("stack.npy"), chunks=(5, 10, 32))`;
  if (hasH5py) execFileSync("/usr/bin/python3", ["-c", toHdf5], { cwd: sandbox.folder });
  const names = ["stack.mrc", "pages.tif", "stack.npy", "by-rows.npy", "folder"];
  for (const name of [...names, ...(hasH5py ? ["stack.h5"] : [])])
    expect(differing(await modelFrom(sandbox.path(name)), whole), name).toBe(-1);

  writeFileSync(sandbox.path("folder", "flat0.tif"), "");
  await expect(modelFrom(sandbox.path("folder"))).rejects.toThrow("not of one numbered series");
});

test.each([
  [{ problem: "tilt-serie" }, {}, 'did you mean "tilt-series"'],
  [{ angles: [0, 1, 2] }, {}, "observed: it has 24 views, but there are 3 angles"],
  [{ angles: { to: 10, step: 3 } }, {}, "angles: steps of 3 do not lead from 0 to 10"],
  [{ observed: stack, angles: { span: 180 } }, {}, "which of its 24 × 10 × 32 axes is the angle?"],
  [
    { observed: { ...stack, values: stack.values.with(353, NaN) } },
    {},
    "view 1, row 1, column 1 is NaN",
  ],
  [{ rows: [3, 10] }, {}, "it has rows 0 to 9, but rows is [3, 10]"],
  [{ views: { every: 30 } }, {}, "a scan needs two views"],
  [{ centre: 40 }, {}, "centre: 40 is not a column"],
  [{ centre: "auto" }, {}, "centre: auto needs two views"],
  [{ model: { width: 16384 } }, {}, "more than the limit"],
  [{}, { method: "sirt", weight: 1 }, "inversion.weight: sirt does not use it"],
  [{}, { penalty: "quadratic" }, "inversion.penalty: weighted-norm takes"],
  [{}, { trueModel: sandbox.path("stack.mrc") }, "inversion.trueModel: it is 32 × 10 × 24"],
])("bad input is refused before any work (%#)", async (keys, inversion, words) => {
  const refusal = await resolveImaging(jobWith(inversion, keys), ".").catch((error) => error);
  expect(refusal).toBeInstanceOf(InputError);
  expect(refusal.message).toContain(words);
});
