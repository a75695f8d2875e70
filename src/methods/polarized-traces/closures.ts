// A pair has two planes, and a wave that travels one way has one plane's worth of freedom. A closure
// is the equation that takes away the other. The jump form reads both planes off a local solve. The
// two here work out the outer plane o from the inner plane i, with dense blocks of G = H⁻¹:
//
//   extrapolation:  the pair continues into the pad as the layer's own fields do, t.o = G[o,i]·G[i,i]⁻¹·t.i
//   annihilation:   fed back into the layer that it left, the pair radiates nothing, (G·T(t))[i] = 0
import { type Host, type Task, withScope } from "../../kernels/host.js";
import { allocateBlock, type Block, rowsOf } from "../../linalg/block.js";
import { type Columns, leastSquares } from "../../linalg/least-squares.js";
import type { SparseMatrix } from "../../linalg/sparse.js";
import type { Layer, Side } from "./layer.js";

export type DenseClosure = "annihilation" | "extrapolation";

/** The most nodes in a plane. The work grows with their cube. */
export const LARGEST_CLOSED_PLANE = 1024;

/** An equation P·X = sign·Q between square blocks. */
interface Equation {
  readonly P: Block;
  readonly Q: Block;
  readonly sign: number;
  /** Whether it is X·P = sign·Q instead. */
  readonly transposed: boolean;
}

/** Writes X row by row. A coupling between planes can be singular, so P may be too. */
export const closureTask: Task<Equation & { X: Float64Array }> = {
  name: "closure",
  shared: false,
  run({ P, Q, sign, transposed, X }) {
    const m = P.rows;
    const place = (i: number, j: number): number[] => (transposed ? [j, i] : [i, j]);
    const [down, across] = place(2 * m, 1);
    const columnsOf = ({ values }: Block): Columns =>
      Array.from({ length: m }, (_, j) =>
        new Float64Array(2 * m).map((_, e) => values[(e >> 1) * down + j * across + (e & 1) * m]),
      );
    const [toRow, toColumn] = place(2 * m, 2);
    leastSquares(columnsOf(P), columnsOf(Q), 1e-14).solutions.forEach((x, j) =>
      x.forEach((value, e) => (X[(e >> 1) * toRow + j * toColumn + (e & 1)] = sign * value)),
    );
  },
};

async function equationAt(
  host: Host,
  layer: Layer,
  side: Side,
  closure: DenseClosure,
): Promise<Equation> {
  const m = layer.area;
  const [inner, outer] = side === "top" ? [1, 0] : [0, 1];
  const plane = (pair: Block, index: number): Block => rowsOf(pair, index * m, (index + 1) * m);
  /** G times the identity on one plane, taken as sources or as the traces of a wave. */
  const response = async (index: number, of: "sources" | "traces"): Promise<Block> => {
    const [unit, out] = [0, 1].map(() => allocateBlock(host.heap, 2 * m, m));
    unit.values.fill(0);
    for (let j = 0; j < m; j++) plane(unit, index).values[2 * m * j + j] = 1;
    if (of === "traces") await layer.sources(host, side, unit, out);
    await layer.solveTraces(host, side, of === "traces" ? out : unit, side, out);
    return out;
  };
  if (closure === "extrapolation") {
    const G = await response(inner, "sources");
    return { P: plane(G, inner), Q: plane(G, outer), sign: 1, transposed: true };
  }
  const [P, Q] = [await response(outer, "traces"), await response(inner, "traces")];
  return { P: plane(P, inner), Q: plane(Q, inner), sign: -1, transposed: false };
}

/** The map from the inner to the outer plane at each of a layer's cuts, on the host's heap. */
export async function closureOf(
  host: Host,
  layer: Layer,
  closure: DenseClosure,
): Promise<Record<Side, SparseMatrix>> {
  const { heap } = host;
  const m = layer.area;
  const start = heap.copy(new Int32Array(m + 1).map((_, row) => row * m));
  const columns = heap.copy(new Int32Array(m * m).map((_, entry) => entry % m));
  const mapAt = async (side: Side): Promise<SparseMatrix> => {
    const X = heap.float64(layer.pairRows[side] > 0 ? 2 * m * m : 0);
    if (X.length > 0)
      await withScope(host, async (scoped) =>
        scoped.compute(closureTask, { ...(await equationAt(scoped, layer, side, closure)), X }),
      );
    return { start, columns, values: X };
  };
  return { top: await mapAt("top"), bottom: await mapAt("bottom") };
}
