// An assembled problem as a workload: a stage for each frequency, and receiver data as the result.
import { createHash } from "node:crypto";
import { volume } from "../../core/box.js";
import { pickShots } from "../../equations/assembled.js";
import { pickRows } from "../../equations/helmholtz/survey.js";
import type {
  AssembledOrder,
  AssembledPart,
  AssembledSetup,
} from "../../methods/assembled/system.js";
import { type AssembledSystem, boxesOf } from "../../methods/assembled/system.js";
import { ownerOf } from "../../methods/sweeping/layout.js";
import { diskSchemes } from "../disk/scheme.js";
import { checkDataSize } from "../forward.js";
import { maxwellSchemes } from "../maxwell/scheme.js";
import type { Capacity, Stage } from "../stage.js";
import type { Workload } from "../work.js";
import { allowedMethods, choose, describe, type Inquiry, weigh } from "./planner.js";
import type { AssembledProblem, AssembledResult, AssembledSnapshot, Scheme } from "./problem.js";
import type { AssembledSolver } from "./schema.js";

type AssembledStage = Stage<AssembledSystem>;

interface Value {
  /** [shot][receiver][component][re, im] */
  readonly data: Float32Array | Float64Array;
  readonly snapshot?: AssembledSnapshot;
}

export function schemesOf(problem: AssembledProblem): Scheme[] {
  return problem.equation === "maxwell" ? maxwellSchemes(problem) : diskSchemes(problem);
}

export function inquiryFor(
  problem: AssembledProblem,
  scheme: Scheme,
  workers: readonly Capacity[],
): Inquiry {
  const { solver, sources, discretisations } = problem;
  return {
    scheme,
    solver,
    workers,
    shots: sources.start.length - 1,
    frequencies: discretisations.length,
  };
}

function fingerprint(value: unknown): string {
  const digest = (data: string | Float32Array | Float64Array): string =>
    createHash("sha256").update(data).digest("hex").slice(0, 32);
  const isArray = (item: unknown): item is Float64Array => ArrayBuffer.isView(item);
  return digest(JSON.stringify(value, (_, item: unknown) => (isArray(item) ? digest(item) : item)));
}

/** The numbers of the points that a subdomain reads. Each has one owner, unless it is NaN. */
function pointsIn(
  { discretisation, decomposition }: AssembledSystem,
  subdomain: number,
  points: Float64Array,
): Int32Array {
  const { grid, offset, shape } = discretisation;
  const { axis, cuts } = decomposition.layout;
  const dimensions = grid.shape.length;
  return new Int32Array(points.length / dimensions)
    .map((_, p) => p)
    .filter((p) => {
      const plane =
        offset + (points[dimensions * p + axis] - grid.origin[axis]) / grid.spacing[axis];
      return ownerOf(cuts, Math.max(0, Math.min(shape[axis] - 1, plane))) === subdomain;
    });
}

/** Puts each subdomain's rows of `size` numbers in their places among those of all points. */
function gather(
  out: Float32Array | Float64Array,
  size: number,
  numbers: readonly Int32Array[],
  parts: readonly (Float32Array | Float64Array)[],
  shots = 1,
): void {
  parts.forEach((values, subdomain) => {
    const own = numbers[subdomain];
    if (values?.length !== shots * own.length * size)
      throw new Error("A worker returned data that do not match the receivers");
    for (let shot = 0, at = 0; shot < shots; shot++)
      for (const point of own)
        out.set(values.subarray(at, (at += size)), (shot * out.length) / shots + size * point);
  });
}

