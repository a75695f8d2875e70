import { mkdirSync, readFileSync, renameSync } from "node:fs";
import { beforeAll, expect, test } from "vitest";
import { InputError } from "../../../src/core/errors.js";
import { writeMrc } from "../../../src/formats/mrc.js";
import { largest, scaled } from "../../../src/inverse/vectors.js";
import { inlineServices, reconstruct } from "../../../src/jobs/imaging/inline.js";
import { resolveImaging } from "../../../src/jobs/imaging/problems.js";
import { loadKernels } from "../../../src/kernels/index.js";
import { scratch } from "../../support/files.js";
import {
  decibels,
  mapOf,
  randomPoses,
  relativeError,
  writeParticles,
} from "../../support/particles.js";
import { describeWithSharedData, shared } from "../../support/shared.js";

await loadKernels();
const { folder, path, write } = scratch();
const [side, pixel] = [20, 8];
const object = [
  { at: [0, 0, 0], sigma: 1.8 },
  { at: [4, 0, 0], sigma: 1.3 },
  { at: [0, 4, 1], sigma: 1.2 },
  { at: [-2, -2, 3.5], sigma: 1.4 },
];
const [truth, poses] = [mapOf(object, side), randomPoses(240, 1, 1)];
const make = (name, options, gaussians = object, some = poses) =>
  writeParticles(folder, name, gaussians, some, { side, pixel, ...options });
const jobOf = (name, inversion, keys) =>
  resolveImaging({ problem: "particles", observed: `${name}.star`, inversion, ...keys }, folder);
const resultsOf = async (...given) => (await reconstruct(await jobOf(...given))).results;
const mapFrom = async (name, inversion, keys) =>
  (await resultsOf(name, { halves: false, ...inversion }, keys)).arrays["map.mrc"].values;
const direct = { method: "direct-fourier" };

beforeAll(async () => {
  await make("clean");
  await make("noisy", { noise: 2 });
});

test.each([
  [{}, 42],
  [{ scales: [2, 1], penalty: "anisotropic-tv", precondition: false, iterations: 5 }, 36],
  [{ scales: [2] }, 15],
  [{ method: "inner-loop-free", iterations: 50 }, 35],
  [{ method: "gradient-flow", iterations: 20 }, 25],
  [{ method: "sirt", iterations: 40 }, 25],
  // Gridding blurs the steep spectrum of these few wide Gaussians.
  [direct, 22],
  [{ method: "weighted-back-projection" }, 14],
])("%j recovers the map, with its hand, centre and size, to %i dB", async (inversion, least) => {
  expect(decibels(await mapFrom("clean", inversion), truth)).toBeGreaterThan(least);
});

test("the default finds the noise and beats direct inversion, and constraints help", async () => {
  const { arrays, summary } = await resultsOf("noisy", { halves: false });
  expect(summary.noiseDeviation).toBeCloseTo(2, 1);
  const plain = decibels(arrays["map.mrc"].values, truth);
  expect(plain).toBeGreaterThan(decibels(await mapFrom("noisy", direct), truth) + 5);
  const held = await mapFrom("noisy", { positive: true, diameterAngstroms: 130 });
  expect(Math.min(...held)).toBe(0);
  expect(decibels(held, truth)).toBeGreaterThan(plain);
});

test("the halves share no detail that the particles lack, even under a heavy penalty", async () => {
  const { arrays, summary } = await resultsOf("noisy", { weight: 3 });
  const baseline = (await resultsOf("noisy", direct)).summary.resolutionAngstroms;
  expect(Math.abs(summary.resolutionAngstroms / baseline - 1)).toBeLessThan(0.1);
  const { shape, values } = arrays["fsc.npy"];
  expect([shape, values[2]]).toEqual([[11, 2], 1 / (side * pixel)]);
  expect(values[3]).toBeGreaterThan(0.95);
  expect(Math.abs(values.at(-1))).toBeLessThan(0.143);
});

