// A periodic job as a workload: a stage for each frequency or energy.
import { createHash } from "node:crypto";
import { pickShots } from "../../equations/helmholtz/survey.js";
import type { PeriodicOrder, PeriodicSetup } from "../../methods/periodic/program.js";
import type { PeriodicSystem } from "../../methods/periodic/solver.js";
import { type ForwardWorkload, gathering } from "../forward.js";
import { fingerprint } from "../planner.js";
import type { Stage } from "../stage.js";
import { outputsFor } from "../workload.js";
import { type PeriodicProblem, type PeriodicStage, stagesFor } from "./plan.js";

export interface PeriodicWork {
  readonly kind: "periodic";
  readonly problem: PeriodicProblem;
}

export function periodicWorkload({ problem }: PeriodicWork): ForwardWorkload<PeriodicSystem> {
  const { model, survey, discretisations, solver } = problem;
  const { grid, velocity = 0, potential = 0, q } = model;
  const medium = fingerprint({ grid, velocity, q }) + fingerprint({ grid, velocity: potential });
  const keyed = (stage: PeriodicStage): Stage<PeriodicSystem> => {
    const hash = createHash("sha256").update(medium + JSON.stringify(stage.system));
    return { ...stage, key: hash.digest("hex").slice(0, 32) };
  };
  return {
    ...gathering(problem),
    identity: {
      model,
      sources: survey.sources,
      receivers: survey.receivers,
      "frequencies or energies": discretisations,
      solver,
      "output.wavefields": problem.wavefields,
    },
    plan: (workers) => discretisations.map((_, at) => keyed(stagesFor(problem, at, workers)[0])),
    fallback({ frequency, system: { decomposition: missed } }, workers) {
      if (missed.method !== "fourier") return undefined;
      const next = stagesFor(problem, frequency, workers).find(
        ({ system }) => system.decomposition.method !== "fourier",
      );
      if (!next) return undefined;
      const reason = `fourier missed the tolerance, so the solve went on with ${next.system.decomposition.method}.`;
      return keyed({ ...next, reason });
    },
    setup: ({ system }): PeriodicSetup => ({ program: "periodic", system, model }),
    order(stage, _, first, count): PeriodicOrder {
      const shots = new Int32Array(count).map((_, at) => first + at);
      const { sources, receivers } = pickShots(survey, grid.shape.length, shots);
      return { sources, receivers: receivers.points, ...outputsFor(problem, stage, first) };
    },
  };
}
