import { wholeBox } from "../../core/box.js";
import { cellSize } from "../../equations/helmholtz/discretisation.js";
import { coefficientBox } from "../../equations/maxwell/assembly.js";
import { nodeShape, rowShape } from "../../equations/maxwell/lattice.js";
import { materialBox, presentCoefficients } from "../../equations/maxwell/medium.js";
import {
  AXES,
  isConstant,
  isReciprocal,
  LIGHT_SPEED,
  materialPart,
} from "../../equations/maxwell/model.js";
import { DIPOLE_LENGTH } from "../../equations/maxwell/points.js";
import { pointsOf } from "../../core/grid.js";
import { speedsOf } from "../../equations/maxwell/discretise.js";
import { rangeOf } from "../../equations/helmholtz/model.js";
import type { MaxwellProblem, Scheme } from "../assembled/problem.js";

/** A plane of nodes has two unknowns at each, so a front has twice the rows of a scalar one. */
const GROWTH = { bytes: 4, flops: 8 };

export function maxwellSchemes({ model, discretisations, sources }: MaxwellProblem): Scheme[] {
  const symmetric = isReciprocal(model);
  const sides = symmetric ? 1 : 2;
  const diagonal = presentCoefficients(model).filter(Boolean).length === 6;
  const lowest = Math.min(...discretisations.map(({ frequencyHz }) => frequencyHz));
  const fastest = Math.min(LIGHT_SPEED, rangeOf(speedsOf(model, lowest))[1]);
  return discretisations.map((discretisation): Scheme => {
    const { frequencyHz, grid, faces, offset } = discretisation;
    return {
      ...{ frequencyHz, grid, components: [6], axes: AXES, thickness: 6, pad: 3 },
      nodes: nodeShape(discretisation),
      offset: offset.map((n) => n + 1),
      ends: faces.map((pair) => pair.map(({ nodes }) => nodes && nodes + 1)),
      wavenumber: (2 * Math.PI * frequencyHz * cellSize(discretisation)) / fastest,
      uniform: isConstant([...model.permittivity, ...model.permeability, ...model.conductivity]),
      unknownsPerNode: 3,
      growth: { bytes: sides * GROWTH.bytes, flops: sides * GROWTH.flops },
      entriesPerRow: diagonal ? 17 : 53,
      rows: (axis) => rowShape(discretisation, axis),
      part({ axis, slabs, middle }, held) {
        const lattice = { discretisation, axis, turn: slabs[middle] };
        const box = materialBox(model, discretisation, coefficientBox(lattice, held));
        return { equation: "maxwell", lattice, material: materialPart(model, box), symmetric };
      },
      section(shot) {
        const { shape, spacing, origin } = grid;
        const y = sources.values[DIPOLE_LENGTH * sources.start[shot] + 1] ?? origin[1];
        const across = (list: readonly number[]): number[] => [list[0], list[2]];
        return {
          grid: { shape: across(shape), spacing: across(spacing), origin: across(origin) },
          y,
          points: pointsOf({ ...grid, origin: origin.with(1, y) }, wholeBox(shape.with(1, 1))),
        };
      },
    };
  });
}
