// Makes 400 noisy cryo-EM images of a threefold bundle of helices, with their STAR file, and
// reconstructs it. Usage: node examples/particles.js [FOLDER]
import { spawnSync } from "node:child_process";
import { mkdirSync, rmSync, writeFileSync } from "node:fs";
import { join, relative } from "node:path";
import { fileURLToPath } from "node:url";
import FFT from "fft.js";

const { PI, cos, sin, exp, sqrt } = Math;
const [side, pixel, count, noise] = [64, 2.5, 400, 7];
let seed = 1;
const random = () => (seed = (48271 * seed) % 2147483647) / 2147483647;

// Gaussian beads at [x, y, z], in pixels from the centre: three coils, each wound about a slanted rod.
const sigma = 1.1;
const beads = [0, 1, 2].flatMap((copy) =>
  Array.from({ length: 50 }, (_, at) => {
    const [around, radius] = [(2 * PI * copy) / 3 + 0.025 * at, 11 + 4 * cos(0.45 * at)];
    return [radius * cos(around), radius * sin(around), 0.7 * (at - 25) + 2 * sin(0.45 * at)];
  }),
);

/** Calls `visit` with each index near a place, and the Gaussian's value there. */
function near(place, visit) {
  for (let i = Math.ceil(place - 4.5); i < place + 4.5; i++)
    visit(i + side / 2, exp(-((i - place) ** 2) / (2 * sigma ** 2)));
}

const truth = new Float32Array(side ** 3);
for (const [x, y, z] of beads)
  near(z, (k, a) =>
    near(y, (j, b) => near(x, (i, c) => (truth[(k * side + j) * side + i] += a * b * c))),
  );

/** The rows of a complex image are transformed and become columns, so twice is a 2D transform. */
const fft = new FFT(side);
function pass(image, direction) {
  const [out, row] = [new Float64Array(image.length), fft.createComplexArray()];
  for (let j = 0; j < side; j++) {
    fft[direction](row, image.subarray(2 * j * side, 2 * (j + 1) * side));
    for (let at = 0; at < 2 * side; at++) out[2 * ((at >> 1) * side + j) + (at & 1)] = row[at];
  }
  return out;
}

/** At 300 kV, with a spherical aberration of 2.7 mm and an amplitude contrast of 0.1. */
function throughMicroscope(image, defocus) {
  const spectrum = pass(pass(image, "transform"), "transform");
  const frequency = (i) => (((i + side / 2) % side) - side / 2) / (side * pixel);
  for (let at = 0; at < side * side; at++) {
    const f2 = frequency(Math.floor(at / side)) ** 2 + frequency(at % side) ** 2;
    const ctf = sin(PI * 0.019688 * f2 * (defocus - 1.35e7 * 0.019688 ** 2 * f2) + Math.asin(0.1));
    spectrum[2 * at] *= ctf;
    spectrum[2 * at + 1] *= ctf;
  }
  return pass(pass(spectrum, "inverseTransform"), "inverseTransform");
}

const images = new Float32Array(count * side * side);
const rows = Array.from({ length: count }, (_, index) => {
  const angles = [2 * PI * random(), Math.acos(2 * random() - 1), 2 * PI * random()];
  const [shiftX, shiftY, defocus] = [4 * random() - 2, 4 * random() - 2, 6000 + 10000 * random()];
  const turn = (p, q, angle) => [p * cos(angle) + q * sin(angle), q * cos(angle) - p * sin(angle)];
  const image = new Float64Array(2 * side * side);
  for (const [x0, y0, z] of beads) {
    const [x1, y1] = turn(x0, y0, angles[0]);
    const [x, y] = turn(turn(x1, z, -angles[1])[0], y1, angles[2]);
    near(y - shiftY, (j, b) => near(x - shiftX, (i, c) => (image[2 * (j * side + i)] += b * c)));
  }
  const seen = throughMicroscope(image, defocus);
  for (let at = 0; at < side * side; at++) {
    const gaussian = sqrt(-2 * Math.log(random())) * cos(2 * PI * random());
    images[index * side * side + at] = sigma * sqrt(2 * PI) * seen[2 * at] + noise * gaussian;
  }
  const numbers = [...angles.map((a) => (180 * a) / PI), shiftX * pixel, shiftY * pixel, defocus];
  return `${index + 1}@particles.mrcs 1 ${numbers.map((value) => value.toFixed(3)).join(" ")}\n`;
});

const loop = (labels) => `loop_\n${labels.replace(/(\w+)\s*/g, "_rln$1\n")}`;
const files = {
  "images.bin": images,
  "true.bin": truth,
  "particles.star": `data_optics
${loop("OpticsGroup ImagePixelSize Voltage SphericalAberration AmplitudeContrast")}1 ${pixel} 300 2.7 0.1

data_particles
${loop("ImageName OpticsGroup AngleRot AngleTilt AnglePsi OriginXAngst OriginYAngst DefocusU")}${rows.join("")}`,
  "job.yaml": `# Reconstructs a map from particles whose orientations and CTFs are known.
problem: particles
observed: particles.star
symmetry: C3
inversion:
  trueModel: true.mrc # only for the report
output: { directory: results }
`,
};

const folder = relative(".", process.argv[2] ?? "out/particles");
const at = (name) => join(folder, name);
mkdirSync(folder || ".", { recursive: true });
for (const [name, content] of Object.entries(files)) writeFileSync(at(name), content);

const cli = fileURLToPath(new URL("../dist/cli.js", import.meta.url));
const grid = (sections) => [
  "--shape",
  `${side},${side},${sections}`,
  "--axes",
  "zyx",
  "--spacing",
  `${pixel}e-10`,
];
for (const words of [
  ["convert", at("images.bin"), at("particles.mrcs"), ...grid(count)],
  ["convert", at("true.bin"), at("true.mrc"), ...grid(side)],
  ["invert", at("job.yaml")],
]) {
  console.log(`Running: wavesweep ${words.join(" ")}`);
  const { status } = spawnSync(process.execPath, [cli, ...words], { stdio: "inherit" });
  if (status !== 0) process.exit(status ?? 1);
}
for (const name of ["images.bin", "true.bin"]) rmSync(at(name));

console.log(`
Open ${at(join("results", "report.html"))} to see the map and its resolution. Beside it:
  map.mrc                the map from all particles
  half1.mrc, half2.mrc   the maps from each half of them`);
