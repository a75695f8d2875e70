// The service's status in Prometheus's text format, version 0.0.4.
import type { ClusterStatus, JobState, JobStatus } from "../../src/protocol/status.js";

type Labels = Record<string, string | number>;
type Sample = readonly [Labels, number | undefined];

const ACTIVE_STATES: JobState[] = ["queued", "waiting-for-workers", "factoring", "solving"];

export const isActive = (job: JobStatus): boolean => ACTIVE_STATES.includes(job.state);

function line(name: string, [labels, value]: Sample): string {
  const pairs = Object.entries(labels).map(([key, text]) => {
    const escaped = String(text).replace(/[\\"]/g, "\\$&").replaceAll("\n", "\\n");
    return `${key}="${escaped}"`;
  });
  const number = value === Infinity ? "+Inf" : String(value);
  return `${name}${pairs.length > 0 ? `{${pairs.join(",")}}` : ""} ${number}\n`;
}

/** A name that ends in `_total` is a counter. Samples without a value are left out. */
function family(suffix: string, help: string, samples: number | Sample[]): string {
  const name = `wavesweep_${suffix}`;
  const all: Sample[] = typeof samples === "number" ? [[{}, samples]] : samples;
  const lines = all.filter(([, value]) => value !== undefined).map((one) => line(name, one));
  const type = suffix.endsWith("_total") ? "counter" : "gauge";
  return `# HELP ${name} ${help}\n# TYPE ${name} ${type}\n${lines.join("")}`;
}

/** Gives the maker of families that have one sample for each of these things. */
function familiesOver<Thing>(things: readonly Thing[], labelsOf: (thing: Thing) => Labels) {
  return (suffix: string, help: string, valueOf: (thing: Thing) => number | undefined): string =>
    family(
      suffix,
      help,
      things.map((thing) => [labelsOf(thing), valueOf(thing)]),
    );
}

/** Only jobs that have not ended have series of their own, so that the series stay few. */
export function formatMetrics(status: ClusterStatus): string {
  const { totals, workers } = status;
  const jobs = status.jobs.filter(isActive);
  const stages = jobs.flatMap(({ id, stages }) =>
    stages.map((stage, number) => ({ ...stage, id, number })),
  );
  // Prometheus keeps the label `job` for itself.
  const perJob = familiesOver(jobs, ({ id, name, owner }) => ({ id, name, owner }));
  const perWorker = familiesOver(workers, ({ id, name }) => ({ id, name }));
  const perStage = familiesOver(stages, ({ id, number, hz }) => ({ id, stage: number, hz }));
  const perState = familiesOver(ACTIVE_STATES, (state) => ({ state }));
  const perEnding = familiesOver(Object.entries(totals.jobs), ([state]) => ({ state }));
  const count = (state: JobState): number => jobs.filter((job) => job.state === state).length;

  // prettier-ignore
  return [
    family("build_info", "The coordinator's version.", [[{ version: status.version }, 1]]),
    family("start_time_seconds", "When the coordinator started, in Unix time.", Date.parse(status.started) / 1000),
    family("coordinator_memory_bytes", "The coordinator's resident memory.", status.memoryBytes),
    family("solves_total", "Pairs of a frequency and a source solved.", totals.solved),
    family("workers", "Workers that are connected.", workers.length),
    family("workers_lost_total", "Workers that were declared lost.", totals.workersLost),
    perState("jobs", "Jobs that have not ended.", count),
    perEnding("jobs_ended_total", "Jobs that have ended.", ([, ended]) => ended),
    perWorker("worker_threads", "Threads of a worker.", (worker) => worker.threads),
    perWorker("worker_busy", "1 while a worker has a job.", (worker) => (worker.job ? 1 : 0)),
    perWorker("worker_memory_bytes", "A worker's resident memory.", (worker) => worker.memoryBytes),
    perWorker("worker_peak_memory_bytes", "The most that this has been.", (worker) => worker.peakMemoryBytes),
    perWorker("worker_budget_bytes", "The most that a worker may use.", (worker) => worker.budgetBytes),
    perWorker("worker_factor_bytes", "The predicted size of a worker's factors.", (worker) => worker.factorBytes),
    perJob("job_progress_ratio", "The share of a job's work that is done.", (job) => job.fraction),
    perJob("job_solves_done", "Pairs of a frequency and a source that a job has solved.", (job) => job.solved),
    perJob("job_solves_wanted", "Pairs of a frequency and a source in a job.", (job) => job.total),
    perJob("job_remaining_seconds", "The estimated time until a job ends.", (job) => job.secondsLeft),
    perStage("stage_worst_residual", "The worst relative residual at one frequency.", (stage) => stage.worstResidual),
    perStage("stage_most_iterations", "The most iterations that a source took.", (stage) => stage.mostIterations),
    perStage("stage_unconverged_sources", "Sources that missed the tolerance.", (stage) => stage.unconverged),
  ].join("");
}
