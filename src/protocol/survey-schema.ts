// What a service demands of a survey, for any kind of job that has one.
import * as z from "zod/mini";
import { volume } from "../core/box.js";
import { shotCount } from "../equations/helmholtz/survey.js";
import type { Surveyed } from "../jobs/problem.js";
import { limits, whole } from "../jobs/schema.js";
import { int32s, points } from "./grid-schemas.js";
import { count, float64s, floats } from "./messages.js";

export const surveyWith = (receivers: z.ZodMiniType): z.ZodMiniType =>
  z.looseObject({
    sources: z.discriminatedUnion("kind", [
      z.looseObject({
        kind: z.literal("points"),
        points,
        amplitudes: z.optional(float64s),
        start: z.optional(int32s),
      }),
      z.looseObject({ kind: z.literal("fields"), count, values: floats }),
    ]),
    receivers: z.looseObject({
      points: receivers,
      moving: z.optional(z.looseObject({ channels: whole(1, limits.points), index: int32s })),
    }),
  });

export function hasConsistentSurvey({ model, survey: { sources, receivers } }: Surveyed): boolean {
  const dimensions = model.grid.shape.length;
  const shots = shotCount(sources, dimensions);
  const receiverCount = receivers.points.length / dimensions;
  if (!Number.isInteger(shots) || shots < 1 || !Number.isInteger(receiverCount)) return false;
  const { moving } = receivers;
  if (moving && moving.index.length !== shots * moving.channels) return false;
  if (moving?.index.some((point) => point < -1 || point >= receiverCount)) return false;
  if (sources.kind === "fields")
    return sources.values.length === 2 * shots * volume(model.grid.shape);
  const { points, amplitudes, start } = sources;
  const total = points.length / dimensions;
  if (amplitudes && amplitudes.length !== 2 * total) return false;
  return !start || (start[shots] === total && start.every((p, at) => p >= (start[at - 1] ?? 0)));
}
