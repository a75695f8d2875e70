// A dipole beside a lens with μ = ε, by a direct solve and by the sweep.
// Usage: npm run bench:maxwell [-- NODES…]
import { solve } from "../client/index.js";
import { formatBytes, formatSeconds } from "../src/core/units.js";
import { LIGHT_SPEED } from "../src/equations/maxwell/model.js";
import { lens } from "../test/support/media.js";

/** Beyond this many nodes a side, a direct solve takes minutes. */
const MOST_DIRECT = 40;
const sizes = process.argv.length > 2 ? process.argv.slice(2).map(Number) : [24, 36, 60];

console.log("| Model's nodes | Unknowns | Method | Factoring | Solving | Iterations | Memory |");
console.log("|---|---|---|---|---|---|---|");
for (const nodes of sizes)
  for (const method of nodes > MOST_DIRECT
    ? (["moving-pml"] as const)
    : (["direct", "moving-pml"] as const)) {
    const shape = [nodes, nodes, nodes];
    const index = lens(shape).map((speed: number) => 1 / speed);
    const { report } = await solve(
      {
        equation: "maxwell",
        model: { shape, spacing: 1 / (nodes - 1), permittivity: index, permeability: index },
        // 8 points per wavelength in the middle of the lens.
        frequencies: [(LIGHT_SPEED * (nodes - 1)) / 12],
        sources: [[0.5, 0.25, 0.5]],
        receivers: [[0.5, 0.75, 0.5]],
        grid: "model",
        boundary: { pml: 5 },
        solver: { method },
      },
      { workers: 1 },
    );
    const [{ phases, peakMemoryBytes }, [{ unknowns, iterations }]] = [report, report.frequencies];
    const seconds = [phases.factor, phases.solve].map((phase) => formatSeconds(phase.seconds));
    const cells = [
      `${nodes}³`,
      unknowns.toLocaleString("en"),
      method,
      ...seconds,
      iterations[0],
      formatBytes(peakMemoryBytes),
    ];
    console.log(`| ${cells.join(" | ")} |`);
  }
