// What `wavesweep scale` needs of a scattering problem.
import { InputError } from "../../core/errors.js";
import { pickWaves, waveCount } from "../../equations/lippmann-schwinger/incident.js";
import { discretiseScatterer, extentOf } from "../../equations/lippmann-schwinger/scatterer.js";
import { counting } from "../../linalg/packed.js";
import {
  type ScatteringMethod,
  scatteringMethods,
} from "../../methods/lippmann-schwinger/strategy.js";
import type { Subject } from "../scaling/subject.js";
import { type Capacity, peakBytes } from "../stage.js";
import { scatteringPlanner, type ScatteringStage } from "./planner.js";
import type { ScatteringProblem } from "./problem.js";
import { TAKEN_BY } from "./strategies.js";

function shots({ sources, model }: ScatteringProblem): number {
  return waveCount(sources, model.grid.shape.length);
}

function stageOf(problem: ScatteringProblem, workers: Capacity[]): ScatteringStage {
  return scatteringPlanner(problem).plan(workers, () => false)[0];
}

export const subject: Subject<ScatteringProblem> = {
  methods: scatteringMethods,
  usual: ["sparsifying", "bidirectional-sweep"],
  shots,
  work: (problem) => ({ kind: "scattering", problem }),
  withShots(problem, count) {
    const picked = counting(count).map((i) => ((i + 0.5) * shots(problem)) / count);
    return {
      ...problem,
      sources: pickWaves(problem.sources, problem.model.grid.shape.length, picked),
    };
  },
  pinned(problem, name, workers) {
    const method = name as ScatteringMethod;
    const dropped = Object.entries(TAKEN_BY)
      .filter(([, takers]) => !takers.includes(method))
      .map(([key]) => [key, undefined]);
    const subdomains = problem.solver.subdomains ?? workers.length;
    const solver = { ...problem.solver, method, subdomains, ...Object.fromEntries(dropped) };
    const { system, blockSize } = stageOf({ ...problem, solver }, workers);
    return {
      ...problem,
      solver: { ...solver, blockSize, precision: system.decomposition.precision },
    };
  },
  atFrequency(problem, factor) {
    const { model } = problem;
    const [{ frequencyHz, spacing, rule }] = problem.discretisations;
    if (frequencyHz === 0) throw new InputError("it needs a frequency above 0 Hz");
    const scaled = { frequencyHz: factor * frequencyHz, spacing: spacing / factor, rule };
    return { ...problem, discretisations: [discretiseScatterer(model, extentOf(model), scaled)] };
  },
  planned(problem, workers) {
    const stage = stageOf(problem, workers);
    return { blocksInFlight: stage.blocksInFlight, bytes: peakBytes(stage) };
  },
};
