// A block of shots in one subdomain: sources in, data and wavefields out.
import { receiverMatrix, type Shots, sourceBlock } from "../equations/helmholtz/shots.js";
import type { Host } from "../kernels/host.js";
import { allocateBlock, type Block, scalars, type SparseBlock } from "../linalg/block.js";
import { shareMatrix } from "../linalg/sparse.js";
import { mixColumns, moveRows, multiply } from "../linalg/vectors.js";
import type { Place, Run } from "./frame.js";
import type { FieldPiece, ForwardOrder, ForwardPart } from "./orders.js";
import { solveField } from "./refinement.js";
import type { Solver } from "./solver.js";
import { emitWavefields, takeSnapshot } from "./wavefields.js";

export interface RunContext extends Run {
  /** Resolves when the next piece may be sent. */
  readonly emit: (piece: FieldPiece) => Promise<void>;
}

/** The shots' right-hand sides, on the host's heap. */
export function sourcesOf(
  { heap }: Host,
  { system, medium, owned, box }: Place,
  shots: Shots,
): SparseBlock {
  const { nodes, block } = sourceBlock(system.discretisation, medium, shots, owned, box);
  return { nodes: nodes && heap.copy(nodes), block: { ...block, values: heap.copy(block.values) } };
}

async function firstColumn(host: Host, block: Block): Promise<Block> {
  const column = allocateBlock(host.heap, block.rows, 1);
  await mixColumns(
    host,
    column,
    scalars(block.width, (c) => Number(c === 0)),
    block,
  );
  return column;
}

/** [shot][row][re, im] */
function byShot({ rows, width, values }: Block): Float64Array {
  const out = new Float64Array(values.length);
  for (let i = 0; i < rows; i++)
    for (let c = 0; c < width; c++) {
      out[2 * (c * rows + i)] = values[2 * width * i + c];
      out[2 * (c * rows + i) + 1] = values[2 * width * i + width + c];
    }
  return out;
}

export async function runForward(
  solver: Solver,
  order: ForwardOrder,
  run: RunContext,
): Promise<ForwardPart> {
  const { host } = run;
  const { frame } = solver;
  const { shots, stopping, wavefields } = order;
  const f = sourcesOf(host, frame, shots);
  const { points, matrix } = receiverMatrix(
    frame.system.discretisation,
    frame.medium,
    shots,
    frame.owned,
    frame.box,
  );
  const nodes = host.heap.copy(matrix.nodes);

  const pruned = order.pruned ? solver.sample?.(run, f, nodes, stopping) : undefined;
  const { block, convergence } = await (pruned ?? solveField(run, solver, f, stopping));
  const samples = pruned ? block : allocateBlock(host.heap, nodes.length, shots.count);
  if (!pruned) await moveRows(host, { block: samples }, { block, nodes });
  const data = allocateBlock(host.heap, points.length, shots.count);
  await multiply(host, data, shareMatrix(host.heap, matrix), samples);
  if (wavefields !== "none") await emitWavefields(host, frame, block, wavefields, run.emit);

  const part = { convergence, data: { points, values: byShot(data) } };
  if (!order.snapshot) return part;
  const field = pruned
    ? (
        await solveField(
          run,
          solver,
          { nodes: f.nodes, block: await firstColumn(host, f.block) },
          { ...stopping, tolerance: 1e-2 },
        )
      ).block
    : await firstColumn(host, block);
  return { ...part, snapshot: await takeSnapshot(host, frame, field, order.snapshot) };
}
