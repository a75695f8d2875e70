// Objects for diffraction tomography, and ways to run its jobs on the calling thread.
import { volume } from "../../src/core/box.js";
import { resolveDiffraction } from "../../src/jobs/diffraction/load.js";
import { inlineServices, reconstruct } from "../../src/jobs/imaging/inline.js";
import { loadKernels } from "../../src/kernels/index.js";

/** n on a grid about the origin, from its square averaged over `fine` points an axis in each cell. */
export function sampled(shape, spacing, indexAt, fine = 2) {
  const point = shape.map(() => 0);
  const parts = fine ** shape.length;
  return new Float64Array(volume(shape)).map((_, node) => {
    let sum = 0;
    for (let part = 0; part < parts; part++) {
      for (let axis = shape.length - 1, rest = node, within = part; axis >= 0; axis--) {
        const place = (rest % shape[axis]) + ((within % fine) + 0.5) / fine - shape[axis] / 2;
        point[axis] = place * spacing;
        [rest, within] = [Math.floor(rest / shape[axis]), Math.floor(within / fine)];
      }
      sum += indexAt(point) ** 2;
    }
    return Math.sqrt(sum / parts);
  });
}

/** Balls as [centre, radius, index], the later ones on top. */
export const balls = (background, list) => (point) =>
  list.findLast(([centre, radius]) => {
    let squared = 0;
    for (let axis = 0; axis < point.length; axis++) squared += (point[axis] - centre[axis]) ** 2;
    return squared < radius * radius;
  })?.[2] ?? background;

/** Toft's form of the Shepp–Logan phantom: level, half axes, centre and tilt in degrees. */
// prettier-ignore
const ELLIPSES = [
  [1, 0.69, 0.92, 0, 0, 0], [-0.8, 0.6624, 0.874, 0, -0.0184, 0],
  [-0.2, 0.11, 0.31, 0.22, 0, -18], [-0.2, 0.16, 0.41, -0.22, 0, 18],
  [0.1, 0.21, 0.25, 0, 0.35, 0], [0.1, 0.046, 0.046, 0, 0.1, 0], [0.1, 0.046, 0.046, 0, -0.1, 0],
  [0.1, 0.046, 0.023, -0.08, -0.605, 0], [0.1, 0.023, 0.023, 0, -0.606, 0],
  [0.1, 0.023, 0.046, 0.06, -0.605, 0],
].map(([level, a, b, x, y, tilt]) => {
  const angle = (tilt * Math.PI) / 180;
  return { level, a, b, x, y, cos: Math.cos(angle), sin: Math.sin(angle) };
});

/** The phantom upright in a square of this side, with n²/n_b² − 1 at most `contrast`. */
export const sheppLogan = (side, background, contrast) => (point) => {
  let sum = 0;
  for (const { level, a, b, x, y, cos, sin } of ELLIPSES) {
    const u = (2 * point[0]) / side - x;
    const v = (-2 * point[1]) / side - y;
    if (((u * cos + v * sin) / a) ** 2 + ((v * cos - u * sin) / b) ** 2 < 1) sum += level;
  }
  return background * Math.sqrt(1 + contrast * Math.max(0, sum));
};

export const circle = (count, radius = 1) =>
  Array.from({ length: count }, (_, i) =>
    [Math.cos, Math.sin].map((part) => radius * part((2 * Math.PI * i) / count)),
  );

export async function loadDiffraction(keys, folder = ".") {
  await loadKernels();
  return resolveDiffraction({ problem: "diffraction", ...keys }, folder, "job");
}

/** Resolves to the results and the history. */
export async function runDiffraction(keys, host = undefined) {
  return reconstruct(await loadDiffraction(keys), host && inlineServices(host));
}

/** The data of an object, as `observed` takes them. */
export async function simulated(keys, index, host = undefined) {
  const { results } = await runDiffraction({ ...keys, simulate: { index } }, host);
  return results.arrays["data.npy"];
}

/** What a job's workers are given, to open its model with. */
export async function physicsOf(keys) {
  const job = await loadDiffraction({ ...keys, simulate: { index: 1 } });
  let physics;
  await job.start({ spread: ({ shared }) => void ({ physics } = shared) });
  return physics;
}
