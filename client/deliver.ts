// The end of a forward job on the command line: its files, its last words and its exit code.
import { existsSync } from "node:fs";
import { join, relative } from "node:path";
import { writeError } from "../coordinator/records.js";
import { formatSeconds } from "../src/core/units.js";
import type { Report } from "../src/jobs/report.js";
import { buildReport, type Outcome, resultOf } from "../src/jobs/results.js";
import { stageName } from "../src/report/wording.js";
import type { AnyResult } from "./equations/equation.js";
import type { ForwardJob } from "./equations/index.js";
import { Interrupted } from "./interrupt.js";
import { formatReport, type OutputFolder } from "./output.js";
import { writeTrace } from "./trace.js";

export interface Delivery extends ForwardJob {
  readonly outcome: Outcome<AnyResult>;
  readonly output: OutputFolder;
  readonly seconds: number;
  readonly json?: boolean;
  readonly signal: AbortSignal;
}

export function say(text: string): void {
  process.stderr.write(`${text}\n`);
}

export async function deliver(delivery: Delivery): Promise<void> {
  const { job, outcome, output, signal } = delivery;
  const report = buildReport(outcome, job.resolved, delivery.seconds);
  if (outcome.status === "finished") await save(delivery, outcome.result, report);
  else if (outcome.status === "failed" && outcome.badInput) {
    if (outcome.tallies.every((tally) => tally.solved === 0)) output.discardCheckpoint();
    resultOf(outcome);
  } else await output.reportUnfinished(report).catch(() => {});
  if (delivery.json) process.stdout.write(formatReport(report));

  if (outcome.status === "cancelled") {
    const solved = outcome.tallies.reduce((sum, tally) => sum + tally.solved, 0);
    const total = outcome.tallies.reduce((sum, tally) => sum + tally.iterations.length, 0);
    say(`Cancelled with ${solved} of ${total} solved. Add --resume to continue from there.`);
    process.exitCode = signal.reason instanceof Interrupted ? signal.reason.exitCode : 1;
    return;
  }
  resultOf(outcome);
  for (const { hz, energy, unconverged, residuals } of report.frequencies) {
    if (unconverged.length === 0) continue;
    const worst = unconverged.reduce((most, source) => Math.max(most, residuals[source]!), 0);
    const some = unconverged.slice(0, 10).join(", ") + (unconverged.length > 10 ? ", …" : "");
    say(
      `At ${stageName({ hz, energy })}, ${unconverged.length} of ${residuals.length} sources missed the tolerance ` +
        `${outcome.tolerance}, with residuals up to ${worst.toExponential(1)}: ${some}`,
    );
    process.exitCode = 3;
  }
  const [frequencies, sources] = [
    report.frequencies.length,
    report.frequencies[0].residuals.length,
  ];
  const methods = [...new Set(report.frequencies.map(({ method }) => method))].join(" and ");
  const nearby = relative(process.cwd(), output.directory) || ".";
  say(
    `Solved ${sources} source${sources === 1 ? "" : "s"} at ${frequencies} ` +
      `${report.frequencies[0].energy === undefined ? "frequenc" : "energ"}${frequencies === 1 ? "y" : "ies"} by ${methods} in ` +
      `${formatSeconds(report.seconds)}. ` +
      `Results are in ${nearby.startsWith("..") ? output.directory : nearby}`,
  );
}

async function save(delivery: Delivery, result: AnyResult, report: Report): Promise<void> {
  const { equation, job, output } = delivery;
  const { directory } = output;
  const stale = await output.publish({ ...result.arrays, data: result.data }, report);
  if (!job.output.seismograms && existsSync(join(directory, "seismograms.sgy")))
    stale.push("seismograms.sgy");
  if (stale.length > 0)
    say(`Warning: left by an earlier run, not by this one: ${stale.join(", ")}`);
  try {
    const activity = await writeTrace(directory, delivery.outcome.timeline, say);
    for (const warning of await equation.finish({ job, result, report, directory, activity }))
      say(`Warning: ${warning}`);
  } catch (error) {
    throw writeError(error, directory);
  }
  output.discardCheckpoint();
}
