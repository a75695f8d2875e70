// A camera sees the sample as slices across its own z′ axis. They are cut from the grid one at a
// time by bilinear interpolation, so no turned copy of the volume is ever made.
import type { Grid } from "../../core/grid.js";
import { fastLength } from "../../linalg/fft.js";
import type { Vector } from "../vectors.js";
import { type Camera, farEdge } from "./experiment.js";

/** Nodes on each side of a pixel that its value is interpolated from. */
export const REACH = 4;

/** The corners of the grid in (x, z). */
function corners(grid: Grid): [number, number][] {
  const ends = (axis: number): number[] => [grid.origin[axis], farEdge(grid, axis)];
  return ends(0).flatMap((x) => ends(1).map((z): [number, number] => [x, z]));
}

/**
 * The periodic grid over x′, or x′ and y, that waves are carried on. It holds every slice and the
 * camera, with room for the waves that leave sideways. That room is cheap in 2D.
 */
export function planeOf(grid: Grid, { pixels, focus, rotations }: Camera): Grid {
  const turns = rotations.some((angle) => angle !== 0);
  const radius = Math.max(...corners(grid).map((corner) => Math.hypot(...corner)));
  const axes = pixels.shape.map((_, across) => {
    const axis = 2 * across;
    const h = grid.spacing[axis];
    let low = Math.min(grid.origin[axis], pixels.origin[across]);
    let high = Math.max(farEdge(grid, axis), farEdge(pixels, across));
    const extent = high - low;
    const depth = Math.abs(focus) + grid.shape[1] * grid.spacing[1];
    const room =
      pixels.shape.length === 1
        ? 2 * Math.max(extent, depth)
        : Math.max(extent / 4, Math.abs(focus));
    if (turns && axis === 0) [low, high] = [Math.min(low, -radius), Math.max(high, radius)];
    const length = Math.max((extent + room) / h, (high - low) / h + 2 * REACH + 4);
    const count = fastLength(Math.ceil(length));
    const before = Math.round((grid.origin[axis] - (low + high) / 2) / h + (count - 1) / 2);
    return { count, h, origin: grid.origin[axis] - before * h };
  });
  return {
    shape: axes.map(({ count }) => count),
    spacing: axes.map(({ h }) => h),
    origin: axes.map(({ origin }) => origin),
  };
}

/** The slices of one view. A slice is a list of rows along y, one for each x′ that meets the grid. */
export class Slices {
  readonly count: number;
  /** The z′ of the first slice, and the step to the next. */
  readonly start: number;
  readonly step: number;
  /** The length of a row. */
  readonly row: number;
  /** How many rows the present slice has. */
  rows = 0;
  private first = 0;
  private readonly cos: number;
  private readonly sin: number;
  /** For each row, the four lines of the grid around it and their weights. */
  private readonly lines: Int32Array;
  private readonly weights: Float64Array;
  private readonly yOffset: number;

  constructor(
    private readonly grid: Grid,
    private readonly plane: Grid,
    angle: number,
  ) {
    [this.cos, this.sin] = [Math.cos(angle), Math.sin(angle)];
    this.step = grid.spacing[1];
    const depths = corners(grid).map(
      ([x, z]) => (z * this.cos - x * this.sin - grid.origin[1]) / this.step,
    );
    const lowest = Math.floor(Math.min(...depths) + 1e-6);
    this.count = Math.ceil(Math.max(...depths) - 1e-6) + 1 - lowest;
    this.start = grid.origin[1] + lowest * this.step;
    this.row = grid.shape[2] ?? 1;
    this.yOffset = Math.round((grid.origin[2] - plane.origin[1]) / plane.spacing[1]) || 0;
    this.lines = new Int32Array(4 * plane.shape[0]);
    this.weights = new Float64Array(4 * plane.shape[0]);
  }

  /** The z′ of the last slice. */
  get end(): number {
    return this.start + (this.count - 1) * this.step;
  }

  /** The node of the plane at which a row of the present slice starts. */
  placeOf(row: number): number {
    return (this.first + row) * (this.plane.shape[1] ?? 1) + this.yOffset;
  }

