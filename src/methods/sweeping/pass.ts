// Runs a compiled program for one block of right-hand sides.
import { asThreeAxes, type Box } from "../../core/box.js";
import { allocateReals } from "../../kernels/heap.js";
import { computeSized, type Host, withScope } from "../../kernels/host.js";
import { lanesOf, type Reals, rowLength } from "../../kernels/layout.js";
import { allocateBlock, type Block, rowsOf } from "../../linalg/block.js";
import { clear, type Mode } from "../../linalg/vectors.js";
import type { Run } from "../frame.js";
import { type Compiled, type Job, rowOf, stridedIn } from "./engine.js";
import type { Field } from "./program.js";
import { DENSE_STRIPS, moveTask, stepsTask } from "./steps.js";

function runTask(
  host: Host,
  { steps, needs }: Job & { kind: "task" },
  block: Block,
): Promise<void> {
  const { width } = block;
  const lanes = lanesOf(needs.precision);
  const members = needs.shared ? host.threads : 1;
  return withScope(host, ({ heap }) => {
    const several = (count: number, rows: number): Reals[] =>
      Array.from({ length: count }, () =>
        allocateReals(heap, needs.precision, rows * rowLength(width, lanes)),
      );
    const solves = needs.inner > 0 ? members : 1;
    const space = {
      block,
      inner: allocateBlock(heap, needs.inner, width),
      saved: several(solves, needs.saved),
      vectors: several(solves, needs.vectors),
      scratch: several(members, needs.scratch),
      dense: allocateReals(heap, needs.precision, 2 * lanes * DENSE_STRIPS * needs.dense),
    };
    const task = { ...stepsTask, shared: needs.shared };
    return computeSized(host, task, { steps, space }, needs.size * Math.ceil(width / 4));
  });
}

/** A program with room for its fields. It can be run any number of times, one after another. */
export class Pass {
  private constructor(
    private readonly run: Run,
    private readonly compiled: Compiled,
    private readonly block: Block,
  ) {}

  /** On the run's heap. */
  static async of(run: Run, compiled: Compiled, width: number): Promise<Pass> {
    const block = allocateBlock(run.host.heap, compiled.slots.size * compiled.planes.area, width);
    await clear(run.host, block); // Solves never write the rows of masked nodes.
    return new Pass(run, compiled, block);
  }

  /** A view of one plane of an input or an output. */
  plane(field: Field, at: number): Block {
    const row = rowOf(this.compiled, field, at);
    return rowsOf(this.block, row, row + this.compiled.planes.area);
  }

  /** Sets some planes of an input from a block that covers `box` in C order. */
  put(field: Field, part: Box, box: Box, source: Block): Promise<void> {
    const [to, from] = this.ends(field, part, box);
    const move = { shape: asThreeAxes(part.shape, 1), to, from, add: false };
    const input = { target: this.block, source, move };
    return computeSized(this.run.host, moveTask, input, source.values.length);
  }

  /** The reverse, for an output. */
  take(field: Field, part: Box, box: Box, target: Block, mode?: Mode): Promise<void> {
    const [from, to] = this.ends(field, part, box);
    const move = { shape: asThreeAxes(part.shape, 1), to, from, add: mode === "add" };
    const input = { target, source: this.block, move };
    return computeSized(this.run.host, moveTask, input, target.values.length);
  }

  private ends(field: Field, part: Box, box: Box): ReturnType<typeof stridedIn>[] {
    const { planes } = this.compiled;
    const row = rowOf(this.compiled, field, part.lo[planes.axis]);
    return [planes.strided(part, row), stridedIn(box, part)];
  }

  /** Starts each job as soon as those that it waits for have finished. */
  async execute(): Promise<void> {
    const { host, exchange } = this.run;
    const { causes } = exchange;
    const start = causes?.latest() ?? [];
    const tasks: Promise<void>[] = [];
    let abandoned = false;

    const perform = async (job: Job): Promise<void> => {
      if (abandoned) return;
      if (job.kind === "task") return tasks[tasks.push(runTask(host, job, this.block)) - 1];
      const size = 2 * this.block.width * this.compiled.planes.area;
      const planes = job.cells.map((cell) => {
        const at = size * this.compiled.slots.get(cell)!;
        return this.block.values.subarray(at, at + size);
      });
      if (job.kind === "receive") {
        const values = await exchange.receive(job.other, job.tag);
        if (!abandoned)
          planes.forEach((plane, i) => plane.set(values.subarray(i * size, (i + 1) * size)));
        return;
      }
      const values = planes.length === 1 ? planes[0] : new Float64Array(size * planes.length);
      if (planes.length > 1) planes.forEach((plane, i) => values.set(plane, i * size));
      exchange.send(job.other, job.tag, values);
    };

    // Each job ends with what a trace should take those after it to wait for.
    const ends: Promise<readonly number[]>[] = [];
    for (const { job, after } of this.compiled.jobs)
      ends.push(
        Promise.all(after.map((i) => ends[i])).then((before) => {
          causes?.follow(after.length > 0 ? [...new Set(before.flat())] : start);
          const [performing, latest] = [perform(job), causes?.latest() ?? []];
          return performing.then(() => latest);
        }),
      );
    try {
      const all = await Promise.all(ends);
      if (all.length > 0) causes?.follow([...new Set(all.flat())]);
    } finally {
      // After a failure a message may never come, but the threads have to leave the block.
      abandoned = true;
      await Promise.allSettled(tasks);
    }
  }
}
