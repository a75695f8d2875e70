// What the pages of all inverse problems have in common.
import type { Report } from "../jobs/report.js";
import type { Activity } from "../jobs/timeline/activity.js";
import { type Content, folded, html, page } from "./html.js";
import { costTables, jobText } from "./solve/page.js";
import { timelineTable } from "./timeline-table.js";

const RELOAD_SECONDS = 10;

const words = {
  converged: "Finished.",
  unconverged: "Finished.",
  cancelled: "Cancelled.",
  failed: "Failed.",
};

export interface InversePage {
  readonly name: string;
  readonly report: Report;
  readonly running?: boolean;
  /** Phrases for the first line. */
  readonly size: readonly string[];
  /** Sentences that follow the verdict, and whether they are bad news whatever the status. */
  readonly notes: readonly (string | false | undefined)[];
  readonly missed?: boolean;
  readonly warnings: Content;
  readonly sections: Content;
  /** For a traced run. */
  readonly activity?: Activity;
  readonly timeline?: Content;
}

/** Nothing, where there is no content. */
export function section(heading: string, content: Content): Content {
  return content !== undefined && [html`<h2>${heading}</h2>`, content];
}

export function inversePage(parts: InversePage): Buffer {
  const { report, running, activity } = parts;
  const word = running ? "Running." : words[report.status];
  const mood = report.status === "converged" && !parts.missed ? "good" : "bad";
  const notes = [...parts.notes, report.error].filter(Boolean).join(" ");
  const body = [
    html`<p>${parts.size.join(" · ")}</p>`,
    html`<p class="${mood}"><strong>${word}</strong> ${notes}</p>`,
    parts.warnings,
    parts.sections,
    section("Time, traffic and memory", costTables(report)),
    section("Timeline", activity && [parts.timeline, timelineTable(activity)]),
    folded("The job, with its defaults filled in", html`<pre>${jobText(report.job)}</pre>`),
    html`<footer>
      wavesweep ${report.version}. Every iteration's figures are in report.json.
    </footer>`,
  ];
  return page(parts.name, body, running ? RELOAD_SECONDS : undefined);
}