test("symmetry lets a few views stand for many", async () => {
  const turned = ([x, y, z], a) => [
    x * Math.cos(a) - y * Math.sin(a),
    x * Math.sin(a) + y * Math.cos(a),
    z,
  ];
  const ring = [0, 1, 2, 3, 4].flatMap((k) =>
    [1, -1].map((flip) => ({
      at: turned([4.5, 1.5 * flip, 2.5 * flip], (2 * Math.PI * k) / 5),
      sigma: 1.2,
    })),
  );
  await make("ring", { ctf: false }, ring, poses.slice(0, 3));
  const quality = async (symmetry) =>
    decibels(await mapFrom("ring", {}, { symmetry }), mapOf(ring, side));
  expect(await quality("d5")).toBeGreaterThan(Math.max(20, (await quality("C1")) + 8));
});

test("flipped phases, inverted contrast and an odd box give the same map", async () => {
  const expected = await mapFrom("clean", direct);
  await make("flipped", { change: (gain) => -Math.abs(gain) });
  const flipped = await mapFrom("flipped", direct, { ctf: "phase-flipped", invertContrast: true });
  expect(relativeError(flipped, expected)).toBeLessThan(1e-4);
  await make("odd", { side: 19 });
  expect(decibels(await mapFrom("odd", { iterations: 5 }), mapOf(object, 19))).toBeGreaterThan(30);
});

test("the defaults do not depend on the images' units", async () => {
  await make(
    "faint",
    { noise: 2e-6 },
    object.map((one) => ({ ...one, height: 1e-6 })),
  );
  for (const inversion of [{ iterations: 3 }, { method: "gradient-flow", iterations: 13 }])
    expect(
      relativeError(
        scaled(1e6, await mapFrom("faint", inversion)),
        await mapFrom("noisy", inversion),
      ),
    ).toBeLessThan(1e-3);
});

test("a run that starts anew from its state after every step ends the same", async () => {
  const inversion = { scales: [2, 1], iterations: 2, positive: true };
  const job = await jobOf("noisy", inversion);
  let run = await job.start(inlineServices());
  while (!run.finished) {
    await run.step();
    expect(largest((await run.results(false)).arrays["map.mrc"].values)).toBeLessThan(9);
    run = await job.start(inlineServices(), structuredClone(run.state));
  }
  const [resumed, whole] = [await run.results(true), await resultsOf("noisy", inversion)];
  for (const name of ["map.mrc", "half2.mrc"])
    expect(relativeError(resumed.arrays[name].values, whole.arrays[name].values)).toBe(0);
});

test("a RELION 3.0 file in a project folder, in another order, gives the same map", async () => {
  await make("old");
  mkdirSync(path("Extract"));
  mkdirSync(path("Refine3D/job1"), { recursive: true });
  renameSync(path("old.mrcs"), path("Extract/old.mrcs"));
  const labels =
    "ImageName AngleRot AngleTilt AnglePsi DefocusAngle OriginY OriginX DefocusU DefocusV Voltage SphericalAberration AmplitudeContrast Magnification DetectorPixelSize";
  const rows = poses.map(({ angles, shift, defocus: { u, v, angle } }, at) => {
    const degrees = [...angles, angle].map((radians) => (radians * 180) / Math.PI);
    return [`${at + 1}@Extract/old.mrcs`, ...degrees, ...shift, u, v, 300, 2.7, 0.1, 5000, 4].join(
      " ",
    );
  });
  write(
    "Refine3D/job1/old.star",
    `data_\nloop_\n${labels.replace(/(\w+) ?/g, "_rln$1\n")}${rows.reverse().join("\n")}`,
  );
  expect(
    relativeError(await mapFrom("Refine3D/job1/old", direct), await mapFrom("clean", direct)),
  ).toBeLessThan(1e-5);
});

