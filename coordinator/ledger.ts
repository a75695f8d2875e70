// One job's books: its finished blocks, its time and traffic, and how far it has come.
import { InputError, messageOf } from "../src/core/errors.js";
import type { Progress, WorkerReport } from "../src/jobs/report.js";
import { addToTally, emptyTally, type Ending, type Outcome } from "../src/jobs/results.js";
import { summarise, type Tally } from "../src/jobs/results.js";
import { emptyTimeline, type Timeline } from "../src/jobs/timeline/log.js";
import type { AnyWorkload } from "../src/jobs/work.js";
import type { AnyPart } from "../src/methods/program.js";
import type { Entry, Journal } from "./journal.js";
import { type Ranges, without } from "./ranges.js";
import type { Cluster, Instruction, Job, Task } from "./state.js";

type Phase = "factor" | "solve";

export class Ledger {
  readonly tallies: Tally[];
  /** For each stage, the shots that are not in the journal. */
  readonly todo: Ranges[];
  /** As the state machine last had them. */
  tasks: readonly Task[] = [];
  readonly workers = new Map<string, WorkerReport>();
  readonly timeline?: Timeline;
  readonly phases = {
    factor: { seconds: 0, coordinatorBytes: 0, workerBytes: 0 },
    solve: { seconds: 0, coordinatorBytes: 0, workerBytes: 0 },
  };
  private readonly submittedAt = performance.now();
  private observed = { at: this.submittedAt, factor: false, solve: false };
  /** When work began, and the share that was done by then. */
  private baseline?: { at: number; fraction: number };
  private fraction = 0;

  constructor(
    readonly workload: AnyWorkload,
    private readonly journal?: Journal,
  ) {
    const { stages, shots } = workload;
    if (workload.trace) this.timeline = emptyTimeline();
    this.tallies = Array.from({ length: stages }, () => emptyTally(shots));
    this.todo = this.tallies.map(() => (shots > 0 ? [{ first: 0, count: shots }] : []));
    journal?.open((entry) => this.absorb(entry));
  }

  get solved(): number {
    return this.tallies.reduce((sum, tally) => sum + tally.solved, 0);
  }

  /** A block counts as solved only when the journal has it. */
  async record(finished: Extract<Instruction, { kind: "record" }>): Promise<void> {
    const { stage, first, count, reused } = finished;
    const parts = finished.parts as AnyPart[];
    const block = { stage: stage.frequency, first, count };
    const value = this.workload.combine(block, stage, parts);
    const summary = summarise(stage, reused);
    const entry = { block, summary, convergence: parts[0].convergence, value };
    await this.journal?.append(entry);
    this.absorb(entry);
  }

  private absorb({ block, summary, convergence, value }: Entry): void {
    const tally = this.tallies[block.stage];
    const reusedFactors = summary.reusedFactors || (tally.summary?.reusedFactors ?? false);
    addToTally(tally, block, convergence);
    tally.summary = { ...summary, reusedFactors };
    this.todo[block.stage] = without(this.todo[block.stage], block);
    this.workload.absorb(block, value);
  }

  /** Charges the time since the last call to the phases that were running then. */
  private clock(running: Record<Phase, boolean>): void {
    const at = performance.now();
    for (const phase of ["factor", "solve"] as const)
      if (this.observed[phase]) this.phases[phase].seconds += (at - this.observed.at) / 1000;
    this.observed = { at, ...running };
  }

  /** Call it whenever the job's state may have changed. */
  observe(cluster: Cluster, job: Job): Progress {
    this.tasks = job.tasks;
    const copies = job.tasks.flatMap((task) => [...task.copies]);
    const factor = copies.some((copy) => copy.unfactored.size > 0);
    const solve = copies.some((copy) => copy.unfactored.size === 0);
    this.clock({ factor, solve });

    const { shots, stages } = this.workload;
    let [predicted, done] = [0, 0];
    for (const { stage, index, copies } of job.tasks) {
      if (!stage) continue;
      const tally = this.tallies[index];
      if (copies.size > 0) tally.summary ??= summarise(stage, false);
      const shares = [...copies].map((copy) => 1 - copy.unfactored.size / copy.owners.length);
      const factored = Math.max(Number(tally.solved === shots), ...shares);
      predicted += stage.factorSeconds + stage.solveSeconds;
      done += factored * stage.factorSeconds + (tally.solved / shots) * stage.solveSeconds;
    }
    const fraction = (this.fraction = Math.max(this.fraction, predicted && done / predicted));
    const counts = { solved: this.solved, total: stages * shots, fraction };
    if (copies.length === 0) {
      const needed = job.started ? 1 : Math.max(1, job.spec.minWorkers);
      const short = job.stuck !== undefined || cluster.workers.size < needed;
      return { phase: short ? "waiting-for-workers" : "queued", ...counts };
    }

    // The planner's prediction counts as one twentieth of the job, until measurement outweighs it.
    this.baseline ??= { at: this.observed.at, fraction };
    const elapsed = (this.observed.at - this.baseline.at) / 1000;
    const prior = predicted / copies.length;
    const pace = (elapsed + 0.05 * prior) / (fraction - this.baseline.fraction + 0.05);
    return {
      phase: solve ? "solving" : "factoring",
      ...counts,
      secondsLeft: pace * (1 - fraction),
    };
  }

  /** Waits for the journal, then sums the job up. */
  async close(reason: "finished" | "cancelled" | { error: unknown }): Promise<Outcome> {
    this.clock({ factor: false, solve: false });
    await this.journal?.close();
    return {
      ...this.ending(reason),
      tolerance: this.workload.tolerance,
      tallies: this.tallies,
      workers: [...this.workers.values()],
      phases: this.phases,
      timeline: this.timeline,
      seconds: (performance.now() - this.submittedAt) / 1000,
    };
  }

  private ending(reason: "finished" | "cancelled" | { error: unknown }): Ending<unknown> {
    if (reason === "cancelled") return { status: "cancelled" };
    if (reason !== "finished") {
      const { error } = reason;
      return { status: "failed", error: messageOf(error), badInput: error instanceof InputError };
    }
    try {
      return { status: "finished", result: this.workload.result() };
    } catch (error) {
      return this.ending({ error });
    }
  }
}
