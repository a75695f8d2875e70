import { execFileSync } from "node:child_process";
import { existsSync, mkdtempSync, readFileSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join, resolve } from "node:path";
import { expect, onTestFinished, test } from "vitest";
import { packagePath } from "../../src/core/package.js";
import { readNpy } from "../../src/formats/npy.js";

const run = (example, cwd) =>
  execFileSync(process.execPath, [packagePath("examples", example)], {
    cwd,
    encoding: "utf8",
    stdio: "pipe",
  });

test("the salt example leaves wavefields beside the report that it points to", async () => {
  const folder = mkdtempSync(join(tmpdir(), "wavesweep salt "));
  onTestFinished(() => rmSync(folder, { recursive: true }));
  const page = resolve(folder, /^Open (\S+)/m.exec(run("salt.js", folder))[1]);
  expect(existsSync(page)).toBe(true);
  expect(existsSync(join(page, "../fields.png"))).toBe(true);
  const data = await readNpy(join(page, "../data.npy"));
  expect(data.shape).toEqual([3, 8, 396]);
  expect(data.values.every(Number.isFinite)).toBe(true);
  expect((await readNpy(join(page, "../wavefield-0.npy"))).shape).toEqual([8, 161, 61]);
});

test("the ball of the Maxwell example focuses its field behind it", async () => {
  const folder = mkdtempSync(join(tmpdir(), "wavesweep maxwell "));
  onTestFinished(() => rmSync(folder, { recursive: true }));
  const page = resolve(folder, /^Open (\S+)/m.exec(run("maxwell.js", folder))[1]);
  const { values } = await readNpy(join(page, "../data.npy"));
  const ez = (receiver) => Math.hypot(...values.subarray(12 * receiver + 4, 12 * receiver + 6));
  // In air, the field 56 mm from the dipole would be 112 V/m.
  expect(ez(46)).toBeGreaterThan(3 * 112);
});

test("the disk of the polar example casts a shadow", async () => {
  const folder = mkdtempSync(join(tmpdir(), "wavesweep disk "));
  onTestFinished(() => rmSync(folder, { recursive: true }));
  const job = packagePath("examples", "disk.yaml");
  execFileSync(process.execPath, [packagePath("dist/cli.js"), "solve", job, "--out", folder], {
    stdio: "pipe",
  });
  // On the axis, 3 wavelengths from the centre, the incident wave is 1.
  const [re, im] = (await readNpy(join(folder, "data.npy"))).values.subarray(70);
  expect(Math.hypot(1 + re, im)).toBeLessThan(0.15);
});

test("the library example gets the same datum with source and receiver swapped", () => {
  const printed = run("library.js");
  const [there, back] = [...printed.matchAll(/re (\S+), im (\S+)/g)].map((row) =>
    row.slice(1).map(Number),
  );
  expect(Math.hypot(there[0] - back[0], there[1] - back[1]) / Math.hypot(...there)).toBeLessThan(
    1e-3,
  );
  expect(printed).toContain("converged: data of shape [1, 1, 1]");
  expect(printed).toMatch(/Wavefields .* \[16, \d+, \d+\]/);
});

test("the inversion example removes most of its model's error", () => {
  const folder = mkdtempSync(join(tmpdir(), "wavesweep fwi "));
  onTestFinished(() => rmSync(folder, { recursive: true }));
  const page = resolve(folder, /^Open (\S+)/m.exec(run("fwi.js", folder))[1]);
  const { inversion } = JSON.parse(readFileSync(join(page, "../report.json"), "utf8"));
  expect(inversion.history.at(-1).modelError).toBeLessThan(0.5);
});

test("the extrapolation example keeps 8 digits over 2,000 wavelengths", () => {
  const printed = run("extrapolation.js");
  expect(printed).toMatch(/^A beam, 2,000 wavelengths on/);
  const errors = [...printed.matchAll(/error (\S+)/g)].map(([, error]) => Number(error));
  expect(errors).toHaveLength(3);
  expect(errors[0]).toBeLessThan(1e-8);
  expect(Math.max(...errors)).toBeLessThan(1e-7);
});

