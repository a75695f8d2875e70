// An imaging problem in progress, with the services that it is given.
import { setImmediate as breathe } from "node:timers/promises";
import { InputError } from "../../src/core/errors.js";
import { formatBytes, formatSeconds } from "../../src/core/units.js";
import { addCosts, type Costs, noCosts, reportCosts } from "../../src/jobs/costs.js";
import type { ImagingJob, Reconstruction, Results } from "../../src/jobs/imaging/problem.js";
import { formatFigure, type ImagingIteration, inWords } from "../../src/jobs/imaging/report.js";
import type { ImagingReport } from "../../src/jobs/imaging/report.js";
import { resultOf } from "../../src/jobs/results.js";
import type { Capacity } from "../../src/jobs/stage.js";
import type { Host } from "../../src/kernels/host.js";
import { loadKernels } from "../../src/kernels/index.js";
import { counted } from "../../src/report/wording.js";
import type { Pool } from "../../worker/pool.js";
import { localCapacities } from "../capacity.js";
import type { Plan } from "../equations/equation.js";
import type { Delivery, Ending, InverseJob, InverseRun, Surroundings, Verdict } from "./run.js";
import { SessionSpread, type Submit } from "./spread.js";

/** What a checkpoint holds. */
interface Saved {
  readonly state: unknown;
  readonly history: ImagingIteration[];
  readonly costs: Costs;
  readonly seconds: number;
}

/** Between the first and last lines of a stage, the terminal gets one no more often than this. */
const LINE_MS = 1000;

export function imagingJob(problem: string, job: ImagingJob): InverseJob<Saved> {
  return {
    ...{ name: job.name, warnings: job.warnings, output: job.output },
    identity: { problem, ...job.identity },
    brisk: true,
    plan: async (workers) => planOf(problem, job, workers),
    progressIn(saved) {
      const steps = saved?.history.filter(({ iteration }) => iteration > 0) ?? [];
      const last = steps.at(-1);
      if (last?.unit)
        return counted(last.iteration, last.unit, last.unit.replace(/ch$/, "che") + "s");
      return counted(steps.filter(({ unit }) => !unit).length, "iteration");
    },
    begin: (surroundings, saved) => ImagingRun.begin(problem, job, surroundings, saved),
  };
}

function planOf(problem: string, job: ImagingJob, workers: Capacity[]): Plan {
  const { facts, seconds, peakMemoryBytes, clientMemoryBytes } = job.plan(workers);
  const rows = Object.entries({ problem, ...facts }).map(([key, value]) => [
    inWords(key),
    [value]
      .flat()
      .map((one) => (typeof one === "number" ? formatFigure(one) : one))
      .join(" × "),
  ]);
  const width = Math.max(...rows.map(([words]) => words.length));
  const least = Math.min(...workers.map(({ memoryBytes }) => memoryBytes));
  return {
    ...{ seconds, peakMemoryBytes, frequencies: [] },
    facts: { problem, clientMemoryBytes: Math.round(clientMemoryBytes), inversion: facts },
    paragraphs: [
      rows.map(([words, value]) => `  ${words.padEnd(width)}  ${value}`).join("\n"),
      `The process that runs invert needs about ${formatBytes(clientMemoryBytes)}.`,
    ],
    requireFit() {
      if (peakMemoryBytes > least)
        throw new InputError(
          `The job needs ${formatBytes(peakMemoryBytes)} a worker, and has ${formatBytes(least)}`,
        );
    },
  };
}

export class ImagingRun implements InverseRun<Saved> {
  readonly history: ImagingIteration[];
  private costs: Costs;
  /** Where the clock would have stood if the run had never been interrupted. */
  private readonly origin: number;
  private reconstruction!: Reconstruction;
  private threads?: Promise<{ pool: Pool; host: Host }>;
  private readonly told = new Set<string>();
  private underWay = false;
  private nextLine = 0;

  private constructor(
    private readonly problem: string,
    private readonly job: ImagingJob,
    private readonly surroundings: Surroundings,
    saved?: Saved,
  ) {
    this.history = saved?.history ?? [];
    this.costs = saved?.costs ?? noCosts;
    this.origin = surroundings.started - 1000 * (saved?.seconds ?? 0);
  }

  static async begin(
    problem: string,
    job: ImagingJob,
    surroundings: Surroundings,
    saved?: Saved,
  ): Promise<ImagingRun> {
    const run = new ImagingRun(problem, job, surroundings, saved);
    // The optimiser's own transforms run on this thread, wherever the workers are.
    const { warning } = await loadKernels();
    if (warning) run.tell(warning);
    try {
      run.reconstruction = await job.start(
        {
          signal: surroundings.watch.signal,
          spread: (spec) => new SessionSpread(spec, run.submit, surroundings.watch.onProgress),
          host: async () => (await (run.threads ??= run.startThreads())).host,
          message: run.tell,
        },
        saved?.state,
      );
    } catch (error) {
      await run.close();
      throw error;
    }
    return run;
  }

