import { volume } from "../../core/box.js";
import { InputError } from "../../core/errors.js";
import { COLUMNS } from "../../linalg/dense.js";
import type { Decomposition } from "../../methods/method.js";
import { factoredBox } from "../../methods/subdomain.js";
import { columnSeconds, eliminationCosts, fitsAnArray, interfacesFor } from "./interfaces.js";
import { layerChoices, type LayerCosts, pipelineOptions } from "./layers.js";
import { PADS, pairShares } from "./polarized-traces.js";
import { evenCuts, type Option, type Situation } from "./situation.js";

/** The factor by which one solve reduces the residual. */
const CONTRACTION = { single: 2e-3, double: 1e-10 };
/** How much finer than the tolerance compression is, since the elimination magnifies its error. */
export const LU_MARGIN = 1000;

function optionsFor(situation: Situation, axis: number, count: number): Option[] {
  const { problem, discretisation } = situation;
  const { shape } = discretisation;
  const { reduction = "schur", interfaces = "dense", tolerance } = problem.solver;
  // Near a resonance, single precision may leave refinement nothing to work with.
  const precision = problem.solver.precision === "single" ? "single" : "double";
  const green = reduction === "green";
  const pad = green ? (problem.solver.pad ?? PADS[shape.length][0]) : 1;
  const decomposition: Decomposition = {
    method: "interface-lu",
    precision,
    cuts: shape.map((n, a) => (a === axis ? evenCuts(n, count, green ? pad : 0) : [0, n])),
    reduction,
    ...(green && { layerPad: pad }),
    ...interfacesFor(situation, interfaces, "double", LU_MARGIN),
  };
  const system = { discretisation, decomposition };
  const side = ((green ? 2 : 1) * volume(shape)) / shape[axis];
  const middle = factoredBox(system, count >> 1).shape;
  const [, share] = pairShares(situation.costs(middle, precision), axis, pad);
  const exact = situation.costs(middle, "double");
  const step = eliminationCosts(exact, side, !green, decomposition);
  const passes = Math.ceil(Math.log(tolerance) / Math.log(CONTRACTION[precision]));

  const layers = Array.from({ length: count }, (_, l): LayerCosts => {
    const box = situation.costs(factoredBox(system, l).shape, precision);
    const columns = side * (Number(l > 0) + Number(l < count - 1));
    const entries = l > 0 ? step.entries : 0;
    return {
      box,
      // K waits for the layers above, and is then replaced by the smaller factors.
      residentBytes:
        box.factorBytes + box.matrixBytes + 40 * box.nodes + 16 * Math.max(columns ** 2, entries),
      workspaceBytes: Math.max(
        box.workspaceBytes + box.matrixBytes,
        box.solveBytes(COLUMNS, share),
      ),
      factorSeconds: box.factorSeconds + columnSeconds(box, columns, share),
      flops: box.flops + (l > 0 ? step.flops : 0),
      solveSeconds: (width) =>
        passes *
        ((3 + share) * box.passSeconds(width) +
          exact.productSeconds((green ? 1 : 1.5) * entries, width) +
          box.residualSeconds(width)),
      heldBytes: (width) => 16 * 4 * side * width + box.fieldBytes(width),
    };
  });
  const serialSeconds = (count - 1) * step.seconds;
  const pipeline = {
    system,
    layers,
    sweeps: 2 * passes,
    messageRows: side,
    tasks: 3,
    serialSeconds,
  };
  // One layer at a time is eliminated, with its new factors and a few dense matrices beside its K.
  const eliminating = count > 1 ? 16 * (3 * side ** 2 + step.entries) : 0;
  return pipelineOptions(situation, pipeline).map((option) => ({
    ...option,
    memory: {
      ...option.memory,
      factorBytes: Math.max(option.memory.factorBytes, eliminating + option.memory.solveBytes[0]),
    },
    tooLarge: count > 1 && !fitsAnArray(Math.SQRT2 * side),
  }));
}

export function interfaceLuOptions(situation: Situation): Option[] {
  const { method, interfaces, reduction, pad } = situation.problem.solver;
  if (interfaces === "matrix-free")
    throw new InputError(
      "solver.interfaces: interface-lu stores its blocks. Use dense or compressed",
    );
  if (pad !== undefined && reduction !== "green" && (method !== "auto" || reduction))
    throw new InputError("solver.pad: interface-lu has pads only with solver.reduction: green");
  return layerChoices(situation).flatMap(({ axis, layers }) => optionsFor(situation, axis, layers));
}
