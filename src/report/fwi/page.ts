import { formatBytes, formatSeconds } from "../../core/units.js";
import { type Content, table } from "../html.js";
import { type InversePage, inversePage, section } from "../inverse-page.js";
import { frequencyTable, reasons } from "../solve/page.js";
import { counted, listHertz, rounded } from "../wording.js";
import type { InversionResults, PictureName } from "./results.js";

export function inversionPage(
  results: InversionResults,
  figures: Partial<Record<PictureName, Content>>,
  warnings: Content,
): Buffer {
  const { job, report, running, activity } = results;
  const { gradients, hessianProducts } = report.inversion;
  const size = [
    counted(job.data.length, "frequency", "frequencies"),
    counted(job.inversion.shots, "source"),
    counted(gradients, "gradient"),
    ...(hessianProducts > 0 ? [counted(hessianProducts, "Hessian product")] : []),
    formatSeconds(report.seconds),
    `${formatBytes(report.peakMemoryBytes)} of memory at most in a worker`,
  ];
  const sections = [
    section("Misfit", [figures.history, groupTable(results)]),
    section("Model", [figures.model, figures.profiles]),
    section("Data fit", figures.fit),
    section("Migrated residual", figures.image),
    section("The latest solves", [reasons(report), frequencyTable(report)]),
  ];
  return inversePage({
    ...{ name: job.name, report, running, size, warnings, sections, activity },
    ...verdict(results),
    timeline: figures.timeline,
  });
}

function verdict({ job, report }: InversionResults): Pick<InversePage, "notes" | "missed"> {
  const { groups, history, missedSolves } = report.inversion;
  const total = (list: readonly { iterations: number }[]): number =>
    list.reduce((sum, { iterations }) => sum + iterations, 0);
  const error = history.at(-1)?.modelError;
  const notes = [
    `${total(groups)} of ${counted(total(job.inversion.strategy.groups), "iteration")} done.`,
    error !== undefined && `The model's error is ${error.toFixed(3)} of the start's.`,
    missedSolves > 0 &&
      `${counted(missedSolves, "solve")} missed the tolerance, so some gradients were inexact.`,
  ];
  return { notes, missed: missedSolves > 0 };
}

function groupTable({ job, report }: InversionResults): Content {
  const { groups, history, misfits } = report.inversion;
  const rows = groups.flatMap((group, at) => {
    const entries = history.filter((entry) => entry.group === at);
    return entries.length > 0 ? [{ ...group, at, first: entries[0], last: entries.at(-1)! }] : [];
  });
  const planned = job.inversion.strategy.groups;
  const atTheEnd = (at: number): string => {
    const own = planned[at].frequencies.map((frequency) => misfits![frequency]);
    return (own.reduce((a, b) => a + b) / own.length).toExponential(2);
  };
  return table(rows, {
    Group: ({ hz }) => listHertz(hz),
    Iterations: ({ iterations, at }) => `${iterations} of ${planned[at].iterations}`,
    "Misfit before": ({ first }) => first.misfit.toExponential(2),
    After: ({ last }) => last.misfit.toExponential(2),
    ...(misfits && { "With the last model": ({ at }) => atTheEnd(at) }),
    ...(job.inversion.truth && { "Model error": ({ last }) => rounded(last.modelError ?? 0, 3) }),
    "Reached after": ({ last }) => formatSeconds(last.seconds),
  });
}
