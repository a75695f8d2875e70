// Factors and solves one box, and compares the rates with the multiplication kernel's own peak.
// npm run bench:box -- [56x56x56] [single|double] [threads]
import { volume } from "../src/core/box.js";
import { formatBytes } from "../src/core/units.js";
import { withScope } from "../src/kernels/host.js";
import { LINE_BYTES } from "../src/kernels/layout.js";
import { factorBox } from "../src/multifrontal/factor.js";
import { solveBox } from "../src/multifrontal/solve.js";
import { analyse } from "../src/multifrontal/tree.js";
import { randomBlock, randomStencil } from "../test/support/algebra.js";
import { Pool } from "../worker/pool.js";
import { measurePeak } from "./peak.js";

const [size = "56x56x56", precision = "single", threads = "1"] = process.argv.slice(2);
const shape = size.split("x").map(Number);
const pool = await Pool.start(Number(threads));
const peak = await measurePeak(precision);
console.log(
  `${pool.kernel.name}, ${precision}: ${(peak / 1e9).toFixed(0)} GFLOP/s a thread at peak`,
);

async function timed(name, work, describe = () => "") {
  const start = performance.now();
  const result = await work();
  const seconds = (performance.now() - start) / 1000;
  console.log(`${name.padEnd(28)}${seconds.toFixed(3).padStart(8)} s  ${describe(seconds)}`);
  return result;
}
const share = (flops) => (seconds) =>
  `${(flops / seconds / 1e9).toFixed(0)} GFLOP/s, ${((100 * flops) / seconds / peak / pool.threads).toFixed(0)}% of peak`;

const host = pool.host();
const matrix = randomStencil(host.heap, shape, "full", 1);
const { places: root } = await timed("analyse", () =>
  analyse(shape, "full", precision, pool.threads),
);
const bytes = root.total.lines * LINE_BYTES;
const rate = share(root.total.flops);
await withScope(host, (scoped) =>
  timed("factor in fresh memory", () => factorBox(scoped, matrix, precision), rate),
);
const factors = await timed("factor again", () => factorBox(host, matrix, precision), rate);
console.log(`${formatBytes(bytes)} of factors, ${formatBytes(pool.arena.peakBytes)} at the peak`);

const entries = bytes / (precision === "single" ? 8 : 16);
for (const width of [1, 8, 16, 32, 64])
  await withScope(host, async (scoped) => {
    const [f, x] = [1, 2].map((seed) => ({
      block: randomBlock(scoped.heap, volume(shape), width, seed),
    }));
    await solveBox(scoped, factors, f, x);
    const bandwidth = (seconds) => `${formatBytes((2 * bytes) / seconds)}/s`;
    await timed(
      `solve for ${width}`,
      () => solveBox(scoped, factors, f, x),
      width === 1 ? bandwidth : share(16 * entries * width),
    );
  });
await pool.close();
