import { InputError } from "../../src/core/errors.js";
import { exportSystem } from "../../src/jobs/export.js";
import { loadJob, readJobFile } from "../../src/jobs/load.js";
import { prepareFolder, showWarnings } from "../files.js";

export async function exportCommand(path: string, directory: string): Promise<void> {
  const { equation = "helmholtz" } = ((await readJobFile(path)) ?? {}) as { equation?: unknown };
  if (equation !== "helmholtz")
    throw new InputError(`${path}: equation: export is for helmholtz only`);
  const { problem, warnings } = await loadJob(path);
  showWarnings(warnings);
  await prepareFolder(directory);
  const { unknowns, entries } = await exportSystem(problem, directory);
  const hz = problem.discretisations[0].frequencyHz;
  process.stderr.write(
    `Wrote the system at ${hz} Hz to ${directory}: ${unknowns} unknowns, ${entries} stored entries\n`,
  );
}
