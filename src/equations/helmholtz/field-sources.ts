// A right-hand side given on the model's nodes is a wave, which averaging over cells would damp. It
// moves to another grid by the windowed sinc of the coarser of the two, and is zero outside the model.
import { asThreeAxes, type Box, intersect, nodesOf, volume, wholeBox } from "../../core/box.js";
import type { Grid } from "../../core/grid.js";
import type { SparseBlock } from "../../linalg/block.js";
import { Correction } from "./correction.js";
import { cellSize, type Discretisation } from "./discretisation.js";
import { crop, type Medium } from "./medium.js";
import { patchOf } from "../../core/patch.js";
import { SHALLOW, windowedSinc } from "./points.js";
import { axisMap, type AxisMap, mapPlanes, threeMaps } from "./resampling.js";
import type { FieldSources } from "./survey.js";
import { imagesOf, wallPlanes } from "./walls.js";

/** Some shots' right-hand sides on the model nodes in `box`, as [shot][node][re, im]. */
export interface FieldPart {
  readonly kind: "fields";
  /** The whole model's. */
  readonly grid: Grid;
  readonly box: Box;
  readonly values: Float32Array | Float64Array;
}

function withHalo({ lo, shape }: Box): Box {
  return { lo: lo.map((low) => low - 1), shape: shape.map((n) => n + 2) };
}

/** In model cells: the unknowns' spacing, the sinc's cell and how far it reaches. */
function scalesOf(model: Grid, { grid }: Discretisation, axis: number): [number, number, number] {
  const ratio = grid.spacing[axis] / model.spacing[axis];
  const cell = Math.max(1, ratio);
  return [ratio, cell, ratio === 1 ? 0 : SHALLOW.radius * cell];
}

export function selectFields(
  { values }: FieldSources,
  grid: Grid,
  discretisation: Discretisation,
  first: number,
  count: number,
  owned: Box,
): FieldPart {
  const target = withHalo(owned);
  const ends = target.lo.map((low, axis) => {
    const [ratio, , reach] = scalesOf(grid, discretisation, axis);
    const from = (low - discretisation.offset[axis]) * ratio;
    return [Math.ceil(from - reach), Math.floor(from + (target.shape[axis] - 1) * ratio + reach)];
  });
  const box = intersect(
    { lo: ends.map(([low]) => low), shape: ends.map(([low, high]) => high + 1 - low) },
    wholeBox(grid.shape),
  );
  const [whole, size] = [2 * volume(grid.shape), 2 * volume(box.shape)];
  const part = new (values instanceof Float32Array ? Float32Array : Float64Array)(count * size);
  for (let shot = 0; shot < count && size > 0; shot++) {
    const field = values.subarray((first + shot) * whole, (first + shot + 1) * whole);
    part.set(crop(field, grid.shape, box, 2), shot * size);
  }
  return { kind: "fields", grid, box, values: part };
}

function sincMaps({ grid, box }: FieldPart, discretisation: Discretisation, to: Box): AxisMap[] {
  return to.lo.map((low, axis) => {
    const [ratio, cell, reach] = scalesOf(grid, discretisation, axis);
    const inModel = (unknown: number): number => (unknown - discretisation.offset[axis]) * ratio;
    const walls = wallPlanes(discretisation, axis).map(inModel);
    return axisMap(to.shape[axis], (i, add) => {
      if (low + i < 0 || low + i >= discretisation.shape[axis]) return;
      const at = inModel(low + i);
      const images = imagesOf(at, walls, reach);
      const last = Math.min(box.lo[axis] + box.shape[axis] - 1, at + reach);
      for (let j = Math.max(box.lo[axis], Math.ceil(at - reach)); j <= last; j++) {
        let weight = 0;
        for (const [image, sign] of images)
          weight += sign * windowedSinc((image - j) / cell, SHALLOW);
        add(j - box.lo[axis], weight / cell);
      }
    });
  });
}

/** h²·B·f on every node of `owned`. */
export function fieldBlock(
  discretisation: Discretisation,
  medium: Medium,
  part: FieldPart,
  width: number,
  owned: Box,
  frame: Box,
): SparseBlock {
  const rows = volume(owned.shape);
  const maps = threeMaps(sincMaps(part, discretisation, withHalo(owned)));
  const from = asThreeAxes(part.box.shape, 1);
  const scale = cellSize(discretisation) ** 2;
  const resampled = new Float64Array(volume(withHalo(owned).shape));
  const correction = new Correction(discretisation, medium, resampled.length);
  correction.moveTo(patchOf(owned));
  const [ofReal, ofImaginary] = [new Float64Array(2 * rows), new Float64Array(2 * rows)];
  const values = new Float64Array(2 * rows * width);
  for (let shot = 0; shot < width; shot++) {
    [ofReal, ofImaginary].forEach((out, component) => {
      const field = part.values.subarray(2 * shot * volume(from) + component);
      const addLine = (sum: Float64Array, start: number, weight: number): void => {
        for (let z = 0; z < sum.length; z++) sum[z] += weight * field[2 * (start + z)];
      };
      mapPlanes(maps, from, addLine, resampled);
      correction.apply(resampled, out);
    });
    for (let row = 0, at = shot; row < rows; row++, at += 2 * width) {
      values[at] = scale * (ofReal[2 * row] - ofImaginary[2 * row + 1]);
      values[at + width] = scale * (ofReal[2 * row + 1] + ofImaginary[2 * row]);
    }
  }
  const block = { rows, width, values };
  return rows === volume(frame.shape) ? { block } : { nodes: nodesOf(owned, frame), block };
}
