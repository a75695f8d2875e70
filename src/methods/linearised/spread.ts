import type { Discretisation } from "../../equations/helmholtz/discretisation.js";
import type { Medium } from "../../equations/helmholtz/medium.js";
import { receiverMatrix } from "../../equations/helmholtz/shots.js";
import { type Host, withScope } from "../../kernels/host.js";
import { allocateBlock, type Block, type SparseBlock } from "../../linalg/block.js";
import { type NodeMatrix, shareMatrix, transpose } from "../../linalg/sparse.js";
import { lowerBound } from "../../linalg/stencil-products.js";
import { moveRows, multiply } from "../../linalg/vectors.js";
import type { Place } from "../frame.js";
import type { LinearisedOrder } from "./orders.js";

/** A block's receivers in one subdomain, as a map from fields to traces: [shot][channel][re, im]. */
export class Spread {
  private readonly matrix: NodeMatrix;
  private readonly points: number;
  private readonly width: number;
  /** For each trace, where a block with a row for each point keeps it, or −1 if out of reach. */
  private readonly places: Int32Array;

  constructor(
    discretisation: Discretisation,
    medium: Medium,
    { owned, box }: Place,
    { shots, channels, index }: LinearisedOrder,
  ) {
    const { points, matrix } = receiverMatrix(discretisation, medium, shots, owned, box);
    [this.matrix, this.points, this.width] = [matrix, points.length, shots.count];
    this.places = new Int32Array(shots.count * channels);
    for (let channel = 0; channel < channels; channel++)
      for (let shot = 0, row = 0; shot < shots.count; shot++) {
        const trace = shot * channels + channel;
        const point = index ? index[trace] : channel;
        if (points[row] !== point) row = lowerBound(points, point);
        this.places[trace] = points[row] === point ? 2 * shots.count * row + shot : -1;
      }
  }

  /** Adds this subdomain's terms of a field's traces. */
  record(host: Host, field: Block, traces: Float64Array): Promise<void> {
    const { matrix, places, width } = this;
    return withScope(host, async ({ heap }) => {
      const samples = allocateBlock(heap, matrix.nodes.length, width);
      await moveRows(host, { block: samples }, { block: field, nodes: heap.copy(matrix.nodes) });
      const data = allocateBlock(heap, this.points, width);
      await multiply(host, data, shareMatrix(heap, matrix), samples);
      for (let trace = 0; trace < places.length; trace++) {
        if (places[trace] < 0) continue;
        traces[2 * trace] += data.values[places[trace]];
        traces[2 * trace + 1] += data.values[places[trace] + width];
      }
    });
  }

  /** The transpose of `record`, applied to the traces' conjugates. The result is on the host's heap. */
  async radiate(host: Host, traces: Float64Array): Promise<SparseBlock> {
    const { matrix, places, width } = this;
    const block = allocateBlock(host.heap, matrix.nodes.length, width);
    await withScope(host, ({ heap }) => {
      const data = allocateBlock(heap, this.points, width);
      data.values.fill(0);
      for (let trace = 0; trace < places.length; trace++) {
        if (places[trace] < 0) continue;
        data.values[places[trace]] += traces[2 * trace];
        data.values[places[trace] + width] -= traces[2 * trace + 1];
      }
      return multiply(host, block, shareMatrix(heap, transpose(matrix, block.rows)), data);
    });
    return { nodes: host.heap.copy(matrix.nodes), block };
  }
}
