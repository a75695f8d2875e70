import { existsSync, mkdtempSync, readdirSync, readFileSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { afterEach, beforeEach, expect, test } from "vitest";
import { writePictures } from "../../src/report/index.js";
import { writeReport } from "../../src/report/output.js";
import { solvePage } from "../../src/report/solve/page.js";
import { sampleResults } from "../support/results.js";

let folder;
beforeEach(() => void (folder = mkdtempSync(join(tmpdir(), "wavesweep-report-"))));
afterEach(() => rmSync(folder, { recursive: true }));

const pictures = ["convergence.png", "data.png", "fields.png", "model.png"];
const pageText = () => readFileSync(join(folder, "report.html"), "utf8");
const manyHz = Array.from({ length: 300 }, (_, at) => 1 + at / 10);

const constantAndUnsolved = sampleResults();
constantAndUnsolved.model.velocity = 1500;
constantAndUnsolved.data.values.fill(NaN);
constantAndUnsolved.snapshots[0].values.fill(0);

test.each([
  ["one source and one receiver", sampleResults({ sources: 1, receivers: 1 })],
  ["5,000 sources", sampleResults({ sources: 5000 })],
  ["300 frequencies", sampleResults({ hz: manyHz })],
  ["a spectrum at one receiver", sampleResults({ hz: manyHz, sources: 1, receivers: 1 })],
  ["a 3D model", sampleResults({ shape: [20, 16, 9], hz: [3, 4] })],
  ["a constant model with no finite data", constantAndUnsolved],
])("draws %s, and embeds each picture in the page", async (_, results) => {
  expect(await writePictures(folder, results)).toEqual([]);
  expect(readdirSync(folder).sort()).toEqual([...pictures, "report.html"]);
  const page = pageText();
  for (const file of pictures) {
    const png = readFileSync(join(folder, file));
    expect(png.readUInt32BE(16), "width").toBeLessThanOrEqual(1000);
    expect(png.readUInt32BE(20), "height").toBeLessThanOrEqual(2200);
    expect(page.includes(png.toString("base64")), file).toBe(true);
  }
  expect(page.replace(/base64,[^"]*/g, "")).not.toMatch(/NaN|undefined|<script|https?:/);
});

test("names the sources that missed the tolerance", () => {
  const page = String(solvePage(sampleResults({ sources: 9, unconverged: [1, 2, 3, 7] }), {}, []));
  expect(page).toContain("4 of 9 solves missed the tolerance of 1e-5");
  expect(page).toContain("<mark>1–3, 7</mark>");
  expect(page).toContain("The whole factorization does not fit in memory.");
});

test("shows users' text as text", () => {
  const results = sampleResults();
  const text = `<blink a="b">R&D`;
  results.name = results.report.workers[0].name = results.report.frequencies[0].reason = text;
  Object.assign(results.report, { status: "failed", error: text, job: { file: text } });
  const page = String(solvePage(results, {}, []));
  expect(page).not.toContain("<blink");
  expect(page.match(/&#60;blink/g)).toHaveLength(6);
});

test("removes an earlier run's picture when there is nothing to put in its place", async () => {
  await writePictures(folder, sampleResults());
  expect(await writePictures(folder, { ...sampleResults(), snapshots: [] })).toEqual([]);
  expect(existsSync(join(folder, "fields.png"))).toBe(false);
  expect(pageText()).not.toContain("fields.png");
});

test("writes the page and warns when the drawing library cannot load", async () => {
  const warnings = await writeReport(folder, {
    sketches: () => Promise.reject(new Error("no binary for this platform")),
    page: (figures, notes) => solvePage(sampleResults(), figures, notes),
  });
  expect(warnings).toEqual([expect.stringContaining("no binary for this platform")]);
  expect(pageText()).toContain(warnings[0]);
  expect(pageText()).toContain("Converged.");
});

test("keeps the other pictures when one cannot be drawn", async () => {
  const results = sampleResults();
  results.snapshots[0].frequency = 99;
  expect(await writePictures(folder, results)).toEqual([expect.stringContaining("fields.png")]);
  expect(existsSync(join(folder, "model.png"))).toBe(true);
});