  /** How many rows all slices have together. */
  totalRows(): number {
    let total = 0;
    for (let slice = 0; slice < this.count; slice++) total += this.locate(slice).rows;
    return total;
  }

  /** Where the plane's row i lies in a slice, in nodes of the grid: at + i·along. */
  private locate(slice: number): { at: number[]; along: number[]; first: number; rows: number } {
    const { grid, plane, cos, sin } = this;
    const [x, z] = [plane.origin[0], this.start + slice * this.step];
    const at = [x * cos - z * sin, x * sin + z * cos].map(
      (value, axis) => (value - grid.origin[axis]) / grid.spacing[axis],
    );
    const along = [cos, sin].map((part, axis) => (part * plane.spacing[0]) / grid.spacing[axis]);
    let [first, last] = [0, plane.shape[0] - 1];
    for (const axis of [0, 1]) {
      const a = (-1 + 1e-6 - at[axis]) / along[axis];
      const b = (grid.shape[axis] - 1e-6 - at[axis]) / along[axis];
      first = Math.max(first, Math.ceil(Math.min(a, b)));
      last = Math.min(last, Math.floor(Math.max(a, b)));
    }
    return { at, along, first, rows: Math.max(0, last + 1 - first) };
  }

  moveTo(slice: number): void {
    const { lines, weights } = this;
    const [nx, nz] = this.grid.shape;
    const { at, along, first, rows } = this.locate(slice);
    [this.first, this.rows] = [first, rows];
    for (let row = 0, tap = 0; row < rows; row++, tap += 4) {
      const x = at[0] + (first + row) * along[0];
      const z = at[1] + (first + row) * along[1];
      const ix = Math.floor(x);
      const iz = Math.floor(z);
      // The grid is zero beyond its nodes.
      const left = ix >= 0 ? 1 + ix - x : 0;
      const right = ix < nx - 1 ? x - ix : 0;
      const near = iz >= 0 ? 1 + iz - z : 0;
      const far = iz < nz - 1 ? z - iz : 0;
      const line = Math.max(ix, 0) * nz + Math.max(iz, 0);
      const stepX = ix >= 0 && ix < nx - 1 ? nz : 0;
      const stepZ = iz >= 0 && iz < nz - 1 ? 1 : 0;
      lines[tap] = line;
      lines[tap + 1] = line + stepZ;
      lines[tap + 2] = line + stepX;
      lines[tap + 3] = line + stepX + stepZ;
      weights[tap] = left * near;
      weights[tap + 1] = left * far;
      weights[tap + 2] = right * near;
      weights[tap + 3] = right * far;
    }
  }

  /** Room for any slice of a volume with `parts` numbers a node. */
  allocate(parts: number): Vector {
    return new Float64Array(this.plane.shape[0] * this.row * parts);
  }

  /** Overwrites the start of `slice` with the present one of a volume. */
  gather(volume: Vector, parts: number, slice: Vector): void {
    const { lines, weights } = this;
    const run = this.row * parts;
    for (let tap = 0, to = 0; tap < 4 * this.rows; tap += 4) {
      const a = lines[tap] * run;
      const b = lines[tap + 1] * run;
      const c = lines[tap + 2] * run;
      const d = lines[tap + 3] * run;
      const wa = weights[tap];
      const wb = weights[tap + 1];
      const wc = weights[tap + 2];
      const wd = weights[tap + 3];
      for (let i = 0; i < run; i++)
        slice[to++] =
          wa * volume[a + i] + wb * volume[b + i] + wc * volume[c + i] + wd * volume[d + i];
    }
  }

  /** The transpose of `gather`, which adds to the volume. */
  scatter(slice: Vector, parts: number, volume: Vector): void {
    const { lines, weights } = this;
    const run = this.row * parts;
    for (let tap = 0; tap < 4 * this.rows; tap++) {
      const weight = weights[tap];
      if (weight < 1e-12) continue;
      const to = lines[tap] * run;
      const from = (tap >> 2) * run;
      for (let i = 0; i < run; i++) volume[to + i] += weight * slice[from + i];
    }
  }
}
