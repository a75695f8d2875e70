import { availableParallelism, cpus } from "node:os";
import { join, resolve } from "node:path";
import { InputError, messageOf } from "../../src/core/errors.js";
import { version } from "../../src/core/package.js";
import { formatSeconds } from "../../src/core/units.js";
import { writeAtomically } from "../../src/formats/atomic.js";
import { type Curve, curvesOf, type Design, type Point } from "../../src/jobs/scaling/design.js";
import type { Experiment } from "../../src/jobs/scaling/names.js";
import { countsToPredict, predict } from "../../src/jobs/scaling/prediction.js";
import {
  type Costs,
  csvOf,
  fitsOf,
  type Row,
  rowOf,
  type ScaleReport,
} from "../../src/jobs/scaling/results.js";
import type { Scalable, Subject } from "../../src/jobs/scaling/subject.js";
import { within } from "../../src/jobs/validate.js";
import type { Network } from "../../src/jobs/timeline/replay.js";
import { writeScalePage } from "../../src/report/scaling/index.js";
import { counted, rounded } from "../../src/report/wording.js";
import { localCapacities } from "../capacity.js";
import { say } from "../deliver.js";
import { loadForward } from "../equations/index.js";
import { onInterrupt } from "../interrupt.js";
import { measure, type Measurement } from "../measure.js";
import { formatReport, OutputFolder } from "../output.js";

export interface ScaleFlags {
  readonly experiments: Experiment[];
  readonly methods?: string[];
  readonly workers?: number[];
  readonly threads?: number[];
  readonly sources: number[];
  readonly frequencyFactors: number[];
  readonly repeats: number;
  readonly memory?: number;
  readonly predict: number | false;
  readonly latency: number;
  readonly bandwidth: number;
  readonly out?: string;
  readonly json?: boolean;
}

function designFor({ solver: { method } }: Scalable, subject: Subject, flags: ScaleFlags): Design {
  const { methods, usual } = subject;
  const names = flags.methods ?? (method === "auto" ? usual : [method]);
  const unknown = names.find((name) => !methods.includes(name));
  if (unknown !== undefined)
    throw new InputError(`--methods: ${JSON.stringify(unknown)} is none of ${methods.join(", ")}`);
  const cores = availableParallelism();
  const most = Math.max(2, cores);
  const counts = [...Array.from({ length: Math.ceil(Math.log2(most)) }, (_, i) => 2 ** i), most];
  return {
    ...flags,
    methods: names,
    workers: flags.workers ?? counts,
    threads: flags.threads ?? counts,
    cores,
    subject,
    capacities: (workers, threads) => localCapacities({ workers, threads, memory: flags.memory }),
  };
}

function describe({ workers, threads, subject, problem }: Point): string {
  const shots = subject.shots(problem);
  return (
    `${problem.solver.method} at ${rounded(problem.discretisations[0].frequencyHz, 4)} Hz for ` +
    `${counted(shots, "source")} on ${counted(workers, "worker")} × ${counted(threads, "thread")}`
  );
}

class Study {
  readonly rows: Row[] = [];
  readonly notes = new Set<string>();
  readonly network: Network;
  kernel = "";
  /** A point that several experiments have in common is run once. */
  private readonly known = new Map<string, Measurement | undefined>();

  constructor(
    private readonly flags: ScaleFlags,
    private readonly cores: number,
    private readonly signal: AbortSignal,
  ) {
    this.network = { latencySeconds: flags.latency, bytesPerSecond: flags.bandwidth };
  }

