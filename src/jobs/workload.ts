// Cuts a problem into what single subdomains need.
import { modelPart } from "../equations/helmholtz/medium.js";
import { selectShots } from "../equations/helmholtz/shots.js";
import { shotCount } from "../equations/helmholtz/survey.js";
import { ownedBox } from "../methods/method.js";
import type { ForwardOrder, Order, Setup } from "../methods/orders.js";
import { mediumBox } from "../methods/subdomain.js";
import type { Problem, Surveyed } from "./problem.js";
import type { Snapshot } from "./report.js";
import { middleSection, picturedAmong, placeOf } from "./sections.js";
import type { AnyStage, Stage } from "./stage.js";

/** Below this tolerance, results are stored in complex128. */
const SINGLE_RESULTS = 1e-6;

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
  { survey }: Surveyed,
  { system }: AnyStage,
  shot: number,
): NonNullable<ForwardOrder["snapshot"]> {
  const { shape, spacing, origin } = system.discretisation.grid;
  const { sources } = survey;
  const middle = middleSection(system.discretisation.grid);
  if (shape.length === 2 || sources.kind === "fields") return middle;
  const y = sources.points[3 * (sources.start?.[shot] ?? shot) + 1];
  return {
    y: Math.min(shape[1] - 1, Math.max(0, Math.round((y - origin[1]) / spacing[1]))),
    stride: middle.stride,
  };
}

/** The block that begins nearest to the middle shot, at evenly spread frequencies. */
function isPictured(problem: Surveyed, stage: AnyStage, first: number): boolean {
  const pictured = picturedAmong(problem.discretisations.length);
  const middle = shotCount(problem.survey.sources, problem.model.grid.shape.length) >> 1;
  return (
    problem.snapshots !== false &&
    pictured.includes(stage.frequency) &&
    first <= middle &&
    middle < first + stage.blockSize
  );
}

/** When the block that starts at shot `first` stops, and what it returns besides its data. */
export function outputsFor(
  problem: Surveyed,
  stage: AnyStage,
  first: number,
): Pick<ForwardOrder, "stopping" | "wavefields" | "snapshot"> {
  const { tolerance, maxIterations } = problem.solver;
  const precision = tolerance < SINGLE_RESULTS ? "double" : "single";
  return {
    stopping: { tolerance, maxIterations },
    wavefields: problem.wavefields ? precision : "none",
    ...(isPictured(problem, stage, first) && { snapshot: sectionAt(problem, stage, first) }),
  };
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
  const owned = ownedBox(decomposition, subdomain);
  return {
    kind: "forward",
    shots: selectShots(problem.survey, problem.model.grid, discretisation, first, count, owned),
    pruned: stage.pruned,
    ...outputsFor(problem, stage, first),
  };
}

/** Where the snapshot of the block that starts at shot `first` lies. */
export function snapshotFrame(
  problem: Surveyed,
  stage: AnyStage,
  first: number,
): Omit<Snapshot, "values"> {
  const place = placeOf(stage.system.discretisation.grid, sectionAt(problem, stage, first));
  return { frequency: stage.frequency, source: first, ...place };
}
