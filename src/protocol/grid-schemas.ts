// The parts that the schemas of several kinds of work share.
import * as z from "zod/mini";
import { volume } from "../core/box.js";
import type { Discretisation } from "../equations/helmholtz/discretisation.js";
import { margin } from "../equations/helmholtz/walls.js";
import { limits, positive, whole } from "../jobs/schema.js";
import { float64s } from "./messages.js";

const perAxis = <Item extends z.ZodMiniType>(item: Item): z.ZodMiniArray<Item> =>
  z.array(item).check(z.minLength(2), z.maxLength(3));
export const shape = perAxis(whole(1, limits.nodes)).check(
  z.refine((n) => volume(n) <= limits.nodes),
);
export const grid = z.looseObject({
  shape,
  spacing: perAxis(positive),
  origin: perAxis(z.number()),
});
export const int32s = z.custom<Int32Array>((value) => value instanceof Int32Array);
export const points = float64s.check(
  z.refine(
    (all) => all.length > 0 && all.length <= 3 * limits.points && all.every(Number.isFinite),
  ),
);
const face = z.looseObject({ nodes: whole(0, 100_000), dirichlet: z.optional(z.literal(true)) });

export const discretisation = z.looseObject({
  frequencyHz: positive,
  damping: z.number().check(z.gte(0)),
  stencil: z.enum(["compact", "second-order", "fourth-order", "q1"]),
  grid,
  faces: perAxis(z.tuple([face, face])),
  shape,
  offset: perAxis(z.int()),
});

export function hasConsistentFaces({ grid, faces, shape, offset }: Discretisation): boolean {
  return faces.every(
    ([low, high], axis) =>
      offset[axis] === margin(low) &&
      shape[axis] === offset[axis] + grid.shape[axis] + margin(high),
  );
}
