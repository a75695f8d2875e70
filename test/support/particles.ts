// Objects made of Gaussians, whose images are known exactly. Points are [x, y, z] in pixels.
import { join } from "node:path";
import { seededRandom } from "../../src/core/random.js";
import { writeAtomically } from "../../src/formats/atomic.js";
import { writeMrc } from "../../src/formats/mrc.js";
import { dot, norm, plus } from "../../src/inverse/vectors.js";
import { fft, signedIndex } from "../../src/linalg/fft.js";

const { cos, sin, PI } = Math;

/** Without any symmetry, so that a mirrored or transposed map shows. */
export const fourGaussians = [
  { at: [0, 0, 0], sigma: 4 },
  { at: [7, 0, 0], sigma: 2 },
  { at: [0, 8, 2], sigma: 1.5 },
  { at: [-4, -3, 7], sigma: 2.5 },
];

export const relativeError = (a, b) => norm(plus(a, -1, b)) / norm(b);
export const decibels = (a, b) => -20 * Math.log10(relativeError(a, b));

export function correlation(a, b) {
  const [p, q] = [a, b].map((values) => {
    const mean = values.reduce((sum, value) => sum + value) / values.length;
    return values.map((value) => value - mean);
  });
  return dot(p, q) / (norm(p) * norm(q));
}

export function gaussianNoise(seed) {
  const random = seededRandom(seed);
  return () => Math.sqrt(-2 * Math.log(1 - random())) * cos(2 * PI * random());
}

/** The indices within six deviations of `middle`, and the Gaussian's value at each. */
function bell(side, middle, sigma) {
  const first = Math.max(0, Math.ceil(middle - 6 * sigma));
  const length = Math.max(0, Math.min(side, Math.floor(middle + 6 * sigma) + 1) - first);
  const values = new Float64Array(length);
  for (let i = 0; i < length; i++)
    values[i] = Math.exp(-((first + i - middle) ** 2) / (2 * sigma ** 2));
  return { first, values };
}

function addBells(out, start, side, rows, columns, factor) {
  for (let j = 0; j < rows.values.length; j++)
    for (
      let i = 0, at = start + (rows.first + j) * side + columns.first;
      i < columns.values.length;
      i++
    )
      out[at + i] += factor * rows.values[j] * columns.values[i];
}

/** [z, y, x], about index ⌊side/2⌋. */
export function mapOf(gaussians, side, spacing = 1) {
  const map = new Float64Array(side ** 3);
  for (const { at, sigma, height = 1 } of gaussians) {
    const [x, y, z] = at.map((place) => bell(side, (side >> 1) + place / spacing, sigma / spacing));
    z.values.forEach((value, k) =>
      addBells(map, (z.first + k) * side * side, side, y, x, height * value),
    );
  }
  return map;
}

/** Rows x and y of RELION's matrix, written out. */
export function eulerRows([a, b, c]) {
  return [
    [
      cos(c) * cos(b) * cos(a) - sin(c) * sin(a),
      cos(c) * cos(b) * sin(a) + sin(c) * cos(a),
      -cos(c) * sin(b),
    ],
    [
      -sin(c) * cos(b) * cos(a) - cos(c) * sin(a),
      -sin(c) * cos(b) * sin(a) + cos(c) * cos(a),
      sin(c) * sin(b),
    ],
  ];
}

/** [y, x], where the centre lands at the index `origin` = [y, x]. */
export function imageOf(gaussians, side, angles, origin) {
  const image = new Float64Array(side * side);
  const [across, down] = eulerRows(angles);
  for (const { at, sigma, height = 1 } of gaussians) {
    const [rows, columns] = [down, across].map((row, axis) =>
      bell(side, origin[axis] + dot(row, at), sigma),
    );
    addBells(image, 0, side, rows, columns, height * sigma * Math.sqrt(2 * PI));
  }
  return image;
}

