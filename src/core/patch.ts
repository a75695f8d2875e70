import type { Box } from "./box.js";

/**
 * A box on three axes. Inner loops read
 * these fields, because taking arrays apart there makes them several times slower to compile.
 */
export interface Patch {
  readonly x0: number;
  readonly y0: number;
  readonly z0: number;
  readonly nx: number;
  readonly ny: number;
  readonly nz: number;
  /** In 2D, where y has the single node 0. */
  readonly flat: boolean;
}

export function patchOf({ lo, shape }: Box): Patch {
  const z = lo.length - 1;
  const flat = z === 1;
  return {
    x0: lo[0] | 0,
    y0: flat ? 0 : lo[1] | 0,
    z0: lo[z] | 0,
    nx: shape[0] | 0,
    ny: flat ? 1 : shape[1] | 0,
    nz: shape[z] | 0,
    flat,
  };
}

/** One more node on every side, even beyond the grid. */
export function haloed({ x0, y0, z0, nx, ny, nz, flat }: Patch): Patch {
  const y = flat ? 0 : 1;
  return { x0: x0 - 1, y0: y0 - y, z0: z0 - 1, nx: nx + 2, ny: ny + 2 * y, nz: nz + 2, flat };
}

export function sizeOf({ nx, ny, nz }: Patch): number {
  return nx * ny * nz;
}