export function assembledWorkload({
  problem,
}: {
  problem: AssembledProblem;
}): Workload<AssembledResult, Value, AssembledSystem> {
  const { model, sources, receivers, solver, discretisations } = problem;
  const schemes = schemesOf(problem);
  const [{ components, grid }] = schemes;
  const [shots, dimensions] = [sources.start.length - 1, grid.shape.length];
  const shape = [schemes.length, shots, receivers.length / dimensions, ...components];
  const precision = solver.tolerance < 1e-6 ? "double" : "single";
  const Values = precision === "double" ? Float64Array : Float32Array;
  checkDataSize(shape, Values.BYTES_PER_ELEMENT);

  let allocated: Float32Array | Float64Array | undefined;
  const values = (): Float32Array | Float64Array => (allocated ??= new Values(2 * volume(shape)));
  const snapshots: AssembledSnapshot[] = [];
  const name = fingerprint(model);
  const inquiry = (
    frequency: number,
    workers: Capacity[],
    changed: Partial<AssembledSolver> = {},
  ): Inquiry => ({
    ...inquiryFor(problem, schemes[frequency], workers),
    solver: { ...solver, ...changed },
  });
  const stageFor = (frequency: number, asked: Inquiry): AssembledStage => {
    const option = choose(asked);
    return {
      ...option,
      frequency,
      key: fingerprint([name, discretisations[frequency], option.system]),
    };
  };
  // The first shot is pictured, at the first and the last frequency.
  const sectionOf = (
    { frequency }: AssembledStage,
    first: number,
  ): ReturnType<Scheme["section"]> | undefined =>
    problem.snapshots !== false &&
    first === 0 &&
    (frequency === 0 || frequency === schemes.length - 1)
      ? schemes[frequency].section(first)
      : undefined;

  return {
    stages: schemes.length,
    shots,
    tolerance: solver.tolerance,
    trace: problem.trace,
    fields: problem.wavefields
      ? schemes.map((scheme) => ({
          shape: [shots, ...scheme.grid.shape, ...components],
          precision,
        }))
      : [],
    identity: {
      ...{ model, sources, receivers, solver },
      "frequencies, grid or boundary": discretisations,
      "output.wavefields": problem.wavefields,
    },
    plan: (workers) =>
      schemes.map((_, frequency) => stageFor(frequency, inquiry(frequency, workers))),
    fallback(stage, workers) {
      const { method, precision: used } = stage.system.decomposition;
      const attempts: Partial<AssembledSolver>[] = [];
      if (method !== "direct" && allowedMethods(solver).includes("direct"))
        attempts.push({ method: "direct" });
      if (used === "single" && solver.precision === "auto")
        attempts.push({ method, precision: "double" });
      const asked = attempts
        .map((changed) => inquiry(stage.frequency, workers, changed))
        .find((one) => weigh(one)[0].fits);
      const next = asked && stageFor(stage.frequency, asked);
      return (
        next && {
          ...next,
          reason: `${describe(stage)} missed the tolerance, so the solve went on with ${describe(next)}.`,
        }
      );
    },
    setup({ system, frequency }, subdomain): AssembledSetup {
      const part = schemes[frequency].part(
        system.decomposition.layout,
        boxesOf(system, subdomain).held,
      );
      return { program: "assembled", system, subdomain, part };
    },
    order(stage, subdomain, first, count): AssembledOrder {
      const own = (points: Float64Array): Float64Array =>
        pickRows(points, dimensions, pointsIn(stage.system, subdomain, points));
      const section = sectionOf(stage, first);
      return {
        stopping: { tolerance: solver.tolerance, maxIterations: solver.maxIterations },
        emitters: pickShots(
          sources,
          Array.from({ length: count }, (_, i) => first + i),
        ),
        receivers: own(receivers),
        ...(section && { pictured: own(section.points) }),
        wavefields: problem.wavefields ? precision : "none",
      };
    },
    combine({ first, count }, stage, given) {
      const parts = given as AssembledPart[];
      const owners = (points: Float64Array): Int32Array[] =>
        parts.map((_, s) => pointsIn(stage.system, s, points));
      const data = new Values(2 * count * volume(shape.slice(2)));
      gather(
        data,
        2 * volume(components),
        owners(receivers),
        parts.map((part) => part.data),
        count,
      );
      const section = sectionOf(stage, first);
      if (!section) return { data };
      const { points, ...place } = section;
      const picture = new Float32Array((points.length / dimensions) * volume(components)).fill(NaN);
      gather(
        picture,
        volume(components),
        owners(points),
        parts.map((part) => part.picture!),
      );
      return {
        data,
        snapshot: { ...place, frequency: stage.frequency, source: first, values: picture },
      };
    },
    absorb({ stage, first }, { data, snapshot }) {
      values().set(data, 2 * (stage * shots + first) * volume(shape.slice(2)));
      if (snapshot) snapshots.push(snapshot);
    },
    result: () => ({
      data: { shape, values: values() },
      snapshots: snapshots.sort((a, b) => a.frequency - b.frequency),
    }),
  };
}
