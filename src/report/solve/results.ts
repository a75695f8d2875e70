import type { Model, Property } from "../../equations/helmholtz/model.js";
import type { Survey } from "../../equations/helmholtz/survey.js";
import type { Report, Snapshot } from "../../jobs/report.js";
import type { Activity } from "../../jobs/timeline/activity.js";

/** What a solve's report is made from. */
export interface SolveResults {
  readonly name: string;
  readonly report: Report;
  readonly model: Partial<Model> & Pick<Model, "grid"> & { readonly potential?: Property };
  readonly survey: Survey;
  /** [frequency][source][receiver][re, im], with NaN for what was not solved or recorded. */
  readonly data: {
    readonly shape: readonly number[];
    readonly values: Float32Array | Float64Array;
  };
  readonly snapshots: readonly Snapshot[];
  /** Whether data and snapshots are of a scattered field. */
  readonly scattered?: boolean;
  /** Laid out like the data, for these unit vectors, which are [direction][axis]. */
  readonly farField?: SolveResults["data"] & { readonly directions: Float64Array };
  /** For a traced run. */
  readonly activity?: Activity;
}

export type PictureName = "model" | "fields" | "data" | "far-field" | "convergence" | "timeline";

/** The tolerance in the report's copy of the job. */
export function toleranceOf({ job }: Report): number | undefined {
  const tolerance = (job as { solver?: { tolerance?: unknown } } | undefined)?.solver?.tolerance;
  return typeof tolerance === "number" ? tolerance : undefined;
}

/** At most `most` (two or more) items, evenly spread, with the first and the last. */
export function spread<Item>(items: readonly Item[], most: number): readonly Item[] {
  if (items.length <= most) return items;
  const step = (items.length - 1) / (most - 1);
  return Array.from({ length: most }, (_, at) => items[Math.round(at * step)]);
}
