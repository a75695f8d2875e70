// What a service demands of a job on an assembled equation.
import * as z from "zod/mini";
import { volume } from "../core/box.js";
import type { AssembledProblem } from "../jobs/assembled/problem.js";
import { assembledSolverSchema } from "../jobs/assembled/schema.js";
import { limits, list, positive, whole } from "../jobs/schema.js";
import { discretisation, grid, hasConsistentFaces, int32s, points, shape } from "./grid-schemas.js";
import { float64s, floats } from "./messages.js";

const part = z.union([z.number(), floats]);
const tensor = z
  .array(z.object({ re: part, im: part }))
  .check(z.refine(({ length }) => [1, 3, 9].includes(length)));
const common = {
  sources: z.object({ values: float64s, start: int32s }),
  receivers: points,
  solver: assembledSolverSchema,
  wavefields: z.boolean(),
  snapshots: z.optional(z.boolean()),
  trace: z.optional(z.boolean()),
};

const fields = z.discriminatedUnion("equation", [
  z.object({
    ...common,
    equation: z.literal("maxwell"),
    model: z.object({ grid, permittivity: tensor, permeability: tensor, conductivity: tensor }),
    discretisations: list(discretisation, 1, limits.frequencies),
  }),
  z.object({
    ...common,
    equation: z.literal("disk-scattering"),
    model: z.object({
      centre: list(z.number(), 2, 2),
      radius: positive,
      outerRadius: positive,
      velocity: positive,
    }),
    discretisations: list(
      z.object({
        frequencyHz: positive,
        wavenumber: positive,
        grid,
        shape,
        layer: z.looseObject({ nodes: whole(1, 100_000) }),
      }),
      1,
      limits.frequencies,
    ),
  }),
]) as unknown as z.ZodMiniType<AssembledProblem>;

function isConsistent(problem: AssembledProblem): boolean {
  const { sources, receivers } = problem;
  const [dimensions, emitterLength] = problem.equation === "maxwell" ? [3, 9] : [2, 5];
  const hasGrids =
    problem.equation === "maxwell"
      ? problem.discretisations.every(hasConsistentFaces) &&
        [problem.model.permittivity, problem.model.permeability, problem.model.conductivity]
          .flatMap((entries) => entries.flatMap(({ re, im }) => [re, im]))
          .every(
            (values) =>
              typeof values === "number" || values.length === volume(problem.model.grid.shape),
          )
      : problem.discretisations.every(
          ({ shape, grid, layer }) =>
            `${shape}` === `${[grid.shape[0] + layer.nodes, grid.shape[1]]}`,
        );
  return (
    hasGrids &&
    problem.discretisations.every(({ shape }) => shape.length === dimensions) &&
    receivers.length % dimensions === 0 &&
    sources.start.length > 1 &&
    sources.values.length === emitterLength * sources.start.at(-1)! &&
    sources.values.every(Number.isFinite) &&
    sources.start.every((first, shot) => first >= (sources.start[shot - 1] ?? 0))
  );
}

export const assembledWork = z.object({
  kind: z.literal("assembled"),
  problem: fields.check(z.refine(isConsistent, "its grids, arrays and sources do not agree")),
});
