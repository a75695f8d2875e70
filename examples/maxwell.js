// A dielectric ball that focuses the field of a dipole at 10 GHz, solved with the command.
// Usage, after `npm run build`: node examples/maxwell.js [FOLDER]
import { execFileSync } from "node:child_process";
import { mkdirSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { fileURLToPath } from "node:url";

const [nx, ny, nz] = [51, 21, 21];
const job = `equation: maxwell
model:
  shape: [${nx}, ${ny}, ${nz}]
  spacing: 0.002 # metres; a wavelength in air is 0.03
  permittivity: ball.bin # relative; raw float32, z fastest
frequencies: [1.0e+10]
sources: { points: [[0.01, 0.02, 0.02]], moment: [0, 0, 1.0e-3] } # A·m
receivers: { from: [0.02, 0.02, 0.02], to: [0.1, 0.02, 0.02], count: 81 }
grid: { pointsPerWavelength: 8 }
solver: { tolerance: 1.0e-4 }
output: { directory: results }
`;
const permittivity = new Float32Array(nx * ny * nz).map((_, node) => {
  const [x, y, z] = [Math.floor(node / (ny * nz)), Math.floor(node / nz) % ny, node % nz];
  return Math.hypot(x - 25, y - 10, z - 10) < 8.5 ? 2.2 : 1;
});

const folder = process.argv[2] ?? join("out", "maxwell");
mkdirSync(folder, { recursive: true });
writeFileSync(join(folder, "ball.bin"), permittivity);
writeFileSync(join(folder, "ball.yaml"), job);
const cli = fileURLToPath(new URL("../dist/cli.js", import.meta.url));
execFileSync(process.execPath, [cli, "solve", join(folder, "ball.yaml")], { stdio: "inherit" });
console.log(`Open ${join(folder, "results", "report.html")} to see E and H.`);