test.each([
  [/_rlnAnglePsi/, "_rlnOther", "the particles have no _rlnAnglePsi"],
  [/^1 \S+(?=.*3@)/m, "1 1,5", /line \d+: _rlnAngleRot is "1,5", which is not a number/],
  [/^1(?= .*3@)/m, "2", "optics group 2 is not in data_optics"],
  [" 3@", " 241@", /it asks for image 241, and .*clean.mrcs has 240/],
  [" 3@", " 0@", "numbers from 1"],
  ["3@clean", "3@lost", /lost.mrcs is not in .*; set imageFolder/],
  ["one 300", "one 300000", "_rlnVoltage is 300000, which is not between"],
  ["_rlnImagePixelSize", "_rlnOther", "pixelAngstroms: neither the STAR file nor the images"],
  ["_rlnImageSize", "_rlnCtfDataAreCtfPremultiplied", "premultiplied"],
])("a STAR file with %s changed to %s is refused", async (from, to, cause) => {
  write("bad.star", readFileSync(path("clean.star"), "utf8").replace(from, to));
  const refusal = await jobOf("bad").catch((error) => error);
  expect(refusal).toBeInstanceOf(InputError);
  expect(refusal.message).toMatch(cause);
});

test.each([
  [{ scales: [3, 2] }, {}, "inversion.scales: each has to be"],
  [{ ...direct, weight: 1 }, {}, "inversion.weight: the method direct-fourier has no such setting"],
  [{ penalty: "quadratic" }, {}, "inversion.penalty"],
  [{ diameterAngstroms: 3 }, {}, "inversion.diameterAngstroms"],
  [{ trueModel: "clean.mrcs" }, {}, "inversion.trueModel"],
  [{}, { symmetry: "C0" }, /symmetry: .*Cn or Dn/],
])("the settings %j %j are refused", (inversion, keys, cause) =>
  expect(jobOf("clean", inversion, keys)).rejects.toThrow(cause),
);

test("sums that take several rounds of batches lose and repeat nothing", async () => {
  await make("few", { side: 8, noise: 1 }, object, poses.slice(0, 50));
  const [, head, rows] = /^([^]*_rlnImageName.*\n)([^]*)$/.exec(
    readFileSync(path("few.star"), "utf8"),
  );
  write("repeated.star", head + rows.repeat(700));
  const inversion = { halves: false, penalty: "none", iterations: 1 };
  const { results, history } = await reconstruct(await jobOf("repeated", inversion));
  expect(history.filter(({ stage }) => stage === "Kernel").length).toBeGreaterThan(1);
  const once = await resultsOf("few", inversion);
  expect(
    relativeError(results.arrays["map.mrc"].values, once.arrays["map.mrc"].values),
  ).toBeLessThan(1e-4);
  expect(results.summary.noiseDeviation).toBeCloseTo(once.summary.noiseDeviation, 10);
});

test("a box too large for its method is refused at once", async () => {
  await make("huge", { side: 480, ctf: false }, [], poses.slice(0, 1));
  await expect(jobOf("huge", direct)).rejects.toThrow(/480 pixels a side.* limit is 2.15 GB/);
});

test("blank images give an empty map, and one with a NaN is named", async () => {
  await make("blank", {}, [], poses.slice(0, 4));
  expect(largest((await resultsOf("blank", { iterations: 2 })).arrays["map.mrc"].values)).toBe(0);
  const values = new Float32Array(4 * side * side).with(2 * side * side, NaN);
  await writeMrc(path("blank.mrcs"), { shape: [4, side, side], values });
  await expect(resultsOf("blank")).rejects.toThrow("blank.mrcs: image 3 holds values that are NaN");
});

describeWithSharedData("measured particles", () => {
  test("both STAR layouts of the sample stack are read, with their pixel sizes", async () => {
    const inversion = { scales: [8], iterations: 1, halves: false };
    const jobs = await Promise.all(
      ["30", "31"].map((version) =>
        jobOf(shared(`data/cryoem/sample_particles_relion${version}`), inversion),
      ),
    );
    expect(jobs.map(({ resolved }) => resolved.pixelAngstroms.toFixed(3))).toEqual([
      "1.338",
      "1.400",
    ]);
    expect(jobs.map((job) => job.plan([{ threads: 1 }]).facts.shape[0])).toEqual([200, 200]);
  });
});
