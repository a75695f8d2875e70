// A crystal of slow rods with one row left out, which guides waves in the crystal's band gap.
// Usage: node examples/periodic.js [FOLDER]
import { spawnSync } from "node:child_process";
import { mkdirSync, writeFileSync } from "node:fs";
import { join, relative } from "node:path";
import { fileURLToPath } from "node:url";

// Rods of radius 0.2 m, a metre apart, in a cell of 10 × 10 m.
const nodes = 128;
function velocity(x, z) {
  const distance = Math.hypot(x - Math.round(x), z - Math.round(z));
  const rod = Math.round(z) === 5 ? 0 : 1 / (1 + Math.exp((distance - 0.2) / 0.02));
  return 1500 / Math.sqrt(1 + 10 * rod);
}

const job = `equation: periodic
model:
  shape: [${nodes}, ${nodes}]
  spacing: ${10 / nodes} # the period is shape × spacing
  velocity: velocity.bin # raw float32 in m/s, z fastest
  q: 200
frequencies: [330, 540] # below the band gap, and in it
sources: [[2, 5]]
receivers: { from: [6.5, 0], to: [6.5, 10], count: 161 } # across the guide
output: { directory: results }
`;

const folder = relative(".", process.argv[2] ?? "out/periodic");
const jobFile = join(folder, "crystal.yaml");
const model = new Float32Array(nodes * nodes).map((_, node) =>
  velocity((10 * Math.floor(node / nodes)) / nodes, (10 * (node % nodes)) / nodes),
);
mkdirSync(folder || ".", { recursive: true });
writeFileSync(join(folder, "velocity.bin"), model);
writeFileSync(jobFile, job);

console.log(`Wrote a model and ${jobFile}. Running: wavesweep solve ${jobFile}\n`);
const cli = fileURLToPath(new URL("../dist/cli.js", import.meta.url));
const { status } = spawnSync(process.execPath, [cli, "solve", jobFile], { stdio: "inherit" });
if (status !== 0) process.exit(status ?? 1);
console.log(`\nOpen ${join(folder, "results", "report.html")} to see the fields.`);
