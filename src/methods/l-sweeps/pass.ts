// One cell's part in a pass over the checkerboard. Each of its tasks starts when its traces have
// come, and nothing else orders the work.
import { type Host, withScope } from "../../kernels/host.js";
import { allocateBlock, type Block, scalars } from "../../linalg/block.js";
import { combine, type Term } from "../../linalg/vectors.js";
import { prepareSolve } from "../../multifrontal/solve.js";
import type { Run } from "../frame.js";
import type { Cell } from "./cell.js";
import { type Crossing, DIRECTIONS, type Step } from "./checkerboard.js";
import { downstream, stepTask, type Trace } from "./step.js";

/** The cell's sources. Either part is absent where it is zero. */
export interface Sources {
  /** Those on the rows within reach. */
  readonly onBands?: Block;
  /** The local field of the others, on all rows of the bands. */
  readonly known?: Block;
}

/** A trace that is zero travels as an empty message, and a task with no other input is skipped. */
const ZERO = new Float64Array(0);

const LABELS = DIRECTIONS.map((signs, direction) =>
  direction === 0 ? "local solve" : `sweep ${signs.map((sign) => "−0+"[sign + 1]).join("")}`,
);

const tagOf = ({ direction }: Crossing): string => `trace ${direction}`;

function sumOf(a: Float64Array, b: Float64Array): Float64Array {
  if (a.length === 0) return b;
  for (let i = 0; i < b.length; i++) a[i] += b[i];
  return a;
}

class Pass {
  /** For each direction whose task ran, its term of the image. */
  private readonly images: Block[] = [];
  /** The traces that have one of their two terms. */
  private readonly halves = new Map<string, { term: Float64Array; causes: readonly number[] }>();
  /** For a timeline: what came before the pass, and what each task ended with. */
  private readonly before: readonly number[];
  private readonly endings: number[] = [];
  /** A cell runs one task at a time, which bounds its work space. */
  private queue: Promise<unknown> = Promise.resolve();
  private over = false;

  constructor(
    private readonly run: Run,
    private readonly cell: Cell,
    private readonly sources: Sources,
    private readonly width: number,
  ) {
    this.before = this.latest();
  }

  async into(image: Block): Promise<void> {
    try {
      await Promise.all(this.cell.steps.map((step) => this.follow(step)));
    } finally {
      // After a failure, the other tasks may wait for ever. They must only keep off the heap.
      this.over = true;
      await this.queue.catch(() => {});
    }
    this.run.exchange.causes?.follow(this.endings);
    const one = scalars(this.width, () => 1);
    const terms = this.images.flatMap((term): Term[] => [[one, term]]);
    await combine(this.run.host, image, terms, "overwrite");
  }

  private latest(): readonly number[] {
    return this.run.exchange.causes?.latest() ?? [];
  }

  private async follow(step: Step): Promise<void> {
    const { host, exchange } = this.run;
    const causes = step.direction === 0 ? [...this.before] : [];
    const received = await Promise.all(
      step.inputs.map((input) => {
        exchange.causes?.follow(this.before);
        const trace = exchange.receive(input.neighbour, tagOf(input));
        causes.push(...this.latest());
        return trace;
      }),
    );
    if (this.over) return;
    const { onBands, known } = this.sources;
    const fed = step.direction === 0 ? onBands || known : received.some(({ length }) => length > 0);
    if (!fed) return this.handOn(step, () => ZERO, causes);
    await (this.queue = this.queue.then(() =>
      this.over
        ? undefined
        : withScope(host, (scoped) => this.solve(scoped, step, received, causes)),
    ));
  }

  private async solve(
    host: Host,
    step: Step,
    received: Float64Array[],
    causes: readonly number[],
  ): Promise<void> {
    const { width } = this;
    const { bands, factors, entries } = this.cell;
    const { tables } = bands;
    const { direction, inputs, outputs } = step;
    const { onBands, known } = direction === 0 ? this.sources : ({} as Sources);
    const work = (): Block => allocateBlock(host.heap, bands.rows, tables.windows * width);
    const block = work();
    const from = { selection: bands.sources[direction], block };
    const to = { selection: bands.selections.bands, block };
    const incoming = inputs
      .map(({ side }, i): Trace => ({ side, values: host.heap.copy(received[i]) }))
      .filter(({ values }) => values.length > 0);
    const outgoing = outputs.map(({ side }) => ({
      side,
      values: allocateBlock(this.run.host.heap, bands.traceRows(side), width).values,
    }));
    const image = allocateBlock(this.run.host.heap, bands.reachRows, width);
    const solve = direction > 0 || onBands ? prepareSolve(host, factors, from, to) : undefined;
    this.run.exchange.causes?.follow(causes);
    const computing = host.compute(
      {
        ...stepTask,
        label: LABELS[direction],
        shared: solve !== undefined && solve.levels.length > 1,
      },
      {
        tables,
        entries,
        chi: downstream(DIRECTIONS[direction]),
        incoming,
        sources: onBands?.values,
        known: known?.values,
        solve,
        field: block.values,
        wave: direction > 0 ? work().values : undefined,
        image,
        outgoing,
      },
    );
    const task = this.latest();
    await computing;
    this.images[direction] = image;
    this.handOn(step, (i) => outgoing[i].values, task);
  }

  /** Sends a trace once it has the terms of the sweep that goes on and of the one that branches. */
  private handOn(
    step: Step,
    termOf: (output: number) => Float64Array,
    causes: readonly number[],
  ): void {
    const { host, exchange } = this.run;
    this.endings.push(...causes);
    step.outputs.forEach((output, i) => {
      const [key, term] = [`${output.side} ${output.direction}`, termOf(i)];
      const other = this.halves.get(key);
      const goesOn = this.cell.steps.some(({ direction }) => direction === output.direction);
      if (goesOn && !other) return void this.halves.set(key, { term, causes });
      this.halves.delete(key);
      exchange.causes?.follow([...causes, ...(other?.causes ?? [])]);
      exchange.send(output.neighbour, tagOf(output), other ? sumOf(other.term, term) : term);
      for (const sent of [term, other?.term]) if (sent && sent !== ZERO) host.heap.free(sent);
    });
  }
}

/**
 * Applies the preconditioner M. Its result is the sum of one piece y from each cell, and `image`
 * receives this cell's Ay on the rows within reach, less the sources behind `known`.
 */
export function sweep(
  { host, exchange }: Run,
  cell: Cell,
  sources: Sources,
  image: Block,
): Promise<void> {
  return withScope(host, (scoped) =>
    new Pass({ host: scoped, exchange }, cell, sources, image.width).into(image),
  );
}
