// The maps as files, their shell correlations, and what the report shows of them.
import { ANGSTROM, writeMrc } from "../../formats/mrc.js";
import { correlateTask } from "../../inverse/projection/particles/program.js";
import { crossing } from "../../inverse/projection/shell-correlation.js";
import { allFinished, type Host, withScope } from "../../kernels/host.js";
import type { Exhibit, ImagePlot, ResultArray, Results } from "../imaging/problem.js";
import type { Study } from "./study.js";

/** A correlation curve, and the level at which it is read. */
interface Comparison {
  readonly label: string;
  readonly key: string;
  readonly level: number;
  readonly maps: readonly [Float32Array, Float32Array];
}

function asMrc({ setting: { shape }, pixelAngstroms }: Study, values: Float32Array): ResultArray {
  const spacing = shape.map(() => pixelAngstroms * ANGSTROM);
  return { shape, values, write: (path) => writeMrc(path, { shape, values, spacing }) };
}

function sections(
  { setting: { shape }, pixelAngstroms }: Study,
  title: string,
  values: Float32Array,
): ImagePlot {
  const [side] = shape;
  const grid = {
    shape,
    spacing: shape.map(() => pixelAngstroms),
    origin: shape.map((n) => -(n >> 1) * pixelAngstroms),
  };
  const axes = ["x (Å)", "y (Å)", "z (Å)"];
  return {
    kind: "image",
    title,
    label: "Density",
    grid,
    axes,
    values,
    strides: [1, side, side * side],
    colours: "grey",
  };
}

/** `maps` are the whole one, and then the halves if they are ready. */
export async function resultsOf(
  study: Study,
  host: Host,
  maps: readonly Float32Array[],
  variance?: number,
): Promise<Results> {
  const {
    images: { side },
    pixelAngstroms,
    truth,
    settings,
    setting,
  } = study;
  const [map, first, second] = maps;
  const arrays: Results["arrays"] = { "map.mrc": asMrc(study, map) };
  const comparisons: Comparison[] = [];
  if (second) {
    Object.assign(arrays, { "half1.mrc": asMrc(study, first), "half2.mrc": asMrc(study, second) });
    comparisons.push({
      label: "between the halves",
      key: "resolutionAngstroms",
      level: 0.143,
      maps: [first, second],
    });
  }
  if (truth)
    comparisons.push({
      label: "with the true map",
      key: "trueResolutionAngstroms",
      level: 0.5,
      maps: [map, truth],
    });

  // Beyond the band there are no data.
  const band = Math.min(setting.imaging.band, 0.5 / settings.scales.at(-1)!);
  const shells = Math.floor(band * side) + 1;
  const curves = await withScope(host, ({ heap, compute }) =>
    allFinished(
      comparisons.map(async ({ maps: [a, b] }) =>
        (await compute(correlateTask, { side, first: heap.copy(a), second: heap.copy(b) })).slice(
          0,
          shells,
        ),
      ),
    ),
  );
  const frequencies = new Float64Array(shells).map((_, shell) => shell / (side * pixelAngstroms));
  const summary: Record<string, unknown> = {
    method: settings.method,
    particles: study.groups.reduce((sum, rows) => sum + rows.length, 0),
    symmetry: study.symmetry,
    pixelAngstroms,
    noiseDeviation: variance && Math.sqrt(variance),
  };
  const notes = comparisons.map(({ label, key, level }, at) => {
    const shell = crossing(curves[at], level);
    const resolution = (summary[key] = (side * pixelAngstroms) / Math.max(shell, 1));
    const how =
      shell === shells - 1 ? `stays above ${level} up to the limit of` : `falls below ${level} at`;
    return `The Fourier shell correlation ${label} ${how} ${resolution.toPrecision(3)} Å.`;
  });

  const exhibits: Exhibit[] = [
    {
      name: "map",
      heading: "Map",
      caption: "The three sections through the centre of the box.",
      plots: [sections(study, "Map", map)],
    },
  ];
  if (truth) {
    const plots = [sections(study, "True map", truth)];
    exhibits.push({ name: "true-map", heading: "True map", caption: "The same sections.", plots });
  }
  if (comparisons.length === 0) return { arrays, exhibits, summary, notes };
  const columns = [frequencies, ...curves];
  const values = new Float64Array(shells * columns.length).map(
    (_, at) => columns[at % columns.length][Math.floor(at / columns.length)],
  );
  arrays["fsc.npy"] = { shape: [shells, columns.length], values };
  exhibits.push({
    name: "fsc",
    heading: "Fourier shell correlation",
    caption:
      "The halves are made from separate particles, with no penalty or constraint. They share only the spherical mask.",
    plots: [
      {
        kind: "curves",
        title: "Fourier shell correlation",
        x: { label: "Spatial frequency (1/Å)" },
        y: { label: "Correlation" },
        curves: comparisons.map(({ label }, at) => ({
          label,
          x: frequencies.subarray(1),
          y: curves[at].subarray(1),
        })),
        levels: comparisons.map(({ level }) => ({ y: level, label: String(level) })),
      },
    ],
  });
  return { arrays, exhibits, summary, notes };
}
