// Makes a cell with a nucleus and two droplets, computes what a microscope sees of it as it turns,
// and recovers its refractive index. Usage: node examples/diffraction.js [FOLDER]
import { spawnSync } from "node:child_process";
import { mkdirSync, writeFileSync } from "node:fs";
import { join, relative } from "node:path";
import { fileURLToPath } from "node:url";

/** The index at a place given in µm. */
function cell(x, z) {
  if (Math.hypot(x + 2.2, z - 1.2) < 0.45 || Math.hypot(x + 1.2, z + 2) < 0.3) return 1.42;
  if (Math.hypot((x - 0.9) / 1.7, (z - 0.2) / 1.3) < 1) return 1.355;
  return Math.hypot(x / 3.8, z / 3.2) < 1 ? 1.375 : 1.335;
}

/** Raw float32 on a square of 9.6 µm about the origin, z fastest. */
const tabulate = (nodes) =>
  new Float32Array(nodes * nodes).map((_, node) =>
    cell(...[Math.floor(node / nodes), node % nodes].map((i) => 9.6 * ((i + 0.5) / nodes - 0.5))),
  );

const microscope = `problem: diffraction
wavelength: 6.33e-7 # in vacuum, in metres
camera:
  pixel: 1.0e-7 # at the sample
  shape: [96]
  rotation: { from: 0, to: 348, count: 30 } # degrees
`;

const files = {
  "fine.bin": tabulate(128),
  "true.bin": tabulate(96),
  "data.yaml": `# Makes the images that stand in for a measurement, by solving the wave equation.
${microscope}model: { shape: [128, 128], spacing: 7.5e-8, backgroundIndex: 1.335 }
forward: lippmann-schwinger
simulate: { index: fine.bin, noise: 0.02 }
output: { directory: data, pictures: false }
`,
  "job.yaml": `# Fits an index to those images, by beam propagation from a Rytov start.
${microscope}model: { backgroundIndex: 1.335 } # one node to a pixel
observed: data/data.npy
inversion:
  iterations: 30
  batch: 5 # views in each iteration
  trueModel: true.bin # only for the report
output: { directory: results }
`,
};

const folder = relative(".", process.argv[2] ?? "out/diffraction");
mkdirSync(folder || ".", { recursive: true });
for (const [name, content] of Object.entries(files)) writeFileSync(join(folder, name), content);

const cli = fileURLToPath(new URL("../dist/cli.js", import.meta.url));
for (const [command, job] of Object.entries({ solve: "data.yaml", invert: "job.yaml" })) {
  console.log(`Running: wavesweep ${command} ${join(folder, job)}`);
  const run = spawnSync(process.execPath, [cli, command, join(folder, job)], { stdio: "inherit" });
  if (run.status !== 0) process.exit(run.status ?? 1);
}

console.log(`
Open ${join(folder, "results", "report.html")} to see the image and the fit. Beside it:
  model.npy       the refractive index, [x, z]
  predicted.npy   its images u/u_in, complex [view, x]`);
