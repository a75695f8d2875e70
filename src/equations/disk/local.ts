import { computeSized, type Task } from "../../kernels/host.js";
import type { Localise } from "../assembled.js";
import { assemble, assembleTask, type Disk, type PolarGrid } from "./polar.js";
import { lightTask, readTask } from "./waves.js";

export interface DiskPart {
  readonly disk: Disk;
  readonly polar: PolarGrid;
}

export const diskTasks: readonly Task<never, unknown>[] = [assembleTask, lightTask, readTask];

export const localDisk: Localise<DiskPart> = async (_, { disk, polar }, { read }) => ({
  matrix(host, rows, columns, pads) {
    const stretch = new Float64Array(2 * rows.shape[0] + 1);
    pads?.absorb([stretch], rows, () => polar.wavenumber * polar.grid.spacing[0]);
    const damping = (pads?.damping ?? 0) / disk.velocity;
    return assemble(host, { polar, rows, columns, pads: stretch, damping });
  },
  layout: ({ shape }) => ({ shape, symmetric: true }),
  sources: (host, { values, start }, box, out) =>
    host.compute(lightTask, { polar, centre: disk.centre, waves: values, start, box, out }),
  reader: async (_, field) => async (host, points) => {
    const out = host.heap.float64(points.length * field.width);
    const reading = { polar, points: host.heap.copy(points), box: read, field, out };
    await computeSized(host, readTask, reading, 16 * out.length);
    return out;
  },
});
