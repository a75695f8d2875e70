import { volume } from "../../core/box.js";
import { InputError } from "../../core/errors.js";
import type { Precision } from "../../kernels/layout.js";
import { type Decomposition, ownedBox, subdomainCount } from "../../methods/method.js";
import { type Condition, isDense, type Scheme } from "../../methods/schwarz/settings.js";
import type { SchwarzLayout, SchwarzMethod } from "../../methods/schwarz/settings.js";
import { edgesOf, slabFor, stripCount, stripOf } from "../../methods/schwarz/strips.js";
import { cutSlabs, groupSlabs } from "../../methods/sweeping/layout.js";
import { PER_TASK } from "./costs.js";
import { pipelineOptions } from "./layers.js";
import { schemeFor } from "./schwarz-keys.js";
import { evenCuts, type Option, type Situation } from "./situation.js";
import { couplingBytes, groupCounts, groupOptions, PAD, sweepAxes, type Use } from "./slabs.js";

/** By dimension. */
const THICKNESS: Record<number, number> = { 2: 64, 3: 12 };

/** The most rows in a dense Schur complement, and the most unknowns for the two-step method. */
const LARGEST_DENSE = 2048;
const LARGEST_TWO_STEP = 20_000;

/** Typical iterations for each digit of a double sweep over a few strips. */
const PER_DIGIT: Record<Condition, number> = {
  exact: 0.1,
  compressed: 0.3,
  constant: 0.55,
  pml: 0.55,
  "second-order": 3,
  robin: 4,
  dirichlet: 15,
};

function iterationsFor(tolerance: number, layout: SchwarzLayout): number {
  const { low, high, order } = layout;
  const [strips, sides] = [stripCount(layout), [PER_DIGIT[low], PER_DIGIT[high]]];
  // One good condition is enough for a double sweep, if it is the one that the sweep starts behind.
  const perDigit =
    (order === "double" ? sides[0] : Math.max(...sides)) * (1 + 0.12 * Math.log2(strips));
  const passes = order === "parallel" ? 0.7 * strips : order === "independent" ? 1.3 : 1;
  return strips === 1 ? 1 : Math.max(1, -Math.log10(tolerance) * perDigit) * passes;
}

function layoutFor(
  situation: Situation,
  scheme: Scheme & { thickness?: number },
  groups: number,
): SchwarzLayout {
  const { problem, discretisation } = situation;
  const { shape, faces } = discretisation;
  const { subdomains, slab, pad = PAD[shape.length] } = problem.solver;
  const { form, weights, overlap, special } = scheme;
  const [axis] = sweepAxes(situation);
  const least = overlap + (form === "deferred" || weights === "ash" || special ? 2 : 1);
  const usual =
    scheme.thickness ?? (subdomains === undefined ? THICKNESS[shape.length] : undefined);
  const thickness = slab ?? (usual && Math.max(usual, 2 * least - 1));
  const ends = faces[axis].map(({ nodes }) => Math.max(1, nodes));
  const slabs = cutSlabs(shape[axis], ends, thickness ?? shape[axis], groups + (special ? 1 : 0), {
    thinnest: Math.min(least, thickness ?? 1),
  });
  const last = slabs.length - 2;
  const thin = (j: number): boolean => slabs[j + 1] - slabs[j] < (j === last ? overlap + 2 : least);
  if (last > 0 && slabs.slice(1).some((_, j) => thin(j)))
    throw new InputError(
      `solver.${slab ? "slab" : "subdomains"}: ${last + 1} slabs are too thin for the ${shape[axis]} planes along that axis. ` +
        `In the ${form} form with an overlap of ${overlap}, each needs ${Math.max(least, 2)}`,
    );
  return { ...scheme, axis, slabs, pad, thickness };
}

function stripOptions(
  situation: Situation,
  method: SchwarzMethod,
  strips: SchwarzLayout,
  groups: number,
  precision: Precision,
): Option[] {
  const { shape } = situation.discretisation;
  const { axis, pad, form, weights, order, special } = strips;
  const area = volume(shape) / shape[axis];
  const own = groupSlabs(strips.slabs, groups);
  const cuts = shape.map((length, a) => (a === axis ? own : [0, length]));
  const corrects = form === "deferred" || weights === "ash";
  const short = form === "interface" || form === "residual";
  const iterating = {
    iterations: iterationsFor(situation.problem.solver.tolerance, strips) + (short ? 2 : 0),
    vectorShare: short ? Math.min(0.99, (2 * stripCount(strips)) / shape[axis]) : 1,
  };
  const visits = special ? 1 : { parallel: 1, double: 2, independent: short ? 2 : 3 }[order];
  const directions = special ? (["forward", "backward"] as const) : (["forward"] as const);
  const all = directions.flatMap((direction) =>
    Array.from({ length: stripCount(strips) }, (_, j) => stripOf(strips, own, j, direction)),
  );

  return groupOptions(situation, { method, precision, cuts, strips }, iterating, (s) => {
    const uses: Use[] = [];
    const extras = { bytes: 0, workspaceBytes: 0, setupSeconds: 0 };
    for (const strip of all.filter(({ home }) => home === s)) {
      const edges = edgesOf(strip);
      const dense = edges.filter(({ condition }) => isDense(condition));
      const box = situation.costs(slabFor(shape, axis, strip, pad).padded.shape, precision);
      uses.push({
        box,
        count: 1,
        solves: visits * (dense.length > 0 ? 2 : 1) * (short && !corrects ? 0.7 : 1),
      });
      const padded = corrects ? 0 : edges.filter(({ condition }) => condition === "pml").length;
      uses.push({
        box: situation.costs(shape.with(axis, pad), precision),
        count: padded,
        solves: 1,
      });
      extras.bytes += couplingBytes(situation, corrects ? 4 * strip.unknown.length : 6, area);
      const side = dense.length * area;
      extras.bytes += box.storedBytes(side * (side + area));
      extras.setupSeconds += box.productSeconds(4 * side ** 2, side) + (side / 4) * PER_TASK;
      for (const { plane, side: way, condition } of dense) {
        // The exterior is factored whole, unless the recursion can go on from the strip before.
        const outside = way < 0 ? plane : shape[axis] - 1 - plane;
        const isOutermost = way < 0 ? plane <= own[s] : plane >= own[s + 1];
        const exterior =
          condition === "constant" || isOutermost
            ? situation.costs(shape.with(axis, outside), precision)
            : box;
        extras.setupSeconds += exterior.factorSeconds + exterior.passSeconds(area);
        const bytes =
          exterior.factorBytes + exterior.workspaceBytes + exterior.matrixBytes + 80 * side ** 2;
        extras.workspaceBytes = Math.max(extras.workspaceBytes, situation.worker.threads * bytes);
      }
    }
    return {
      ...extras,
      uses,
      fields: (special ? 4 : visits) * (strips.low === "pml" ? 1.2 : 2.2) + 2,
    };
  });
}

