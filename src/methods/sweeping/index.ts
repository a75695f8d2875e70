import { paddedBox } from "../padding.js";
import type { Method } from "../solver.js";

/** The moving-PML, recursive and additive sweeps, on the Helmholtz equation. */
export const sweeping: Method = {
  factoredBox: (system, owned) => paddedBox(system, owned, system.decomposition.slabs!.pad),
  prepare: async (host, place) => (await import("./helmholtz.js")).sweepSolver(host, place),
};
