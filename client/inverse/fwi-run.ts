// A waveform inversion in progress. The optimiser runs here, and each evaluation is a job of its own,
// which the service carries through the loss of workers.
import { randomBytes } from "node:crypto";
import { channelCount } from "../../src/equations/helmholtz/survey.js";
import { firstState, type InversionState, isFinished } from "../../src/inverse/fwi/inversion.js";
import { iterate } from "../../src/inverse/fwi/inversion.js";
import { evaluationOf } from "../../src/inverse/fwi/objective.js";
import { pseudoHessianScaling } from "../../src/inverse/fwi/preconditioner.js";
import type { Request, Simulation } from "../../src/inverse/fwi/simulator.js";
import type { Vector } from "../../src/inverse/vectors.js";
import type { FwiJob } from "../../src/jobs/fwi/load.js";
import { type Accounts, charge, openAccounts } from "../../src/jobs/fwi/report.js";
import {
  inversionReport,
  type InversionReport,
  type Iteration,
} from "../../src/jobs/fwi/report.js";
import { workFor } from "../../src/jobs/fwi/requests.js";
import { resultOf } from "../../src/jobs/results.js";
import type { DataFit } from "../../src/report/fwi/results.js";
import type { RunOptions, Session } from "../session.js";

/** What a checkpoint holds. */
export interface Saved {
  readonly state: InversionState;
  readonly accounts: Accounts;
}

/** What must be the same for a checkpoint to be of use. */
export function identityOf({ problem, data, inversion }: FwiJob): Record<string, unknown> {
  return {
    model: problem.model,
    "sources or receivers": problem.survey,
    "frequencies, grid, boundary or bounds": problem.discretisations,
    solver: problem.solver,
    "observed, or its weights": data,
    inversion: [inversion.strategy, inversion.truth],
  };
}

/** A simulation's traces, each times its shot's strength. */
function predictedBy({ traces, strengths }: Simulation): Float64Array {
  const channels = traces.length / strengths.length;
  return traces.map((value, i) => {
    const shot = 2 * Math.floor(i / 2 / channels);
    return strengths[shot] * value + (i % 2 ? 1 : -1) * strengths[shot + 1] * traces[i ^ 1];
  });
}

/** The last model, tried against all of the data. */
export interface Conclusion {
  readonly fit: DataFit;
  /** [frequency][shot][re, im] */
  readonly strengths: Float64Array;
  readonly image?: Vector;
  readonly report: InversionReport;
}

export class InversionRun {
  private state: InversionState;
  private accounts: Accounts;
  /** Where the clock would have stood if the run had never been interrupted. */
  private readonly origin: number;
  private readonly label = randomBytes(6).toString("hex");
  private readonly told = new Set<string>();
  private underWay = false;
  /** Of the latest gradient. */
  private latest?: { request: Request; simulation: Simulation };

  /** `started` is when this process began on the job, by `performance.now()`. */
  constructor(
    readonly job: FwiJob,
    private readonly session: Session,
    private readonly options: Pick<RunOptions, "signal" | "onProgress" | "onMessage">,
    started: number,
    saved?: Saved,
  ) {
    this.state = saved?.state ?? firstState(job.inversion);
    this.accounts = saved?.accounts ?? openAccounts(job);
    this.origin = started - 1000 * this.accounts.seconds;
  }

  get saved(): Saved {
    const seconds = (performance.now() - this.origin) / 1000;
    return { state: this.state, accounts: { ...this.accounts, seconds } };
  }

  get finished(): boolean {
    return isFinished(this.job.inversion, this.state);
  }

  /** How the latest model that was tried fits the data that it was tried on. */
  get fit(): DataFit | undefined {
    if (!this.latest) return undefined;
    const { frequencies, shots } = this.latest.request;
    return { frequencies, shots, predicted: predictedBy(this.latest.simulation) };
  }

  /** Goes on by one step, and returns the entry that this added to the history, if any. */
  async step(): Promise<Iteration | undefined> {
    const { method, batch } = this.job.inversion.strategy;
    // These two come back to a model whose factors they have just made.
    const keep = (method === "gauss-newton" || batch !== undefined) && this.label;
    const before = this.state.history.length;
    this.state = await iterate(this.job.inversion, (ask) => this.simulate(ask, keep), this.state);
    const entry = this.state.history.at(before);
    if (!entry) return undefined;
    const { seconds, times } = this.saved.accounts;
    this.accounts = { ...this.accounts, times: [...times, seconds] };
    return { ...entry, seconds };
  }

  async conclude(): Promise<Conclusion> {
    const { problem, inversion, output } = this.job;
    const { velocity } = this.state;
    const frequencies = [...problem.discretisations.keys()];
    const operation = output.image ? "gradient" : "misfit";
    const last = await this.simulate(
      { operation, velocity, frequencies, illumination: output.image },
      false,
    );
    const { shots, density, strategy } = inversion;
    const misfits = frequencies.map((at) =>
      last.misfits.subarray(at * shots, (at + 1) * shots).reduce((a, b) => a + b),
    );
    const { fixed } = strategy.bounds;
    const scaling =
      output.image && pseudoHessianScaling(last.illumination, velocity, density, fixed);
    const { gradient } = evaluationOf(last, { frequencies }, shots);
    const status = this.accounts.missedSolves > 0 ? "unconverged" : "converged";
    return {
      fit: { frequencies, predicted: predictedBy(last) },
      strengths: last.strengths,
      ...(scaling && { image: gradient.map((slope, node) => -slope * scaling[node] ** 2) }),
      report: this.report({ status, misfits }),
    };
  }

  report(ending: Parameters<typeof inversionReport>[3]): InversionReport {
    return inversionReport(this.job, this.state, this.saved.accounts, ending);
  }

  /** [frequency, source, receiver] */
  get dataShape(): number[] {
    const { problem, inversion } = this.job;
    const channels = channelCount(problem.survey.receivers, inversion.grid.shape.length);
    return [problem.discretisations.length, inversion.shots, channels];
  }

  private async simulate(request: Request, keep: string | false): Promise<Simulation> {
    const { job, options, told } = this;
    options.signal?.throwIfAborted();
    const work = workFor(job, request, job.inversion.strategy.method === "gauss-newton");
    const onMessage = (text: string): void => {
      // A worker's warning comes with every job.
      if (!told.has(text)) options.onMessage?.(text);
      told.add(text);
    };
    const own = { name: job.name, keep, onMessage, underWay: this.underWay };
    const outcome = await this.session.run(work, { ...options, ...own });
    const simulation = resultOf(outcome, options.signal);
    this.underWay = true;
    this.accounts = charge(this.accounts, request.operation, request.frequencies, outcome);
    if (request.operation === "gradient") this.latest = { request, simulation };
    return simulation;
  }
}
