import type { ScaleReport } from "../../jobs/scaling/results.js";
import { writeReport } from "../output.js";
import { scalePage } from "./page.js";

/** Writes scale.html and its pictures, and returns warnings to show the user. */
export function writeScalePage(
  directory: string,
  name: string,
  report: ScaleReport,
): Promise<string[]> {
  return writeReport(directory, {
    file: "scale.html",
    sketches: async () => (await import("./pictures.js")).scaleSketches(report),
    page: (figures, warnings) => scalePage(name, report, figures, warnings),
  });
}
