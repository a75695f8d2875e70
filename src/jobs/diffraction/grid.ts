// The grid of the image, and arrays on it, between the job's axes [x, y, z] and the models' [x, z, y].
import { type Shape, volume } from "../../core/box.js";
import { InputError } from "../../core/errors.js";
import { extremes } from "../../core/extremes.js";
import type { Grid } from "../../core/grid.js";
import { formatShape, permute } from "../../formats/array.js";
import { swapAxes } from "../../inverse/diffraction/experiment.js";
import type { Vector } from "../../inverse/vectors.js";
import type { Context } from "../context.js";
import { loadOnGrid } from "../load-model.js";
import type { DiffractionSpec } from "./schema.js";

/** 512³. The optimiser's vectors alone then take about 16 GB. */
const MOST_NODES = 2 ** 27;

/** What the data suggest where the job says nothing: the lengths to cover, and a spacing. */
export interface Suggestion {
  readonly extent: readonly number[];
  readonly spacing: number;
}

/** A grid whose middle is at `centre`. */
export function centred(
  shape: Shape,
  spacing: readonly number[],
  centre: readonly number[] = [],
): Grid {
  const origin = shape.map((n, axis) => (centre[axis] ?? 0) - ((n - 1) * spacing[axis]) / 2);
  return { shape, spacing, origin };
}

export function swapGrid({ shape, spacing, origin }: Grid): Grid {
  return { shape: swapAxes(shape), spacing: swapAxes(spacing), origin: swapAxes(origin) };
}

/** The same values with y and z exchanged. `shape` is theirs now. */
export function swapValues(shape: Shape, values: Vector): Vector {
  return permute({ shape, values }, swapAxes([...shape.keys()])).values as Vector;
}

/** On the models' axes. */
export function gridOf(model: DiffractionSpec["model"], suggestion?: Suggestion): Grid {
  const step = model.spacing ?? suggestion?.spacing;
  const dimensions = (suggestion?.extent ?? model.shape)?.length;
  if (!dimensions || !step)
    throw new InputError(
      `model.${dimensions ? "spacing" : "shape"}: missing, and the data do not suggest one`,
    );
  const spacing = typeof step === "number" ? Array<number>(dimensions).fill(step) : step;
  for (const [key, given] of Object.entries({ shape: model.shape, spacing, origin: model.origin }))
    if (given && given.length !== dimensions)
      throw new InputError(
        `model.${key} has ${given.length} entries, but the problem is ${dimensions}D`,
      );
  const shape =
    model.shape ??
    suggestion!.extent.map((length, axis) => Math.max(2, Math.round(length / spacing[axis])));
  if (volume(shape) > MOST_NODES)
    throw new InputError(
      `model: ${formatShape(shape)} nodes are more than the limit of 512³. Set a wider model.spacing, or a smaller model.shape`,
    );
  const grid = centred(shape, spacing);
  return swapGrid({ ...grid, origin: model.origin ?? grid.origin });
}

/** Reads a refractive index, and gives n/n_b on the models' axes. */
export async function loadIndex(
  key: string,
  spec: NonNullable<DiffractionSpec["simulate"]>["index"],
  grid: Grid,
  background: number,
  context: Context,
): Promise<Vector> {
  const outer = swapGrid(grid);
  const given = await loadOnGrid(key, spec, outer, context);
  const index =
    typeof given === "number"
      ? new Float64Array(volume(grid.shape)).fill(given)
      : Float64Array.from(given);
  const bad = index.find((value) => !(value > 0 && value < Infinity));
  if (bad !== undefined)
    throw new InputError(
      `${key}: it holds ${bad}. Give the refractive index itself, which is positive, and not its difference from the background`,
    );
  const { min, max } = extremes(index);
  if (min > background * 1.001 || max < background / 1.001)
    context.warnings.push(`${key}: it nowhere has model.backgroundIndex, which is ${background}`);
  return swapValues(
    outer.shape,
    index.map((value) => value / background),
  );
}
