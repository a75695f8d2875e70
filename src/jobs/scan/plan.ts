import { volume } from "../../core/box.js";
import type { ImagingPlan } from "../imaging/problem.js";
import { BASE_BYTES } from "../imaging/spread-data.js";
import type { Capacity } from "../stage.js";
import type { ScanJob } from "./load.js";
import { isByViews, viewGroups, workingBytes } from "./slabs.js";

/** Seconds on one core for a voxel: in one view of a lone slice or of many, and in a convolution. */
const COST = { lone: 9e-9, lanes: 1.3e-9, twins: 30e-9, convolution: 25e-9, rays: 40e-9 };

/** For each method: passes over the views and seconds of other work for a voxel, in one iteration. */
function effortOf({ settings: { method, innerIterations } }: ScanJob): [number, number] {
  if (method === "weighted-norm") return [2 * innerIterations, 430e-9];
  if (method === "admm-pcg") return [2 * innerIterations, 200e-9];
  if (method === "gradient-flow") return [2, 190e-9];
  if (method === "direct-fourier") return [0, 150e-9];
  return [method === "back-projection" ? 1 : 2, 10e-9];
}

export function planScan(job: ScanJob, workers: readonly Capacity[]): ImagingPlan {
  const { scan, settings, slabs, projections } = job;
  const { method, iterations, route } = settings;
  const [[nx, nz], views] = [scan.shape, scan.angles.length];
  const slices = Math.max(...slabs.map(({ withHalo: [from, to] }) => to - from));
  const [voxels, byViews] = [nx * nz * slices, isByViews(slabs, settings)];
  const pieces = byViews ? viewGroups(scan, settings) : slabs.length;
  const threads = workers.reduce((sum, worker) => sum + worker.threads, 0);
  const waves = Math.ceil(pieces / threads);

  const native = slices > 1 ? COST.lanes : COST.lone;
  const slow = workers.some(({ kernel }) => kernel === "typescript") ? COST.twins : native;
  const perView = method === "art" ? COST.rays / slices + 5e-9 : slow;
  const [passes, rest] = effortOf(job);
  const convolved = route === "fourier";
  const projecting = views * (convolved ? 4e-9 : iterations * passes * perView);
  const other = iterations * (rest + (convolved ? (passes / 2) * COST.convolution : 0));
  const seconds =
    voxels * (byViews ? (projecting * waves) / pieces + other : (projecting + other) * waves);

  const working = workingBytes({ ...scan, slices }, settings);
  const data = 8 * views * scan.columns * slices;
  const running = Math.min(workers[0].threads, Math.ceil(pieces / workers.length));
  const onWorker = byViews
    ? (2 * data) / workers.length + 8 * voxels * (running + 8)
    : running * (working + 2 * data);
  const whole = volume([nx, scan.slices, nz]);
  return {
    facts: {
      ...{ method, iterations, views, shape: scan.slices > 1 ? [nx, scan.slices, nz] : [nx, nz] },
      spreadOver: byViews ? `${pieces} groups of views` : `${pieces} slab(s) of ${slices} slice(s)`,
    },
    seconds,
    peakMemoryBytes: BASE_BYTES + onWorker,
    clientMemoryBytes:
      BASE_BYTES + projections.values.byteLength + 8 * whole + (byViews ? working : 0),
  };
}
