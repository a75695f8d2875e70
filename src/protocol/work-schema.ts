// What a service demands of a job from a client. The client has checked the job's meaning already,
// with better messages; this keeps sizes bounded and arrays consistent with their shapes.
import * as z from "zod/mini";
import { volume } from "../core/box.js";
import { type ProgramName, programs } from "../inverse/programs.js";
import type { Work } from "../jobs/kinds.js";
import type { Problem } from "../jobs/problem.js";
import { limits, positive, solverSchema, whole } from "../jobs/schema.js";
import { assembledWork } from "./assembled-schema.js";
import { discretisation, grid, hasConsistentFaces, points } from "./grid-schemas.js";
import { float64s, floats, label } from "./messages.js";
import { periodicWork } from "./periodic-schema.js";
import { scatteringWorkSchema } from "./scattering-schema.js";
import { hasConsistentSurvey, surveyWith } from "./survey-schema.js";

const property = z.union([positive, floats]);

const fields = z.looseObject({
  model: z.looseObject({
    grid,
    velocity: property,
    density: z.optional(property),
    q: z.optional(property),
  }),
  survey: surveyWith(points),
  discretisations: z.array(discretisation).check(z.minLength(1), z.maxLength(limits.frequencies)),
  solver: solverSchema,
  wavefields: z.boolean(),
  snapshots: z.optional(z.boolean()),
  trace: z.optional(z.boolean()),
}) as unknown as z.ZodMiniType<Problem>;

function hasConsistentGrids({ model, discretisations }: Problem): boolean {
  const grids = [model.grid, ...discretisations.map(({ grid }) => grid)];
  const lists = [
    ...grids.flatMap(({ shape, spacing, origin }) => [shape, spacing, origin]),
    ...discretisations.flatMap(({ faces, shape, offset }) => [faces, shape, offset]),
  ];
  return (
    lists.every((list) => list.length === model.grid.shape.length) &&
    [model.velocity, model.density, model.q].every(
      (values) => typeof values !== "object" || values.length === volume(model.grid.shape),
    ) &&
    discretisations.every(hasConsistentFaces)
  );
}

export const problemSchema = fields.check(
  z.refine(hasConsistentGrids, { error: "its grids and arrays do not agree", abort: true }),
  z.refine(hasConsistentSurvey, "its sources and receivers do not agree with their counts"),
);

const linearised = z.object({
  kind: z.literal("linearised"),
  problem: problemSchema,
  operation: z.enum(["misfit", "gradient", "born", "migration", "gauss-newton"]),
  change: z.optional(float64s),
  data: z.optional(
    z.array(
      z.object({
        observed: floats,
        weights: z.custom<Float32Array>((value) => value instanceof Float32Array),
        threshold: z.optional(positive),
        wavelet: z.optional(z.array(z.number()).check(z.length(2))),
      }),
    ),
  ),
  illumination: z.optional(z.boolean()),
  scatters: z.boolean(),
});

const pieces = z.object({
  kind: z.literal("pieces"),
  program: z.enum(Object.keys(programs) as ProgramName[]),
  pieces: whole(1, limits.points),
  key: label,
  layout: z.optional(
    z.object({
      resident: z.boolean(),
      streamed: z.boolean(),
      round: whole(1, limits.points),
      sharedBytes: z.number().check(z.gte(0)),
      dataBytes: z.number().check(z.gte(0)),
      pieceBytes: z.number().check(z.gte(0)),
    }),
  ),
  holding: z.optional(z.object({ shared: z.unknown(), data: z.optional(z.array(z.unknown())) })),
  call: z.object({
    input: z.optional(z.unknown()),
    sumLength: whole(0, limits.nodes),
    terms: whole(0, limits.points),
    first: whole(0, limits.points),
    pieces: z.array(whole(0, limits.points)),
    data: z.optional(z.array(z.unknown())),
  }),
  trace: z.optional(z.boolean()),
});

export const workSchema: z.ZodMiniType<Work> = z.discriminatedUnion("kind", [
  z.object({ kind: z.literal("forward"), problem: problemSchema, warmUp: z.optional(z.boolean()) }),
  scatteringWorkSchema,
  periodicWork,
  linearised,
  pieces,
  assembledWork,
]);
