// What a service demands of a periodic job, as work-schema.ts does of the others.
import { isDeepStrictEqual } from "node:util";
import * as z from "zod/mini";
import { volume } from "../core/box.js";
import type { PeriodicProblem } from "../jobs/periodic/plan.js";
import { MOST_NODES, periodicSolverSchema } from "../jobs/periodic/schema.js";
import { limits, list, positive } from "../jobs/schema.js";
import { grid, points } from "./grid-schemas.js";
import { float64s, floats } from "./messages.js";
import { hasConsistentSurvey, surveyWith } from "./survey-schema.js";

const property = z.union([positive, floats]);

const problem = (
  z.looseObject({
    model: z.looseObject({
      grid: grid.check(z.refine(({ shape }) => volume(shape) <= MOST_NODES)),
      velocity: z.optional(property),
      q: z.optional(property),
      potential: z.optional(z.union([z.number(), floats])),
    }),
    survey: surveyWith(z.union([points, float64s.check(z.refine((all) => all.length === 0))])),
    discretisations: list(
      z.looseObject({
        frequencyHz: z.number().check(z.gte(0)),
        energy: z.optional(z.number()),
        spread: z.object({ least: z.number(), most: z.number(), mean: z.number() }),
        grid,
        shape: grid.shape.shape,
      }),
      1,
      limits.frequencies,
    ),
    solver: periodicSolverSchema,
    wavefields: z.boolean(),
    snapshots: z.optional(z.boolean()),
    trace: z.optional(z.boolean()),
  }) as unknown as z.ZodMiniType<PeriodicProblem>
).check(
  z.refine(
    ({ model: { grid, velocity, q, potential }, discretisations }) =>
      [grid.spacing, grid.origin].every(({ length }) => length === grid.shape.length) &&
      [velocity, q, potential].every(
        (all) => typeof all !== "object" || all.length === volume(grid.shape),
      ) &&
      discretisations.every((cell) =>
        isDeepStrictEqual([cell.grid, cell.shape], [grid, grid.shape]),
      ),
    { error: "its grids and arrays do not agree", abort: true },
  ),
  z.refine(hasConsistentSurvey, "its sources and receivers do not agree with their counts"),
);

export const periodicWork = z.object({ kind: z.literal("periodic"), problem });
