// The coordinator's state in the terms of `ClusterStatus`.
import { volume } from "../src/core/box.js";
import { misses, type Outcome, type Tally } from "../src/jobs/results.js";
import type { JobState, JobStatus, StageStatus, WorkerStatus } from "../src/protocol/status.js";
import type { Coordinator, RunningJob } from "./coordinator.js";
import { residentBytes } from "./copies.js";
import type { Task } from "./state.js";
import type { Heading } from "./store.js";

export function workerStatuses({ members, cluster }: Coordinator): WorkerStatus[] {
  return [...members.values()].map(({ hello, usage }) => {
    const { id, name, address, threads, kernel } = hello;
    const worker = cluster.workers.get(id);
    const copies = [...(worker?.copies ?? [])];
    return {
      ...{ id, name, address, threads, kernel },
      budgetBytes: hello.memoryBytes,
      memoryBytes: usage?.memoryBytes ?? 0,
      peakMemoryBytes: usage?.peakMemoryBytes ?? 0,
      factorBytes: copies.reduce((sum, copy) => sum + residentBytes(copy, worker!), 0),
      job: worker?.active?.task!.job.spec.id,
    };
  });
}

function convergenceOf(
  { iterations, residuals }: Tally,
  tolerance: number,
): Pick<StageStatus, "unconverged" | "worstResidual" | "mostIterations"> {
  const solved = residuals.filter((_, shot) => iterations[shot] >= 0);
  if (solved.length === 0) return { unconverged: 0 };
  return {
    unconverged: solved.filter((residual) => misses(residual, tolerance)).length,
    worstResidual: solved.reduce((worst, residual) => Math.max(worst, residual)),
    mostIterations: iterations.reduce((most, count) => Math.max(most, count)),
  };
}

function stageStatus({ stage, copies }: Task, tally: Tally, tolerance: number): StageStatus[] {
  if (!stage) return [];
  const { discretisation, decomposition } = stage.system;
  return [
    {
      hz: discretisation.frequencyHz,
      ...{ method: decomposition.method, precision: decomposition.precision },
      unknowns: volume(discretisation.shape),
      cuts: decomposition.cuts,
      copies: [...copies].map(({ owners, unfactored, runs }) => ({
        owners: owners.map((owner) => owner!.id),
        factored: owners.map((_, subdomain) => !unfactored.has(subdomain)),
        blocksRunning: runs.size,
      })),
      solved: tally.solved,
      sources: tally.iterations.length,
      ...convergenceOf(tally, tolerance),
      history: tally.history,
    },
  ];
}

/** With an outcome, the job's last status. */
export function jobStatus(heading: Heading, job: RunningJob, outcome?: Outcome): JobStatus {
  const { id, name, owner, submitted } = heading;
  const { tallies, tasks } = job.ledger;
  const { tolerance } = job.workload;
  const { phase, ...progress } = job.progress;
  const stages = tasks.flatMap((task) => stageStatus(task, tallies[task.index], tolerance));
  const live = { id, name, owner, submitted, ...progress, tolerance, stages };
  if (!outcome) return { ...live, state: phase === "done" ? "solving" : phase };

  const missed = tallies.some((tally) => convergenceOf(tally, tolerance).unconverged > 0);
  const verdict: JobState = missed ? "unconverged" : "converged";
  return {
    ...live,
    state: outcome.status === "finished" ? verdict : outcome.status,
    ...(outcome.status === "failed" && { error: outcome.error }),
    ended: new Date().toISOString(),
  };
}
