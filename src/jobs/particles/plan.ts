// What a particles job will take.
import { totalmem } from "node:os";
import { volume } from "../../core/box.js";
import { InputError } from "../../core/errors.js";
import { formatBytes } from "../../core/units.js";
import { sizesOf, type SumKind } from "../../inverse/projection/particles/program.js";
import type { ImagingPlan } from "../imaging/problem.js";
import type { Capacity } from "../stage.js";
import { kindsOf, specOf } from "./gathering.js";
import { mapsOf, type Study } from "./study.js";

/** Seconds on one core: for a frequency of a slice, and for a number of a batch's sum or work space. */
const POINT_SECONDS: Record<SumKind, number> = {
  kernel: 8e-8,
  backProjection: 12e-8,
  fourier: 9e-8,
  density: 2e-8,
  weighted: 14e-8,
};
const NUMBER_SECONDS = 4e-9;
/** For a node, in one product with HᵀH and the vector work that goes with it. */
const PRODUCT_SECONDS = 7e-8;
const RUNTIME_BYTES = 150e6;

export function planParticles(study: Study, workers: readonly Capacity[]): ImagingPlan {
  const { settings, setting, groups, images, pixelAngstroms, symmetry } = study;
  const { shape, imaging, levels } = setting;
  const particles = groups.reduce((sum, rows) => sum + rows.length, 0);
  const points =
    particles * imaging.symmetry.length * (Math.PI / 2) * (imaging.band * images.side) ** 2;
  const threads = workers.reduce((sum, worker) => sum + worker.threads, 0) || 1;
  let [seconds, workerBytes, sumBytes, passingBytes] = [0.5, 0, 0, 0];
  for (const kind of kindsOf(study)) {
    const { pieces, data } = specOf(study, kind);
    const { parts, space } = sizesOf(setting, kind);
    const length = parts.reduce((a, b) => a + b);
    const busy = Math.min(threads, Math.ceil(pieces / groups.length));
    const passes = kind === "weighted" ? groups.length : 1;
    seconds +=
      (passes * (points * POINT_SECONDS[kind] + pieces * (length + space) * NUMBER_SECONDS)) / busy;
    const pieceBytes = 8 * (2 * length + space) + 2 * data!.bytes;
    workerBytes = Math.max(workerBytes, Math.min(busy, workers[0]?.threads ?? 1) * pieceBytes);
    sumBytes += 4 * length * groups.length;
    passingBytes = Math.max(passingBytes, 16 * length + 2 * busy * data!.bytes);
  }
  const nodes = levels.reduce((sum, level) => sum + volume(level.shape), 0);
  const products = 5 + settings.iterations * (settings.innerIterations + 1);
  seconds += nodes * (products + 14 * (mapsOf(study).length - 1)) * PRODUCT_SECONDS;
  const solvingBytes = Math.max(
    100 * volume(shape),
    (settings.iterations > 0 ? 350 : 200) * volume(levels.at(-1)!.shape),
  );
  return {
    facts: {
      method: settings.method,
      particles,
      shape,
      pixelAngstroms,
      symmetry,
      maps: mapsOf(study).length,
    },
    seconds,
    peakMemoryBytes: RUNTIME_BYTES + workerBytes,
    clientMemoryBytes:
      RUNTIME_BYTES + study.table.byteLength + sumBytes + Math.max(passingBytes, solvingBytes),
  };
}

/** A few partial sums have to fit in one message. */
const MOST_SUM_BYTES = 2 ** 31;

/** Refuses a box that is too large to send, or to solve on this machine. */
export function checkSize(study: Study): void {
  const { settings, setting, images } = study;
  const needs = `With images of ${images.side} pixels a side, the method ${settings.method} needs`;
  const remedy = "Bin the images, or use admm with a coarser last entry in inversion.scales";
  for (const kind of kindsOf(study)) {
    const bytes = 8 * sizesOf(setting, kind).parts.reduce((a, b) => a + b);
    if (bytes > MOST_SUM_BYTES)
      throw new InputError(
        `${needs} sums of ${formatBytes(bytes)}, and the limit is ${formatBytes(MOST_SUM_BYTES)}. ${remedy}`,
      );
  }
  const { clientMemoryBytes } = planParticles(study, []);
  if (clientMemoryBytes > totalmem())
    throw new InputError(
      `${needs} about ${formatBytes(clientMemoryBytes)}, and this machine has ${formatBytes(totalmem())}. ${remedy}`,
    );
}
