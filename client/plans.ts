// What `wavesweep plan` says of a forward problem.
import { volume } from "../src/core/box.js";
import { formatBytes, formatSeconds } from "../src/core/units.js";
import { type Work, workloadFor } from "../src/jobs/kinds.js";
import { type Candidate, type Choice, requireFit, weighOptions } from "../src/jobs/planner.js";
import { describe } from "../src/jobs/planner/situation.js";
import type { Problem } from "../src/jobs/problem.js";
import { exchanged } from "../src/jobs/reciprocity.js";
import { summarise } from "../src/jobs/results.js";
import { type Capacity, peakBytes } from "../src/jobs/stage.js";
import { subdomainCount } from "../src/methods/method.js";
import { stageName } from "../src/report/wording.js";
import type { Plan } from "./equations/equation.js";

function summary({ option, seconds, bytes, fits }: Candidate): object {
  const { decomposition } = option.system;
  return {
    method: decomposition.method,
    precision: decomposition.precision,
    subdomains: subdomainCount(decomposition),
    pieces: decomposition.cuts.map((along) => along.length - 1),
    blockSize: option.blockSize,
    workersPerCopy: option.workersPerCopy,
    seconds,
    peakMemoryBytes: Math.round(bytes),
    fits,
  };
}

function asJson({ stage, shortlist: [chosen, ...others] }: Choice): object {
  const { frequencyHz, shape, grid, faces } = stage.system.discretisation;
  return {
    hz: frequencyHz,
    unknowns: volume(shape),
    grid,
    pml: faces.map((pair) => pair.map(({ nodes }) => nodes)),
    ...summary(chosen),
    reason: stage.reason,
    alternatives: others.map(summary),
  };
}

function asText({ stage, shortlist }: Choice): string {
  const { frequencyHz, shape, grid, faces } = stage.system.discretisation;
  const spacing = [...new Set(grid.spacing.map((h) => Number(h.toPrecision(4))))].join(" × ");
  const pml = faces.map(([low, high]) => `${low.nodes}+${high.nodes}`).join(", ");
  const rows = [
    ["", "method", "block", "workers a copy", "time", "memory a worker"],
    ...shortlist.map(({ option, seconds, bytes, fits }, at) => [
      at === 0 && fits ? "→" : "",
      describe(option.system.decomposition),
      String(option.blockSize),
      String(option.workersPerCopy),
      formatSeconds(seconds),
      formatBytes(bytes) + (fits ? "" : " (too much)"),
    ]),
  ];
  const widths = rows[0].map((_, column) => Math.max(1, ...rows.map((row) => row[column].length)));
  return [
    `${frequencyHz} Hz: ${grid.shape.join(" × ")} nodes at ${spacing} m, PML ${pml}, ` +
      `${volume(shape).toLocaleString("en")} unknowns`,
    ...rows.map((row) => ` ${row.map((cell, at) => cell.padEnd(widths[at])).join("  ")}`.trimEnd()),
  ].join("\n");
}

/** The choice at each frequency, with its alternatives. */
export function helmholtzPlan(problem: Problem, workers: Capacity[]): Plan {
  const { demand } = problem;
  const swapped = demand ? undefined : exchanged(problem);
  const choices = weighOptions(swapped ?? problem, workers);
  const chosen = choices.map(({ shortlist }) => shortlist[0]);
  return {
    paragraphs: [
      ...(swapped ? ["The receivers are fewer than the sources, so the two change places."] : []),
      ...(demand
        ? ["Times are for one gradient or Hessian product at each frequency, with all shots."]
        : []),
      ...choices.map(asText),
    ],
    seconds: chosen.reduce((sum, candidate) => sum + candidate.seconds, 0),
    peakMemoryBytes: Math.max(...chosen.map(({ bytes }) => bytes)),
    frequencies: choices.map(asJson),
    requireFit: () => choices.forEach((choice) => requireFit(choice, workers)),
  };
}

/** The stages of any kind of work. */
export async function stagePlan(work: Work, workers: Capacity[]): Promise<Plan> {
  const frequencies = (await workloadFor(work))
    .plan(workers, () => false)
    .map((stage) => {
      const { hz, energy, unknowns, grid, method, precision, subdomains, blockSize, reason } =
        summarise(stage, false);
      const { workersPerCopy, factorSeconds, solveSeconds } = stage;
      const seconds = factorSeconds + solveSeconds / Math.floor(workers.length / workersPerCopy);
      const peakMemoryBytes = Math.round(peakBytes(stage));
      return {
        hz,
        energy,
        unknowns,
        grid,
        method,
        precision,
        subdomains,
        blockSize,
        workersPerCopy,
        seconds,
        peakMemoryBytes,
        reason,
      };
    });
  return {
    paragraphs: frequencies.map(
      ({ hz, energy, grid, unknowns, method, subdomains, seconds, peakMemoryBytes, reason }) =>
        `${stageName({ hz, energy })}: ${grid.shape.join(" × ")} nodes, ${unknowns.toLocaleString("en")} unknowns\n` +
        ` → ${method}${subdomains > 1 ? ` on ${subdomains} subdomains` : ""}, ` +
        `${formatSeconds(seconds)}, ${formatBytes(peakMemoryBytes)} a worker. ${reason}`,
    ),
    seconds: frequencies.reduce((sum, { seconds }) => sum + seconds, 0),
    peakMemoryBytes: Math.max(...frequencies.map(({ peakMemoryBytes }) => peakMemoryBytes)),
    frequencies,
  };
}
