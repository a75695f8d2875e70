// Low-rank fronts. A compact group of pivots acts on distant nodes through a few modes, as in P. Amestoy
// and others, "Improving multifrontal methods by means of block low-rank representations". Here one
// basis serves a whole panel, and each product uses as much of it as it needs.
import { volume } from "../core/box.js";
import type { Heap } from "../kernels/heap.js";
import type { Grades } from "../kernels/kernels.js";
import { GRADES, PANEL } from "../kernels/layout.js";
import type { StencilMatrix } from "../linalg/stencil.js";

/**
 * What a product may lose, relative to the matrix's entries. A solve then leaves a residual of about
 * 1e-3, so that two reach the default tolerance.
 */
const LOSS = 2e-5;
const SAMPLES = 1009;

/** The size of one of the smaller diagonal entries: those of a PML are far larger. */
export function typicalSize({ shape, values }: StencilMatrix): number {
  const nodes = volume(shape);
  const row = values.length / nodes;
  const sizes = Float64Array.from({ length: SAMPLES }, (_, sample) => {
    const at = row * Math.floor(((sample * Math.SQRT2) % 1) * nodes);
    return Math.hypot(values[at], values[at + 1]);
  });
  return sizes.sort()[SAMPLES >> 4];
}

/** For a chunk of this many lines, of a matrix whose entries have this size. */
export function allocateGrades(heap: Heap, lines: number, scale: number): Grades {
  return {
    profiles: heap.array<Float32Array>(Float32Array, GRADES * Math.ceil(lines / PANEL)),
    productLimit: (LOSS * scale) ** 2,
    rowLimit: (4 * LOSS) ** 2 * scale,
  };
}
