import { existsSync } from "node:fs";
import { join } from "node:path";
import { resolveScattering } from "../../src/jobs/lippmann-schwinger/load.js";
import type { ScatteringProblem } from "../../src/jobs/lippmann-schwinger/problem.js";
import type { ScatteringResult } from "../../src/jobs/lippmann-schwinger/workload.js";
import type { Equation } from "./equation.js";

export const lippmannSchwinger: Equation<ScatteringProblem, ScatteringResult> = {
  resolve: resolveScattering,
  work: (problem) => ({ kind: "scattering", problem }),
  async finish({ job, result: { arrays, ...result }, report, directory, activity }) {
    const isStale = !arrays && existsSync(join(directory, "far-field.npy"));
    const warnings = isStale ? ["left by an earlier run, not by this one: far-field.npy"] : [];
    if (!job.output.pictures) return warnings;
    const { writePictures } = await import("../../src/report/index.js");
    const { model, sources, observers } = job.problem;
    const isPotential = model.velocity === model.background && model.potential !== undefined;
    // Plane waves have no place to mark.
    const points = sources.kind === "points" ? sources : undefined;
    const drawn = await writePictures(directory, {
      ...{ name: job.name, report, activity, ...result },
      model: isPotential ? { ...model, velocity: undefined } : model,
      survey: {
        sources: points ?? { kind: "points", points: new Float64Array() },
        receivers: { points: observers.points },
      },
      scattered: true,
      farField: arrays && { ...arrays["far-field"], directions: observers.directions },
    });
    return [...warnings, ...drawn];
  },
  scaling: async () => (await import("../../src/jobs/lippmann-schwinger/scaling.js")).subject,
};
