import { asThreeAxes } from "../../core/box.js";
import type { Casting, Footprint, Spreading } from "../footprints.js";

/** The first cell covered by what lands at `at`, the phase before it, and the way to the next. */
function locate({ taps, phases }: Footprint, at: number): [number, number, number] {
  const whole = Math.floor(at);
  const phase = (at - whole) * phases;
  const before = Math.min(Math.floor(phase), phases - 1);
  return [whole + 1 - taps / 2, before, phase - before];
}

function lineWeight({ taps, weights }: Footprint, phase: number, mix: number, tap: number): number {
  const at = phase * taps + tap;
  return weights[at] + mix * (weights[at + taps] - weights[at]);
}

/** Visits the entries of one view's matrix, node by node. */
export function eachWeight(
  job: Pick<Casting, "footprint" | "shape" | "detector" | "origin" | "steps">,
  visit: (cell: number, node: number, weight: number) => void,
): void {
  const { footprint, shape, detector, origin, steps } = job;
  const { taps, phases, weights } = footprint;
  const columns = detector.at(-1)!;
  const onLine = (node: number, u: number): void => {
    const [first, phase, mix] = locate(footprint, u);
    for (let t = Math.max(0, -first); t < Math.min(taps, columns - first); t++)
      visit(first + t, node, lineWeight(footprint, phase, mix, t));
  };
  const onImage = (node: number, v: number, u: number): void => {
    const [[top, p, a], [left, q, b]] = [locate(footprint, v), locate(footprint, u)];
    const [across, down] = [taps * taps, (phases + 1) * taps * taps];
    for (let s = Math.max(0, -top); s < Math.min(taps, detector[0] - top); s++)
      for (let t = Math.max(0, -left); t < Math.min(taps, columns - left); t++) {
        const at = p * down + q * across + s * taps + t;
        const upper = (1 - b) * weights[at] + b * weights[at + across];
        const lower = (1 - b) * weights[at + down] + b * weights[at + down + across];
        visit((top + s) * columns + left + t, node, (1 - a) * upper + a * lower);
      }
  };
  const [ni, nj, nk] = asThreeAxes(shape, 1);
  for (let i = 0, node = 0; i < ni; i++)
    for (let j = 0; j < nj; j++)
      for (let k = 0; k < nk; k++, node++)
        if (shape.length === 2) onLine(node, origin[0] + i * steps[0] + k * steps[1]);
        else
          onImage(
            node,
            origin[0] + i * steps[0] + j * steps[1] + k * steps[2],
            origin[1] + i * steps[3] + j * steps[4] + k * steps[5],
          );
}

export function castFootprints(job: Casting): void {
  const { volume, image, slices, adjoint } = job;
  eachWeight(job, (cell, node, weight) => {
    for (let s = 0; s < slices; s++)
      if (adjoint) volume[node * slices + s] += weight * image[cell * slices + s];
      else image[cell * slices + s] += weight * volume[node * slices + s];
  });
}

export function spreadPoints(job: Spreading): void {
  const { footprint, shape, channels, points, values, grid } = job;
  const { taps } = footprint;
  const weights = new Float64Array(3 * taps);
  for (let point = 0; point < points.length / 3; point++) {
    let corner = 0;
    for (let axis = 0; axis < 3; axis++) {
      const [first, phase, mix] = locate(footprint, points[3 * point + axis]);
      if (!(first >= 0 && first + taps <= shape[axis]))
        throw new RangeError("Kernel argument out of range: points");
      corner = corner * shape[axis] + first;
      for (let t = 0; t < taps; t++)
        weights[axis * taps + t] = lineWeight(footprint, phase, mix, t);
    }
    for (let i = 0; i < taps; i++)
      for (let j = 0; j < taps; j++)
        for (let k = 0; k < taps; k++) {
          const node = corner + (i * shape[1] + j) * shape[2] + k;
          const weight = weights[i] * weights[taps + j] * weights[2 * taps + k];
          for (let c = 0; c < channels; c++)
            grid[node * channels + c] += weight * values[point * channels + c];
        }
  }
}
