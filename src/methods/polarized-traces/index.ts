import type { Box } from "../../core/box.js";
import { withScope } from "../../kernels/host.js";
import type { System } from "../method.js";
import { factorPadded, paddedBox, paddedStretch } from "../padding.js";
import type { Method } from "../solver.js";
import { Layer } from "./layer.js";
import { sweepsFor } from "./variants.js";

/** Sweeps start again from the true residual after this many iterations, which bounds GMRES's memory. */
const RESTART = 40;

function factoredBox(system: System, owned: Box): Box {
  return paddedBox(system, owned, system.decomposition.layerPad ?? 1);
}

export const polarizedTraces: Method = {
  factoredBox,
  async prepare(host, place) {
    const axis = Math.max(
      0,
      place.system.decomposition.cuts.findIndex((along) => along.length > 2),
    );
    const padded = factoredBox(place.system, place.owned);
    const { frame, factors } = await factorPadded(
      host,
      place,
      padded,
      paddedStretch(place, padded),
    );
    const layer = new Layer(host, frame, factors, padded, axis);
    const sweeps = await sweepsFor(host, layer, place.system.decomposition.sweeps);
    return {
      frame,
      correct: (run, r, x, mode, { targets, maxIterations }) =>
        withScope(run.host, (scoped) => {
          const limits = { targets, maxIterations: Math.min(RESTART, maxIterations) };
          return sweeps(scoped, run.exchange, x.width).solve(r, x, mode, limits);
        }),
    };
  },
};