  get finished(): boolean {
    return this.reconstruction.finished;
  }

  get begun(): boolean {
    return this.history.length > 0;
  }

  get stage(): string | undefined {
    return this.history.at(-1)?.stage;
  }

  get saved(): Saved {
    const { history, costs, seconds } = this;
    return { state: this.reconstruction.state, history, costs, seconds };
  }

  async step(): Promise<string[]> {
    this.surroundings.watch.signal?.throwIfAborted();
    const steps = [(await this.reconstruction.step()) ?? []].flat();
    // A step may have awaited nothing real, and signals and sockets need their turn.
    await breathe();
    return steps.flatMap((step, at) => {
      const entry = { ...step, seconds: this.seconds };
      const before = this.history.at(-1);
      this.history.push(entry);
      const between = before && before.stage === step.stage && step.iteration < step.of;
      const overtaken = at + 1 < steps.length && steps[at + 1].stage === step.stage;
      if (overtaken || (between && performance.now() < this.nextLine)) return [];
      this.nextLine = performance.now() + LINE_MS;
      return describe(entry);
    });
  }

  report(ending: Ending, summary?: Results["summary"]): ImagingReport {
    return {
      format: 1,
      ...ending,
      problem: this.problem,
      seconds: this.seconds,
      inversion: { ...summary, history: this.history },
      frequencies: [],
      job: this.job.resolved,
      ...reportCosts(this.costs),
    };
  }

  async soFar(ending?: Ending): Promise<Delivery> {
    const results = await this.reconstruction.results(false);
    const report = this.report(ending ?? { status: "converged" }, results.summary);
    return this.delivery(results, report, !ending);
  }

  async conclude(): Promise<Delivery & Verdict & { report: ImagingReport }> {
    const results = await this.reconstruction.results(true);
    const status = results.missed ? "unconverged" : "converged";
    const report = this.report({ status }, results.summary);
    const models = ["model.npy", "model.mrc", "model.tif"];
    const others = models.filter((file) => !Object.hasOwn(results.arrays, file));
    return {
      ...this.delivery(results, report, false),
      ...{ report, notes: results.notes ?? [] },
      unwritten: others.length < models.length ? others : [],
    };
  }

  async close(): Promise<void> {
    const threads = await this.threads?.catch(() => undefined);
    await threads?.pool.close();
  }

  private get seconds(): number {
    return (performance.now() - this.origin) / 1000;
  }

  private delivery(results: Results, report: ImagingReport, running: boolean): Delivery {
    const { name } = this.job;
    return {
      arrays: results.arrays,
      async draw(directory, activity) {
        const { writeImagingPictures } = await import("../../src/report/imaging/page.js");
        return writeImagingPictures(directory, { ...results, name, report, running, activity });
      },
    };
  }

  private async startThreads(): Promise<{ pool: Pool; host: Host }> {
    const { threads, watch } = this.surroundings;
    const { Pool } = await import("../../worker/pool.js");
    const pool = await Pool.start(localCapacities({ threads })[0].threads);
    return { pool, host: pool.host({ signal: watch.signal }) };
  }

  /** A worker's warning comes with every job, and is told once. */
  private readonly tell = (text: string): void => {
    if (!this.told.has(text)) this.surroundings.watch.onMessage?.(text);
    this.told.add(text);
  };

  private readonly submit: Submit = async (work, options) => {
    const { session, watch } = this.surroundings;
    const { signal } = watch;
    signal?.throwIfAborted();
    const own = { name: this.job.name, underWay: this.underWay, onMessage: this.tell, signal };
    const outcome = await session.run(work, { ...own, ...options });
    this.underWay = true;
    this.costs = addCosts(this.costs, outcome);
    return { result: resultOf(outcome, signal), workers: outcome.workers.length };
  };
}

/** "3 GHz, iteration 3 of 100: misfit 1.234e-3, 12 s" */
function describe({ stage, unit, iteration, of, figures, seconds }: ImagingIteration): string {
  const which = iteration > 0 ? `${unit ?? "iteration"} ${iteration} of ${of}` : "start";
  const heading = stage ? `${stage}, ${which}` : which[0].toUpperCase() + which.slice(1);
  const shown = Object.entries(figures).map(([key, one]) => `${inWords(key)} ${formatFigure(one)}`);
  return `${heading}: ${[...shown, formatSeconds(seconds)].join(", ")}`;
}
