// What a service demands of a scattering job, as work-schema.ts does of the others.
import * as z from "zod/mini";
import { volume } from "../core/box.js";
import type { ScatteringProblem } from "../jobs/lippmann-schwinger/problem.js";
import {
  rules,
  scatteringLimits,
  scatteringSolverSchema,
} from "../jobs/lippmann-schwinger/schema.js";
import { limits, list, positive, whole } from "../jobs/schema.js";
import { grid, int32s, shape } from "./grid-schemas.js";
import { float64s, floats } from "./messages.js";

const finite = float64s.check(
  z.refine((all) => all.length <= 3 * limits.points && all.every(Number.isFinite)),
);
const property = z.union([z.number(), floats]);
const nonNegative = z.number().check(z.gte(0));

const fields = z.looseObject({
  model: z.looseObject({
    grid,
    background: positive,
    velocity: property,
    q: z.optional(property),
    potential: z.optional(property),
  }),
  sources: z.discriminatedUnion("kind", [
    z.looseObject({ kind: z.literal("plane-waves"), directions: finite }),
    z.looseObject({
      kind: z.literal("points"),
      points: finite,
      amplitudes: z.optional(finite),
      start: z.optional(int32s),
    }),
  ]),
  observers: z.object({ points: finite, directions: finite }),
  discretisations: list(
    z.looseObject({
      frequencyHz: nonNegative,
      wavenumber: nonNegative,
      spacing: positive,
      rule: z.enum(rules),
      grid,
      shape: shape.check(z.refine((n) => volume(n) <= scatteringLimits.unknowns)),
      offset: list(whole(0, limits.nodes), 2, 3),
    }),
    1,
    limits.frequencies,
  ),
  solver: scatteringSolverSchema,
  wavefields: z.boolean(),
  snapshots: z.optional(z.boolean()),
  trace: z.optional(z.boolean()),
}) as unknown as z.ZodMiniType<ScatteringProblem>;

function isConsistent({ model, sources, observers, discretisations }: ScatteringProblem): boolean {
  const dimensions = model.grid.shape.length;
  const fired = sources.kind === "points" ? sources.points : sources.directions;
  const { amplitudes, start } =
    sources.kind === "points" ? sources : { amplitudes: null, start: null };
  const total = fired.length / dimensions;
  const lists = [model.grid, ...discretisations.map(({ grid }) => grid)].flatMap(
    ({ shape, spacing, origin }) => [shape, spacing, origin],
  );
  return (
    [...lists, ...discretisations.flatMap(({ shape, offset }) => [shape, offset])].every(
      ({ length }) => length === dimensions,
    ) &&
    discretisations.every(({ shape, offset, grid }) =>
      shape.every((n, axis) => offset[axis] + grid.shape[axis] <= n),
    ) &&
    [model.velocity, model.q, model.potential].every(
      (values) => typeof values !== "object" || values.length === volume(model.grid.shape),
    ) &&
    [fired, observers.points, observers.directions].every(
      ({ length }) => length % dimensions === 0,
    ) &&
    total > 0 &&
    (!amplitudes || amplitudes.length === 2 * total) &&
    (!start || (start.at(-1) === total && start.every((p, at) => p >= (start[at - 1] ?? 0))))
  );
}

export const scatteringWorkSchema = z.object({
  kind: z.literal("scattering"),
  problem: fields.check(z.refine(isConsistent, "its grids, arrays and counts do not agree")),
});
