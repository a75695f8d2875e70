// What was measured, as plain data. Grids and points here have the axes (x, z) or (x, z, y): samples
// turn about y, and with y fastest a turn moves whole lines.
import { volume } from "../../core/box.js";
import type { Grid } from "../../core/grid.js";

/** Receivers at points outside the grid. A datum is the scattered field at one. */
export interface Antennas {
  readonly kind: "antennas";
  /** [view][axis]: where a unit point source is, or the unit direction of a plane wave. */
  readonly sources: Float64Array;
  readonly planeWaves: boolean;
  /** [channel][axis] */
  readonly receivers: Float64Array;
}

/**
 * A microscope that looks along its own z′ axis, at the origin. A datum is u/u_in − 1 at a pixel of
 * the plane in focus, for the waves that the objective collects. Images are [x′] or [x′, y].
 */
export interface Camera {
  readonly kind: "camera";
  readonly pixels: Grid;
  /** The z′ of the plane in focus. */
  readonly focus: number;
  /** The sine of the steepest wave that is collected, in the medium. */
  readonly aperture: number;
  /** For each view, the angle φ at which x′ = (cos φ, sin φ) and z′ = (−sin φ, cos φ) in (x, z). */
  readonly rotations: readonly number[];
  /** For each view, the x′ and y components of the illumination's unit direction. */
  readonly tilts: readonly (readonly [number, number])[];
  /** Of a beam whose amplitude is exp(−r²/waist²) at z′ = 0. Absent: a plane wave. */
  readonly waist?: number;
}

/** Its pieces are the views of the first frequency, then those of the next, and so on. */
export interface Experiment {
  readonly grid: Grid;
  /** In the background medium, for each frequency. */
  readonly wavenumbers: readonly number[];
  readonly instrument: Antennas | Camera;
}

export function viewCount({ grid, instrument }: Experiment): number {
  if (instrument.kind === "camera") return instrument.rotations.length;
  return instrument.sources.length / grid.shape.length;
}

/** The complex data of one view. */
export function channelCount({ grid, instrument }: Experiment): number {
  if (instrument.kind === "camera") return volume(instrument.pixels.shape);
  return instrument.receivers.length / grid.shape.length;
}

/** The coordinate of the last node along an axis. */
export function farEdge({ shape, spacing, origin }: Grid, axis: number): number {
  return origin[axis] + (shape[axis] - 1) * spacing[axis];
}

/** From [x, y, z] to the order here, or back. */
export function swapAxes<T>(values: readonly T[]): T[] {
  return values.length === 3 ? [values[0], values[2], values[1]] : [...values];
}
