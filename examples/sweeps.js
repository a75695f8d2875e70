// Sweeping and Schwarz methods on one lens, beside the direct solver.
// Usage, after `npm run build`: node examples/sweeps.js
import { solve } from "wavesweep";

const [n, spacing] = [81, 10];
const velocity = new Float32Array(n * n).map((_, node) => {
  const [x, z] = [Math.floor(node / n) / (n - 1) - 0.5, (node % n) / (n - 1) - 0.5];
  return 2000 - 700 * Math.exp(-32 * (x * x + z * z));
});
const job = {
  model: { shape: [n, n], spacing, velocity },
  frequencies: [20],
  sources: [[100, 400]],
  receivers: { from: [700, 50], to: [700, 750], count: 15 },
};

const { data: exact } = await solve({ ...job, solver: { method: "direct" } });
for (const solver of [
  { method: "moving-pml", slab: 12 },
  { method: "additive-sweep", slab: 12 },
  { method: "source-transfer", slab: 12 },
  { method: "schwarz", slab: 12, schwarz: { preset: "double-sweep", condition: "second-order" } },
  { method: "schwarz", slab: 12, schwarz: { preset: "block-lu" } },
]) {
  const { data, report } = await solve({ ...job, solver });
  const difference = Math.hypot(...data.values.map((value, i) => value - exact.values[i]));
  const error = (difference / Math.hypot(...exact.values)).toExponential(0);
  const name = Object.values(solver.schwarz ?? [solver.method]).join(", ");
  console.log(`${name}: ${report.frequencies[0].iterations[0]} iteration(s), error ${error}`);
}
