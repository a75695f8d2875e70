import type { Kernels } from "../kernels.js";
import * as blocks from "./blocks.js";
import { factorFronts, factorStep } from "./factor.js";
import { fourierPass } from "./fourier.js";
import { castFootprints, spreadPoints } from "./footprints.js";
import { denseProducts } from "./products.js";
import { backward, forward } from "./solve.js";

/** The kernels in plain TypeScript: the reference for tests, and the fallback without a compiler. */
export const twins: Kernels = {
  name: "typescript",
  ...blocks,
  factorFronts,
  factorStep,
  forward,
  backward,
  denseProducts,
  castFootprints,
  spreadPoints,
  fourierPass,
  exercise(_precision, repeats) {
    const [y, a] = [new Float64Array(1024), new Float64Array(32).fill(0.5)];
    for (let i = 0; i < repeats; i++) blocks.addScaled(y, a, y);
    return 4 * y.length * repeats;
  },
  adoptPages: () => 0,
  releasePages: () => {},
};
