// A scan on workers: by groups of views while it is one slab, and otherwise by whole slabs.
import type { Task } from "../../kernels/host.js";
import type { Team } from "../../kernels/team.js";
import type { PieceProgram } from "../../methods/pieces/program.js";
import type { Vector } from "../vectors.js";
import { methodOf, type Stepped } from "./methods.js";
import type { Scan } from "./scan.js";
import type { Settings } from "./settings.js";
import { addViews, localSums, type Request } from "./view-sums.js";

/** Some views or slices, with their data as [view][column][slice]. */
export interface ScanPiece {
  readonly scan: Scan;
  readonly data: Vector;
}

export interface SlabResult {
  /** [x][z][slice] */
  readonly samples: Float32Array;
  readonly misfit?: number;
}

/** Taking an item is how a thread learns that its task has been stopped. */
const checker = (team: Team) => (): void => team.share(1, () => {});

const viewsTask: Task<ScanPiece & { request: Request; sum: Vector }, number> = {
  name: "scan/views",
  label: "views",
  shared: false,
  run: ({ scan, data, request, sum }, team) => addViews(scan, data, request, sum, checker(team)),
};

const slabTask: Task<ScanPiece & { settings: Settings }, Promise<SlabResult>> = {
  name: "scan/slab",
  label: "slab",
  shared: false,
  async run({ scan, data, settings }, team) {
    const [method, check] = [methodOf(settings.method), checker(team)];
    const sums = localSums(scan, data, check);
    const step = await method.prepare({ scan, settings, sums, data, check });
    let latest: Stepped<unknown> | undefined;
    for (let done = 0; done < settings.iterations; done++) {
      check();
      latest = await step(latest?.state);
    }
    const samples = new Float32Array(method.samples(scan, latest!.state));
    return { samples, misfit: latest!.misfit };
  },
};

export const scanTasks = [viewsTask, slabTask];

export const viewProgram: PieceProgram<unknown, ScanPiece, Request, number> = {
  open: async () => async (request) => (piece, host) =>
    host.compute(viewsTask, { ...piece.data, request, sum: piece.sum }),
};

export const slabProgram: PieceProgram<Settings, ScanPiece, unknown, SlabResult> = {
  open: async (settings) => async () => async (piece, host) =>
    await host.compute(slabTask, { ...piece.data, settings }),
};
