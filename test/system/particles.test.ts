import { existsSync, readFileSync, writeFileSync } from "node:fs";
import { afterAll, beforeAll, describe, expect, test } from "vitest";
import { agreement, hasRelion, projectWithRelion, reboxed, relion } from "../../bench/relion.js";
import { readArray } from "../../src/formats/read.js";
import { pointGroup } from "../../src/inverse/projection/orientations.js";
import { TestCluster } from "../support/cluster.js";
import { correlation, fourGaussians, randomPoses, writeParticles } from "../support/particles.js";
import { Sandbox } from "../support/processes.js";
import { describeWithSharedData, shared } from "../support/shared.js";

const sandbox = new Sandbox();
afterAll(() => sandbox.close());

function jobOf(name, observed, inversion) {
  const output = { directory: name, pictures: false };
  writeFileSync(
    sandbox.path(`${name}.json`),
    JSON.stringify({ problem: "particles", observed, inversion, output }),
  );
  return sandbox.path(`${name}.json`);
}
const mapIn = async (...parts) => (await readArray(sandbox.path(...parts))).values;
const sameMaps = (name) =>
  ["map.mrc", "half1.mrc"].every((file) =>
    readFileSync(sandbox.path(name, file)).equals(readFileSync(sandbox.path("whole", file))),
  );

describe("particles on workers", () => {
  const inversion = { iterations: 20 };

  beforeAll(async () => {
    await writeParticles(sandbox.folder, "many", fourGaussians, randomPoses(2400, 1, 1), {
      side: 24,
      pixel: 6,
      noise: 5,
    });
    const { code, stderr } = await sandbox.run(["invert", jobOf("whole", "many.star", inversion)]);
    expect(code, stderr).toBe(0);
  });

  test("an interrupted run resumes on other workers, to the same bytes", async () => {
    const job = jobOf("resumed", "many.star", inversion);
    const first = sandbox.start(["invert", job]);
    await first.until(() => first.stderr.includes("Map, iteration 1 "));
    first.kill("SIGINT");
    await first.ended();
    expect(existsSync(sandbox.path("resumed", "map.mrc"))).toBe(false);
    const { code, stderr } = await sandbox.run([
      "invert",
      job,
      "--resume",
      "--workers",
      2,
      "--threads",
      1,
    ]);
    expect(code, stderr).toBe(0);
    expect(stderr).not.toContain("Back-projection");
    expect(sameMaps("resumed")).toBe(true);
  });

  test("a run on a service outlives a worker", async () => {
    const cluster = await TestCluster.start({ workers: 2 });
    try {
      const running = cluster.client([
        "invert",
        jobOf("served", "many.star", inversion),
        "--workers",
        2,
      ]);
      await running.until(() => running.stderr.includes("Back-projection, batch"));
      cluster.workers[1].kill();
      expect((await running.ended()).code, running.stderr).toBe(0);
      expect(sameMaps("served")).toBe(true);
    } finally {
      await cluster.close();
    }
  });
});

if (!hasRelion) process.stderr.write('Skipping "beside RELION": relion_project is not installed\n');

describe.skipIf(!hasRelion)("beside RELION", () => {
  test.each(["C3", "D3", "T", "O", "I", "I1", "I3", "I4"])(
    "the point group %s has its axes",
    (name) => {
      const printed = relion(
        sandbox.folder,
        "refine",
        "--sym",
        name,
        "--print_symmetry_ops",
        "--i",
        "x",
        "--o",
        "x",
      );
      const theirs = printed
        .split(/R\(\d+\)=/)
        .slice(1)
        .map((text) => text.trim().split(/\s+/).slice(0, 9).map(Number).reverse());
      const ours = pointGroup(name);
      expect(theirs).toHaveLength(ours.length);
      for (const matrix of theirs)
        expect(
          ours.some((one) => one.every((entry, at) => Math.abs(entry - matrix[at]) < 1e-3)),
        ).toBe(true);
    },
  );

  describeWithSharedData("2,000 noisy projections of the ribosome", () => {
    test("give a map with RELION's hand and centre, and a shell correlation at least as good", async () => {
      const map = await readArray(shared("data/cryoem/clean70SRibosome_vol_65p.mrc"));
      const truth = reboxed(map.values, 65, 64);
      await projectWithRelion(sandbox.folder, truth, { side: 64, pixel: 5, count: 2000, snr: 0.1 });
      relion(sandbox.folder, "reconstruct", "--i", "particles.star", "--o", "relion.mrc", "--ctf");
      for (const method of ["admm", "direct-fourier"])
        expect(
          (
            await sandbox.run([
              "invert",
              jobOf(method, "particles.star", { method, halves: false }),
            ])
          ).code,
        ).toBe(0);
      const maps = await Promise.all(
        ["relion.mrc", "admm/map.mrc", "direct-fourier/map.mrc"].map((name) => mapIn(name)),
      );
      const [theirs, ours, direct] = maps.map((values) => agreement(values, truth, 64));
      // Even the noise agrees, which it would not after a mirroring or a shift by part of a pixel.
      expect(correlation(maps[2], maps[0])).toBeGreaterThan(0.95);
      expect(direct.mean).toBeGreaterThan(theirs.mean - 0.002);
      expect(ours.mean).toBeGreaterThan(theirs.mean + 0.02);
      expect(ours.shells).toBeGreaterThan(theirs.shells);
      // The outermost shells are nearly all noise, and vary by this much between any two methods.
      theirs.curve
        .subarray(1, 32)
        .forEach((value, at) =>
          expect(ours.curve[at + 1]).toBeGreaterThan(value - (at < 28 ? 5e-4 : 0.015)),
        );
    });
  });
});
