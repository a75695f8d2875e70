import { kernels, loadKernels } from "../src/kernels/index.js";

/** The multiplication kernel's rate in the cache, in real operations a second on one thread. */
export async function measurePeak(precision) {
  await loadKernels();
  let best = 0;
  for (let round = 0; round < 20; round++) {
    const start = performance.now();
    const flops = kernels.exercise(precision, 5000);
    best = Math.max(best, (1000 * flops) / (performance.now() - start));
  }
  return best;
}
