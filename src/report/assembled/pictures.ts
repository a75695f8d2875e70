import { wholeBox } from "../../core/box.js";
import { pointsOf } from "../../core/grid.js";
import { formatHertz } from "../../core/units.js";
import { pickShots } from "../../equations/assembled.js";
import { incidentField, WAVE_LENGTH } from "../../equations/disk/waves.js";
import { entryOf, isConstant } from "../../equations/maxwell/model.js";
import type {
  AssembledSnapshot,
  DiskProblem,
  MaxwellProblem,
} from "../../jobs/assembled/problem.js";
import { dipolePlaces } from "../../jobs/maxwell/load.js";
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
import { convergenceSketch } from "../solve/convergence.js";
import { dataSketch } from "../solve/data.js";
import { surveyPlaces } from "../solve/pictures.js";
import type { PictureName } from "../solve/results.js";
import { timelineSketch } from "../timeline.js";
import type { AssembledResults } from "./index.js";

const COMPONENTS = ["Ex", "Ey", "Ez", "Hx", "Hy", "Hz"];
const CLIPPED = "Its strongest 2% is clipped, so that weak waves show.";
/** A current on more nodes than this is not marked. */
const MOST_MARKED = 50;

export function assembledSketches(
  results: AssembledResults,
): Record<Exclude<PictureName, "far-field">, () => Sketch> {
  const { problem } = results;
  const maxwell = problem.equation === "maxwell";
  return {
    fields: () => (maxwell ? vectorFields(problem, results) : scatteredFields(problem, results)),
    model: () => (maxwell ? materialSketch(problem) : { caption: "", panels: [] }),
    data: () => (maxwell ? strongestData(results) : dataSketch(results)),
    convergence: () => convergenceSketch(results.report),
    timeline: () => timelineSketch(results.activity),
  };
}

function titleOf({ frequency, source }: AssembledSnapshot, { report }: AssembledResults): string {
  const { hz, unconverged } = report.frequencies[frequency];
  return `${formatHertz(hz)}${unconverged.includes(source) ? " (missed the tolerance)" : ""}`;
}

const starsAt = (points: Float64Array): Places[] =>
  points.length > 2 * MOST_MARKED ? [] : [{ points, marker: "star", colour: "#ffd92f" }];

function vectorFields({ sources }: MaxwellProblem, results: AssembledResults): Sketch {
  const panels = results.snapshots.flatMap((snapshot) => {
    const { grid, values, source } = snapshot;
    const places = starsAt(
      dipolePlaces(pickShots(sources, [source])).filter((_, at) => at % 3 !== 1),
    );
    const sections = COMPONENTS.map(
      (_, c) =>
        middleSections(
          grid,
          values.filter((_, at) => at % 6 === c),
        )[0],
    );
    // The three components of a field share a scale, so that one that vanishes is seen to.
    const [electric, magnetic] = ["V/m", "A/m"].map((unit, field) =>
      sections
        .slice(3 * field, 3 * field + 3)
        .map(({ raster }, a) => ({
          ...waveColours(unit, raster),
          size: sizeOf(values, 3 * field + a),
        }))
        .reduce((a, b) => (b.size > a.size ? b : a)),
    );
    return [0, 3, 1, 4, 2, 5].map((c) =>
      sectionPlot(sections[c], {
        title: `Re ${COMPONENTS[c]} at ${titleOf(snapshot, results)}`,
        ...{ colours: c < 3 ? electric : magnetic, places, perRow: 2 },
      }),
    );
  });
  const [first] = results.snapshots;
  const plane = first ? ` at y = ${formatLength(first.y!, first.grid)}` : "";
  return { caption: `The field of source 0${plane}. ${CLIPPED}`, panels };
}

/** The sum of the sizes of every sixth number, or run of `run` numbers. */
function sizeOf(values: Float32Array | Float64Array, component: number, run = 1): number {
  let sum = 0;
  for (let at = 0; at < values.length; at++)
    if (Math.floor(at / run) % 6 === component) sum += Math.abs(values[at]);
  return sum;
}

function strongestData(results: AssembledResults): Sketch {
  const { shape, values } = results.data;
  const sizes = [0, 1, 2].map((c) => sizeOf(values, c, 2));
  const c = Math.max(0, sizes.indexOf(Math.max(...sizes)));
  const data = { shape: shape.slice(0, 3), values: values.filter((_, at) => (at >> 1) % 6 === c) };
  const { caption, panels } = dataSketch({ ...results, data, symbol: `${COMPONENTS[c]} (V/m)` });
  return { caption: `${COMPONENTS[c]} is the strongest component of E. ${caption}`, panels };
}

function materialSketch({ model, sources, receivers }: MaxwellProblem): Sketch {
  const { grid } = model;
  const fired = { kind: "points" as const, points: dipolePlaces(sources) };
  const places = surveyPlaces({ sources: fired, receivers: { points: receivers } }, 3);
  const shown = (
    [
      ["permittivity", "relative"],
      ["permeability", "relative"],
      ["conductivity", "S/m"],
    ] as const
  ).filter(([name], at) => at === 0 || !isConstant(model[name]));
  const panels = shown.flatMap(([name, label], at): Panel[] => {
    const tensor = model[name];
    const a = [0, 1, 2].find((axis) => typeof entryOf(tensor, axis, axis).re !== "number") ?? 0;
    const title = `${name[0].toUpperCase()}${name.slice(1)}${tensor.length > 1 ? ` ${"xyz"[a].repeat(2)}` : ""}`;
    return propertyPlots(grid, entryOf(tensor, a, a).re, {
      title,
      label,
      places: at === 0 ? places : [],
    });
  });
  return {
    caption: `${grid.shape.join(" × ")} nodes; real parts. Sources and receivers are projected onto each plane.`,
    panels,
  };
}

function scatteredFields(
  { sources, discretisations }: DiskProblem,
  results: AssembledResults,
): Sketch {
  const panels = results.snapshots.flatMap((snapshot) => {
    const { grid, values, source, frequency } = snapshot;
    const waves = pickShots(sources, [source]).values;
    const [points, k] = [
      pointsOf(grid, wholeBox(grid.shape)),
      discretisations[frequency].wavenumber,
    ];
    const total = values.map((u, node) =>
      Number.isNaN(u) ? u : u + incidentField(waves, k, points[2 * node], points[2 * node + 1])[0],
    );
    const places = waves[0]
      ? []
      : starsAt(waves.filter((_, at) => [1, 2].includes(at % WAVE_LENGTH)));
    return Object.entries({ Scattered: values, Total: total }).map(([name, field]) => {
      const [section] = middleSections(grid, field);
      const title = `${name} field at ${titleOf(snapshot, results)}`;
      return sectionPlot(section, {
        title,
        colours: waveColours("Re u", section.raster),
        places,
        perRow: 2,
      });
    });
  });
  return { caption: `The real part of the field of source 0. ${CLIPPED}`, panels };
}
