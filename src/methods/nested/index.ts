// Polarized traces whose layers are cut again, into cells: L. Zepeda-Núñez, "Fast and scalable
// solvers for the Helmholtz equation" (2015).
import { assembleFrame } from "../frame.js";
import { layerAxis } from "../method.js";
import { paddedStretch } from "../padding.js";
import { polarizedTraces, sweepingSolver } from "../polarized-traces/index.js";
import { Layer, Outline } from "../polarized-traces/layer.js";
import type { Method } from "../solver.js";
import { type Cell, prepareCell } from "./cell.js";
import { nestedGreen } from "./inner.js";

/** To half an octave, so that a local change seldom alters the pad of every cell in the layer. */
function rounded(wavenumber: number): number {
  return 2 ** (Math.round(2 * Math.log2(wavenumber)) / 2);
}

export const nestedPolarizedTraces: Method = {
  factoredBox: polarizedTraces.factoredBox,
  async prepare(host, place) {
    const { system, owned, box } = place;
    const { cuts } = system.decomposition.nesting!;
    const padded = polarizedTraces.factoredBox(system, owned);
    const outline = new Outline(owned, box, layerAxis(system.decomposition));
    const outer = { place, outline, padded, stretch: paddedStretch(place, padded, rounded) };
    const cells: Cell[] = [];
    for (let at = 1; at < cuts.length; at++)
      cells.push(await prepareCell(host, outer, cuts[at - 1], cuts[at]));
    const frame = await assembleFrame(host, place);
    const layer = new Layer(
      host.heap,
      outline,
      frame.matrix,
      await nestedGreen(host, outer, cells),
    );
    const factored = cells.filter(({ fresh }) => fresh).length;
    return {
      ...(await sweepingSolver(host, frame, layer)),
      cells: { factored, reused: cells.length - factored },
    };
  },
};
