import { formatBytes, formatSeconds } from "../../src/core/units.js";
import { readJobFile } from "../../src/jobs/load.js";
import type { Capacity } from "../../src/jobs/stage.js";
import { loadKernels } from "../../src/kernels/index.js";
import { localCapacities, type WorkerSizes } from "../capacity.js";
import type { Plan } from "../equations/equation.js";
import { loadForward } from "../equations/index.js";
import { stagePlan } from "../plans.js";

/** What a run takes besides its solves: starting, reading the job and writing the results. */
const FIXED_SECONDS = 0.6;

interface Plannable {
  readonly warnings: readonly string[];
  plan(workers: Capacity[]): Plan | Promise<Plan>;
}

async function forward(path: string): Promise<Plannable> {
  const { equation, job } = await loadForward(path);
  const { problem, warnings } = job;
  return {
    warnings,
    plan: (workers) =>
      equation.plan?.(problem, workers) ?? stagePlan(equation.work(problem), workers),
  };
}

async function inverse(path: string): Promise<Plannable> {
  return (await import("../inverse/run.js")).loadInverseJob(path);
}

export async function planCommand(
  path: string,
  flags: WorkerSizes & { json?: boolean },
): Promise<void> {
  const isInverse = Object.hasOwn((await readJobFile(path)) ?? {}, "problem");
  const job = await (isInverse ? inverse : forward)(path);
  const kernel = await loadKernels();
  for (const warning of [...job.warnings, ...(kernel.warning ? [kernel.warning] : [])])
    process.stderr.write(`Warning: ${warning}\n`);
  const workers = localCapacities(flags).map((worker) => ({ ...worker, kernel: kernel.name }));
  const plan = await job.plan(workers);
  const seconds = FIXED_SECONDS + plan.seconds;
  const peakMemoryBytes = Math.round(plan.peakMemoryBytes);

  const [{ threads, memoryBytes }] = workers;
  const text = [
    `${workers.length} worker(s), each with ${threads} thread(s) and ${formatBytes(memoryBytes)}; ${kernel.name} kernels`,
    ...plan.paragraphs,
    `Predicted: ${formatSeconds(seconds)} in all, and at most ${formatBytes(peakMemoryBytes)} a worker.`,
  ];
  const { frequencies, facts } = plan;
  const json = { format: 1, seconds, peakMemoryBytes, workers, frequencies, ...facts };
  process.stdout.write(`${flags.json ? JSON.stringify(json, undefined, 2) : text.join("\n\n")}\n`);
  plan.requireFit?.();
}
