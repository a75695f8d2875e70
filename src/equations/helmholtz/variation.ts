// Resampling as a linear map on compressibilities: model to medium, and its transpose.
import { asThreeAxes, type Box, forEachLine, volume } from "../../core/box.js";
import type { Grid } from "../../core/grid.js";
import { type Host, type Task, withScope } from "../../kernels/host.js";
import type { Block } from "../../linalg/block.js";
import type { Discretisation } from "./discretisation.js";
import type { Medium } from "./medium.js";
import { averagingMaps, type AxisMap, axisMap } from "./resampling.js";
import { mapPlanes, modelBox, threeMaps } from "./resampling.js";

/** A real number for each of the model's nodes in `box`. */
export interface ModelPiece {
  readonly box: Box;
  readonly values: Float64Array;
}

function transposed({ start, index, weights }: AxisMap, inputs: number): AxisMap {
  const terms = Array.from({ length: inputs }, (): [number, number][] => []);
  for (let i = 0; i < start.length - 1; i++)
    for (let e = start[i]; e < start[i + 1]; e++) terms[index[e]].push([i, weights[e]]);
  return axisMap(inputs, (j, add) => terms[j].forEach((term) => add(...term)));
}

interface Mapping {
  readonly maps: readonly AxisMap[];
  readonly from: readonly number[];
  readonly input: Float64Array;
  readonly out: Float64Array;
}

const NODES_PER_SHARE = 30_000;

const mapTask: Task<Mapping> = {
  name: "helmholtz.map",
  shared: true,
  run({ maps, from, input, out }, team) {
    const planes = maps[0].start.length - 1;
    const addLine = (sum: Float64Array, start: number, weight: number): void => {
      for (let z = 0; z < sum.length; z++) sum[z] += weight * input[start + z];
    };
    team.shareRange(planes, Math.ceil((NODES_PER_SHARE * planes) / out.length), (first, end) =>
      mapPlanes(maps, from, addLine, out, first, end),
    );
  },
};

/** The medium with a change of the model's compressibility, on the host's heap. */
export async function varyMedium(
  host: Host,
  discretisation: Discretisation,
  medium: Medium,
  grid: Grid,
  change: ModelPiece,
): Promise<Medium> {
  const variation = host.heap.float64(volume(medium.box.shape));
  await withScope(host, ({ heap, compute }) =>
    compute(mapTask, {
      maps: threeMaps(averagingMaps(grid, discretisation, change.box, medium.box)),
      from: asThreeAxes(change.box.shape, 1),
      input: heap.copy(change.values),
      out: variation,
    }),
  );
  return { ...medium, variation };
}

/** The transpose of the resampling, applied to an array on the heap over the medium's nodes. */
export function gatherOnModel(
  host: Host,
  discretisation: Discretisation,
  medium: Medium,
  grid: Grid,
  input: Float64Array,
): Promise<ModelPiece> {
  const box = modelBox(grid, discretisation, medium.box);
  const maps = averagingMaps(grid, discretisation, box, medium.box).map((map, axis) =>
    transposed(map, box.shape[axis]),
  );
  return withScope(host, async ({ heap, compute }) => {
    const out = heap.float64(volume(box.shape));
    const from = asThreeAxes(medium.box.shape, 1);
    await compute(mapTask, { maps: threeMaps(maps), from, input, out });
    return { box, values: out.slice() };
  });
}

interface Energy {
  readonly owned: Box;
  /** What the field covers, and what `out` does. */
  readonly box: Box;
  readonly held: Box;
  readonly field: Block;
  readonly out: Float64Array;
}

/** Sets `out` to Σ|v|² over a field's columns at the owned nodes, and to zero elsewhere. */
export const energyTask: Task<Energy> = {
  name: "helmholtz.energy",
  shared: false,
  run({ owned, box, held, field: { width, values }, out }) {
    const [nz, row] = [owned.shape.at(-1)!, 2 * width];
    const starts: number[] = [];
    forEachLine(owned, held, (start) => starts.push(start));
    out.fill(0);
    forEachLine(owned, box, (start, place) => {
      for (let z = 0, at = start * row; z < nz; z++) {
        let sum = 0;
        for (const end = at + row; at < end; at++) sum += values[at] * values[at];
        out[starts[place / nz] + z] = sum;
      }
    });
  },
};

export const variationTasks = [mapTask, energyTask];
