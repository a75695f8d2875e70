import type { Selection } from "../../inverse/fwi/simulator.js";
import type { FwiJob } from "../../jobs/fwi/load.js";
import type { InversionReport } from "../../jobs/fwi/report.js";
import type { Activity } from "../../jobs/timeline/activity.js";

/** What a model predicts of some data, with its sources' strengths. */
export interface DataFit extends Selection {
  /** [frequency][shot][channel][re, im], for the selection only. */
  readonly predicted: Float64Array;
}

/** What an inversion's report is made from. */
export interface InversionResults {
  readonly job: FwiJob;
  /** While it is running, the report's status means nothing. */
  readonly running?: boolean;
  readonly report: InversionReport;
  readonly velocity: Float64Array;
  readonly fit?: DataFit;
  readonly image?: Float64Array;
  /** For a traced run. */
  readonly activity?: Activity;
}

export type PictureName = "history" | "model" | "profiles" | "fit" | "image" | "timeline";
