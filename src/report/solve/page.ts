import { formatBytes, formatSeconds } from "../../core/units.js";
import type { FrequencyReport, Report } from "../../jobs/report.js";
import { type Content, folded, type Html, html, page, table } from "../html.js";
import { timelineTable } from "../timeline-table.js";
import { asRuns, counted, rounded, withCommas } from "../wording.js";
import { type PictureName, type SolveResults, toleranceOf } from "./results.js";

export function solvePage(
  { name, report, data, activity }: Pick<SolveResults, "name" | "report" | "data" | "activity">,
  figures: Partial<Record<PictureName, Content>>,
  warnings: Content,
): Buffer {
  const [frequencies, sources, receivers] = data.shape;
  const section = (heading: string, content: Content): Content =>
    content !== undefined && [html`<h2>${heading}</h2>`, content];
  const size = [
    report.frequencies[0]?.energy === undefined
      ? counted(frequencies, "frequency", "frequencies")
      : counted(frequencies, "energy", "energies"),
    counted(sources, "source"),
    counted(receivers, "receiver"),
    formatSeconds(report.seconds),
    `${formatBytes(report.peakMemoryBytes)} in the largest worker`,
  ];
  return page(name, [
    html`<p>${size.join(" · ")}</p>`,
    verdict(report, frequencies * sources),
    missedSources(report),
    warnings,
    section("Model", figures.model),
    section("Fields", figures.fields),
    section("Data", figures.data),
    section("Far field", figures["far-field"]),
    section("Method and convergence", [
      reasons(report),
      frequencyTable(report),
      figures.convergence,
    ]),
    section("Time, traffic and memory", costTables(report)),
    section("Timeline", activity && [figures.timeline, timelineTable(activity)]),
    folded("The job, with its defaults filled in", html`<pre>${jobText(report.job)}</pre>`),
    html`<footer>wavesweep ${report.version}. Every source's figures are in report.json.</footer>`,
  ]);
}

const solved = (values: readonly (number | null)[]): number[] =>
  values.filter((value) => value !== null);

function verdict(report: Report, total: number): Html {
  const sum = (count: (frequency: FrequencyReport) => number): number =>
    report.frequencies.reduce((all, frequency) => all + count(frequency), 0);
  const tolerance = toleranceOf(report);
  const goal = tolerance ? `the tolerance of ${tolerance.toExponential()}` : "the tolerance";
  const outOf = (count: number): string => `${withCommas(count)} of ${counted(total, "solve")}`;
  const done = `${outOf(sum(({ iterations }) => solved(iterations).length))} finished.`;
  const [word, detail] = {
    converged: ["Converged.", `Every solve reached ${goal}.`],
    unconverged: [
      "Not converged.",
      `${outOf(sum(({ unconverged }) => unconverged.length))} missed ${goal}. Do not rely on their data.`,
    ],
    cancelled: ["Cancelled.", done],
    failed: ["Failed.", `${done}\n${report.error ?? ""}`],
  }[report.status];
  const mood = report.status === "converged" ? "good" : "bad";
  return html`<p class="${mood}"><strong>${word}</strong> ${detail}</p>`;
}

function worstResidual({ residuals }: FrequencyReport): string {
  const known = solved(residuals);
  return known.length > 0 ? known.reduce((a, b) => Math.max(a, b)).toExponential(1) : "–";
}

function stageColumn([first]: FrequencyReport[]): Record<string, (row: FrequencyReport) => string> {
  return {
    [first?.energy === undefined ? "Hz" : "Energy"]: ({ hz, energy }) => rounded(energy ?? hz),
  };
}

function missedSources({ frequencies }: Report): Content {
  const missed = frequencies.filter(({ unconverged }) => unconverged.length > 0);
  return (
    missed.length > 0 &&
    table(missed, {
      ...stageColumn(frequencies),
      "Worst residual": worstResidual,
      "Sources that missed the tolerance, counted from 0": ({ unconverged }) =>
        html`<mark>${asRuns(unconverged.toSorted((a, b) => a - b))}</mark>`,
    })
  );
}

/** Why each method was chosen, said once for all frequencies that share a reason. */
export function reasons({ frequencies }: Report): Content {
  const groups = new Map<string, FrequencyReport[]>();
  for (const frequency of frequencies) {
    const key = frequency.reason;
    groups.set(key, [...(groups.get(key) ?? []), frequency]);
  }
  const lines = [...groups.values()].map((group) => {
    const hz = group.map((frequency) => rounded(frequency.energy ?? frequency.hz));
    const [noun, unit] =
      group[0].energy === undefined ? ["frequencies", "Hz"] : ["energies", "1/m²"];
    const which =
      hz.length > 4 ? `${hz.length} ${noun} from ${hz[0]} to ${hz.at(-1)}` : hz.join(", ");
    return html`<p><strong>${which} ${unit}.</strong> ${group[0].reason}</p>`;
  });
  return [lines.slice(0, 3), lines.length > 3 && folded("The other frequencies", lines.slice(3))];
}

function iterationRange({ iterations }: FrequencyReport): string {
  const counts = solved(iterations).sort((a, b) => a - b);
  if (counts.length === 0) return "–";
  return counts[0] === counts.at(-1) ? String(counts[0]) : `${counts[0]}–${counts.at(-1)}`;
}

export function frequencyTable({ frequencies }: Report): Content {
  const byBlock = ({ residualCheck }: FrequencyReport): boolean => residualCheck === "block";
  const rows = table(frequencies, {
    ...stageColumn(frequencies),
    Method: ({ method }) => method,
    Factors: ({ precision, reusedFactors }) => precision + (reusedFactors ? ", reused" : ""),
    Grid: ({ grid }) => `${grid.shape.join("×")} at ${rounded(grid.spacing[0], 4)} m`,
    Unknowns: ({ unknowns }) => withCommas(unknowns),
    Subdomains: ({ subdomains }) => subdomains,
    Block: ({ blockSize }) => blockSize,
    Iterations: iterationRange,
    "Worst residual": (frequency) => {
      const text = worstResidual(frequency) + (byBlock(frequency) ? " *" : "");
      return frequency.unconverged.length > 0 ? html`<mark>${text}</mark>` : text;
    },
  });
  const note = "* Each block of sources was checked by the residual of one random combination.";
  return [rows, frequencies.some(byBlock) && html`<p class="note">${note}</p>`];
}

export function costTables({ phases, workers }: Report): Content {
  return [
    table(Object.entries(phases), {
      Phase: ([name]) => name,
      Time: ([, { seconds }]) => formatSeconds(seconds),
      "Through the coordinator": ([, { coordinatorBytes }]) => formatBytes(coordinatorBytes),
      "Between workers": ([, { workerBytes }]) => formatBytes(workerBytes),
    }),
    table(workers, {
      Worker: ({ name }) => name,
      Threads: ({ threads }) => threads,
      Kernel: ({ kernel }) => kernel,
      "Peak memory": ({ peakMemoryBytes }) => formatBytes(peakMemoryBytes),
    }),
  ];
}

/** Indented JSON, with each list of numbers on one line. */
export function jobText(job: unknown): string {
  return JSON.stringify(job ?? null, null, 2).replace(/\[\n[-+\d.e,\s]+\]/g, (list) =>
    list.replace(/\s+/g, "").replaceAll(",", ", "),
  );
}
