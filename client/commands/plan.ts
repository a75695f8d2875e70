import { volume } from "../../src/core/box.js";
import { formatBytes, formatSeconds } from "../../src/core/units.js";
import { type Job, loadJob, readJobFile } from "../../src/jobs/load.js";
import { type Candidate, type Choice, requireFit, weighOptions } from "../../src/jobs/planner.js";
import { describe } from "../../src/jobs/planner/situation.js";
import { exchanged } from "../../src/jobs/reciprocity.js";
import { loadKernels } from "../../src/kernels/index.js";
import { subdomainCount } from "../../src/methods/method.js";
import { localCapacities, type WorkerSizes } from "../capacity.js";

/** What a run takes besides its solves: starting, reading the job and writing the results. */
const FIXED_SECONDS = 0.35;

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

/** An inversion is planned as one gradient at each of its frequencies. */
async function loadPlanned(path: string): Promise<Pick<Job, "problem" | "warnings">> {
  if (!Object.hasOwn((await readJobFile(path)) ?? {}, "problem")) return loadJob(path);
  const { problem, inversion, warnings } = await (
    await import("../../src/jobs/fwi/load.js")
  ).loadFwiJob(path);
  const { demanding } = await import("../../src/jobs/fwi/workload.js");
  const scatters = inversion.strategy.method === "gauss-newton";
  return { problem: demanding({ problem, scatters }), warnings };
}

export async function planCommand(
  path: string,
  flags: WorkerSizes & { json?: boolean },
): Promise<void> {
  const job = await loadPlanned(path);
  const kernel = await loadKernels();
  for (const warning of [...job.warnings, ...(kernel.warning ? [kernel.warning] : [])])
    process.stderr.write(`Warning: ${warning}\n`);
  const workers = localCapacities(flags).map((worker) => ({ ...worker, kernel: kernel.name }));
  const { demand } = job.problem;
  const swapped = demand ? undefined : exchanged(job.problem);
  const choices = weighOptions(swapped ?? job.problem, workers);
  const chosen = choices.map(({ shortlist }) => shortlist[0]);
  const seconds = chosen.reduce((sum, candidate) => sum + candidate.seconds, FIXED_SECONDS);
  const peakMemoryBytes = Math.round(Math.max(...chosen.map(({ bytes }) => bytes)));

  const [{ threads, memoryBytes }] = workers;
  const text = [
    `${workers.length} worker(s), each with ${threads} thread(s) and ${formatBytes(memoryBytes)}; ${kernel.name} kernels`,
    ...(swapped ? ["The receivers are fewer than the sources, so the two change places."] : []),
    ...(demand
      ? ["Times are for one gradient or Hessian product at each frequency, with all shots."]
      : []),
    ...choices.map(asText),
    `Predicted: ${formatSeconds(seconds)} in all, and at most ${formatBytes(peakMemoryBytes)} a worker.`,
  ];
  const plan = { format: 1, seconds, peakMemoryBytes, workers, frequencies: choices.map(asJson) };
  process.stdout.write(`${flags.json ? JSON.stringify(plan, undefined, 2) : text.join("\n\n")}\n`);
  for (const choice of choices) requireFit(choice, workers);
}
