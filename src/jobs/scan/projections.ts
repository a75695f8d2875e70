// The measured projections, left in the order in which their file holds them.
import { strides, volume } from "../../core/box.js";
import { InputError } from "../../core/errors.js";
import { formatShape, type StoredArray } from "../../formats/array.js";
import { readArray } from "../../formats/read.js";
import type { Values } from "../../formats/samples.js";
import { type Context, pathIn } from "../context.js";
import { within } from "../validate.js";
import { type ObservedKeys, type ScanSpec, scanLimits } from "./schema.js";

type AxisName = NonNullable<ObservedKeys["axes"]>[number];

/** Plain data. A measurement is scale·(values[start + row·steps[0] + column·steps[1]] − background). */
export interface Projections {
  readonly values: Values;
  readonly rows: number;
  readonly columns: number;
  readonly steps: readonly [number, number];
  readonly scale: number;
  /** Whether differential data are summed along the detector, to give the projections themselves. */
  readonly integrated?: boolean;
  /** One for each view that is used. */
  readonly views: readonly { readonly start: number; readonly background: number }[];
}

/** A real array from a file or from the job itself. */
export async function loadArray(
  { file, values, ...options }: Omit<ObservedKeys, "axes">,
  context: Context,
): Promise<StoredArray> {
  if ((file === undefined) === (values === undefined)) throw new InputError("give file or values");
  if (values) {
    if (options.shape && volume(options.shape) === values.length)
      return {
        shape: options.shape,
        values: values.slice(),
        format: "raw",
        description: "",
        warnings: [],
      };
    throw new InputError(`shape: give one that holds the ${values.length} values`);
  }
  const path = pathIn(context, file!);
  const array = await readArray(path, options);
  context.warnings.push(...array.warnings.map((warning) => `${path}: ${warning}`));
  if (array.complex) throw new InputError(`${path}: its numbers are complex`);
  if (array.shape.length === 2 || array.shape.length === 3) return array;
  const cure = array.format === "raw" ? "; a raw file needs shape" : "";
  throw new InputError(
    `${path}: expected two or three axes, got ${formatShape(array.shape)}${cure}`,
  );
}

/** The axes as given, or as far as the format and the number of angles settle them. */
function axesOf(
  { shape, format, axes }: StoredArray,
  given: AxisName[] | undefined,
  angles: number | undefined,
): AxisName[] {
  const usual: AxisName[] = shape.length === 2 ? ["angle", "column"] : ["angle", "row", "column"];
  if (given) {
    if (given.length === usual.length && usual.every((name) => given.includes(name))) return given;
    throw new InputError(
      `axes: its ${formatShape(shape)} values need ${usual.join(", ")}, in any order`,
    );
  }
  const swapped = [usual[1], usual[0], ...usual.slice(2)];
  const [first, second] = shape.map((n) => n === angles);
  if (format === "mrc" && shape.length === 3)
    return [...axes!].map((name) => usual["zyx".indexOf(name)]);
  if (first && !second) return usual;
  if (second && !first) return swapped;
  if (angles !== undefined && !shape.includes(angles))
    throw new InputError(`there are ${angles} angles, but its shape is ${formatShape(shape)}`);
  throw new InputError(
    `which of its ${formatShape(shape)} axes is the angle? Set axes: [${usual.join(", ")}]` +
      (shape.length === 3 ? " for projections" : "") +
      ` or [${swapped.join(", ")}]` +
      (shape.length === 3 ? " for sinograms" : ""),
  );
}

/** How many columns at each side show the background. */
const EDGE = 4;

export interface Loaded {
  readonly projections: Projections;
  readonly axes: AxisName[];
  /** How many views the file has, and which of them are used. */
  readonly stored: number;
  readonly used: number[];
  /** In metres, if the header has it. */
  readonly pixelSize?: number;
}

