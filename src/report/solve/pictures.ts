import type { Survey } from "../../equations/helmholtz/survey.js";
import type { Snapshot } from "../../jobs/report.js";
import { alarm } from "../colours.js";
import type { Panel } from "../figure.js";
import { waveColours } from "../image-plot.js";
import type { Sketch } from "../output.js";
import {
  formatLength,
  middleSections,
  type Places,
  propertyPlots,
  sectionPlot,
} from "../sections.js";
import { timelineSketch } from "../timeline.js";
import { counted, rounded, stageName } from "../wording.js";
import { convergenceSketch } from "./convergence.js";
import { dataSketch } from "./data.js";
import { farFieldSketch } from "./far-field.js";
import { type PictureName, type SolveResults, spread } from "./results.js";

export function solveSketches(results: SolveResults): Record<PictureName, () => Sketch> {
  // The slowest to encode comes first, so that it is encoded while the others are drawn.
  return {
    fields: () => fieldsSketch(results),
    model: () => modelSketch(results),
    data: () => dataSketch(results),
    "far-field": () => farFieldSketch(results),
    convergence: () => convergenceSketch(results.report),
    timeline: () => timelineSketch(results.activity),
  };
}

/** The receivers and point sources of a survey, for marking on a section. */
export function surveyPlaces({ sources, receivers }: Survey, dimensions: number): Places[] {
  const places = (points: Float64Array, noun: string, style: Omit<Places, "points">): Places[] =>
    points.length > 0
      ? [{ ...style, points, label: counted(points.length / dimensions, noun) }]
      : [];
  const fired = sources.kind === "points" ? sources.points : new Float64Array();
  return [
    ...places(receivers.points, "receiver", { marker: "triangle", colour: "#fff" }),
    ...places(fired, "source", { marker: "star", colour: alarm }),
  ];
}

function modelSketch({ model, survey }: SolveResults): Sketch {
  const { grid } = model;
  const places = surveyPlaces(survey, grid.shape.length);
  const panels = model.velocity
    ? propertyPlots(grid, model.velocity, { title: "Velocity", label: "m/s", places })
    : propertyPlots(grid, model.potential!, { title: "Potential", label: "1/m²", places });
  const notes = [`${grid.shape.join(" × ")} nodes.`];
  for (const [property, title, label] of [
    [model.density, "Density", "kg/m³"],
    [model.q, "Q", ""],
    [model.velocity && model.potential, "Potential", "1/m²"],
  ] as const) {
    if (typeof property === "object")
      panels.push(...propertyPlots(grid, property, { title, label }));
    else if (property) notes.push(`${title} is ${rounded(property)} ${label} throughout.`);
  }
  if (grid.shape.length === 3) notes.push("Sources and receivers are projected onto each plane.");
  notes.push("Markers that would overlap are left out.");
  return { caption: notes.join(" "), panels };
}

function fieldsSketch(results: SolveResults): Sketch {
  const ordered = results.snapshots.toSorted(
    (a, b) => a.frequency - b.frequency || a.source - b.source,
  );
  return {
    caption: `The real part of the ${results.scattered ? "scattered " : ""}field u. Its strongest 2% is clipped, so that weak waves show.`,
    panels: spread(ordered, 4).map((snapshot) => fieldPlot(snapshot, results)),
  };
}

function fieldPlot(snapshot: Snapshot, { report, model, survey }: SolveResults): Panel {
  const { frequency, source, fromReceiver, grid, y, values } = snapshot;
  const { unconverged } = report.frequencies[frequency];
  const [section] = middleSections(grid, values);
  const title = [
    `${stageName(report.frequencies[frequency])}, ${fromReceiver ? "fired from receiver" : "source"} ${source}`,
    model.grid.shape.length === 3 && y !== undefined ? `, at y = ${formatLength(y, grid)}` : "",
    unconverged.includes(source) ? " (missed the tolerance)" : "",
  ].join("");
  const fired = fromReceiver
    ? { kind: "points" as const, points: survey.receivers.points }
    : survey.sources;
  const points = firedPoints(fired, source, model.grid.shape.length);
  return sectionPlot(section, {
    title,
    colours: waveColours("Re u", section.raster),
    places: [{ points, marker: "star", colour: "#ffd92f" }],
  });
}

/** The [x, z] of each point that a shot fires. */
function firedPoints(sources: Survey["sources"], shot: number, dimensions: number): Float64Array {
  if (sources.kind !== "points") return new Float64Array();
  const [first, end] = sources.start?.subarray(shot, shot + 2) ?? [shot, shot + 1];
  const points = sources.points.subarray(first * dimensions, end * dimensions);
  return dimensions === 3 ? points.filter((_, at) => at % 3 !== 1) : points;
}
