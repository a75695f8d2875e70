// The slab primitive: an operator's planes along one axis, as a program uses them.
import { wholeBox } from "../../core/box.js";
import type { Host } from "../../kernels/host.js";
import type { SparseMatrix } from "../../linalg/sparse.js";
import { type Engine, type Inverse, Planes } from "./engine.js";
import type { LayeredOperator, Slab } from "./operator.js";
import { type Field, type Lazy, type Program, type Span, span } from "./program.js";

/** The same memory, with each task on one thread. Many small boxes are factored best that way. */
function singly(host: Host): Host {
  return {
    ...host,
    threads: 1,
    compute: (task, input) => host.compute({ ...task, shared: false }, input),
  };
}

export class Layers extends Planes {
  constructor(
    readonly engine: Engine,
    readonly operator: LayeredOperator,
    axis: number,
    /** Present where these are the planes of a slab's own matrix. */
    readonly within?: Slab,
  ) {
    super(within?.padded ?? wholeBox(operator.shape), axis);
  }

  /** −A between two planes. */
  coupling(row: number, column: number): Lazy<SparseMatrix> {
    const { engine, operator, within, axis } = this;
    const key = `coupling ${JSON.stringify(within?.padded)} ${axis} ${row} ${column}`;
    return engine.once(key, async () => {
      const matrix = await operator.couple(
        engine.host,
        this.plane(row),
        this.plane(column),
        within,
      );
      const { values } = matrix;
      for (let i = 0; i < values.length; i++) values[i] = -values[i];
      return matrix;
    });
  }

  /** to −= A·from. Two spans of one field have no plane in common. */
  subtract(program: Program, to: Span, from: Span): void {
    const { reach } = this.operator;
    const columns = new Set(from.planes);
    for (const row of to.planes)
      for (let column = row - reach; column <= row + reach; column++)
        if (columns.has(column))
          program.multiply(
            span(to.field, row),
            this.coupling(row, column),
            span(from.field, column),
          );
  }

  /** A new field with −A·from on some planes. */
  radiated(program: Program, planes: readonly number[], from: Span): Field {
    const field = program.field();
    this.subtract(program, span(field, planes), from);
    return field;
  }

  factored(slab: Slab): Lazy<Inverse> {
    const { engine, operator } = this;
    const host = slab.within ? singly(engine.host) : engine.host;
    return engine.once(`factors ${JSON.stringify(slab)}`, async () => ({
      slab,
      factors: await operator.factor(host, slab),
    }));
  }
}
