// Turns a subdomain's share of a program into steps for its threads, making whatever they need.
import { asThreeAxes, type Box, nodesOf, slab, strides, volume } from "../../core/box.js";
import { allFinished, type Host } from "../../kernels/host.js";
import type { Selection } from "../../kernels/kernels.js";
import type { Precision } from "../../kernels/layout.js";
import { counting, joined } from "../../linalg/packed.js";
import type { BoxFactors } from "../../multifrontal/factor.js";
import { select } from "../../multifrontal/selection.js";
import type { Tree } from "../../multifrontal/tree.js";
import type { Slab, SlabFactors } from "./operator.js";
import { cellOf, type Field, type Lazy, type Operation, type Program, pruned } from "./program.js";
import { cellsOf, type Span } from "./program.js";
import { schedule, type Work } from "./schedule.js";
import type { Move, Step, Strided, Substitution } from "./steps.js";

/** What solves in a slab: its factors, or a sweep that turns the sources in `field` into the answer. */
export type Inverse =
  | { readonly slab: Slab; readonly factors: SlabFactors }
  | { readonly slab: Slab; readonly sweep: Compiled; readonly field: Field };

/** The most work space that some steps need, in rows. */
export interface Needs {
  precision: Precision;
  saved: number;
  vectors: number;
  scratch: number;
  dense: number;
  inner: number;
  /** Roughly the numbers that they read for one right-hand side. */
  size: number;
  /** Whether further threads could help. */
  shared: boolean;
}

export type Job =
  | { readonly kind: "task"; readonly steps: Step[]; readonly needs: Needs }
  | (Work & { kind: "send" | "receive" });

/** The planes of a box along one axis. A subdomain's lie one after another in a single block. */
export class Planes {
  /** Nodes in a plane. */
  readonly area: number;

  constructor(
    readonly box: Box,
    readonly axis: number,
  ) {
    this.area = volume(box.shape) / box.shape[axis];
  }

  plane(at: number, count = 1): Box {
    return slab(this.box, this.axis, at, count);
  }

  /** Where a box lies among consecutive planes, the first of its own being at `row`. */
  strided(part: Box, row: number): Strided {
    const steps = strides(this.box.shape.with(this.axis, 1)).with(this.axis, this.area);
    return stridedIn(this.plane(part.lo[this.axis]), part, steps, row);
  }
}

export function stridedIn(outer: Box, part: Box, steps = strides(outer.shape), row = 0): Strided {
  const offset = part.lo.reduce((sum, low, axis) => sum + (low - outer.lo[axis]) * steps[axis], 0);
  return { row: row + offset, strides: asThreeAxes(steps, 0) };
}

export interface Compiled {
  readonly planes: Planes;
  readonly jobs: readonly { readonly job: Job; readonly after: readonly number[] }[];
  readonly slots: ReadonlyMap<number, number>;
}

/** The first row of a field's plane. */
export function rowOf({ planes, slots }: Omit<Compiled, "jobs">, field: Field, at: number): number {
  return planes.area * slots.get(cellOf(field, at))!;
}

/** The first plane and the length of each run of consecutive ones. */
function runsOf(planes: readonly number[]): [first: number, count: number][] {
  const runs: [number, number][] = [];
  planes.forEach((plane, i) =>
    plane === planes[i - 1] + 1 ? runs.at(-1)![1]++ : runs.push([plane, 1]),
  );
  return runs;
}

/** The lists of steps in waves, each of which depends only on those before it. */
function wavesOf({ jobs }: Compiled): Step[][][] {
  const [waves, depths]: [Step[][][], number[]] = [[], []];
  for (const { job, after } of jobs) {
    depths.push(Math.max(-1, ...after.map((i) => depths[i])) + 1);
    if (job.kind === "task") (waves[depths.at(-1)!] ??= []).push(job.steps);
  }
  return waves;
}

function widen(needs: Needs, more: Partial<Needs>): void {
  for (const key of ["saved", "vectors", "scratch", "dense", "inner"] as const)
    needs[key] = Math.max(needs[key], more[key] ?? 0);
  needs.precision = more.precision ?? needs.precision;
  needs.size += more.size ?? 0;
  needs.shared ||= more.shared ?? false;
}

/** Makes things for one subdomain, on its heap, and keeps them for all of its programs. */
export class Engine {
  private readonly made = new Map<string, Promise<unknown>>();
  private readonly selections = new Map<Tree, Map<string, Selection>>();
  private readonly substitutions = new Map<BoxFactors, Substitution>();

  constructor(readonly host: Host) {}

  once<T>(key: string, make: () => Promise<T>): Lazy<T> {
    return () => {
      if (!this.made.has(key)) this.made.set(key, make());
      return this.made.get(key) as Promise<T>;
    };
  }