/** At 300 kV, with Cs = 2.7 mm and Q = 0.1. Frequencies are in 1/Å. */
export function referenceCtf({ u, v, angle }, fy, fx) {
  const [wavelength, f2] = [0.0196876, fx * fx + fy * fy];
  const defocus = (u + v) / 2 + ((u - v) / 2) * cos(2 * (Math.atan2(fy, fx) - angle));
  return sin(
    PI * wavelength * defocus * f2 - (PI / 2) * 2.7e7 * wavelength ** 3 * f2 * f2 + Math.asin(0.1),
  );
}

/** Multiplies the spectrum by `gain(fy, fx)`, in cycles per pixel. */
export function filtered(image, side, gain) {
  const z = new Float64Array(2 * image.length);
  fft([side, side], image, z, { real: true });
  const f = (i) => signedIndex(i, side) / side;
  for (let at = 0; at < image.length; at++) {
    const factor = gain(f(Math.floor(at / side)), f(at % side));
    z[2 * at] *= factor;
    z[2 * at + 1] *= factor;
  }
  fft([side, side], z, z, { inverse: true });
  return image.map((_, at) => z[2 * at]);
}

export function randomPoses(count, seed, shift = 0) {
  const random = seededRandom(seed);
  return Array.from({ length: count }, () => ({
    angles: [2 * PI * random(), Math.acos(2 * random() - 1), 2 * PI * random()],
    shift: [shift * (2 * random() - 1), shift * (2 * random() - 1)],
    defocus: { u: 10000 + 15000 * random(), v: 10000 + 15000 * random(), angle: PI * random() },
  }));
}

/** A STAR file of RELION 3.1. Shifts are [y, x] in pixels. */
export function starOf(poses, { side, pixel, stack = "", ctf = true }) {
  const degrees = (radians) => (radians * 180) / PI;
  const loop = (labels, rows) =>
    `loop_\n${labels.map((label, at) => `_rln${label} #${at + 1}\n`).join("")}${rows.map((row) => `${row.join(" ")}\n`).join("")}`;
  const labels = [
    "OpticsGroup",
    "AngleRot",
    "AngleTilt",
    "AnglePsi",
    "OriginYAngst",
    "OriginXAngst",
  ];
  if (ctf) labels.push("DefocusU", "DefocusV", "DefocusAngle");
  if (stack) labels.push("ImageName");
  const rows = poses.map(({ angles, shift, defocus }, at) => [
    ...[1, ...angles.map(degrees), ...shift.map((pixels) => pixels * pixel)],
    ...(ctf ? [defocus.u, defocus.v, degrees(defocus.angle)] : []),
    ...(stack ? [`${at + 1}@${stack}`] : []),
  ]);
  const optics = [
    "OpticsGroup",
    "OpticsGroupName",
    "Voltage",
    "SphericalAberration",
    "AmplitudeContrast",
    "ImagePixelSize",
    "ImageSize",
    "ImageDimensionality",
  ];
  return `# version 30001\n\ndata_optics\n\n${loop(optics, [[1, "one", 300, 2.7, 0.1, pixel, side, 2]])}\n# version 30001\n\ndata_particles\n\n${loop(labels, rows)}`;
}

/** Writes NAME.star and NAME.mrcs, and returns the STAR file's path. */
export async function writeParticles(folder, name, gaussians, poses, options) {
  const { side, pixel, noise = 0, ctf = true, change = (gain) => gain, stated = poses } = options;
  const [values, random] = [new Float32Array(poses.length * side * side), gaussianNoise(7)];
  poses.forEach(({ angles, shift, defocus }, at) => {
    let image = imageOf(
      gaussians,
      side,
      angles,
      shift.map((t) => Math.ceil(side / 2) - t),
    );
    if (ctf)
      image = filtered(image, side, (fy, fx) =>
        change(referenceCtf(defocus, fy / pixel, fx / pixel)),
      );
    values.set(noise ? image.map((value) => value + noise * random()) : image, at * side * side);
  });
  await writeMrc(join(folder, `${name}.mrcs`), { shape: [poses.length, side, side], values });
  await writeAtomically(
    join(folder, `${name}.star`),
    starOf(stated, { side, pixel, ctf, stack: `${name}.mrcs` }),
  );
  return join(folder, `${name}.star`);
}
