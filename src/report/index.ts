import { writeReport } from "./output.js";
import { solvePage } from "./solve/page.js";
import type { SolveResults } from "./solve/results.js";

/** Loads the drawing library ahead of time. If it cannot load, `writePictures` says so. */
export async function prepareDrawing(): Promise<void> {
  await import("./solve/pictures.js").catch(() => {});
}

/** Writes a solve's report.html and pictures, and returns warnings to show the user. */
export function writePictures(directory: string, results: SolveResults): Promise<string[]> {
  return writeReport(directory, {
    sketches: async () => (await import("./solve/pictures.js")).solveSketches(results),
    page: (figures, warnings) => solvePage(results, figures, warnings),
  });
}
