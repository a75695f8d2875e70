import type { Box } from "../../core/box.js";
import { type Host, withScope } from "../../kernels/host.js";
import type { Frame, Place } from "../frame.js";
import { layerAxis, type System } from "../method.js";
import { factorPadded, paddedBox, paddedStretch } from "../padding.js";
import type { Method, Solver } from "../solver.js";
import { greenOf } from "./green.js";
import { Layer, Outline } from "./layer.js";
import { sweepsFor } from "./variants.js";

/** Sweeps start again from the true residual after this many iterations, which bounds GMRES's memory. */
const RESTART = 40;

function factoredBox(system: System, owned: Box): Box {
  return paddedBox(system, owned, system.decomposition.layerPad ?? 1);
}

/** Factors a layer with its pads, on the host's heap. */
export async function factorLayer(
  host: Host,
  place: Place,
  decomposition = place.system.decomposition,
): Promise<{ frame: Frame; layer: Layer }> {
  const padded = factoredBox(place.system, place.owned);
  const { frame, factors } = await factorPadded(host, place, padded, paddedStretch(place, padded));
  const outline = new Outline(place.owned, place.box, layerAxis(decomposition));
  const green = await greenOf(host, factors, outline, padded, decomposition);
  return { frame, layer: new Layer(host.heap, outline, frame.matrix, green) };
}

export async function sweepingSolver(host: Host, frame: Frame, layer: Layer): Promise<Solver> {
  const sweeps = await sweepsFor(host, layer, frame.system.decomposition.sweeps);
  return {
    frame,
    correct: (run, r, x, mode, { targets, maxIterations }) =>
      withScope(run.host, (scoped) => {
        const limits = { targets, maxIterations: Math.min(RESTART, maxIterations) };
        return sweeps(scoped, run.exchange, x.width).solve(r, x, mode, limits);
      }),
  };
}

export const polarizedTraces: Method = {
  factoredBox,
  async prepare(host, place) {
    const { frame, layer } = await factorLayer(host, place);
    return sweepingSolver(host, frame, layer);
  },
};
