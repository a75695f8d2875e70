// `npm run bench:planner`: how near `auto` comes to the best manual choice, and how well it predicts.
import { execFileSync } from "node:child_process";
import { join } from "node:path";
import { packagePath } from "../src/core/package.js";
import { formatBytes } from "../src/core/units.js";
import { faultedLayers, smoothRandom } from "../test/support/media.js";
import { writeJob, writeModel } from "./generated.js";
import { timeSolve } from "./whole-process.js";

const layers = (subdomains, more = {}) => ({
  method: "polarized-traces",
  precision: "single",
  subdomains,
  ...more,
});
const direct = (precision, more = {}) => ({ method: "direct", precision, ...more });

const jobs = [
  {
    name: "2D, 1 source",
    ...{ shape: [1200, 500], medium: faultedLayers, sources: 1 },
    manual: [direct("single"), direct("double"), layers(8)],
  },
  {
    name: "2D, 512 sources",
    ...{ shape: [1200, 400], medium: faultedLayers, sources: 512 },
    manual: [
      direct("single"),
      direct("double", { blockSize: 64 }),
      direct("double", { blockSize: 256 }),
    ],
  },
  {
    name: "2D, 32 wavefields",
    ...{ shape: [900, 400], medium: smoothRandom, sources: 32, wavefields: true },
    manual: [
      direct("single"),
      direct("double", { blockSize: 8 }),
      direct("double", { blockSize: 32 }),
    ],
  },
  {
    name: "2D, 6 frequencies, 2 workers",
    ...{
      shape: [700, 300],
      medium: faultedLayers,
      sources: 32,
      frequencies: 6,
      flags: ["--workers", "2"],
    },
    manual: [direct("single"), direct("double"), layers(2)],
  },
  {
    name: "3D, 1 source",
    ...{ shape: [50, 50, 50], medium: smoothRandom, sources: 1 },
    manual: [layers(4), layers(8), layers(11), layers(8, { pad: 3 })],
  },
  {
    name: "3D, 96 sources",
    ...{ shape: [44, 44, 20], medium: faultedLayers, sources: 96 },
    manual: [
      direct("single", { blockSize: 16 }),
      direct("single", { blockSize: 48 }),
      direct("double"),
      layers(4),
    ],
  },
  {
    name: "3D, 8 sources, within 1.2 GB",
    ...{ shape: [70, 36, 30], medium: faultedLayers, sources: 8, flags: ["--memory", "1.2GB"] },
    manual: [layers(8, { pad: 2 }), layers(12, { pad: 2 }), layers(12, { pad: 2, blockSize: 1 })],
  },
];

const folder = packagePath("bench", ".work", "planner");
const repeats = Number(process.argv[2] ?? 2);

async function measure(job, solver) {
  const path = await writeJob(folder, job, solver);
  const runs = Array.from({ length: repeats }, () =>
    timeSolve(path, join(folder, "out"), job.flags),
  );
  return runs.reduce((best, run) => (run.seconds < best.seconds ? run : best));
}

console.log(
  "| Job | `auto` chose | Time | ÷ best manual | Predicted ÷ measured time | Peak memory | Predicted ÷ measured |",
);
console.log("|---|---|---|---|---|---|---|");
for (const job of jobs) {
  await writeModel(folder, job);
  const words = [
    packagePath("dist", "cli.js"),
    "plan",
    await writeJob(folder, job),
    "--json",
    ...(job.flags ?? []),
  ];
  const plan = JSON.parse(execFileSync(process.execPath, words, { encoding: "utf8" }));
  const { seconds, report } = await measure(job, {});
  const manual = [];
  for (const solver of job.manual) manual.push((await measure(job, solver)).seconds);
  const [{ method, precision, subdomains }] = report.frequencies;
  const cells = [
    job.name,
    `${method}${subdomains > 1 ? ` × ${subdomains}` : ""}, ${precision}`,
    `${seconds.toFixed(2)} s`,
    (seconds / Math.min(...manual)).toFixed(2),
    (plan.seconds / seconds).toFixed(2),
    formatBytes(report.peakMemoryBytes),
    (plan.peakMemoryBytes / report.peakMemoryBytes).toFixed(2),
  ];
  console.log(`| ${cells.join(" | ")} |`);
}
