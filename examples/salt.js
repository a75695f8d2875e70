// `npm start`: makes a model of a salt body in layered sediments, and solves it with the command.
// Usage: node examples/salt.js [FOLDER]
import { spawnSync } from "node:child_process";
import { mkdirSync, writeFileSync } from "node:fs";
import { join, relative } from "node:path";
import { fileURLToPath } from "node:url";

const [nx, nz, spacing] = [801, 301, 10];

/** The velocity in m/s, at a place given in km. */
function velocity(x, z) {
  const seabed = 0.3 + 0.03 * Math.sin(0.9 * x);
  if (z < seabed) return 1500;
  const [across, down] = [(x - 4.3) / 1.5, (z - 1.45) / 0.5];
  const angle = Math.atan2(down, across);
  const canopy =
    Math.hypot(across, down) < 1 + 0.12 * Math.sin(3 * angle) + 0.05 * Math.cos(7 * angle);
  const stem = z > 1.45 && Math.abs(x - 4.5 + 0.2 * (z - 2)) < 0.28 + 0.7 * (z - 2.2) ** 2;
  if (canopy || stem) return 4500;
  // The layers dip, and the salt has pushed them up.
  const uplift = 0.35 * Math.exp(-(((x - 4.4) / 1.7) ** 2)) * Math.min(1, z - seabed);
  const layer = Math.floor((z + uplift - 0.025 * x) / 0.22);
  return 1750 + 140 * layer + 110 * Math.sin(2.4 * layer);
}

const job = `# A salt body in layered sediments. Lengths are in metres, and depth increases downward.
model:
  shape: [${nx}, ${nz}] # nodes along x and z
  spacing: ${spacing}
  velocity: velocity.bin # raw float32 in m/s, z fastest
frequencies: [5, 12, 25] # Hz
sources: { from: [3000, 20], to: [6500, 20], count: 8 }
receivers: { from: [50, 30], to: [7950, 30], count: 396 }
output: { directory: results, wavefields: true }
`;

const folder = relative(".", process.argv[2] ?? "out/salt");
const jobFile = join(folder, "salt.yaml");
const model = new Float32Array(nx * nz).map((_, node) =>
  velocity((Math.floor(node / nz) * spacing) / 1000, ((node % nz) * spacing) / 1000),
);
mkdirSync(folder || ".", { recursive: true });
writeFileSync(join(folder, "velocity.bin"), model);
writeFileSync(jobFile, job);

console.log(`Wrote a model and ${jobFile}. Running: wavesweep solve ${jobFile}\n`);
const cli = fileURLToPath(new URL("../dist/cli.js", import.meta.url));
const { status } = spawnSync(process.execPath, [cli, "solve", jobFile], { stdio: "inherit" });
if (status !== 0) process.exit(status ?? 1);

console.log(`
Open ${join(folder, "results", "report.html")} to see the model, the fields and the data. Beside it:
  data.npy          complex [frequency, source, receiver]
  wavefield-F.npy   complex [source, x, z] for frequency number F

To go on, copy ${jobFile}, edit the copy, and run: npx wavesweep solve COPY`);
