// A scan in progress. One slab is iterated here, with its sums over views spread over the workers.
// Of several slabs, each worker's thread takes one at a time through all of its iterations.
import { methodOf, type Stepper } from "../../inverse/scan/methods.js";
import type { ScanPiece, SlabResult } from "../../inverse/scan/programs.js";
import { someViews } from "../../inverse/scan/scan.js";
import { type Request, sumLength, type ViewSums } from "../../inverse/scan/view-sums.js";
import type { Reconstruction, Services } from "../imaging/problem.js";
import type { ScanJob } from "./load.js";
import { gather } from "./projections.js";
import { scanResults, snrDb } from "./results.js";
import { isByViews, type SlabRange, viewGroups, workingBytes } from "./slabs.js";

export function startScan(job: ScanJob, services: Services, saved: unknown): Reconstruction {
  return (isByViews(job.slabs, job.settings) ? byViews : bySlabs)(job, services, saved as never);
}

/** Copies a slab's own rows from its [x][z][slice] into the volume's [x][y][z]. */
function place(
  {
    scan: {
      shape: [nx, nz],
      slices: ny,
    },
  }: ScanJob,
  { rows, withHalo: [first, end] }: SlabRange,
  samples: ArrayLike<number>,
  volume: Float32Array,
): Float32Array {
  const slices = end - first;
  for (let x = 0; x < nx; x++)
    for (let y = rows[0]; y < rows[1]; y++)
      for (let z = 0, from = x * nz * slices + y - first, to = (x * ny + y) * nz; z < nz; z++)
        volume[to + z] = samples[from + z * slices];
  return volume;
}

const emptyVolume = ({ scan: { shape, slices } }: ScanJob): Float32Array =>
  new Float32Array(shape[0] * slices * shape[1]);

function spreadSums({ scan, settings, projections }: ScanJob, services: Services): ViewSums {
  const views = [...scan.angles.keys()];
  const pieces = viewGroups(scan, settings);
  const edge = (piece: number): number => Math.round((piece * views.length) / pieces);
  const read = (piece: number): ScanPiece => ({
    scan: someViews(scan, edge(piece), edge(piece + 1)),
    data: gather(projections, [0, scan.slices], views.slice(edge(piece), edge(piece + 1))),
  });
  const bytes = 8 * Math.ceil(views.length / pieces) * scan.columns * scan.slices;
  const pieceBytes = settings.route === "fourier" ? 48 * sumLength(scan, { kind: "fourier" }) : 0;
  const spread = services.spread<Request, number>({
    ...{ program: "scan-views", shared: {}, pieces, data: { read, bytes } },
    memory: { residentBytes: 0, pieceBytes },
  });
  return async (request) => {
    const { sum, each } = await spread.run(request, { sumLength: sumLength(scan, request) });
    return { sum, energy: each.reduce((a, b) => a + b) };
  };
}

interface Iterate {
  readonly done: number;
  readonly inner?: unknown;
}

function byViews(job: ScanJob, services: Services, state: Iterate = { done: 0 }): Reconstruction {
  const { scan, settings, truth } = job;
  const method = methodOf(settings.method);
  let stepper: Stepper<unknown> | undefined;
  const volume = (): Float32Array =>
    state.done > 0
      ? place(job, job.slabs[0], method.samples(scan, state.inner), emptyVolume(job))
      : emptyVolume(job);
  return {
    get finished() {
      return state.done >= settings.iterations;
    },
    get state() {
      return state;
    },
    async step() {
      stepper ??= await method.prepare({ scan, settings, sums: spreadSums(job, services) });
      const { state: inner, misfit } = await stepper(state.inner);
      state = { done: state.done + 1, inner };
      const figures = {
        ...(misfit !== undefined && { misfit }),
        ...(truth && { snrDb: snrDb(truth, volume()) }),
      };
      return { iteration: state.done, of: settings.iterations, figures };
    },
    results: async (final) => scanResults(job, volume(), final),
  };
}

interface Filling {
  /** How many slabs are in the volume. */
  readonly done: number;
  readonly volume: Float32Array;
}

/** A step of slabs is made longer until it takes this long, since workers wait at the end of each. */
const STEP_MS = 1000;

function bySlabs(
  job: ScanJob,
  services: Services,
  state: Filling = { done: 0, volume: emptyVolume(job) },
): Reconstruction {
  const { scan, settings, slabs, projections } = job;
  const thickness = ({ withHalo: [from, to] }: SlabRange): number => to - from;
  const read = (at: number): ScanPiece => ({
    scan: { ...scan, slices: thickness(slabs[at]) },
    data: gather(projections, slabs[at].withHalo),
  });
  const slices = Math.max(...slabs.map(thickness));
  const spread = services.spread<unknown, SlabResult>({
    ...{ program: "scan-slabs", shared: settings, pieces: slabs.length },
    data: { read, bytes: 8 * scan.angles.length * scan.columns * slices, stream: true },
    memory: { residentBytes: 0, pieceBytes: workingBytes({ ...scan, slices }, settings) },
  });
  let waves = 1;
  return {
    get finished() {
      return state.done >= slabs.length;
    },
    get state() {
      return state;
    },
    async step() {
      const { done, volume } = state;
      const pieces = [...slabs.keys()].slice(done, done + waves * (await spread.threads()));
      const began = performance.now();
      const { each } = await spread.run({}, { pieces });
      if (performance.now() - began < STEP_MS / 2) waves *= 2;
      state = { done: done + pieces.length, volume };
      return each.map(({ samples, misfit }, at) => {
        const slab = slabs[done + at];
        place(job, slab, samples, volume);
        const figures = { ...(misfit !== undefined && { misfit }) };
        return { unit: "slice", iteration: slab.rows[1], of: scan.slices, figures };
      });
    },
    results: async (final) => scanResults(job, state.volume, final),
  };
}
