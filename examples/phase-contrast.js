// Makes a differential phase sinogram of tubes in a holder from only 36 views, and reconstructs it with
// the command: by filtered back-projection, and then by the default method.
// Usage: node examples/phase-contrast.js [FOLDER]
import { spawnSync } from "node:child_process";
import { mkdirSync, readFileSync, writeFileSync } from "node:fs";
import { join, relative } from "node:path";
import { fileURLToPath } from "node:url";

const [size, views, centre] = [160, 36, 81.25];

/** x, z, radius and the step in the refractive index's decrement, in pixels from the axis. */
const discs = [
  [0, 0, 70, 4e-7],
  [3, -4, 11, 2e-7],
  ...[6e-7, -2.5e-7, 3e-7, 8e-7, -1.5e-7, 4.5e-7].map((step, at) => [
    42 * Math.cos(1.05 * at),
    42 * Math.sin(1.05 * at),
    17 - 2 * at,
    step,
  ]),
];
const sum = (term) => discs.reduce((total, disc) => total + term(...disc), 0);

let seed = 1;
const uniform = () => (seed = (seed * 48271) % 2147483647) / 2147483647;

const truth = new Float32Array(size * size).map((_, at) => {
  const [x, z] = [Math.floor(at / size), at % size].map((index) => index - (size - 1) / 2);
  return sum((a, b, radius, step) => (Math.hypot(x - a, z - b) < radius ? step : 0));
});
// A pixel measures the mean angle of refraction across its width.
const sinogram = new Float32Array(views * size).map((_, at) => {
  const angle = (Math.PI * Math.floor(at / size)) / views;
  const projection = (u) =>
    sum((a, b, radius, step) => {
      const off = u - centre - a * Math.cos(angle) - b * Math.sin(angle);
      return 2 * step * Math.sqrt(Math.max(0, radius ** 2 - off ** 2));
    });
  return projection((at % size) + 0.5) - projection((at % size) - 0.5) + 4e-7 * (uniform() - 0.5);
});

const job = (inversion, directory) => `# One slice of a grating interferometer's scan.
problem: phase-contrast
observed: { file: sinogram.bin, shape: [${views}, ${size}], axes: [angle, column] } # raw float32
angles: { span: 180 } # evenly over half a turn
centre: ${centre} # the column of the rotation axis
pixelSize: 5.0e-5 # metres
inversion:
  ${inversion}
  trueModel: { file: truth.bin, shape: [${size}, ${size}] } # only for the report
output: { directory: ${directory} }
`;

const folder = relative(".", process.argv[2] ?? "out/phase-contrast");
const cli = fileURLToPath(new URL("../dist/cli.js", import.meta.url));
mkdirSync(folder || ".", { recursive: true });
writeFileSync(join(folder, "sinogram.bin"), sinogram);
writeFileSync(join(folder, "truth.bin"), truth);

for (const [name, inversion, directory] of [
  ["back-projection", "method: back-projection", "back-projected"],
  ["phase-contrast", "positive: true", "results"],
]) {
  const file = join(folder, `${name}.yaml`);
  writeFileSync(file, job(inversion, directory));
  console.log(`Running: wavesweep invert ${file}`);
  const { status } = spawnSync(process.execPath, [cli, "invert", file], { stdio: "inherit" });
  if (status !== 0) process.exit(status ?? 1);
  const { method, snrDb } = JSON.parse(
    readFileSync(join(folder, directory, "report.json")),
  ).inversion;
  console.log(`${method}: ${snrDb.toFixed(1)} dB\n`);
}
console.log(`Open ${join(folder, "results", "report.html")} to see the slice and the data fit.`);
