import type { ForwardResult } from "../../src/jobs/forward.js";
import { resolveJob } from "../../src/jobs/load.js";
import type { Problem } from "../../src/jobs/problem.js";
import type { Equation } from "./equation.js";

export const helmholtz: Equation<Problem, ForwardResult> = {
  resolve: resolveJob,
  work: (problem) => ({ kind: "forward", problem }),
  async finish({ job, result, report, directory, activity }) {
    if (job.output.seismograms) {
      const { writeSeismograms } = await import("../../src/jobs/seismograms.js");
      await writeSeismograms(job, result.data, directory);
    }
    if (!job.output.pictures) return [];
    const { writePictures } = await import("../../src/report/index.js");
    const { model, survey } = job.problem;
    return writePictures(directory, { name: job.name, report, model, survey, activity, ...result });
  },
  plan: async (problem, workers) => (await import("../plans.js")).helmholtzPlan(problem, workers),
  scaling: async ({ resolved }) =>
    (await import("../../src/jobs/scaling/helmholtz.js")).helmholtzSubject(resolved),
};
