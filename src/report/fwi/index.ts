import { writeReport } from "../output.js";
import { inversionPage } from "./page.js";
import type { InversionResults } from "./results.js";

/** Writes an inversion's report.html and pictures, and returns warnings to show the user. */
export function writeInversionPictures(
  directory: string,
  results: InversionResults,
): Promise<string[]> {
  return writeReport(directory, {
    sketches: async () => (await import("./pictures.js")).inversionSketches(results),
    page: (figures, warnings) => inversionPage(results, figures, warnings),
  });
}
