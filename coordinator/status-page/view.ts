// What the status page says. Every value passes through `html`, which escapes it.
import { formatBytes, formatSeconds } from "../../src/core/units.js";
import type { ClusterStatus, JobStatus, StageStatus } from "../../src/protocol/status.js";
import { seriesColour } from "../../src/report/colours.js";
import { type Content, html, type Html, table } from "../../src/report/html.js";
import { counted, rounded, withCommas } from "../../src/report/wording.js";
import { type Badge, convergence, partition, swatch } from "./drawings.js";
import { isActive } from "./metrics.js";

/** The page stays small however long the queue is. The JSON has everything. */
const MOST = { jobs: 50, stages: 12, copies: 12 };

type BadgeOf = (worker: string) => Badge;

/** The sections of the page, which the browser replaces one by one as they change. */
export function sections(status: ClusterStatus): Html[] {
  const badges = new Map(
    status.workers.map(({ id, name }, at) => [id, { name, colour: workerColour(at) }]),
  );
  const badgeOf: BadgeOf = (id) => badges.get(id) ?? { name: "a lost worker", colour: "#999" };
  const atWork = status.jobs.filter((job) => isActive(job) && job.stages.length > 0);
  const shown = atWork.length > 0 ? atWork : status.jobs.filter((job) => job.stages[0]).slice(-1);
  return [
    summary(status),
    jobs(status),
    workers(status, badgeOf),
    shown.slice(0, MOST.jobs).map((job) => details(job, badgeOf)),
  ].map((content) => html`<section>${content}</section>`);
}

/** After the palette, hues a golden angle apart. */
function workerColour(number: number): string {
  return number < 9 ? seriesColour(number) : `hsl(${Math.round(number * 137.5) % 360} 55% 55%)`;
}

function summary({ address, version, started, memoryBytes, totals }: ClusterStatus): Html {
  return html`<p class="note">
    Version ${version} at ${address}, since ${clock(started)}, using ${formatBytes(memoryBytes)}.
    ${counted(totals.solved, "solve")} done, ${counted(totals.workersLost, "worker")} lost.
  </p>`;
}

const clock = (iso: string): string => `${iso.slice(0, 19).replace("T", " ")} UTC`;

function omitted(all: number, shown: number, what: string): Content {
  return (
    all > shown && html`<p class="note">${withCommas(all - shown)} more ${what} not shown.</p>`
  );
}

function jobs({ jobs }: ClusterStatus): Html {
  const ended = jobs.filter((job) => !isActive(job)).reverse();
  // A long queue must not hide how the last jobs ended.
  const rows = [...jobs.filter(isActive).slice(0, MOST.jobs), ...ended.slice(0, MOST.jobs / 5)];
  const time = ({ submitted, ended, secondsLeft }: JobStatus): Content =>
    ended
      ? `took ${formatSeconds((Date.parse(ended) - Date.parse(submitted)) / 1000)}`
      : secondsLeft !== undefined && `${formatSeconds(Math.ceil(secondsLeft))} left`;
  const list = table(rows, {
    Id: (job) => job.id,
    Name: (job) => html`<bdi>${job.name}</bdi>`,
    Owner: (job) => job.owner,
    State: (job) =>
      html`<span class="${job.state}">${job.state.replaceAll("-", " ")}</span>
        ${job.error !== undefined && html`<div class="note">${job.error}</div>`}`,
    Solved: (job) =>
      html`<progress value="${job.fraction}"></progress> ${withCommas(job.solved)} of
        ${withCommas(job.total)}`,
    Time: time,
    Submitted: (job) => clock(job.submitted),
  });
  return html`<h2>Jobs</h2>
    ${rows.length > 0 ? list : html`<p>No job has been submitted.</p>`}
    ${omitted(jobs.length, rows.length, "jobs")}`;
}

function workers({ workers }: ClusterStatus, badgeOf: BadgeOf): Html {
  const list = table(workers, {
    Name: ({ id, name }) => html`${swatch(badgeOf(id).colour)} <bdi>${name}</bdi>`,
    Address: (worker) => worker.address,
    Threads: (worker) => worker.threads,
    Kernel: (worker) => worker.kernel,
    Memory: ({ memoryBytes, budgetBytes }) =>
      html`<progress value="${memoryBytes}" max="${budgetBytes}"></progress>
        ${formatBytes(memoryBytes)} of ${formatBytes(budgetBytes)}`,
    Peak: (worker) => formatBytes(worker.peakMemoryBytes),
    Factors: (worker) => formatBytes(worker.factorBytes),
    Job: (worker) => worker.job ?? "idle",
  });
  return html`<h2>Workers</h2>
    ${workers.length > 0 ? list : html`<p>No worker is connected.</p>`}`;
}

function details(job: JobStatus, badgeOf: BadgeOf): Html {
  // Of many frequencies, those up to the last one that has been started.
  const reached = job.stages.findLastIndex((stage) => stage.solved > 0 || stage.copies[0]);
  const from = Math.max(0, reached + 1 - MOST.stages);
  const stages = job.stages.slice(from, from + MOST.stages);
  const copies = job.stages.flatMap((stage) => stage.copies.map((copy) => ({ stage, copy })));
  const maps = copies.slice(0, MOST.copies).map(({ stage, copy }) => {
    const doing = copy.factored.every(Boolean)
      ? `${counted(copy.blocksRunning, "block")} running`
      : `${copy.factored.filter(Boolean).length} of ${copy.factored.length} factored`;
    return html`<div>
      <h3>${stage.hz > 0 ? `${rounded(stage.hz)} Hz` : stage.method}: ${doing}</h3>
      <div class="row">${partition(stage, copy, badgeOf)}</div>
    </div>`;
  });
  return html`<h2>Job ${job.id}: <bdi>${job.name}</bdi></h2>
    <div class="row">${maps}${convergence(job.stages, job.tolerance)}</div>
    ${omitted(copies.length, MOST.copies, "sets of factors")} ${frequencies(stages)}
    ${omitted(job.stages.length, stages.length, "frequencies")}`;
}

function frequencies(stages: StageStatus[]): Html {
  return table(stages, {
    Hz: (stage) => rounded(stage.hz),
    Method: (stage) => `${stage.method}, ${stage.precision}`,
    Unknowns: (stage) => withCommas(stage.unknowns),
    Subdomains: (stage) => stage.cuts.map((along) => along.length - 1).join(" × "),
    Solved: ({ solved, sources, unconverged }) =>
      html`${withCommas(solved)} of ${withCommas(sources)}
      ${unconverged > 0 && html`<span class="unconverged">(${unconverged} unconverged)</span>`}`,
    "Most iterations": (stage) => stage.mostIterations,
    "Worst residual": (stage) => stage.worstResidual?.toExponential(1),
  });
}
