import type { ForwardResult } from "../../src/jobs/forward.js";
import { resolvePeriodic } from "../../src/jobs/periodic/load.js";
import type { PeriodicProblem } from "../../src/jobs/periodic/plan.js";
import type { Equation } from "./equation.js";

export const periodic: Equation<PeriodicProblem, ForwardResult> = {
  resolve: resolvePeriodic,
  work: (problem) => ({ kind: "periodic", problem }),
  async finish({ job, result, report, directory, activity }) {
    if (!job.output.pictures) return [];
    const { writePictures } = await import("../../src/report/index.js");
    const { model, survey } = job.problem;
    return writePictures(directory, { name: job.name, report, model, survey, activity, ...result });
  },
};
