// `npm run bench:growth`: time and memory at ten times the sources, and at ten times the unknowns.
import { rmSync } from "node:fs";
import { join } from "node:path";
import { packagePath } from "../src/core/package.js";
import { formatBytes } from "../src/core/units.js";
import { faultedLayers, smoothRandom } from "../test/support/media.js";
import { writeJob, writeModel } from "./generated.js";
import { timeSolve } from "./whole-process.js";

const section = { shape: [1601, 401], medium: faultedLayers, receivers: 2048 };
const direct = { method: "direct", precision: "double" };
const pairs = [
  ["256 → 2,560 sources, 2D", {}, { ...section, sources: 256 }, { sources: 2560 }],
  [
    "32 → 320 wavefields, 2D",
    { blockSize: 16 },
    { ...section, sources: 32, wavefields: true },
    { sources: 320 },
  ],
  [
    "0.67 → 6.7 million unknowns, 2D, `direct`",
    direct,
    { ...section, sources: 16 },
    { shape: [5098, 1303] },
  ],
  [
    "0.18 → 1.8 million unknowns, 3D, `polarized-traces`",
    { method: "polarized-traces" },
    { shape: [40, 40, 40], medium: smoothRandom, sources: 1 },
    { shape: [105, 105, 105] },
  ],
];

const folder = packagePath("bench", ".work", "growth");
console.log("| Growth | Time | Ratio | Peak memory | Ratio |\n|---|---|---|---|---|");
for (const [name, solver, small, change] of pairs) {
  const runs = [];
  for (const job of [small, { ...small, ...change }]) {
    await writeModel(folder, job);
    runs.push(timeSolve(await writeJob(folder, job, solver), join(folder, "out")));
  }
  const [a, b] = runs;
  const time = `${a.seconds.toFixed(1)} → ${b.seconds.toFixed(1)} s | ${(b.seconds / a.seconds).toFixed(1)}`;
  const memory = `${formatBytes(a.peakBytes)} → ${formatBytes(b.peakBytes)} | ${(b.peakBytes / a.peakBytes).toFixed(2)}`;
  console.log(`| ${name} | ${time} | ${memory} |`);
}
rmSync(folder, { recursive: true });
