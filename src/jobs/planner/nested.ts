import { volume } from "../../core/box.js";
import { InputError } from "../../core/errors.js";
import type { Precision } from "../../kernels/layout.js";
import type { Decomposition } from "../../methods/method.js";
import type { BoxCosts } from "./costs.js";
import { LU_MARGIN } from "./interface-lu.js";
import { columnSeconds, eliminationCosts, fitsAnArray, interfacesFor } from "./interfaces.js";
import { layerChoices } from "./layers.js";
import { factoredInverse, type InverseCosts, iterationsFor } from "./polarized-traces.js";
import { PADS, pairShares, sweepOptions } from "./polarized-traces.js";
import { evenCuts, type Option, type Situation } from "./situation.js";

/** Cells are as long as their layer is thick, but no shorter than this. */
const SHORTEST_CELL = 48;

function cellCount(
  { problem, discretisation }: Situation,
  length: number,
  thickness: number,
): number {
  const { subdomains } = problem.solver;
  const most = Math.floor(length / 2);
  if (typeof subdomains !== "object")
    return Math.min(most, Math.max(2, Math.round(length / Math.max(SHORTEST_CELL, thickness))));
  if (subdomains[1] > most)
    throw new InputError(
      `solver.subdomains: ${subdomains[1]} cells need 2 planes each, and at ${discretisation.frequencyHz} Hz ` +
        `a layer is ${length} long. Ask for at most ${most}`,
    );
  return subdomains[1];
}

function optionsFor(
  situation: Situation,
  axis: number,
  layers: number,
  precision: Precision,
): Option[] {
  const { problem, discretisation } = situation;
  const { shape } = discretisation;
  const { inner = "interface-lu", pad = PADS[shape.length].at(-1)! } = problem.solver;
  const { interfaces = shape.length === 2 ? "compressed" : "matrix-free" } = problem.solver;
  const others = shape.with(axis, 0);
  const along = others.indexOf(Math.max(...others));
  const cells = cellCount(situation, shape[along], shape[axis] / layers);
  const tolerance = problem.solver.tolerance / 10;
  const direct = inner === "interface-lu";
  const decomposition: Decomposition = {
    method: "nested-polarized-traces",
    precision,
    cuts: shape.map((length, a) => (a === axis ? evenCuts(length, layers, pad) : [0, length])),
    layerPad: pad,
    nesting: { axis: along, cuts: evenCuts(shape[along], cells, pad), inner, tolerance },
    ...interfacesFor(situation, interfaces, precision, direct ? LU_MARGIN : 100),
  };
  const iterations = direct ? 0 : iterationsFor(tolerance, cells);
  let largest = 0;

  const inverseOf = (box: BoxCosts): InverseCosts => {
    const cellShape = box.shape.with(along, Math.ceil(shape[along] / cells) + 2 * pad);
    const cell = situation.costs(cellShape, precision);
    const side = (2 * volume(cellShape)) / cellShape[along];
    const rim = 2 * side + (4 * volume(cellShape)) / cellShape[axis];
    const shares = pairShares(cell, along, pad);
    const one = factoredInverse(cell, shares, rim, decomposition);
    const exact = situation.costs(cellShape, "double");
    const step = direct
      ? eliminationCosts(exact, side, false, decomposition)
      : { seconds: 0, flops: 0, entries: 0 };
    const coupling = direct ? columnSeconds(cell, 2 * side, shares[1]) : 0;
    const between = (width: number): number =>
      exact.productSeconds(step.entries, width) + (iterations * one.iterationSeconds(width)) / 2;
    const ends = decomposition.interfaces ? one.iterationSeconds : one.volumeSeconds;
    largest = Math.max(largest, decomposition.interfaces ? rim : direct ? 2 * side : 0);
    return {
      residentBytes: cells * (one.residentBytes + 16 * step.entries + 24 * cell.nodes),
      workspaceBytes: one.workspaceBytes + (direct ? 16 * side ** 2 * (4 * cells + 3) : 0),
      factorSeconds: cells * (one.factorSeconds + coupling + step.seconds),
      flops: cells * (one.flops + step.flops),
      volumeSeconds: (width) => 2 * cells * (one.volumeSeconds(width) + between(width)),
      iterationSeconds: (width) => 2 * cells * (ends(width) + between(width)),
    };
  };
  const options = sweepOptions(situation, decomposition, inverseOf, cells * (3 + 2 * iterations));
  return options.map((option) => ({ ...option, tooLarge: !fitsAnArray(largest) }));
}

export function nestedOptions(situation: Situation): Option[] {
  // As for interface-lu, single precision is used only where the job asks for it.
  const precision = situation.problem.solver.precision === "single" ? "single" : "double";
  return layerChoices(situation).flatMap(({ axis, layers }) =>
    optionsFor(situation, axis, layers, precision),
  );
}
