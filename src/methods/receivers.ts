import { receiverMatrix, type Shots } from "../equations/helmholtz/shots.js";
import { type Host, withScope } from "../kernels/host.js";
import type { Block } from "../linalg/block.js";
import { type NodeMatrix, shareMatrix } from "../linalg/sparse.js";
import { type Mode, multiply } from "../linalg/vectors.js";
import type { Place } from "./frame.js";

/** On the host's heap, the matrix whose row i gives this subdomain's share of the shots' ith receiver. */
export function receiversOf({ heap }: Host, place: Place, shots: Shots): NodeMatrix {
  const { system, medium, owned, box } = place;
  const { matrix } = receiverMatrix(system.discretisation, medium, shots, owned, box);
  return { ...shareMatrix(heap, matrix), nodes: heap.copy(matrix.nodes) };
}

/** Writes or adds a field's data to `out`. */
export function sample(
  host: Host,
  receivers: NodeMatrix,
  field: Block,
  out: Block,
  mode?: Mode,
): Promise<void> {
  return withScope(host, ({ heap }) => {
    const columns = heap.array<Int32Array>(Int32Array, receivers.columns.length);
    for (let e = 0; e < columns.length; e++) columns[e] = receivers.nodes[receivers.columns[e]];
    return multiply(host, out, { ...receivers, columns }, field, mode);
  });
}
