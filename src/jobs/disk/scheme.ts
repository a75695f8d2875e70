import { wholeBox } from "../../core/box.js";
import { pointsOf } from "../../core/grid.js";
import { toPolar } from "../../equations/disk/polar.js";
import type { DiskProblem, Scheme } from "../assembled/problem.js";

/** Nodes along each side of a picture. */
const PICTURE_SIDE = 400;

export function diskSchemes({ model: disk, discretisations }: DiskProblem): Scheme[] {
  return discretisations.map((polar): Scheme => {
    const { frequencyHz, grid, shape, layer } = polar;
    return {
      ...{ frequencyHz, grid, components: [], axes: [0], thickness: 12, pad: 11 },
      nodes: shape,
      ends: [
        [0, layer.nodes],
        [0, 0],
      ],
      offset: [0, 0],
      wavenumber: polar.wavenumber * grid.spacing[0],
      uniform: false,
      unknownsPerNode: 1,
      // Each piece of a ring has neighbours at both ends.
      growth: { bytes: 1.1, flops: 1.3 },
      entriesPerRow: 5,
      rows: () => shape,
      part: () => ({ equation: "disk-scattering", disk, polar }),
      section() {
        const h = (2 * disk.outerRadius) / (PICTURE_SIDE - 1);
        const square = {
          shape: [PICTURE_SIDE, PICTURE_SIDE],
          spacing: [h, h],
          origin: disk.centre.map((middle) => middle - disk.outerRadius),
        };
        return { grid: square, points: toPolar(disk, pointsOf(square, wholeBox(square.shape))) };
      },
    };
  });
}
