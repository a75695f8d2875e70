// The moving-PML, recursive and additive sweeps, and what Schwarz methods share with them.
import { grow, volume } from "../../core/box.js";
import { InputError } from "../../core/errors.js";
import type { Precision } from "../../kernels/layout.js";
import { type Decomposition, type MethodName, ownedBox } from "../../methods/method.js";
import { mediumBox } from "../../methods/subdomain.js";
import {
  factoredIn,
  slabsOf,
  type SweepKind,
  sweepKinds,
  sweepLayout,
} from "../../methods/sweeping/layout.js";
import type { Slab } from "../../methods/sweeping/operator.js";
import type { SolverOptions } from "../problem.js";
import { type BoxCosts, PER_TASK } from "./costs.js";
import { layerChoices, type LayerCosts, pipelineOptions } from "./layers.js";
import type { Option, Situation } from "./situation.js";

/** By dimension. Thinner slabs and pads save little memory, and take many more iterations. */
const THICKNESS: Record<number, number> = { 2: 32, 3: 6 };
export const PAD: Record<number, number> = { 2: 6, 3: 3 };

/** Whether the job's method and `subdomains` leave room for a method in slabs. */
export function suitsSlabs(solver: SolverOptions, name: MethodName): boolean {
  const { method, subdomains, slab, fronts, damping, schwarz } = solver;
  if (Array.isArray(subdomains) && schwarz?.preset !== "two-step") return false;
  if (method === name) return true;
  if (schwarz) return name === (schwarz.preset ? "schwarz" : "double-sweep");
  // Under auto, `subdomains` or `krylov` alone asks for polarized traces.
  const open = (subdomains ?? solver.krylov) === undefined;
  const invited = (slab ?? fronts ?? damping) !== undefined;
  if (name === "double-sweep") return open && !invited;
  return (open || invited) && sweepKinds.some((kind) => kind === name);
}

/** The axes, from the best to sweep along: one that absorbs at both ends, and then the longest. */
export function sweepAxes(situation: Situation): number[] {
  const { shape, faces } = situation.discretisation;
  const open = (axis: number): number => faces[axis].filter(({ nodes }) => nodes > 0).length;
  const axes = shape
    .map((_, axis) => axis)
    .sort((a, b) => open(b) - open(a) || shape[b] - shape[a]);
  const { axis: name, subdomains } = situation.problem.solver;
  const first = name ? layerChoices(situation)[0].axis : axes[0];
  if (typeof subdomains === "number" && 2 * subdomains > shape[first])
    throw new InputError(
      `solver.subdomains: ${subdomains} layers need 2 planes each, and the grid has ${shape[first]} ` +
        `along that axis. Ask for at most ${shape[first] >> 1}`,
    );
  return [first, ...axes.filter((axis) => axis !== first)];
}

/** Unless the job says otherwise, a worker's slabs are one subdomain. */
export function groupCounts({ problem, workers }: Situation, most: number): number[] {
  const { subdomains } = problem.solver;
  if (typeof subdomains === "number") return [subdomains];
  return [...new Set([1, 2, 4, 8, 16, 32, workers].map((n) => Math.min(n, workers, most)))];
}

/** A box that a subdomain factors, how often, and how many times an iteration solves in each. */
export interface Use {
  readonly box: BoxCosts;
  readonly count: number;
  /** How many of them have factors of their own. Default: all. */
  readonly distinct?: number;
  readonly solves: number;
}

/** What a preconditioner takes in one subdomain, besides the boxes that it factors. */
export interface Extras {
  /** The fields that it works on, as a multiple of the subdomain's. */
  readonly fields: number;
  readonly bytes: number;
  readonly workspaceBytes?: number;
  readonly setupSeconds?: number;
}

export interface Iterating {
  readonly iterations: number;
  /** The length of the Krylov vectors, as a share of a field's. */
  readonly vectorShare: number;
}

/** The options for a preconditioner in slabs, whose costs `of` gives for each subdomain. */
export function groupOptions(
  situation: Situation,
  layout: Decomposition,
  { iterations, vectorShare }: Iterating,
  of: (subdomain: number) => { uses: Use[] } & Extras,
): Option[] {
  const { problem, discretisation, worker } = situation;
  const { shape } = discretisation;
  const { krylov = "gmres", subdomains } = problem.solver;
  // Whole fields are what fills the memory in 3D, so there GMRES starts again soon after it should end.
  const restart =
    shape.length === 2 || vectorShare < 1 ? 100 : Math.max(12, Math.ceil(1.5 * iterations));
  const decomposition = { ...layout, restart, sweeps: { krylov } };
  const system = { discretisation, decomposition };
  const { axis } = (layout.slabs ?? layout.strips)!;
  const count = layout.cuts[axis].length - 1;
  const vectors = krylov === "gmres" ? 2 * Math.min(restart, 2 * iterations) + 1 : 9;

  const layers = Array.from({ length: count }, (_, s): LayerCosts => {
    const box = situation.costs(grow(ownedBox(layout, s), 1, shape).shape, layout.precision);
    const { uses, fields, bytes, workspaceBytes = 0, setupSeconds = 0 } = of(s);
    const total = (each: (use: Use) => number): number =>
      uses.reduce((sum, use) => sum + use.count * each(use), 0);
    const factored = (each: (box: BoxCosts) => number): number =>
      uses.reduce((sum, { box, count, distinct = count }) => sum + distinct * each(box), 0);
    const most = (each: (box: BoxCosts) => number): number =>
      Math.max(0, ...uses.map(({ box }) => each(box)));
    return {
      box,
      residentBytes:
        factored((box) => box.factorBytes) +
        box.matrixBytes +
        bytes +
        24 * volume(mediumBox(system, s).shape),
      workspaceBytes:
        workspaceBytes + worker.threads * most((slab) => slab.workspaceBytes + slab.matrixBytes),
      factorSeconds:
        setupSeconds + box.assemblySeconds + factored((box) => box.factorSeconds + 4 * PER_TASK),
      flops: factored((box) => box.flops),
      solveSeconds: (width) =>
        box.residualSeconds(width) +
        iterations *
          (total(({ box, solves }) => 2 * solves * box.passSeconds(width)) +
            vectorShare *
              (box.residualSeconds(width) + (3 + iterations) * box.streamSeconds(width))),
      heldBytes: (width) => (1 + fields + vectors * vectorShare) * box.fieldBytes(width),
    };
  });
  const messageRows = volume(shape) / shape[axis];
  return pipelineOptions(situation, {
    system,
    layers,
    sweeps: 3 * iterations,
    messageRows,
    tasks: 3,
  }).filter(({ workersPerCopy }) => subdomains !== undefined || workersPerCopy === count);
}

