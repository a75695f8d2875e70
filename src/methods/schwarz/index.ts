import { wholeBox } from "../../core/box.js";
import { paddedBox } from "../padding.js";
import type { Method } from "../solver.js";

/** Every Schwarz method, on the Helmholtz equation. */
export const schwarz: Method = {
  factoredBox(system, owned) {
    const { low, high, overlap, pad, slabs, special } = system.decomposition.strips!;
    if ([low, high].some((condition) => condition === "exact" || condition === "compressed"))
      return wholeBox(system.discretisation.shape);
    const thickest = slabs.reduce((most, cut, j) => Math.max(most, cut - (slabs[j - 1] ?? 0)));
    return paddedBox(system, owned, (special ? thickest : overlap) + pad + 1);
  },
  async prepare(host, place) {
    return place.system.decomposition.strips!.special === "two-step"
      ? (await import("./two-step.js")).twoStepSolver(host, place)
      : (await import("./solver.js")).schwarzSolver(host, place);
  },
};
