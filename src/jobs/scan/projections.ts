// The measured projections, left in the order in which their file holds them. Only the views and rows
// that are used are read, where the format allows.
import { stat } from "node:fs/promises";
import { strides, volume } from "../../core/box.js";
import { InputError } from "../../core/errors.js";
import {
  formatShape,
  type ReadOptions,
  type StackHeader,
  type StoredArray,
} from "../../formats/array.js";
import { readArray } from "../../formats/read.js";
import type { Values } from "../../formats/samples.js";
import { readTiffFolder } from "../../formats/tiff/folder.js";
import { type Context, pathIn } from "../context.js";
import { type ObservedKeys, type ScanSpec, scanLimits } from "./schema.js";

type AxisName = NonNullable<ObservedKeys["axes"]>[number];
const AXES = ["angle", "row", "column"] as const;

/** Plain data. A measurement is scale·(values[start + row·steps[0] + column·steps[1]] − background). */
export interface Projections {
  readonly values: Values;
  readonly rows: number;
  readonly columns: number;
  readonly steps: readonly number[];
  readonly scale: number;
  /** Whether differential data are summed along the detector, to give the projections themselves. */
  readonly integrated?: boolean;
  /** One for each view that is used. */
  readonly views: readonly { readonly start: number; readonly background: number }[];
}

/** A real array from a file, a folder or the job itself. */
export async function loadArray(
  { file, values, ...keys }: Omit<ObservedKeys, "axes">,
  context: Context,
  select?: ReadOptions["select"],
): Promise<StoredArray> {
  if ((file === undefined) === (values === undefined)) throw new InputError("give file or values");
  if (values) {
    const { shape } = keys;
    if (!shape || volume(shape) !== values.length)
      throw new InputError(`shape: give one that holds the ${values.length} values`);
    return { shape, values: values.slice(), format: "raw", description: "", warnings: [] };
  }
  const path = pathIn(context, file!);
  const isFolder = await stat(path).then(
    (found) => found.isDirectory(),
    () => false,
  );
  const array = await (select && isFolder
    ? readTiffFolder(path, { select })
    : readArray(path, { ...keys, select }));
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
  { shape, format, axes }: StackHeader,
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

/** What a job uses of its file. */
interface Choice {
  readonly axes: AxisName[];
  /** How many views the file has. */
  readonly stored: number;
  readonly indices: Record<AxisName, number[]>;
}

type Spec = Pick<ScanSpec, "observed" | "views" | "rows">;

const upTo = (count: number): number[] => [...Array(count).keys()];

function choose(header: StackHeader, axes: AxisName[], spec: Spec, angles?: number): Choice {
  const [stored, rows, columns] = AXES.map((name) => header.shape[axes.indexOf(name)] ?? 1);
  if (angles !== undefined && angles !== stored)
    throw new InputError(`it has ${stored} views, but there are ${angles} angles`);
  if (
    stored > scanLimits.views ||
    columns > scanLimits.side ||
    columns < 4 ||
    rows < 1 ||
    rows > scanLimits.rows
  )
    throw new InputError(
      `it has ${stored} views of ${rows} rows and ${columns} columns; a scan has at most ` +
        `${scanLimits.views} views, of at most ${scanLimits.rows} rows and 4 to ${scanLimits.side} columns`,
    );
  const [first, last] = spec.rows ?? [0, rows - 1];
  if (first > last || last >= rows)
    throw new InputError(`it has rows 0 to ${rows - 1}, but rows is [${first}, ${last}]`);
  const { every, exclude } = spec.views;
  const stray = exclude.find((view) => view >= stored);
  if (stray !== undefined)
    throw new InputError(`it has views 0 to ${stored - 1}, but views.exclude has ${stray}`);
  const excluded = new Set(exclude);
  const angle = upTo(stored).filter((at) => at % every === 0 && !excluded.has(at));
  if (angle.length < 2)
    throw new InputError(`a scan needs two views, and would use ${angle.length} of its ${stored}`);
  return {
    axes,
    stored,
    indices: { angle, row: upTo(last + 1).slice(first), column: upTo(columns) },
  };
}

/** How many columns at each side show the background. */
const EDGE = 4;

/** The means of a view and of its outermost columns, and the mean of its squares. */
function survey(
  { values, rows, columns, steps }: Omit<Projections, "views">,
  start: number,
  fault: (row: number, column: number, value: number) => Error,
): { mean: number; edges: number; squares: number } {
  const edge = Math.min(EDGE, columns >> 2);
  let [sum, outermost, squares] = [0, 0, 0];
  for (let row = 0; row < rows; row++)
    for (let column = 0; column < columns; column++) {
      const value = values[start + row * steps[0] + column * steps[1]];
      if (!Number.isFinite(value)) throw fault(row, column, value);
      sum += value;
      squares += value * value;
      if (column < edge || column >= columns - edge) outermost += value;
    }
  const count = rows * columns;
  return { mean: sum / count, edges: outermost / (2 * edge * rows), squares: squares / count };
}

export interface Loaded extends Choice {
  readonly projections: Projections;
  /** In metres, if the header has it. */
  readonly pixelSize?: number;
}

export async function loadProjections(
  spec: Spec,
  angles: number | undefined,
  context: Context,
): Promise<Loaded> {
  const keys = typeof spec.observed === "string" ? { file: spec.observed } : spec.observed;
  const { background, scale = 1 } = keys;
  if (scale === 0) throw new InputError("scale: must not be 0");
  const chooseIn = (header: StackHeader): Choice =>
    choose(header, axesOf(header, keys.axes, angles), spec, angles);
  let selected: Choice | undefined;
  const array = await loadArray(keys, context, (header) => {
    const { axes, indices } = (selected = chooseIn(header));
    return axes.map((name) => indices[name]);
  });
  const choice = selected ?? chooseIn(array);
  const { axes, indices } = choice;
  const [viewStep, ...steps] = AXES.map((name) => strides(array.shape)[axes.indexOf(name)] ?? 0);
  const [rows, columns] = [indices.row.length, indices.column.length];
  const layout = { values: array.values, rows, columns, steps, scale };

  let [edges, squares] = [0, 0];
  const views = indices.angle.map((view, at) => {
    const start = selected ? at * viewStep : view * viewStep + indices.row[0] * steps[0];
    const found = survey(
      layout,
      start,
      (row, column, value) =>
        new InputError(
          `the value at view ${view}, row ${indices.row[row]}, column ${column} is ${value}`,
        ),
    );
    [edges, squares] = [edges + found.edges, squares + found.squares];
    return {
      start,
      background: typeof background === "string" ? found[background] : (background ?? 0),
    };
  });
  if (background === undefined && Math.abs(edges) > 0.5 * Math.sqrt(squares * views.length))
    context.warnings.push(
      "the projections do not fall to zero at the detector's edges. Set observed.background to " +
        "edges, or to mean for a specimen that fills the view, or to 0 if they are meant so",
    );
  const pixelSize = array.format === "mrc" ? array.spacing?.[axes.indexOf("column")] : undefined;
  return { ...choice, projections: { ...layout, views }, pixelSize };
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
