// Particles made by relion_project, for comparisons with relion_reconstruct.
import { execFileSync, spawnSync } from "node:child_process";
import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { writeMrc } from "../src/formats/mrc.js";
import { readArray } from "../src/formats/read.js";
import { crossing, shellCorrelation } from "../src/inverse/projection/shell-correlation.js";
import { gaussianNoise, randomPoses, starOf } from "../test/support/particles.js";

export const hasRelion = !spawnSync("relion_project", ["--version"]).error;

export function relion(folder: string, program: string, ...words: (string | number)[]): string {
  return execFileSync(`relion_${program}`, words.map(String), {
    cwd: folder,
    stdio: "pipe",
    encoding: "utf8",
  });
}

/** A cube in a box of another side, about the same centre. */
export function reboxed(values: ArrayLike<number>, from: number, to: number): Float32Array {
  const offset = (from >> 1) - (to >> 1);
  return new Float32Array(to ** 3).map((_, at) => {
    const index = [Math.floor(at / to ** 2), Math.floor(at / to) % to, at % to].map(
      (i) => i + offset,
    );
    return index.every((i) => i >= 0 && i < from)
      ? values[(index[0] * from + index[1]) * from + index[2]]
      : 0;
  });
}

/** Writes true.mrc, particles.star and particles.mrcs. `snr` is a ratio of variances over the images. */
export async function projectWithRelion(
  folder: string,
  values: Float32Array,
  { side, pixel, count, snr }: { side: number; pixel: number; count: number; snr: number },
): Promise<void> {
  const spacing = [1, 1, 1].map(() => pixel * 1e-10);
  await writeMrc(join(folder, "true.mrc"), { shape: [side, side, side], values, spacing });
  writeFileSync(join(folder, "poses.star"), starOf(randomPoses(count, 1, 2), { side, pixel }));
  relion(
    folder,
    "project",
    "--i",
    "true.mrc",
    "--ang",
    "poses.star",
    "--o",
    "particles",
    "--ctf",
    "--angpix",
    pixel,
  );
  // RELION's own noise has no seed.
  const [stack, noise] = [await readArray(join(folder, "particles.mrcs")), gaussianNoise(1)];
  const deviation = Math.sqrt(
    stack.values.reduce((sum, v) => sum + v * v, 0) / stack.values.length / snr,
  );
  const noisy = stack.values.map((value) => value + deviation * noise());
  await writeMrc(join(folder, "particles.mrcs"), { shape: stack.shape, values: noisy, spacing });
}

/** How a map compares with the true one. Resolutions are in shells, so more is better. */
export function agreement(map: Float32Array, truth: Float32Array, side: number) {
  const curve = shellCorrelation(side, map, truth);
  const inner = curve.subarray(1, side / 2);
  return {
    curve,
    mean: inner.reduce((a, b) => a + b) / inner.length,
    shells: crossing(curve, 0.5),
  };
}
