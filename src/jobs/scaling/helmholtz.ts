// What a scaling experiment needs of the Helmholtz equation.
import { cellSize, type DiscretisationOptions } from "../../equations/helmholtz/discretisation.js";
import { discretise } from "../../equations/helmholtz/discretise.js";
import { rangeOf } from "../../equations/helmholtz/model.js";
import { shotCount } from "../../equations/helmholtz/survey.js";
import type { MethodName } from "../../methods/method.js";
import { discretisationOptions } from "../load.js";
import { weighOptions } from "../planner.js";
import type { Problem, SolverOptions } from "../problem.js";
import { type JobSpec, methods } from "../schema.js";
import type { Capacity } from "../stage.js";
import { withShots } from "./shots.js";
import type { Subject } from "./subject.js";

/** Fixes what the planner chooses for these workers, so that every point does the same work. */
export function pinned(problem: Problem, method: MethodName, workers: Capacity[]): Problem {
  const { subdomains } = problem.solver;
  const suits =
    method === "nested-polarized-traces" ||
    (method !== "direct" && Array.isArray(subdomains) === (method === "l-sweeps"));
  const open = {
    ...problem.solver,
    method,
    spread: true,
    subdomains: suits ? subdomains : undefined,
  };
  const [{ stage }] = weighOptions({ ...problem, solver: open }, workers);
  const { cuts, precision, nesting, slabs, strips } = stage.system.decomposition;
  const stack = slabs ?? strips;
  const counts = cuts.map((along) => along.length - 1);
  const axis = stack?.axis ?? counts.indexOf(Math.max(...counts));
  const shape: Partial<SolverOptions> =
    method === "l-sweeps"
      ? { subdomains: [counts[0], counts[1]] }
      : method === "direct"
        ? {}
        : {
            subdomains: nesting ? [counts[axis], nesting.cuts.length - 1] : counts[axis],
            axis: axis === 0 ? "x" : axis === counts.length - 1 ? "z" : "y",
            ...(stack && { slab: stack.thickness, pad: stack.pad }),
          };
  return { ...problem, solver: { ...open, ...shape, precision, blockSize: stage.blockSize } };
}

/** The grid grows with the frequency, and subdomains keep their size along each axis that is cut. */
function atFrequency(
  problem: Problem,
  factor: number,
  workers: number,
  discretising: DiscretisationOptions,
): Problem {
  const { model, survey, solver, discretisations } = problem;
  const [{ frequencyHz, damping }] = discretisations;
  const wavelength = rangeOf(model.velocity)[0] / Math.hypot(frequencyHz, damping / (2 * Math.PI));
  const grid = { pointsPerWavelength: wavelength / cellSize(discretisations[0]) };
  const options = { ...discretising, grid };
  const scaled = (count: number): number =>
    Math.max(Math.min(count, 2), Math.round(count * factor));
  const counts = solver.subdomains;
  let subdomains = counts;
  if (typeof counts === "number") subdomains = Math.max(Math.min(counts, workers), scaled(counts));
  else if (counts) subdomains = [scaled(counts[0]), scaled(counts[1])];
  return {
    ...problem,
    solver: { ...solver, subdomains },
    discretisations: discretise(model, survey, options, [factor * frequencyHz], factor * damping)
      .discretisations,
  };
}

/** `spec` is the job with its defaults filled in. */
export function helmholtzSubject(spec: unknown): Subject<Problem> {
  return {
    methods,
    usual: ["direct", "polarized-traces", "l-sweeps"],
    shots: ({ survey, model }) => shotCount(survey.sources, model.grid.shape.length),
    work: (problem) => ({ kind: "forward", problem }),
    withShots,
    pinned,
    atFrequency: (problem, factor, workers) =>
      atFrequency(problem, factor, workers, discretisationOptions(spec as JobSpec)),
    planned(problem, workers) {
      const [{ stage, shortlist }] = weighOptions(problem, workers);
      return { blocksInFlight: stage.blocksInFlight, bytes: shortlist[0].bytes };
    },
  };
}
