import { formatBytes, formatSeconds } from "../../core/units.js";
import { type Experiment, EXPERIMENTS } from "../../jobs/scaling/names.js";
import { type Fit, type Row, type ScaleReport, VARIABLES } from "../../jobs/scaling/results.js";
import { type Content, html, page, table } from "../html.js";
import { counted, rounded, withCommas } from "../wording.js";

export type ScalePicture = `scale-${Experiment | "prediction"}`;

const SECTIONS: Record<Experiment, [heading: string, meaning: string]> = {
  strong: [
    "Strong scaling with workers",
    "The same subdomains and sources on more workers of one thread.",
  ],
  threads: [
    "Strong scaling with threads",
    "The same subdomains and sources on one worker with more threads.",
  ],
  weak: [
    "Weak scaling",
    "The frequency rises with the workers, so that each keeps about as many unknowns. Speed-up is in unknowns a second.",
  ],
  frequency: [
    "Frequency scaling",
    "The grid and the number of subdomains grow with the frequency, on the same workers. Speed-up is in unknowns a second, so it stays 1 if time is proportional to size.",
  ],
  pipeline: [
    "Pipeline depth",
    "More sources on the same workers. Speed-up is in sources a second after factoring, against one block on one worker.",
  ],
};

const seconds = (value: number): string => rounded(value, 3);

function rowTable(experiment: Experiment, rows: readonly Row[]): Content {
  const predicted = rows[0].kind === "prediction";
  const variable = VARIABLES[experiment];
  const marked = (text: string, mark: string, isMarked: boolean): Content =>
    isMarked ? html`<mark>${text} ${mark}</mark>` : text;
  const called = (heading: string): string =>
    predicted ? `Predicted ${heading.toLowerCase()}` : heading;
  const columns: Record<string, (row: Row) => Content> = {
    [variable === "threads" ? "Threads" : "Workers"]: (row) =>
      marked(withCommas(row.workers * row.threads), "†", row.oversubscribed),
    ...(variable === "sources" && { Sources: ({ sources }: Row) => sources }),
    ...((variable === "unknowns" || experiment === "weak") && {
      Hz: ({ hz }: Row) => rounded(hz, 3),
      Unknowns: ({ unknowns }: Row) => withCommas(unknowns),
    }),
    Subdomains: ({ subdomains }) => subdomains,
    [called("Time (s)")]: ({ seconds: median, fastestSeconds, slowestSeconds }) => [
      seconds(median),
      fastestSeconds !== slowestSeconds &&
        html` <span class="note">${seconds(fastestSeconds!)}–${seconds(slowestSeconds!)}</span>`,
    ],
    [called("Speed-up")]: ({ speedUp }) => speedUp.toFixed(2),
    [called("Efficiency")]: ({ efficiency }) => `${Math.round(100 * efficiency)}%`,
    Iterations: ({ iterations, converged }) => marked(`${iterations}`, "‡", !converged),
    [called("Memory")]: ({ peakMemoryBytes }) => formatBytes(peakMemoryBytes),
    [called("Traffic")]: ({ workerBytes }) => formatBytes(workerBytes),
    ...(!predicted && {
      Coordinator: ({ coordinatorBytes }: Row) => formatBytes(coordinatorBytes!),
    }),
  };
  const methods = [...new Set(rows.map(({ method }) => method))];
  return [
    methods.map((name) => {
      const own = rows.filter(({ method }) => method === name);
      return html`<h3>${name}</h3>
        <div class="wide">${table(own, columns)}</div>`;
    }),
    rows.some((row) => row.oversubscribed) &&
      html`<p class="note">† More threads than cores, so its time says little about scaling.</p>`,
    rows.some((row) => !row.converged) && html`<p class="note">‡ Missed the tolerance.</p>`,
  ];
}

function fitTable(fits: readonly Fit[]): Content {
  const column =
    (key: keyof Fit["exponents"]) =>
    (fit: Fit): string =>
      fit.exponents[key]
        ?.toFixed(2)
        .replace(/^-(0\.00)$/, "$1")
        .replace("-", "−") ?? "–";
  return table(fits, {
    [`Fitted exponent of ${fits[0].against}`]: ({ method }) => method,
    Time: column("seconds"),
    Iterations: column("iterations"),
    Memory: column("peakMemoryBytes"),
    Traffic: column("workerBytes"),
  });
}

export function scalePage(
  name: string,
  report: ScaleReport,
  figures: Partial<Record<ScalePicture, Content>>,
  warnings: Content,
): Buffer {
  const { machine, network, rows, fits } = report;
  const sections = EXPERIMENTS.map((experiment) => {
    const own = rows.filter((row) => row.experiment === experiment && row.kind === "measured");
    const [heading, meaning] = SECTIONS[experiment];
    return (
      own.length > 0 && [
        html`<h2>${heading}</h2>
          <p>${meaning}</p>`,
        figures[`scale-${experiment}`],
        rowTable(experiment, own),
        fitTable(fits.filter((fit) => fit.experiment === experiment)),
      ]
    );
  });
  const predictions = rows.filter(({ kind }) => kind === "prediction");
  const latency =
    network.latencySeconds < 0.1
      ? `${rounded(1e6 * network.latencySeconds, 3)} µs`
      : formatSeconds(network.latencySeconds);
  return page(`Scaling of ${name}`, [
    html`<p>
      ${counted(machine.cores, "core")} · ${machine.processor} · ${machine.kernel} kernels
    </p>`,
    !report.complete &&
      html`<p class="bad">The experiment stopped early, so points are missing.</p>`,
    html`<p>
      Times are the median of ${counted(report.repeats, "run")} on warm workers, factoring included,
      with their range. Memory is the peak of the largest worker. Traffic is between workers, and
      Coordinator is what passes through it, both while solving. Fits leave out marked points.
    </p>`,
    report.notes.map((note) => html`<p class="note">${note}</p>`),
    warnings,
    sections,
    predictions.length > 0 && [
      html`<h2>Prediction for more workers</h2>
        <p>
          <strong>These figures are predictions, not measurements.</strong> They replay the task
          graph of a run on one worker, with its measured task costs, on workers of one core each.
          The network has a latency of ${latency} and carries
          ${formatBytes(network.bytesPerSecond)}/s from each worker.
        </p>`,
      figures["scale-prediction"],
      rowTable("strong", predictions),
    ],
    html`<footer>
      wavesweep ${report.version}. The figures are in scale.csv and scale.json.
    </footer>`,
  ]);
}
