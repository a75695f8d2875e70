import type { ClusterStatus, JobStatus, StageStatus } from "../../src/protocol/status.js";

/** A service with two workers and one running job, all of which are called `name`. */
export function sampleStatus(name: string, stage: Partial<StageStatus> = {}): ClusterStatus {
  const started = "2030-01-02T03:04:05.000Z";
  const job: JobStatus = {
    ...{ id: "j1", name, owner: name, error: name, state: "solving", submitted: started },
    ...{ solved: 3, total: 8, fraction: 0.4, tolerance: 1e-5 },
    stages: [
      {
        ...{ hz: 5, method: "l-sweeps", precision: "single", unknowns: 5000 },
        ...{ solved: 3, sources: 8, unconverged: 0, worstResidual: 2e-6, history: [1, 1e-3, 0] },
        cuts: [
          [0, 30, 100],
          [0, 50],
        ],
        copies: [{ owners: ["w1", "w2"], factored: [true, false], blocksRunning: 0 }],
        ...stage,
      },
    ],
  };
  return {
    ...{ format: 1, version: "1.2.3", address: "tcp://127.0.0.1:1", started, memoryBytes: 1e8 },
    workers: ["w1", "w2"].map((id) => ({
      ...{ id, name, address: name, kernel: name, threads: 4, job: "j1" },
      ...{ budgetBytes: 8e9, memoryBytes: 2e9, peakMemoryBytes: 3e9, factorBytes: 1e9 },
    })),
    jobs: [job, { ...job, id: "j0", state: "failed", ended: started, stages: [] }],
    totals: {
      jobs: { converged: 7, unconverged: 0, cancelled: 0, failed: 1 },
      ...{ solved: 99, workersLost: 2 },
    },
  };
}
