// Plane waves on a Luneburg lens in open space, which focuses each on its far rim.
// Usage: node examples/scattering.js [FOLDER]
import { spawnSync } from "node:child_process";
import { mkdirSync, writeFileSync } from "node:fs";
import { join, relative } from "node:path";
import { fileURLToPath } from "node:url";

const [nodes, spacing, radius, background] = [201, 0.01, 0.7, 343];
const corner = (-spacing * (nodes - 1)) / 2;

/** The lens has the squared index 2 − (r/radius)². */
const velocity = (x, z) => background / Math.sqrt(Math.max(1, 2 - (x * x + z * z) / radius ** 2));

const job = `equation: lippmann-schwinger
model:
  shape: [${nodes}, ${nodes}]
  spacing: ${spacing}
  origin: [${corner}, ${corner}]
  velocity: velocity.bin # raw float32 in m/s, z fastest
  background: ${background} # everywhere outside the model
frequencies: [1500, 3000] # Hz
grid: model
sources: { planeWaves: 6 } # every 60°, the first along x
receivers: { from: [-2, 0], to: [2, 0], count: 401 } # through the lens and beyond the model
output: { directory: results, farField: 720 }
`;

const folder = relative(".", process.argv[2] ?? "out/scattering");
const jobFile = join(folder, "lens.yaml");
const model = new Float32Array(nodes * nodes).map((_, node) =>
  velocity(corner + Math.floor(node / nodes) * spacing, corner + (node % nodes) * spacing),
);
mkdirSync(folder || ".", { recursive: true });
writeFileSync(join(folder, "velocity.bin"), model);
writeFileSync(jobFile, job);

console.log(`Wrote a model and ${jobFile}. Running: wavesweep solve ${jobFile}\n`);
const cli = fileURLToPath(new URL("../dist/cli.js", import.meta.url));
const { status } = spawnSync(process.execPath, [cli, "solve", jobFile], { stdio: "inherit" });
if (status !== 0) process.exit(status ?? 1);

console.log(`
Open ${join(folder, "results", "report.html")} to see the fields and the polar plots. Beside it:
  data.npy        the scattered field, complex [frequency, source, receiver]
  far-field.npy   complex [frequency, source, direction]`);