  /** `together` is how many slabs to factor at a time, since each needs work space meanwhile. */
  async compile(
    program: Program,
    planes: Planes,
    self: number,
    together = this.host.threads,
  ): Promise<Compiled> {
    const { items, slots } = schedule(pruned(program), self);
    const operations = items.flatMap(({ work }) => (work.kind === "task" ? work.operations : []));
    const waiting = new Set(
      operations.flatMap(({ action }) => (action.kind === "solve" ? [action.inverse] : [])),
    ).values();
    const make = async (): Promise<void> => {
      for (const inverse of waiting) await inverse();
    };
    await allFinished(Array.from({ length: together }, make));

    const jobs = [];
    for (const { work, after } of items) {
      if (work.kind !== "task") {
        jobs.push({ job: work, after });
        continue;
      }
      const nothing = { saved: 0, vectors: 0, scratch: 0, dense: 0, inner: 0, size: 0 };
      const needs: Needs = { ...nothing, precision: "double", shared: false };
      const steps: Step[] = [];
      for (const operation of work.operations)
        steps.push(...(await this.stepsOf(operation, { planes, slots }, needs)));
      jobs.push({ job: { kind: "task" as const, steps, needs }, after });
    }
    return { planes, jobs, slots };
  }

  private async stepsOf(
    operation: Operation,
    layout: Omit<Compiled, "jobs">,
    needs: Needs,
  ): Promise<Step[]> {
    const { action, mode } = operation;
    const { area } = layout.planes;
    const add = mode === "add";
    const [to, from] = [operation.to, operation.from].map(
      ({ field, planes }) =>
        (plane = planes[0]): number =>
          rowOf(layout, field, plane),
    );
    widen(needs, { size: 2 * area * operation.to.planes.length });
    if (action.kind === "multiply") {
      const matrix = await action.matrix();
      const { values } = matrix;
      widen(needs, { size: values.length });
      if ("workRows" in matrix) {
        const precision = values instanceof Float32Array ? "single" : "double";
        widen(needs, { dense: matrix.workRows + 1, precision });
      }
      return [{ kind: "multiply", to: to(), from: from(), rows: area, add, matrix }];
    }
    if (action.kind !== "solve")
      return runsOf(operation.to.planes).map(([first, count]): Step => {
        const step = { to: to(first), rows: count * area };
        return action.kind === "copy"
          ? { kind: "copy", ...step, from: from(first), add, scale: action.scale }
          : { kind: "clear", ...step };
      });

    const inverse = await action.inverse();
    if ("sweep" in inverse) return [sweepStep(operation, inverse, layout, needs)];
    const { tree, precision, chunks } = inverse.factors;
    const [sources, results] = [operation.from, operation.to].map((planes) =>
      this.selectionOf(inverse.slab, inverse.factors, planes, layout),
    );
    const { levels, vectors } = tree.solving;
    widen(needs, {
      precision,
      saved: sources.savedRows,
      vectors: vectors.common,
      scratch: vectors.scratch,
      size: chunks.reduce((sum, { factors }) => sum + factors.length, 0),
      shared: levels.length > 1,
    });
    const factors = this.substitutions.get(inverse.factors) ?? {
      tables: tree.tables,
      levels,
      chunks,
    };
    this.substitutions.set(inverse.factors, factors);
    return [{ kind: "solve", to: to(), from: from(), add, factors, sources, results }];
  }

  /** Rows count from the span's first, so slabs of one shape share their selections. */
  private selectionOf(
    { padded }: Slab,
    { tree, nodes: unknowns }: SlabFactors,
    span: Span,
    { planes, slots }: Omit<Compiled, "jobs">,
  ): Selection {
    const { area, axis } = planes;
    const places = cellsOf(span).map((cell) => slots.get(cell)!);
    const key = `${axis} ${span.planes.map((at, i) => [at - padded.lo[axis], places[i] - places[0]])}`;
    const known = this.selections.get(tree) ?? new Map<string, Selection>();
    this.selections.set(tree, known);
    if (!known.has(key)) {
      let nodes = joined(span.planes.map((at) => nodesOf(planes.plane(at), padded)));
      let rows = joined(places.map((slot) => counting(area, (slot - places[0]) * area)));
      if (unknowns) {
        const unknownAt = new Int32Array(volume(padded.shape)).fill(-1);
        unknowns.forEach((node, unknown) => (unknownAt[node] = unknown));
        rows = rows.filter((_, i) => unknownAt[nodes[i]] >= 0);
        nodes = nodes.map((node) => unknownAt[node]).filter((unknown) => unknown >= 0);
      }
      known.set(key, select(this.host.heap, tree, nodes, rows));
    }
    return known.get(key)!;
  }
}

function sweepStep(
  { from, to, mode }: Operation,
  { sweep, field }: Extract<Inverse, { sweep: Compiled }>,
  layout: Omit<Compiled, "jobs">,
  needs: Needs,
): Step {
  const { box, axis } = sweep.planes;
  const start = rowOf(sweep, field, box.lo[axis]);
  const moves = (span: Span, entering: boolean): Move[] =>
    runsOf(span.planes).map(([first, count]) => {
      const part = layout.planes.plane(first, count);
      const outer = layout.planes.strided(part, rowOf(layout, span.field, first));
      const inner = sweep.planes.strided(part, start);
      const shape = asThreeAxes(part.shape, 1);
      return entering
        ? { shape, from: outer, to: inner, add: false }
        : { shape, from: inner, to: outer, add: mode === "add" };
    });
  const rows = sweep.slots.size * sweep.planes.area;
  for (const { job } of sweep.jobs) if (job.kind === "task") widen(needs, job.needs);
  widen(needs, { inner: rows, shared: true });
  const [enter, leave] = [moves(from, true), moves(to, false)];
  return { kind: "sweep", rows, enter, waves: wavesOf(sweep), leave };
}
