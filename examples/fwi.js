// Makes a model with a gas pocket and a fast block, computes its data, and inverts them from a
// start that knows of neither. Usage: node examples/fwi.js [FOLDER]
import { spawnSync } from "node:child_process";
import { mkdirSync, writeFileSync } from "node:fs";
import { join, relative } from "node:path";
import { fileURLToPath } from "node:url";

const [nx, nz, spacing] = [201, 71, 20];

/** Velocities in m/s, at a place given in km: water, over sediments that get faster with depth. */
const smooth = (x, z) => (z < 0.19 ? 1500 : 1600 + 1100 * z);

function actual(x, z) {
  if (z < 0.19) return 1500;
  if (Math.hypot((x - 1.3) / 0.3, (z - 0.55) / 0.09) < 1) return smooth(x, z) - 400;
  if (Math.abs(x - 2.7) < 0.35 && Math.abs(z - 0.75) < 0.12) return smooth(x, z) + 500;
  const folded = z + 0.05 * Math.sin(2 * x) - (x > 1.8 + 0.4 * z ? 0.06 : 0);
  return smooth(x, z) + 120 * Math.tanh(3 * Math.sin(20 * folded));
}

const setting = (velocity) => `model:
  shape: [${nx}, ${nz}] # nodes along x and z
  spacing: ${spacing}
  velocity: ${velocity} # raw float32 in m/s, z fastest
frequencies: [2, 3, 4.5, 7, 10] # Hz
sources: { from: [100, 30], to: [3900, 30], count: 16 }
receivers: { from: [20, 30], to: [3980, 30], count: 100 }
`;

const files = {
  "true.bin": tabulate(actual),
  "start.bin": tabulate(smooth),
  "data.yaml": `# Makes the data that stand in for a survey.
${setting("true.bin")}output: { directory: data, pictures: false }
`,
  "job.yaml": `# Fits a model to those data, one frequency after another.
problem: fwi
${setting("start.bin")}observed: data/data.npy
inversion:
  iterations: 10 # for each frequency
  bounds: [1400, 3600] # m/s
  fixedAbove: 190 # the water is known
  layered: false # the pocket and the block are not strata
  trueModel: true.bin # only for the report
output: { directory: results }
`,
};

function tabulate(velocity) {
  return new Float32Array(nx * nz).map((_, node) =>
    velocity((Math.floor(node / nz) * spacing) / 1000, ((node % nz) * spacing) / 1000),
  );
}

const folder = relative(".", process.argv[2] ?? "out/fwi");
mkdirSync(folder || ".", { recursive: true });
for (const [name, content] of Object.entries(files)) writeFileSync(join(folder, name), content);

const cli = fileURLToPath(new URL("../dist/cli.js", import.meta.url));
for (const words of [
  ["solve", join(folder, "data.yaml")],
  ["invert", join(folder, "job.yaml")],
]) {
  console.log(`Running: wavesweep ${words.join(" ")}`);
  const { status } = spawnSync(process.execPath, [cli, ...words], { stdio: "inherit" });
  if (status !== 0) process.exit(status ?? 1);
}

console.log(`
Open ${join(folder, "results", "report.html")} to see the models and the fit. Beside it:
  model.npy       the velocity found, [x, z]
  predicted.npy   its data, complex [frequency, source, receiver]`);
