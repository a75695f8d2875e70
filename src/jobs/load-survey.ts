import { InputError } from "../core/errors.js";
import type { Grid } from "../core/grid.js";
import type { Survey } from "../equations/helmholtz/survey.js";
import type { Context } from "./context.js";
import { checkInside, inlinePoints } from "./points.js";
import type { JobSpec, PointKeys } from "./schema.js";
import { within } from "./validate.js";

export async function loadSurvey(
  spec: Pick<JobSpec, "sources" | "receivers">,
  grid: Grid,
  context: Context,
): Promise<Survey> {
  const load = (key: "sources" | "receivers"): Promise<Float64Array> =>
    within(key, () => {
      const given = spec[key];
      if (typeof given === "string")
        throw new InputError(`tables are not available (in ${context.folder})`);
      const keys: PointKeys =
        Array.isArray(given) || ArrayBuffer.isView(given) ? { points: given } : given;
      const { points } = inlinePoints(keys, grid.shape.length);
      checkInside(points, grid);
      return points;
    });
  return {
    sources: { kind: "points", points: await load("sources") },
    receivers: { points: await load("receivers") },
  };
}
