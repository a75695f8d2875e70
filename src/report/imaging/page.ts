// The report of an imaging problem.
import { formatBytes, formatSeconds } from "../../core/units.js";
import type { Exhibit, Plot, Results } from "../../jobs/imaging/problem.js";
import { formatFigure, type ImagingReport, inWords } from "../../jobs/imaging/report.js";
import type { Activity } from "../../jobs/timeline/activity.js";
import { type Content, table } from "../html.js";
import { inversePage, section } from "../inverse-page.js";
import { type Sketch, writeReport } from "../output.js";

export interface ImagingResults extends Results {
  readonly name: string;
  /** While it is running, the report's status means nothing. */
  readonly running: boolean;
  readonly report: ImagingReport;
  /** For a traced run. */
  readonly activity?: Activity;
}

/** Writes report.html and its pictures, and returns warnings to show the user. */
export function writeImagingPictures(
  directory: string,
  results: ImagingResults,
): Promise<string[]> {
  const { report, summary = {}, notes = [], activity } = results;
  const exhibits = [...results.exhibits, historyOf(report)];
  return writeReport<string>(directory, {
    async sketches() {
      const { panelsOf } = await import("./pictures.js");
      const { timelineSketch } = await import("../timeline.js");
      const sketchOf = ({ caption, plots }: Exhibit): Sketch => ({
        caption,
        panels: panelsOf(plots),
      });
      return {
        ...Object.fromEntries(exhibits.map((one) => [one.name, () => sketchOf(one)])),
        timeline: () => timelineSketch(activity),
      };
    },
    page: (figures, warnings) =>
      inversePage({
        ...results,
        size: [
          report.problem,
          formatSeconds(report.seconds),
          `${formatBytes(report.peakMemoryBytes)} of memory at most in a worker`,
        ],
        warnings,
        notes,
        sections: [
          summaryTable(summary),
          exhibits.map(({ name, heading }) => section(heading, figures[name])),
        ],
        timeline: figures.timeline,
      }),
  });
}

function summaryTable(summary: Record<string, unknown>): Content {
  const inCell = (value: unknown): string | undefined => {
    if (typeof value === "number") return formatFigure(value);
    const isShort = Array.isArray(value) && value.length <= 3 && value.every(Number.isFinite);
    if (isShort) return value.map(formatFigure).join(", ");
    return typeof value === "string" ? value : undefined;
  };
  const rows = Object.entries(summary).filter(([, value]) => inCell(value) !== undefined);
  const columns = {
    Figure: ([key]: [string, unknown]) => inWords(key),
    Value: ([, value]: [string, unknown]) => inCell(value),
  };
  return rows.length > 0 && table(rows, columns);
}

/** A plot for each figure of the history, with a curve for each stage. */
function historyOf({ inversion: { history } }: ImagingReport): Exhibit {
  const keys = [...new Set(history.flatMap(({ figures }) => Object.keys(figures)))];
  const plots = keys.flatMap((key): Plot[] => {
    const entries = history.filter(({ figures }) => Number.isFinite(figures[key]));
    if (entries.length < 2) return [];
    const stages = [...new Set(entries.map(({ stage }) => stage))];
    const [{ unit = "iteration" }] = entries;
    let before = 0;
    const curves = stages.map((label) => {
      const own = entries.filter(({ stage }) => stage === label);
      const x = own.map(({ iteration }) => before + iteration);
      before = x.at(-1)!;
      return { ...(stages.length <= 8 && { label }), x, y: own.map(({ figures }) => figures[key]) };
    });
    const values = entries.map(({ figures }) => figures[key]);
    const least = values.reduce((a, b) => Math.min(a, b));
    const wide = least > 0 && values.some((value) => value > 5 * least) && !key.endsWith("Db");
    const capital = (words: string): string => words[0].toUpperCase() + words.slice(1);
    const y = { label: inWords(key), ...(wide && { scale: "log" as const }) };
    return [{ kind: "curves", title: capital(y.label), x: { label: capital(unit) }, y, curves }];
  });
  const caption = "Every figure of the history is in report.json.";
  return { name: "history", heading: "History", caption, plots };
}
