// A direct solver in layers: each is factored alone, and then the system on the cuts between them.
import { grow } from "../../core/box.js";
import type { Host } from "../../kernels/host.js";
import { assembleFrame, type Frame, type Place } from "../frame.js";
import { layerAxis } from "../method.js";
import { factorLayer, polarizedTraces } from "../polarized-traces/index.js";
import type { Method } from "../solver.js";
import { Link } from "./link.js";
import { greenReduction, type Reduction } from "./reduction.js";
import { schurReduction } from "./schur.js";

async function reduce(host: Host, place: Place): Promise<{ frame: Frame; reduction: Reduction }> {
  const { decomposition } = place.system;
  if (decomposition.reduction === "green") {
    // G is applied to each column of K once, so storing its blocks would gain nothing.
    const { frame, layer } = await factorLayer(host, place, {
      ...decomposition,
      interfaces: undefined,
    });
    return { frame, reduction: greenReduction(layer) };
  }
  const frame = await assembleFrame(host, place);
  return { frame, reduction: await schurReduction(host, frame, layerAxis(decomposition)) };
}

export const interfaceLu: Method = {
  factoredBox: (system, owned) =>
    system.decomposition.reduction === "green"
      ? polarizedTraces.factoredBox(system, owned)
      : grow(owned, 1, system.discretisation.shape),
  async prepare(host, place) {
    const { frame, reduction } = await reduce(host, place);
    const { interfaces } = place.system.decomposition;
    const link = await Link.start(host, reduction, interfaces?.compression);
    return {
      frame,
      async correct(run, r, x, mode) {
        await link.factor(run);
        await link.solve(run, r, x, mode);
      },
    };
  },
};