function twoStepOptions(situation: Situation, scheme: Scheme): Option[] {
  const { problem, discretisation } = situation;
  const { shape } = discretisation;
  const { subdomains = [2, 2] } = problem.solver;
  const [axis] = sweepAxes(situation);
  const counts = shape.map((_, a) =>
    typeof subdomains === "number" ? (a === axis ? subdomains : 1) : (subdomains[a] ?? 1),
  );
  const cuts = shape.map((length, a) => evenCuts(length, counts[a], 0));
  const strips = { ...scheme, axis, slabs: cuts[axis], pad: 1 };
  const decomposition: Decomposition = {
    method: "schwarz",
    precision: situation.precisions.at(-1)!,
    cuts,
    strips,
  };
  const parts = Array.from(
    { length: Math.min(subdomainCount({ cuts }), 65) },
    (_, s) => ownedBox({ cuts }, s).shape,
  );
  const largest = Math.max(...parts.map(volume));
  if (
    volume(shape) > LARGEST_TWO_STEP ||
    largest > LARGEST_DENSE ||
    parts.length > 64 ||
    parts.some((part) => part.includes(0))
  )
    throw new InputError(
      `solver.schwarz.preset: two-step is a reference for at most ${LARGEST_TWO_STEP} unknowns, in at most 64 subdomains ` +
        `of 1 to ${LARGEST_DENSE} each. This grid has ${shape.join(" × ")}, and ${largest} in its largest subdomain`,
    );
  const whole = situation.costs(shape, decomposition.precision);
  const layers = parts.map((part) => ({
    box: situation.costs(part, decomposition.precision),
    residentBytes: whole.factorBytes + 2 * whole.matrixBytes + 32 * volume(part) ** 2,
    workspaceBytes: 32 * volume(part) ** 2 + 4 * whole.fieldBytes(64),
    factorSeconds:
      whole.factorSeconds +
      2 * whole.passSeconds(volume(part)) +
      whole.productSeconds(volume(part) ** 2, volume(part)),
    flops: whole.flops,
    solveSeconds: (width: number) =>
      2 * whole.passSeconds(width) +
      whole.productSeconds((parts.length + 1) * volume(part) ** 2, width),
    heldBytes: (width: number) => 4 * whole.fieldBytes(width),
  }));
  return pipelineOptions(situation, {
    system: { discretisation, decomposition },
    layers,
    sweeps: 1,
    messageRows: volume(shape),
  });
}

export function schwarzOptions(situation: Situation, method: SchwarzMethod): Option[] {
  const { problem, discretisation } = situation;
  const { shape, stencil } = discretisation;
  const scheme = schemeFor(method, problem.solver.schwarz);
  if (scheme.special === "two-step") return twoStepOptions(situation, scheme);
  const length = shape[sweepAxes(situation)[0]];
  const dense = [scheme.low, scheme.high].find(isDense);
  if (dense && volume(shape) / length > LARGEST_DENSE)
    throw new InputError(
      `solver.schwarz: the condition ${dense} is a dense matrix over a plane of at most ${LARGEST_DENSE} nodes, ` +
        `and these have ${volume(shape) / length}. Use pml`,
    );
  if (stencil === "q1" && [scheme.low, scheme.high].includes("constant"))
    throw new InputError(
      "solver.schwarz: the condition constant cannot extend the elements of stencil: q1. Use pml or exact",
    );
  // Single precision would make an exact condition an approximate one.
  const precisions = dense ? situation.precisions.slice(-1) : situation.precisions;
  const most = Math.max(1, Math.floor(length / (2 * (scheme.overlap + 2))) - 1);
  return groupCounts(situation, most).flatMap((groups) => {
    const strips = layoutFor(situation, scheme, groups);
    return precisions.flatMap((precision) =>
      stripOptions(situation, method, strips, groups, precision),
    );
  });
}