export async function loadProjections(
  spec: Pick<ScanSpec, "observed" | "views" | "rows">,
  angles: number | undefined,
  context: Context,
): Promise<Loaded> {
  const keys = typeof spec.observed === "string" ? { file: spec.observed } : spec.observed;
  const fault = (key: string, cause: string): InputError => new InputError(`${key}: ${cause}`);
  const { array, axes } = await within("observed", async () => {
    const array = await loadArray(keys, context);
    return { array, axes: axesOf(array, keys.axes, angles) };
  });
  const { shape, values } = array;
  const places = (["angle", "row", "column"] as const).map((name) => axes.indexOf(name));
  const [stored, allRows, columns] = places.map((axis) => shape[axis] ?? 1);
  const [viewStep, rowStep, columnStep] = places.map((axis) => strides(shape)[axis] ?? 0);
  if (angles !== undefined && angles !== stored)
    throw fault("angles", `there are ${angles}, but observed has ${stored} views`);
  if (stored > scanLimits.views || columns > scanLimits.side || columns < 4 || allRows < 1)
    throw fault(
      "observed",
      `it has ${stored} views of ${allRows} rows and ${columns} columns; a scan has at most ` +
        `${scanLimits.views} views, of 4 to ${scanLimits.side} columns`,
    );

  const [firstRow, lastRow] = spec.rows ?? [0, allRows - 1];
  if (firstRow > lastRow || lastRow >= allRows)
    throw fault("rows", `${firstRow} to ${lastRow} is not a range within 0 to ${allRows - 1}`);
  const excluded = new Set(spec.views.exclude);
  const stray = spec.views.exclude.find((view) => view >= stored);
  if (stray !== undefined)
    throw fault("views.exclude", `the last view is ${stored - 1}, not ${stray}`);
  const used = [...Array(stored).keys()].filter(
    (at) => at % spec.views.every === 0 && !excluded.has(at),
  );
  if (used.length < 2) throw fault("views", `a scan needs two, and ${used.length} would be left`);
  if (keys.scale === 0) throw fault("observed.scale", "must not be 0");

  const rows = lastRow - firstRow + 1;
  const edge = Math.min(EDGE, columns >> 2);
  const views = used.map((view) => {
    const start = view * viewStep + firstRow * rowStep;
    let outermost = 0;
    for (let row = 0; row < rows; row++)
      for (
        let column = 0, at = start + row * rowStep;
        column < columns;
        column++, at += columnStep
      ) {
        if (!Number.isFinite(values[at]))
          throw fault(
            "observed",
            `the value at view ${view}, row ${firstRow + row}, column ${column} is ${values[at]}`,
          );
        if (column < edge || column >= columns - edge) outermost += values[at];
      }
    const { background = 0 } = keys;
    return {
      start,
      background: background === "edges" ? outermost / (2 * edge * rows) : background,
    };
  });
  const projections: Projections = {
    ...{ values, rows, columns, views, scale: keys.scale ?? 1 },
    steps: [rowStep, columnStep],
  };
  const pixelSize = array.format === "mrc" ? array.spacing?.[places[2]] : undefined;
  return { projections, axes, stored, used, pixelSize };
}

/** By the trapezoidal rule, in place. A projection ends as it begins, so the mean slope is an error. */
function integrate(data: Float64Array, start: number, step: number, count: number): void {
  const end = start + step * count;
  let mean = 0;
  for (let at = start; at < end; at += step) mean += data[at] / count;
  for (let at = start, sum = 0; at < end; at += step) {
    const slope = data[at] - mean;
    data[at] = sum + slope / 2;
    sum += slope;
  }
}

/** The rows from ≤ i < to of some of the views, as [view][column][slice]. */
export function gather(
  { values, columns, steps, scale, views, integrated }: Projections,
  [from, to]: readonly number[],
  which: readonly number[] = [...views.keys()],
): Float64Array {
  const [slices, [rowStep, columnStep]] = [to - from, steps];
  const data = new Float64Array(which.length * columns * slices);
  which.forEach((view, at) => {
    const { start, background } = views[view];
    for (let slice = 0; slice < slices; slice++) {
      const [line, out] = [start + (from + slice) * rowStep, at * columns * slices + slice];
      for (let column = 0; column < columns; column++)
        data[out + column * slices] = scale * (values[line + column * columnStep] - background);
      if (integrated) integrate(data, out, slices, columns);
    }
  });
  return data;
}
