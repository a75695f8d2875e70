import { receiverMatrix, type Shots } from "../equations/helmholtz/shots.js";
import { type Host, withScope } from "../kernels/host.js";
import type { Block } from "../linalg/block.js";
import { type NodeMatrix, shareMatrix } from "../linalg/sparse.js";
import { type Mode, multiply } from "../linalg/vectors.js";
import type { Place } from "./frame.js";

/** Each subdomain's latest matrix. A fixed spread asks for the same one in every block. */
const latest = new WeakMap<Place, { positions: Float64Array; matrix: NodeMatrix }>();

/** On the host's heap, the matrix whose row i gives this subdomain's share of the shots' ith receiver. */
export function receiversOf({ heap }: Host, place: Place, shots: Shots): NodeMatrix {
  const { system, medium, owned, box } = place;
  const { positions } = shots.receivers;
  let known = latest.get(place);
  if (
    known?.positions.length !== positions.length ||
    known.positions.some((p, i) => p !== positions[i])
  ) {
    const { matrix } = receiverMatrix(system.discretisation, medium, shots, owned, box);
    latest.set(place, (known = { positions, matrix }));
  }
  return { ...shareMatrix(heap, known.matrix), nodes: heap.copy(known.matrix.nodes) };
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
