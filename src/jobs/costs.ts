// What the many jobs of one inversion have cost together.
import { version } from "../core/package.js";
import type { PhaseReport, Report } from "./report.js";

export type Costs = Pick<Report, "workers" | "phases">;

const idle = { seconds: 0, coordinatorBytes: 0, workerBytes: 0 };
export const noCosts: Costs = { workers: [], phases: { factor: idle, solve: idle } };

export function addCosts(before: Costs, added: Costs): Costs {
  const phase = (name: keyof Costs["phases"]): PhaseReport => {
    const [a, b] = [before.phases[name], added.phases[name]];
    return {
      seconds: a.seconds + b.seconds,
      coordinatorBytes: a.coordinatorBytes + b.coordinatorBytes,
      workerBytes: a.workerBytes + b.workerBytes,
    };
  };
  const byPeak = [...before.workers, ...added.workers].sort(
    (a, b) => a.peakMemoryBytes - b.peakMemoryBytes,
  );
  const named = new Map(byPeak.map((worker) => [worker.name, worker]));
  return {
    workers: [...named.keys()].sort().map((name) => named.get(name)!),
    phases: { factor: phase("factor"), solve: phase("solve") },
  };
}

/** The keys of report.json that say where a run ran, and at what cost. */
export function reportCosts({
  workers,
  phases,
}: Costs): Costs & Pick<Report, "peakMemoryBytes" | "version" | "kernel"> {
  return {
    peakMemoryBytes: Math.max(0, ...workers.map((worker) => worker.peakMemoryBytes)),
    version,
    kernel: [...new Set(workers.map((worker) => worker.kernel))].join(", "),
    workers,
    phases,
  };
}
