// Which sections of the fields are kept for pictures.
import type { Grid } from "../core/grid.js";
import type { ForwardOrder } from "../methods/orders.js";
import type { Snapshot } from "./report.js";

type Section = NonNullable<ForwardOrder["snapshot"]>;

/** At most this many frequencies get a picture, of at most about this many nodes a side. */
const SNAPSHOTS = 4;
const SNAPSHOT_SIDE = 1700;

/** The numbers of a few evenly spread frequencies. */
export function picturedAmong(frequencies: number): number[] {
  return Array.from({ length: SNAPSHOTS }, (_, i) =>
    Math.round((i * (frequencies - 1)) / (SNAPSHOTS - 1)),
  );
}

export function middleSection({ shape }: Grid): Section {
  const stride = Math.ceil(Math.max(shape[0], shape.at(-1)!) / SNAPSHOT_SIDE);
  return { y: shape.length === 3 ? shape[1] >> 1 : 0, stride };
}

/** Where a section lies. */
export function placeOf(grid: Grid, { y, stride }: Section): Pick<Snapshot, "grid" | "y"> {
  const { shape, spacing, origin } = grid;
  const axes = [0, shape.length - 1];
  return {
    grid: {
      shape: axes.map((axis) => Math.ceil(shape[axis] / stride)),
      spacing: axes.map((axis) => spacing[axis] * stride),
      origin: axes.map((axis) => origin[axis]),
    },
    ...(shape.length === 3 && { y: origin[1] + y * spacing[1] }),
  };
}
