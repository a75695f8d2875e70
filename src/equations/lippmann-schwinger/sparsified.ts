// The sparse matrices Q, whose rows are the stencils α, and P = Q + C·diag(q), where the rows of C are
// the β. Then P ≈ Q(I + Kq).
import { asThreeAxes, type Shape, volume } from "../../core/box.js";
import type { Host, Task } from "../../kernels/host.js";
import type { SparseMatrix } from "../../linalg/sparse.js";
import { neighbours, type Stencils } from "./stencils.js";

/** Says which neighbours of a node exist. */
export class Neighbourhoods {
  readonly size: number;
  /** After `visit`, the neighbours' nodes, or −1. */
  readonly nodes: Int32Array;
  private readonly offsets: number[][];
  private readonly steps: number[];
  private readonly sizes: number[];

  /** Where `rowOf` is given, only the nodes that have a row exist. */
  constructor(
    shape: Shape,
    private readonly rowOf?: Int32Array,
  ) {
    const [, ny, nz] = (this.sizes = asThreeAxes(shape, 1));
    this.offsets = neighbours(shape.length).map((offset) => asThreeAxes(offset, 0));
    this.steps = this.offsets.map(([x, y, z]) => (x * ny + y) * nz + z);
    this.nodes = new Int32Array((this.size = this.steps.length));
  }

  /** Returns the number of the node's stencil on the rectangle. */
  visit(node: number): number {
    const { sizes, steps, nodes, size, rowOf } = this;
    const line = Math.floor(node / sizes[2]);
    const x = side(Math.floor(line / sizes[1]), sizes[0]);
    const y = sizes[1] === 1 ? 0 : side(line % sizes[1], sizes[1]);
    const z = side(node - line * sizes[2], sizes[2]);
    for (let e = 0; e < size; e++) {
      const offset = this.offsets[e];
      const isOff = offset[0] * x > 0 || offset[1] * y > 0 || offset[2] * z > 0;
      nodes[e] = isOff || (rowOf && rowOf[node + steps[e]] < 0) ? -1 : node + steps[e];
    }
    return (size >> 1) + (size / 3) * x + 3 * y + z;
  }
}

const side = (i: number, n: number): number => (i === 0 ? -1 : i === n - 1 ? 1 : 0);

/** The nodes of a grid that take part. */
export interface Mask {
  /** Increasing. */
  readonly nodes: Int32Array;
  /** Each node's place in that list, or −1. */
  readonly rowOf: Int32Array;
  /** One after another, the stencils of the nodes that lack a neighbour. */
  readonly fitted: Float64Array;
}

/** Arrays are on a heap, except the stencils. */
export interface Sparsifying {
  readonly shape: Shape;
  readonly stencils: Stencils;
  /** Gives P rather than Q. */
  readonly q?: Float64Array;
  /** The rows are its nodes, and so are the columns of P. Those of Q remain the grid's. */
  readonly mask?: Mask;
  /** Without a mask, the rows are the nodes first ≤ i < end. Default: all. */
  readonly rows?: readonly [first: number, end: number];
}

export const sparsifyTask: Task<Sparsifying & { out: SparseMatrix }> = {
  name: "scattering/sparsify",
  shared: false,
  run({ shape, stencils: { alphas, beta }, q, mask, rows, out: { start, columns, values } }) {
    const around = new Neighbourhoods(shape, mask?.rowOf);
    const { size, nodes } = around;
    const first = rows?.[0] ?? 0;
    for (let row = 0, entry = (start[0] = 0), fitted = 0; row < start.length - 1; row++) {
      const kind = around.visit(mask ? mask.nodes[row] : first + row);
      const isInterior = mask ? !nodes.includes(-1) : kind === size >> 1;
      const alpha = mask && !isInterior ? mask.fitted.subarray(2 * size * fitted++) : alphas[kind];
      for (let e = 0; e < size; e++) {
        const node = nodes[e];
        if (node < 0) continue;
        const re = q && isInterior ? q[2 * node] : 0;
        const im = q && isInterior ? q[2 * node + 1] : 0;
        values[2 * entry] = alpha[2 * e] + beta[2 * e] * re - beta[2 * e + 1] * im;
        values[2 * entry + 1] = alpha[2 * e + 1] + beta[2 * e] * im + beta[2 * e + 1] * re;
        columns[entry++] = q && mask ? mask.rowOf[node] : node;
      }
      start[row + 1] = entry;
    }
  },
};

/** Q or P, on the host's heap. */
export async function sparsify({ heap, compute }: Host, job: Sparsifying): Promise<SparseMatrix> {
  const { shape, mask, rows } = job;
  const count = mask?.nodes.length ?? (rows ? rows[1] - rows[0] : volume(shape));
  const most = count * 3 ** shape.length;
  const [start, columns] = [count + 1, most].map((n) => heap.array<Int32Array>(Int32Array, n));
  const values = heap.float64(2 * most);
  await compute(sparsifyTask, { ...job, out: { start, columns, values } });
  const entries = start[count];
  return { start, columns: columns.subarray(0, entries), values: values.subarray(0, 2 * entries) };
}
