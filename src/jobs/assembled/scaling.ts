// What `wavesweep scale` needs of an assembled problem.
import { pickShots } from "../../equations/assembled.js";
import { polarGrid } from "../../equations/disk/polar.js";
import { cellSize } from "../../equations/helmholtz/discretisation.js";
import { rangeOf } from "../../equations/helmholtz/model.js";
import { speedsOf } from "../../equations/maxwell/discretise.js";
import type { DiskSpec } from "../disk/schema.js";
import { discretiseProblem, yeeOptions } from "../maxwell/load.js";
import type { MaxwellSpec } from "../maxwell/schema.js";
import type { Subject } from "../scaling/subject.js";
import type { Capacity } from "../stage.js";
import { type Candidate, weigh } from "./planner.js";
import type { AssembledProblem } from "./problem.js";
import { type AssembledSolver, SWEEP_KEYS } from "./schema.js";
import { inquiryFor, schemesOf } from "./workload.js";

const shotsOf = ({ sources }: AssembledProblem): number => sources.start.length - 1;

function chosen(problem: AssembledProblem, workers: Capacity[]): Candidate {
  return weigh(inquiryFor(problem, schemesOf(problem)[0], workers))[0];
}

/** The same points per wavelength at a multiple of the frequency. */
function refined(problem: AssembledProblem, factor: number, spec: unknown): AssembledProblem {
  const hz = problem.discretisations[0].frequencyHz;
  if (problem.equation === "disk-scattering") {
    const { grid, boundary } = spec as DiskSpec;
    return {
      ...problem,
      discretisations: [
        polarGrid(problem.model, factor * hz, grid.pointsPerWavelength, boundary.pml),
      ],
    };
  }
  const wavelength = rangeOf(speedsOf(problem.model, hz))[0] / hz;
  const grid = { pointsPerWavelength: wavelength / cellSize(problem.discretisations[0]) };
  const options = { ...yeeOptions(spec as MaxwellSpec), grid };
  return {
    ...problem,
    discretisations: discretiseProblem(problem, options, [factor * hz]).discretisations,
  };
}

/** `spec` is the job with its defaults filled in. */
export function assembledSubject(spec: unknown): Subject<AssembledProblem> {
  return {
    methods: ["direct", "moving-pml"],
    usual: ["direct", "moving-pml"],
    shots: shotsOf,
    work: (problem) => ({ kind: "assembled", problem }),
    withShots(problem, count) {
      const shots = Array.from({ length: count }, (_, i) =>
        Math.floor(((i + 0.5) * shotsOf(problem)) / count),
      );
      return { ...problem, sources: pickShots(problem.sources, shots) };
    },
    pinned(problem, name, workers) {
      const method = name as AssembledSolver["method"];
      const dropped = method === "direct" ? [...SWEEP_KEYS, "subdomains"] : [];
      const open = {
        ...problem.solver,
        ...Object.fromEntries(dropped.map((key) => [key, undefined])),
        method,
        spread: true,
      };
      const { system, blockSize } = chosen({ ...problem, solver: open }, workers).option;
      const { precision, layout } = system.decomposition;
      return {
        ...problem,
        solver: { ...open, precision, blockSize, subdomains: layout.cuts.length - 1 },
      };
    },
    atFrequency: (problem, factor) => refined(problem, factor, spec),
    planned(problem, workers) {
      const { option, bytes } = chosen(problem, workers);
      return { blocksInFlight: option.blocksInFlight, bytes };
    },
  };
}