/** The bytes of the matrix's blocks between so many pairs of planes, each with so many nodes. */
export function couplingBytes({ discretisation }: Situation, pairs: number, area: number): number {
  const links =
    discretisation.stencil === "second-order" ? 1 : 3 ** (discretisation.shape.length - 1);
  return pairs * area * (4 + 20 * links);
}

/** A typical count, as for polarized traces. Every further cut and every thinner pad adds to it. */
function iterationsFor(tolerance: number, kind: SweepKind, slabs: number, pad: number): number {
  if (slabs === 1) return kind === "recursive-sweep" ? -Math.log10(tolerance) : 1;
  const perDigit = (0.7 + 0.12 * Math.log2(slabs)) * (pad < 3 ? 1.6 : 1);
  return -Math.log10(tolerance) * perDigit * (kind === "moving-pml" ? 1 : 1.05);
}

function optionsFor(
  situation: Situation,
  kind: SweepKind,
  [thickness, pad]: readonly [number, number],
  subdomains: number,
  precision: Precision,
): Option[] {
  const { problem, discretisation } = situation;
  const { shape, faces } = discretisation;
  const { fronts = 2, damping, tolerance } = problem.solver;
  const [axis, innerAxis] = sweepAxes(situation);
  const ends = faces.map((pair) => pair.map(({ nodes }) => nodes));
  const slabs = sweepLayout({
    kind,
    shape,
    axis,
    innerAxis,
    thickness,
    pad,
    fronts: fronts === 1 ? 1 : 2,
    ends,
    subdomains,
  });
  const cuts = shape.map((length, a) => (a === axis ? slabs.cuts : [0, length]));
  const count = slabs.slabs.length - 1;
  const iterating = { iterations: iterationsFor(tolerance, kind, count, pad), vectorShare: 1 };
  const solves = { "moving-pml": 2, "recursive-sweep": 3, "additive-sweep": 1 }[kind];
  // In a constant medium, slabs of one shape differ only in their pads' sides, and near the ends.
  const { velocity, density, q } = problem.model;
  const constant =
    [velocity, density, q].every((values) => typeof values !== "object") &&
    discretisation.stencil !== "q1";
  const kinds = constant ? 2 * (1 + Math.ceil(pad / thickness)) : Infinity;

  return groupOptions(
    situation,
    { method: kind, precision, cuts, slabs, damping },
    iterating,
    (s) => {
      const alike = new Map<string, { slab: Slab; count: number }>();
      for (const slab of slabsOf(slabs, shape, s)) {
        const key = `${slab.padded.shape}`;
        alike.set(key, { slab, count: (alike.get(key)?.count ?? 0) + 1 });
      }
      const uses = [...alike.values()].flatMap(({ slab, count }) =>
        factoredIn(slabs, slab).map(({ padded }) => ({
          box: situation.costs(padded.shape, precision),
          count,
          distinct: Math.min(count, kinds),
          solves,
        })),
      );
      const across = slabs.inner?.axis ?? axis;
      const bytes = uses.reduce(
        (sum, { box, count }) =>
          sum + couplingBytes(situation, 2 * count, box.nodes / box.shape[across]),
        0,
      );
      return { uses, bytes, fields: kind === "additive-sweep" ? 4 : 1.3 };
    },
  );
}

export function slabOptions(situation: Situation, kind: SweepKind): Option[] {
  const { problem, discretisation, precisions } = situation;
  const { shape } = discretisation;
  const { method, slab = THICKNESS[shape.length], pad = PAD[shape.length] } = problem.solver;
  // In 2D a slab's factors grow linearly already.
  if (kind === "recursive-sweep" && shape.length === 2 && method !== kind) return [];
  return groupCounts(situation, shape[sweepAxes(situation)[0]] >> 1).flatMap((subdomains) =>
    precisions.flatMap((precision) =>
      optionsFor(situation, kind, [slab, pad], subdomains, precision),
    ),
  );
}
