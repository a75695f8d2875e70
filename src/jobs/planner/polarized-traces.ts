import { slab, volume, wholeBox } from "../../core/box.js";
import { InputError } from "../../core/errors.js";
import type { Precision } from "../../kernels/layout.js";
import { COLUMNS } from "../../linalg/dense.js";
import {
  type Decomposition,
  layerAxis,
  type SweepOptions,
  type System,
} from "../../methods/method.js";
import { LARGEST_CLOSED_PLANE } from "../../methods/polarized-traces/closures.js";
import { factoredBox } from "../../methods/subdomain.js";
import type { BoxCosts } from "./costs.js";
import { columnSeconds, fitsAnArray, type Form, interfacesFor } from "./interfaces.js";
import { packSeconds, storedEntries } from "./interfaces.js";
import { layerChoices, type LayerCosts, pipelineOptions } from "./layers.js";
import { evenCuts, type Option, type Situation } from "./situation.js";

/**
 * Absorbing planes at each cut, by dimension. Past four, the medium's own reflections set the
 * iteration count. Two cost about one iteration more than three, and are much cheaper to factor.
 */
export const PADS: Record<number, number[]> = { 2: [4], 3: [2, 3] };

/** Green's blocks cannot repay their setup with fewer sources, so they are not even costed. */
const MANY_SHOTS = 128;

/** A typical count: a medium with strong reflectors takes up to twice as many. */
export function iterationsFor(tolerance: number, layers: number): number {
  return layers === 1 ? 0 : -Math.log10(tolerance) * (0.5 + 0.06 * Math.log2(layers));
}

/** What the job's choice of sweeps costs: factors on the default's figures, and each layer's closure. */
function variantCosts(
  { sweep, krylov, closure = "jump" }: SweepOptions,
  area: number,
): { iterations: number; vectors: number; bytes: number; seconds: number } {
  if (closure !== "jump" && area > LARGEST_CLOSED_PLANE)
    throw new InputError(
      `solver.closure: ${closure} takes cuts of at most ${LARGEST_CLOSED_PLANE} nodes, and these have ${area}. Use jump`,
    );
  const dense = closure === "jump" ? 0 : area ** 2;
  return {
    iterations: (sweep === "jacobi" ? 2 : 1) * (krylov === "none" ? 1.5 : 1),
    vectors: sweep === "jacobi" ? 5 / 3 : 1,
    bytes: 36 * dense,
    seconds: 63e-9 * dense * area,
  };
}

/** The shares of a layer's factors that a solve reads from one pair of planes, and from both. */
export function pairShares(box: BoxCosts, axis: number, pad: number): [number, number] {
  const one = box.share(slab(wholeBox(box.shape), axis, pad - 1, 2));
  // The two pairs of planes reach about twice what one does, short of everything.
  return [one, Math.min(1, 1.5 * one)];
}

/** What a layer takes to apply its inverse, whatever iterates around that. */
export interface InverseCosts extends Omit<LayerCosts, "box" | "solveSeconds" | "heldBytes"> {
  /** The first and last sweep down together, and the two solves of an iteration. */
  volumeSeconds(width: number): number;
  iterationSeconds(width: number): number;
}

/** The options for sweeps over layers whose inverses cost this much. */
export function sweepOptions(
  situation: Situation,
  decomposition: Decomposition,
  inverseOf: (box: BoxCosts) => InverseCosts,
  tasks = 1,
): Option[] {
  const { problem, discretisation } = situation;
  const { shape } = discretisation;
  const { precision, cuts, layerPad: pad = 1 } = decomposition;
  const { sweep, krylov, closure } = problem.solver;
  const sweeps = { sweep, krylov, closure };
  const system: System = { discretisation, decomposition: { ...decomposition, sweeps } };
  const axis = layerAxis(decomposition);
  const [count, area] = [cuts[axis].length - 1, volume(shape) / shape[axis]];
  const variant = variantCosts(sweeps, area);
  const restarts =
    precision === "single" ? Math.ceil(Math.log10(problem.solver.tolerance) / -5.01) : 1;
  const iterations =
    iterationsFor(problem.solver.tolerance, count) * variant.iterations * (pad < 3 ? 1.25 : 1) +
    restarts -
    1;

  const layers = Array.from({ length: count }, (_, l): LayerCosts => {
    const box = situation.costs(factoredBox(system, l).shape, precision);
    const inverse = inverseOf(box);
    return {
      ...inverse,
      box,
      factorSeconds: inverse.factorSeconds + variant.seconds,
      residentBytes:
        inverse.residentBytes +
        variant.bytes +
        box.matrixBytes * (1 - (2 * pad - 2) / box.shape[axis]) +
        24 * box.nodes +
        800 * area * (shape.length === 3 ? 1 : 0.4),
      solveSeconds: (width) =>
        restarts * (inverse.volumeSeconds(width) + box.residualSeconds(width)) +
        iterations * inverse.iterationSeconds(width) +
        (32 * area * width * (12 * iterations + 3 * iterations ** 2)) / 15e9,
      heldBytes: (width) =>
        variant.vectors * 32 * area * width * (3 * iterations + 6) +
        (decomposition.nesting ? 2 * box.fieldBytes(width) : 0),
    };
  });
  return pipelineOptions(situation, {
    system,
    layers,
    sweeps: 2 * (iterations + restarts),
    messageRows: 2 * area,
    tasks,
  });
}

