// A reconstructed scan's files, pictures and figures.
import { extremes } from "../../core/extremes.js";
import { permute } from "../../formats/array.js";
import { writeMrc } from "../../formats/mrc.js";
import type { Values } from "../../formats/samples.js";
import { writeTiff } from "../../formats/tiff/write.js";
import { KNOTS, unfilter } from "../../inverse/projection/spline-filters.js";
import { projectorOf } from "../../inverse/scan/scan.js";
import { norm, plus } from "../../inverse/vectors.js";
import type { Exhibit, ImagePlot, ResultArray, Results } from "../imaging/problem.js";
import type { ScanJob } from "./load.js";
import { gather } from "./projections.js";
import { keysOf } from "./settings.js";

/** 20·log₁₀(‖truth‖/‖error‖) */
export function snrDb(truth: Values, image: Values): number {
  let [signal, error] = [0, 0];
  for (let i = 0; i < truth.length; i++) {
    signal += truth[i] * truth[i];
    error += (image[i] - truth[i]) ** 2;
  }
  return 10 * Math.log10(signal / error);
}

const lengthUnits = [
  ["Å", 1e-10],
  ["nm", 1e-9],
  ["µm", 1e-6],
  ["mm", 1e-3],
  ["m", 1],
] as const;

/** The unit in which a slice is less than 2,000 wide, and a pixel in that unit. */
function unitOf({ pixelSize, scan }: ScanJob): [string, number] {
  if (!pixelSize) return ["pixels", 1];
  const width = pixelSize * Math.max(...scan.shape);
  const [name, metres] = lengthUnits.find(([, size]) => width < 2000 * size) ?? lengthUnits[4];
  return [name, pixelSize / metres];
}

/** Leaves out the few most extreme values, such as gold beads, so that the rest show. */
function shownRange(values: Values): [number, number] {
  const sample = new Float64Array(Math.min(values.length, 20_000))
    .map((_, at) => values[Math.floor(((at * 0.6180339887498949) % 1) * values.length)])
    .sort();
  const [low, high] = [0.002, 0.998].map((share) => sample[Math.floor(share * sample.length)]);
  if (low < high) return [low, high];
  const { min, max } = extremes(values);
  return [min, max];
}

function volumeExhibit(job: ScanJob, shape: readonly number[], values: Values): Exhibit {
  const [unit, step] = unitOf(job);
  const names = shape.length === 2 ? "xz" : "xyz";
  const plot: ImagePlot = {
    ...{ kind: "image", title: "Reconstruction", colours: "grey", values },
    label: job.scan.derivative || job.projections.integrated ? "Value" : "Value per pixel of path",
    grid: {
      shape,
      spacing: shape.map(() => step),
      origin: shape.map((n) => (-step * (n - 1)) / 2),
    },
    axes: [...names].map((name) => `${name} (${unit})`),
    range: shownRange(job.truth ?? values),
  };
  const truth = job.truth && { ...plot, title: "True model", values: job.truth };
  const caption = "The rotation axis is y, and the beam at angle 0 runs along z.";
  return { name: "model", heading: "Model", caption, plots: truth ? [plot, truth] : [plot] };
}

/** The data fit is shown for at most this many views. */
const SHOWN_VIEWS = 256;

/** Projects the middle slice anew, so it is a check on every method. */
function dataFit({ scan, projections }: ScanJob, volume: Float32Array): [Exhibit, number] {
  const { shape, slices, columns } = scan;
  const [[nx, nz], row] = [shape, slices >> 1];
  const every = Math.ceil(scan.angles.length / SHOWN_VIEWS);
  const views = [...scan.angles.keys()]
    .sort((a, b) => scan.angles[a] - scan.angles[b])
    .filter((_, at) => at % every === 0);
  const angles = views.map((view) => scan.angles[view]);
  const slice = new Float64Array(nx * nz).map(
    (_, at) => volume[(Math.floor(at / nz) * slices + row) * nz + (at % nz)],
  );
  const predicted = projectorOf({ ...scan, slices: 1, angles }).apply(
    unfilter(shape, [0, 1], KNOTS, slice),
  );
  const observed = gather(projections, [row, row + 1], views);
  const residual = plus(observed, -1, predicted);
  const sinogram = (title: string, values: Values): ImagePlot => ({
    ...{ kind: "image", title, values, label: "", colours: "grey", stretched: true },
    grid: { shape: [columns, views.length], spacing: [1, every], origin: [0, 0] },
    ...{ axes: ["Column", "View, by angle"], strides: [1, columns], range: shownRange(observed) },
  });
  const most = Math.max(...shownRange(residual).map(Math.abs));
  const middle = (values: Values): Values =>
    values.subarray((views.length >> 1) * columns).subarray(0, columns);
  const x = [...Array(columns).keys()];
  const exhibit: Exhibit = {
    ...{ name: "fit", heading: "Data fit" },
    caption: `The ${projections.integrated ? "integrated " : ""}sinogram${slices > 1 ? " of the middle slice" : ""}.`,
    plots: [
      sinogram("Observed", observed),
      sinogram("Predicted", predicted),
      { ...sinogram("Observed − predicted", residual), colours: "diverging", range: [-most, most] },
      {
        kind: "curves",
        title: `The view at ${((angles[views.length >> 1] * 180) / Math.PI).toFixed(1)}°`,
        ...{ x: { label: "Column" }, y: { label: "" } },
        curves: [
          { label: "Observed", x, y: middle(observed) },
          { label: "Predicted", x, y: middle(predicted) },
        ],
      },
    ],
  };
  return [exhibit, norm(residual) / norm(observed) || 0];
}

function filesOf(job: ScanJob, model: ResultArray): Record<string, ResultArray> {
  const { scan, pixelSize } = job;
  const whole = { shape: [scan.shape[0], scan.slices, scan.shape[1]], values: model.values };
  const spacing = whole.shape.map(() => pixelSize);
  const writtenBy = (write: ResultArray["write"]): ResultArray => ({ ...model, write });
  const files = {
    npy: { "model.npy": model },
    // Sections across the beam at angle 0, as tomograms are viewed.
    mrc: {
      "model.mrc": writtenBy((path) => writeMrc(path, { ...permute(whole, [2, 1, 0]), spacing })),
    },
    // A page for each slice, as CT is viewed.
    tiff: { "model.tif": writtenBy((path) => writeTiff(path, permute(whole, [1, 2, 0]))) },
  };
  return Object.assign({}, ...job.formats.map((format) => files[format]));
}

export function scanResults(job: ScanJob, values: Float32Array, final: boolean): Results {
  const { scan, settings, truth } = job;
  const shape = scan.slices > 1 ? [scan.shape[0], scan.slices, scan.shape[1]] : scan.shape;
  const [fit, residual] = final ? dataFit(job, values) : [];
  const { method, penalty, weight } = settings;
  return {
    arrays: filesOf(job, { shape, values }),
    exhibits: [volumeExhibit(job, shape, values), ...(fit ? [fit] : [])],
    summary: {
      ...{
        method,
        shape,
        views: scan.angles.length,
        centre: scan.centre,
        pixelSize: job.pixelSize,
      },
      ...(keysOf(method).includes("weight") && { penalty }),
      ...(keysOf(method).includes("weight") && penalty !== "none" && { weight }),
      ...(fit && { relativeResidual: residual }),
      ...(final && truth && { snrDb: snrDb(truth, values) }),
    },
  };
}