  async follow({ experiment, method, points, baseline }: Curve): Promise<void> {
    const predicting = experiment === "strong" && this.flags.predict;
    const alone = { ...points[0], workers: 1 };
    const recorded = predicting ? await this.measured(alone, true) : undefined;
    let base = baseline && (await this.measured(baseline))?.costs;
    for (const point of points) {
      const costs = (await this.measured(point))?.costs;
      if (!costs) continue;
      base ??= costs;
      this.rows.push(rowOf({ experiment, method, kind: "measured" }, costs, base, this.cores));
    }
    if (!predicting) return;
    if (!recorded?.recording) {
      const cause = recorded ? "its trace is too long" : "it needs a run on one worker";
      return this.note(`There is no prediction for ${method}: ${cause}.`);
    }

    const { costs, recording } = recorded;
    const counts = countsToPredict(recording, predicting);
    const measuredToo = points
      .map(({ workers }) => workers)
      .filter((count) => count < counts.at(-1)!);
    const wanted = counts.length > 1 ? [...new Set([...counts, ...measuredToo])] : [];
    const on = (count: number): Costs => predict(alone, { costs, recording }, count, this.network);
    const first = on(points[0].workers);
    for (const count of wanted.sort((a, b) => a - b)) {
      this.rows.push(
        rowOf({ experiment, method, kind: "prediction" }, on(count), first, this.cores),
      );
      await new Promise(setImmediate);
      this.signal.throwIfAborted();
    }
    if (counts.at(-1)! < predicting)
      this.note(
        `The prediction for ${method} ends at ${counted(counts.at(-1)!, "worker")}, since the run has ` +
          `${counted(costs.subdomains, "subdomain")} and ${counted(recording.blocks.length, "block")} of sources. ` +
          `To go further, ${method === "direct" ? "add sources" : "raise solver.subdomains"}.`,
      );
  }

  private note(text: string): void {
    if (!this.notes.has(text)) say(text);
    this.notes.add(text);
  }

  /** Nothing, and a note, for a point that the workers refuse for its size. */
  private async measured(point: Point, record = false): Promise<Measurement | undefined> {
    const { repeats, memory } = this.flags;
    const { solver, discretisations } = point.problem;
    const key = JSON.stringify([describe(point), solver, discretisations]);
    if (this.known.has(key)) return this.known.get(key);
    try {
      const onMessage = (text: string): void => this.note(text);
      const found = await measure(point, {
        repeats,
        record,
        memory,
        signal: this.signal,
        onMessage,
      });
      const crowded =
        point.workers * point.threads > this.cores ? " (more threads than cores)" : "";
      say(`${describe(point)}: ${formatSeconds(found.costs.seconds)}${crowded}`);
      this.kernel = found.kernel;
      this.known.set(key, found);
    } catch (error) {
      if (!(error instanceof InputError)) throw error;
      this.note(`Left out ${describe(point)}. ${messageOf(error)}.`);
      this.known.set(key, undefined);
    }
    return this.known.get(key);
  }
}

export async function scaleCommand(path: string, flags: ScaleFlags): Promise<void> {
  const signal = onInterrupt();
  const { equation, job } = await loadForward(path);
  if (!equation.scaling)
    throw new InputError(`${path}: equation: scale does not take this equation`);
  const problem = job.problem as Scalable;
  for (const warning of job.warnings) say(`Warning: ${warning}`);
  const design = designFor(problem, await equation.scaling(job), flags);
  const curves = await within(path, async () => curvesOf(problem, design));
  // Strong scaling goes first, since its point on one worker is also recorded.
  curves.sort((a, b) => Number(b.experiment === "strong") - Number(a.experiment === "strong"));
  const output = new OutputFolder(resolve(flags.out ?? job.output.directory));
  const study = new Study(flags, design.cores, signal);
  let complete = false;
  try {
    for (const curve of curves) await study.follow(curve);
    complete = true;
  } finally {
    // What was measured is kept, however the study ends.
    const { rows, notes, network, kernel } = study;
    const machine = { cores: design.cores, processor: cpus()[0]?.model ?? "", kernel };
    const report: ScaleReport = {
      ...{ format: 1, complete, version, machine, repeats: flags.repeats, network },
      ...{ rows, fits: fitsOf(rows), notes: [...notes], job: job.resolved },
    };
    await (
      rows.length > 0 ? save(output.directory, job.name, report, flags) : Promise.resolve()
    ).finally(() => output.close());
  }
  if (study.rows.length === 0) throw new InputError("No point of the experiment fits in memory");
  if (study.rows.some(({ converged }) => !converged)) {
    say("Some points missed the tolerance. They are marked, and left out of the fits.");
    process.exitCode = 3;
  }
}

async function save(
  directory: string,
  name: string,
  report: ScaleReport,
  flags: ScaleFlags,
): Promise<void> {
  await writeAtomically(join(directory, "scale.json"), formatReport(report));
  await writeAtomically(join(directory, "scale.csv"), csvOf(report.rows));
  for (const warning of await writeScalePage(directory, name, report)) say(`Warning: ${warning}`);
  if (flags.json) process.stdout.write(formatReport(report));
  say(
    `${report.complete ? "Results" : "The points so far"} are in ${join(directory, "scale.html")}, .csv and .json`,
  );
}
