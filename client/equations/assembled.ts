import type { AssembledProblem, AssembledResult } from "../../src/jobs/assembled/problem.js";
import { resolveDisk } from "../../src/jobs/disk/load.js";
import { resolveMaxwell } from "../../src/jobs/maxwell/load.js";
import type { Equation } from "./equation.js";

type Assembled = Equation<AssembledProblem, AssembledResult>;

const common: Omit<Assembled, "resolve"> = {
  work: (problem) => ({ kind: "assembled", problem }),
  async finish({ job: { name, problem, output }, result, report, directory, activity }) {
    if (!output.pictures) return [];
    const { writeAssembledPictures } = await import("../../src/report/assembled/index.js");
    return writeAssembledPictures(directory, { name, problem, report, activity, ...result });
  },
  scaling: async ({ resolved }) =>
    (await import("../../src/jobs/assembled/scaling.js")).assembledSubject(resolved),
};

export const maxwell: Assembled = { ...common, resolve: resolveMaxwell };
export const diskScattering: Assembled = { ...common, resolve: resolveDisk };
