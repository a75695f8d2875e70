// What falls on the disk, and the field between the nodes of a polar grid.
import { hankel0 } from "../../core/bessel.js";
import type { Box } from "../../core/box.js";
import { cubicWeights } from "../../core/cubic.js";
import type { Task } from "../../kernels/host.js";
import type { Block } from "../../linalg/block.js";
import { type Complex, plus, times } from "../../linalg/complex.js";
import type { PolarGrid } from "./polar.js";

/**
 * A wave is stored as 1 and a unit direction if it is plane, or else as 0 and its source's x and z;
 * and then its complex amplitude.
 */
export const WAVE_LENGTH = 5;

/** The sum of some waves at a point. */
export function incidentField(waves: Float64Array, k: number, x: number, z: number): Complex {
  let sum: Complex = [0, 0];
  for (let at = 0; at < waves.length; at += WAVE_LENGTH) {
    const [plane, a, b, re, im] = waves.subarray(at, at + WAVE_LENGTH);
    const phase = k * (plane ? a * x + b * z : Math.hypot(x - a, z - b));
    const unit: Complex = plane
      ? [Math.cos(phase), Math.sin(phase)]
      : times([0, 1 / 4], hankel0(phase));
    sum = plus(sum, times([re, im], unit));
  }
  return sum;
}

interface Lighting {
  readonly polar: PolarGrid;
  readonly centre: readonly number[];
  readonly waves: Float64Array;
  /** Column c has the waves start[c] ≤ w < start[c + 1]. */
  readonly start: Int32Array;
  readonly box: Box;
  readonly out: Block;
}

/** Sets `out` to the right-hand sides: −u_inc on the circle, and again on the ring that it pulls on. */
export const lightTask: Task<Lighting> = {
  name: "disk/sources",
  shared: false,
  run({ polar: { grid, wavenumber }, centre, waves, start, box, out: { width, values } }) {
    values.fill(0);
    const angles = grid.shape[1];
    for (let ring = box.lo[0]; ring < Math.min(2, box.lo[0] + box.shape[0]); ring++)
      for (let c = 0; c < width; c++) {
        const own = waves.subarray(WAVE_LENGTH * start[c], WAVE_LENGTH * start[c + 1]);
        for (let j = 0; j < angles; j++) {
          const x = centre[0] + grid.origin[0] * Math.cos(j * grid.spacing[1]);
          const z = centre[1] + grid.origin[0] * Math.sin(j * grid.spacing[1]);
          const [re, im] = incidentField(own, wavenumber, x, z);
          const at = 2 * width * ((ring - box.lo[0]) * angles + j) + c;
          values[at] = -re;
          values[at + width] = -im;
        }
      }
  },
};

interface Reading {
  readonly polar: PolarGrid;
  /** [point][radius, angle] */
  readonly points: Float64Array;
  readonly box: Box;
  readonly field: Block;
  /** [column][point][re, im] */
  readonly out: Float64Array;
}

export const readTask: Task<Reading> = {
  name: "disk/read",
  shared: true,
  run({ polar: { grid, shape }, points, box, field: { width, values }, out }, team) {
    const [total, angles] = [points.length / 2, shape[1]];
    const weights = new Float64Array(8);
    team.shareRange(total, 4096, (first, end) => {
      for (let p = first; p < end; p++) {
        const ring = (points[2 * p] - grid.origin[0]) / grid.spacing[0];
        const angle = points[2 * p + 1] / grid.spacing[1] + angles;
        const inner = Math.max(0, Math.min(grid.shape[0] - 4, Math.floor(ring) - 1));
        const before = Math.floor(angle) - 1;
        cubicWeights(ring - inner, weights, 0);
        cubicWeights(angle - before, weights, 4);
        for (let c = 0; c < width; c++) {
          let re = 0;
          let im = 0;
          for (let i = 0; i < 4; i++)
            for (let j = 0; j < 4; j++) {
              const at =
                2 * width * ((inner + i - box.lo[0]) * angles + ((before + j) % angles)) + c;
              re += weights[i] * weights[4 + j] * values[at];
              im += weights[i] * weights[4 + j] * values[at + width];
            }
          out[2 * (c * total + p)] = re;
          out[2 * (c * total + p) + 1] = im;
        }
      }
    });
  },
};
