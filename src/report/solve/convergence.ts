import type { FrequencyReport, Report } from "../../jobs/report.js";
import { alarm, seriesColour } from "../colours.js";
import { linePlot } from "../line-plot.js";
import type { Sketch } from "../output.js";
import type { Series } from "../plot.js";
import { stageName } from "../wording.js";
import { spread, toleranceOf } from "./results.js";

export function convergenceSketch(report: Report): Sketch {
  const started = report.frequencies.filter(({ residuals }) => residuals.some((r) => r !== null));
  const shown = spread(started, 6);
  const tolerance = toleranceOf(report);
  const iterated = shown.some(({ history }) => history.length > 1);
  const shared = {
    y: { label: "Relative residual", scale: "log" },
    levels: tolerance === undefined ? [] : [{ y: tolerance, label: "tolerance" }],
    perRow: iterated ? 2 : 1,
    height: iterated ? 200 : 140,
  } as const;
  const histories = shown.map(({ hz, energy, history }, at): Series => ({
    x: history.map((_, iteration) => iteration),
    y: history,
    colour: seriesColour(at),
    line: "solid",
    marker: history.length <= 40 ? "dot" : undefined,
    label: stageName({ hz, energy }),
  }));
  const which = shown.length < started.length ? `, for ${shown.length} of the frequencies` : "";
  const worst = started.length > 1 ? ", at its worst frequency" : "";
  const final = linePlot({
    ...shared,
    title: "Final residual",
    x: { label: "Source", scale: "count" },
    series: finalResiduals(started),
  });
  if (!iterated)
    return { caption: `Every source${worst}.`, panels: started.length > 0 ? [final] : [] };
  const x = { label: "Iteration", scale: "count" } as const;
  return {
    caption: `Left: the worst source of the first block${which}. Right: every source${worst}.`,
    panels: [linePlot({ ...shared, title: "Residual by iteration", x, series: histories }), final],
  };
}

function finalResiduals(frequencies: readonly FrequencyReport[]): Series[] {
  const worst: number[] = [];
  for (const { residuals } of frequencies)
    residuals.forEach((residual, source) => {
      worst[source] = Math.max(worst[source] ?? 0, residual ?? 0);
    });
  const missed = [...new Set(frequencies.flatMap(({ unconverged }) => unconverged))];
  const all: Series = { x: [...worst.keys()], y: worst, colour: "#1d2430", line: "solid" };
  const flagged: Series = {
    x: missed,
    y: missed.map((source) => worst[source]),
    colour: alarm,
    marker: "diamond",
    label: "missed the tolerance",
  };
  return [
    worst.length <= 64 ? { ...all, line: undefined, marker: "dot" } : all,
    ...(missed.length > 0 ? [flagged] : []),
  ];
}
