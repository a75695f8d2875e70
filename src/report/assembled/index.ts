import type { AssembledProblem, AssembledResult } from "../../jobs/assembled/problem.js";
import { writeReport } from "../output.js";
import { solvePage } from "../solve/page.js";
import type { SolveResults } from "../solve/results.js";

export interface AssembledResults
  extends AssembledResult, Pick<SolveResults, "name" | "report" | "activity"> {
  readonly problem: AssembledProblem;
}

/** Writes report.html and its pictures, and returns warnings to show the user. */
export function writeAssembledPictures(
  directory: string,
  results: AssembledResults,
): Promise<string[]> {
  return writeReport(directory, {
    sketches: async () => (await import("./pictures.js")).assembledSketches(results),
    page: (figures, warnings) => solvePage(results, figures, warnings),
  });
}