/** A box with its sparse factors and, if the decomposition has them, Green's blocks on `side` nodes. */
export function factoredInverse(
  box: BoxCosts,
  [onePair, bothPairs]: [number, number],
  side: number,
  decomposition: Decomposition,
): InverseCosts {
  const factored: InverseCosts = {
    residentBytes: box.factorBytes,
    workspaceBytes: box.workspaceBytes + box.matrixBytes,
    factorSeconds: box.factorSeconds,
    flops: box.flops,
    volumeSeconds: (width) => (3 + bothPairs) * box.passSeconds(width),
    iterationSeconds: (width) => 2 * (onePair + bothPairs) * box.passSeconds(width),
  };
  if (!decomposition.interfaces) return factored;
  const entries = storedEntries(side, decomposition);
  const finding = 16 * side ** 2 + box.solveBytes(COLUMNS, bothPairs);
  return {
    ...factored,
    residentBytes: box.factorBytes + box.storedBytes(0.55 * entries),
    workspaceBytes: Math.max(factored.workspaceBytes, finding),
    factorSeconds:
      box.factorSeconds +
      columnSeconds(box, side, bothPairs) +
      packSeconds(side, decomposition) / 2,
    iterationSeconds: (width) => box.productSeconds(1.25 * entries, width),
  };
}

function optionsFor(
  situation: Situation,
  { axis, layers }: { axis: number; layers: number },
  pad: number,
  precision: Precision,
  form: Form,
): Option[] {
  const { discretisation } = situation;
  const { shape } = discretisation;
  const decomposition: Decomposition = {
    method: "polarized-traces",
    precision,
    cuts: shape.map((length, a) => (a === axis ? evenCuts(length, layers, pad) : [0, length])),
    layerPad: pad,
    ...interfacesFor(situation, form, precision, 10),
  };
  const middle = factoredBox({ discretisation, decomposition }, layers >> 1);
  const shares = pairShares(situation.costs(middle.shape, precision), axis, pad);
  const side = (2 * Math.min(2, layers - 1) * volume(shape)) / shape[axis];
  const options = sweepOptions(situation, decomposition, (box) =>
    factoredInverse(box, shares, side, decomposition),
  );
  if (form === "matrix-free" || fitsAnArray(side)) return options;
  return options.map((option) => ({ ...option, tooLarge: true }));
}

export function polarizedOptions(situation: Situation): Option[] {
  const { problem, discretisation, precisions, shots } = situation;
  const { pad, interfaces } = problem.solver;
  const dimensions = discretisation.shape.length;
  const forms: Form[] = [interfaces ?? "matrix-free"];
  if (!interfaces && dimensions === 2 && shots >= MANY_SHOTS) forms.push("compressed");
  return layerChoices(situation).flatMap((choice) =>
    (pad ? [pad] : PADS[dimensions]).flatMap((pad) =>
      precisions.flatMap((precision) =>
        forms.flatMap((form) => optionsFor(situation, choice, pad, precision, form)),
      ),
    ),
  );
}

/** Less than any sweep can take on all the workers: thin layers without pads, and one iteration. */
export function sweepFloorSeconds(situation: Situation): number {
  const { discretisation, shots, worker, workers } = situation;
  const { shape } = discretisation;
  const axis = shape.indexOf(Math.max(...shape));
  const thin = situation.costs(shape.with(axis, Math.min(8, shape[axis])), "single");
  const width = Math.min(shots, 32);
  const seconds = thin.factorSeconds + (8 * thin.passSeconds(width) * shots) / width;
  return (seconds * volume(shape)) / thin.nodes / (workers * worker.threads);
}
