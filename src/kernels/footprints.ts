// The contracts of the loops of projection tomography.

/**
 * A compact function of one or two variables, sampled for the `taps` cells that it covers along each
 * axis. Something that lands at p covers the cells from ⌊p⌋ + 1 − taps/2 on, and its phase is p − ⌊p⌋.
 * Between the tabulated phases 0, 1/phases, …, 1, weights are interpolated linearly.
 */
export interface Footprint {
  /** Even. */
  readonly taps: number;
  readonly phases: number;
  /** [phase][tap], or [row phase][column phase][row tap][column tap]. */
  readonly weights: Float64Array;
}

/** One view: image += H·volume, or volume += Hᵀ·image. What lands beside the image is dropped. */
export interface Casting {
  readonly footprint: Footprint;
  /** Of the volume: two axes for a line of cells, or three for an image. */
  readonly shape: readonly number[];
  readonly detector: readonly number[];
  /** With a line of cells, both arrays have this many numbers for each node or cell. Otherwise 1. */
  readonly slices: number;
  /** Where node 0 lands, and [detector axis][volume axis] how that moves from node to node. */
  readonly origin: readonly number[];
  readonly steps: readonly number[];
  readonly volume: Float64Array;
  readonly image: Float64Array;
  readonly adjoint: boolean;
}

/** Adds values at scattered points to a 3D grid, with one footprint along each axis in turn. */
export interface Spreading {
  readonly footprint: Footprint;
  readonly shape: readonly number[];
  /** Numbers for each point and node: 1, 2 or 3. */
  readonly channels: number;
  /** [point][axis], in nodes. Their footprints have to lie within the grid. */
  readonly points: Float64Array;
  readonly values: Float64Array;
  readonly grid: Float64Array;
}

export interface FootprintKernels {
  castFootprints(job: Casting): void;
  spreadPoints(job: Spreading): void;
}