test("the scattering example's lens focuses a plane wave on its rim", async () => {
  const folder = mkdtempSync(join(tmpdir(), "wavesweep scattering "));
  onTestFinished(() => rmSync(folder, { recursive: true }));
  const page = resolve(folder, /^Open (\S+)/m.exec(run("scattering.js", folder))[1]);
  expect(existsSync(join(page, "../far-field.png"))).toBe(true);
  const { values } = await readNpy(join(page, "../data.npy"));
  const total = Array.from({ length: 401 }, (_, i) => {
    const [phase, at] = [((2 * Math.PI * 3000) / 343) * (i / 100 - 2), 2 * (6 * 401 + i)];
    return Math.hypot(values[at] + Math.cos(phase), values[at + 1] + Math.sin(phase));
  });
  expect(total.indexOf(Math.max(...total)) / 100 - 2).toBeCloseTo(0.7, 1);
});

test("the periodic example's guide carries a wave in the band gap, which the crystal keeps out", async () => {
  const folder = mkdtempSync(join(tmpdir(), "wavesweep periodic "));
  onTestFinished(() => rmSync(folder, { recursive: true }));
  const page = resolve(folder, /^Open (\S+)/m.exec(run("periodic.js", folder))[1]);
  expect(existsSync(join(page, "../fields.png"))).toBe(true);
  const { values } = await readNpy(join(page, "../data.npy"));
  // The largest amplitude in the guide, over that in the middle of the crystal.
  const confinement = (frequency) => {
    const size = (i) => Math.hypot(...values.subarray(2 * (161 * frequency + i)).slice(0, 2));
    const most = (from) => Math.max(...Array.from({ length: 17 }, (_, i) => size(from + i)));
    return most(72) / most(0);
  };
  expect(confinement(0)).toBeLessThan(5);
  expect(confinement(1)).toBeGreaterThan(50);
});

test.each([
  ["tilt-series", 7.5],
  ["phase-contrast", 20],
])("the %s example comes near its true model", (name, decibels) => {
  const folder = mkdtempSync(join(tmpdir(), "wavesweep scan "));
  onTestFinished(() => rmSync(folder, { recursive: true }));
  const page = resolve(folder, /^Open (\S+)/m.exec(run(`${name}.js`, folder))[1]);
  const { inversion } = JSON.parse(readFileSync(join(page, "../report.json"), "utf8"));
  expect(inversion.snrDb).toBeGreaterThan(decibels);
});

test("the diffraction example recovers its cell from another model's noisy images", () => {
  const folder = mkdtempSync(join(tmpdir(), "wavesweep diffraction "));
  onTestFinished(() => rmSync(folder, { recursive: true }));
  const page = resolve(folder, /^Open (\S+)/m.exec(run("diffraction.js", folder))[1]);
  const { inversion } = JSON.parse(readFileSync(join(page, "../report.json"), "utf8"));
  expect(inversion.contrastSnrDb).toBeGreaterThan(15);
});

test("the particles example resolves its helices", () => {
  const folder = mkdtempSync(join(tmpdir(), "wavesweep particles "));
  onTestFinished(() => rmSync(folder, { recursive: true }));
  const page = resolve(folder, /^Open (\S+)/m.exec(run("particles.js", folder))[1]);
  const { inversion } = JSON.parse(readFileSync(join(page, "../report.json"), "utf8"));
  expect(inversion.trueResolutionAngstroms).toBeLessThan(7);
  expect(inversion.resolutionAngstroms).toBeLessThan(11);
  expect(existsSync(join(page, "../fsc.png"))).toBe(true);
});

test("the sweeps example matches the direct solver with each method, and block LU at once", () => {
  const printed = run("sweeps.js");
  const errors = [...printed.matchAll(/error (\S+)/g)].map(([, error]) => Number(error));
  expect(errors).toHaveLength(5);
  expect(Math.max(...errors)).toBeLessThan(1e-4);
  expect(printed).toContain("block-lu: 1 iteration");
});
