// Cuts a problem into what single subdomains need.
import { modelPart } from "../equations/helmholtz/medium.js";
import { selectShots } from "../equations/helmholtz/shots.js";
import { shotCount } from "../equations/helmholtz/survey.js";
import { ownedBox } from "../methods/method.js";
import type { ForwardOrder, Order, Setup } from "../methods/orders.js";
import { mediumBox } from "../methods/subdomain.js";
import type { Problem } from "./problem.js";
import type { Snapshot } from "./report.js";
import type { Stage } from "./stage.js";

/** Below this tolerance, results are stored in complex128. */
const SINGLE_RESULTS = 1e-6;
/** At most this many frequencies get a picture, of at most about this many nodes a side. */
const SNAPSHOTS = 4;
const SNAPSHOT_SIDE = 1700;

export function setupFor({ model }: Problem, { system }: Stage, subdomain: number): Setup {
  return {
    program: "helmholtz",
    system,
    subdomain,
    model: modelPart(model, system.discretisation, mediumBox(system, subdomain)),
  };
}

/** The section through a shot's first point. */
function sectionAt(
  { survey }: Problem,
  { system }: Stage,
  shot: number,
): NonNullable<ForwardOrder["snapshot"]> {
  const { shape, spacing, origin } = system.discretisation.grid;
  const { sources } = survey;
  const stride = Math.ceil(Math.max(shape[0], shape.at(-1)!) / SNAPSHOT_SIDE);
  if (shape.length === 2) return { y: 0, stride };
  if (sources.kind === "fields") return { y: shape[1] >> 1, stride };
  const y = sources.points[3 * (sources.start?.[shot] ?? shot) + 1];
  return {
    y: Math.min(shape[1] - 1, Math.max(0, Math.round((y - origin[1]) / spacing[1]))),
    stride,
  };
}

/** The block that begins nearest to the middle shot, at evenly spread frequencies. */
function isPictured(problem: Problem, stage: Stage, first: number): boolean {
  const frequencies = problem.discretisations.length;
  const pictured = Array.from({ length: SNAPSHOTS }, (_, i) =>
    Math.round((i * (frequencies - 1)) / (SNAPSHOTS - 1)),
  );
  const middle = shotCount(problem.survey.sources, problem.model.grid.shape.length) >> 1;
  return (
    problem.snapshots !== false &&
    pictured.includes(stage.frequency) &&
    first <= middle &&
    middle < first + stage.blockSize
  );
}

/** A subdomain's order for the shots first ≤ s < first + count. */
export function orderFor(
  problem: Problem,
  stage: Stage,
  subdomain: number,
  first: number,
  count: number,
): Order {
  const { discretisation, decomposition } = stage.system;
  const { tolerance, maxIterations } = problem.solver;
  const owned = ownedBox(decomposition, subdomain);
  const precision = tolerance < SINGLE_RESULTS ? "double" : "single";
  return {
    kind: "forward",
    stopping: { tolerance, maxIterations },
    shots: selectShots(problem.survey, problem.model.grid, discretisation, first, count, owned),
    wavefields: problem.wavefields ? precision : "none",
    pruned: stage.pruned,
    ...(isPictured(problem, stage, first) && { snapshot: sectionAt(problem, stage, first) }),
  };
}

/** Where the snapshot of the block that starts at shot `first` lies. */
export function snapshotFrame(
  problem: Problem,
  stage: Stage,
  first: number,
): Omit<Snapshot, "values"> {
  const { shape, spacing, origin } = stage.system.discretisation.grid;
  const { y, stride } = sectionAt(problem, stage, first);
  const axes = [0, shape.length - 1];
  return {
    frequency: stage.frequency,
    source: first,
    grid: {
      shape: axes.map((axis) => Math.ceil(shape[axis] / stride)),
      spacing: axes.map((axis) => spacing[axis] * stride),
      origin: axes.map((axis) => origin[axis]),
    },
    ...(shape.length === 3 && { y: origin[1] + y * spacing[1] }),
  };
}
