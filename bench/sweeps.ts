// `npm run bench:sweeps [-- growth | 2d | 3d]`: the recursive sweep's growth from 63³ to 127³
// unknowns, and every Helmholtz method on the same two models.
import { rmSync } from "node:fs";
import { join } from "node:path";
import { packagePath } from "../src/core/package.js";
import { formatBytes } from "../src/core/units.js";
import { faultedLayers, lens } from "../test/support/media.js";
import { writeJob, writeModel } from "./generated.js";
import { timeSolve } from "./whole-process.js";

const folder = packagePath("bench", ".work", "sweeps");
const line = (cells) => console.log(`| ${cells.join(" | ")} |`);
const heading = (cells) => [cells, cells.map(() => "---")].forEach(line);

async function measure(job, solver) {
  const { report, peakBytes } = timeSolve(
    await writeJob(folder, { ...job, pictures: false }, solver),
    join(folder, "out"),
  );
  const [{ iterations, unknowns }] = report.frequencies;
  const [setup, solve] = [report.phases.factor.seconds, report.phases.solve.seconds];
  return { unknowns, setup, solve, peakBytes, iterations: Math.max(...iterations) };
}

async function growth() {
  heading(["Unknowns", "Setup, s", "Solve, s", "Iterations", "Peak memory"]);
  const runs = [];
  for (const n of [63, 127]) {
    const medium = (shape, slowest) => lens(shape, 1.5 * slowest);
    const job = { shape: [n - 16, n - 16, n - 16], medium, sources: 1 };
    await writeModel(folder, job);
    const run = await measure(job, { method: "recursive-sweep" });
    line([
      `${n}³`,
      run.setup.toFixed(2),
      run.solve.toFixed(2),
      run.iterations,
      formatBytes(run.peakBytes),
    ]);
    runs.push(run);
  }
  const ratio = (key) => `× ${(runs[1][key] / runs[0][key]).toFixed(1)}`;
  line([ratio("unknowns"), ratio("setup"), ratio("solve"), "", ratio("peakBytes")]);
}

const METHODS = [
  ...["direct", "polarized-traces", "moving-pml", "recursive-sweep", "additive-sweep"],
  ...["double-sweep", "source-transfer", "single-layer", "schwarz", "l-sweeps", "multigrid"],
];

async function compare(shape, many) {
  const job = { shape, medium: faultedLayers };
  await writeModel(folder, job);
  heading(["Method", "Iterations", "Setup, s", "Solve, s", "Memory", `${many} sources, s in all`]);
  for (const method of METHODS) {
    const one = await measure({ ...job, sources: 1 }, { method });
    const all = await measure({ ...job, sources: many }, { method });
    const seconds = [one.setup, one.solve].map((time) => time.toFixed(2));
    line([
      `\`${method}\``,
      one.iterations,
      ...seconds,
      formatBytes(one.peakBytes),
      (all.setup + all.solve).toFixed(1),
    ]);
  }
}

const parts = {
  growth,
  "2d": () => compare([584, 184], 16),
  "3d": () => compare([48, 40, 24], 16),
};
const asked = process.argv.slice(2);
for (const name of asked.length > 0 ? asked : Object.keys(parts)) {
  if (!(name in parts))
    throw new Error(`Choose from ${Object.keys(parts).join(", ")}, not ${name}`);
  await parts[name]();
  console.log();
}
rmSync(folder, { recursive: true, force: true });
