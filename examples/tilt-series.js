// Makes a noisy tilt series of vesicles and particles, and reconstructs it with the command.
// Usage: node examples/tilt-series.js [FOLDER]
import { spawnSync } from "node:child_process";
import { mkdirSync, writeFileSync } from "node:fs";
import { join, relative } from "node:path";
import { fileURLToPath } from "node:url";

const [nx, ny, nz] = [96, 64, 48];
const tilts = Array.from({ length: 41 }, (_, view) => -60 + 3 * view);

/** x, y, z, radius and density, in pixels from the middle. A vesicle is a ball less a smaller one. */
const balls = [
  [-16, 0, 0, 19, 1],
  [-16, 0, 0, 15, -0.8],
  [-19, 3, 2, 5, 1],
  [23, -10, 4, 13, 1],
  [23, -10, 4, 10, -0.8],
  [15, 18, -1, 5, 1.5],
  [31, 14, 1, 4, 1.5],
  [6, -2, -13, 4, 1.5],
];

/** An array of this shape, from a function of the offsets from its middle. */
function array([na, nb, nc], value) {
  return new Float32Array(na * nb * nc).map((_, at) =>
    value(
      Math.floor(at / nc / nb) - (na - 1) / 2,
      (Math.floor(at / nc) % nb) - (nb - 1) / 2,
      (at % nc) - (nc - 1) / 2,
    ),
  );
}
const sum = (term) => balls.reduce((total, ball) => total + term(...ball), 0);

let seed = 1;
const uniform = () => (seed = (seed * 48271) % 2147483647) / 2147483647;
const noise = () => Math.sqrt(-2 * Math.log(uniform())) * Math.cos(2 * Math.PI * uniform());

const truth = array([nx, ny, nz], (x, y, z) =>
  sum((a, b, c, radius, density) => (Math.hypot(x - a, y - b, z - c) < radius ? density : 0)),
);
const images = array([tilts.length, ny, nx], (view, y, u) => {
  const angle = (tilts[view + (tilts.length - 1) / 2] * Math.PI) / 180;
  const chord = (a, b, c, radius, density) => {
    const off = Math.hypot(u - a * Math.cos(angle) - c * Math.sin(angle), y - b);
    return 2 * density * Math.sqrt(Math.max(0, radius ** 2 - off ** 2));
  };
  return sum(chord) + 3 * noise();
});

const job = `# A tilt series about the images' y axis.
problem: tilt-series
observed: stack.mrc # one image for each tilt
angles: stack.tlt # degrees, one to a line
pixelAngstroms: 10 # or else from the stack's header
model: { thickness: ${nz} } # pixels along the beam
inversion:
  positive: true
  trueModel: { file: truth.bin, shape: [${nx}, ${ny}, ${nz}] } # only for the report
output: { directory: results }
`;

const folder = relative(".", process.argv[2] ?? "out/tilt-series");
const path = (name) => join(folder, name);
const cli = fileURLToPath(new URL("../dist/cli.js", import.meta.url));
function wavesweep(...words) {
  console.log(`Running: wavesweep ${words.join(" ")}`);
  const { status } = spawnSync(process.execPath, [cli, ...words], { stdio: "inherit" });
  if (status !== 0) process.exit(status ?? 1);
}

mkdirSync(folder || ".", { recursive: true });
writeFileSync(path("stack.bin"), images);
writeFileSync(path("truth.bin"), truth);
writeFileSync(path("stack.tlt"), tilts.map((angle) => `${angle.toFixed(2)}\n`).join(""));
writeFileSync(path("tilt-series.yaml"), job);
wavesweep(
  "convert",
  path("stack.bin"),
  path("stack.mrc"),
  "--shape",
  `${nx},${ny},${tilts.length}`,
  "--axes",
  "zyx",
);
wavesweep("invert", path("tilt-series.yaml"));

console.log(`
Open ${join(folder, "results", "report.html")} to see sections and the data fit. The volume is beside it, as
model.mrc and model.npy.`);
