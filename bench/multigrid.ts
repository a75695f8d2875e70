// One source in a faulted 3D medium, by multigrid and by other methods.
// npm run bench:multigrid -- [nodes a side] [points per wavelength] [threads] [methods, with commas]
import { formatBytes } from "../src/core/units.js";
import { faultedLayers } from "../test/support/media.js";
import { problemOn } from "../test/support/problems.js";
import { solveProblem } from "../test/support/solve.js";
import { Pool } from "../worker/pool.js";

const [
  side = "80",
  points = "6",
  threads = "2",
  methods = "multigrid,moving-pml,polarized-traces",
] = process.argv.slice(2);
const shape = Array(3).fill(Number(side));
const problem = problemOn(shape, faultedLayers(shape, 1500), {
  shots: 1,
  pml: "auto",
  pointsPerWavelength: Number(points),
});
console.log(`${problem.discretisations[0].shape.join(" × ")} unknowns, ${threads} thread(s)\n`);
console.log("| Method | Iterations | Seconds | Predicted | Processor seconds | Arrays |");
console.log(`|${"---|".repeat(6)}`);
for (const method of methods.split(",")) {
  const pool = await Pool.start(Number(threads));
  const [start, usage] = [performance.now(), process.cpuUsage()];
  const solver = { method, precision: "auto", tolerance: 1e-5 };
  const { frequencies } = await solveProblem({ ...problem, solver }, pool.host());
  const [{ stage, iterations, residuals }] = frequencies;
  const { user, system } = process.cpuUsage(usage);
  const seconds = [
    (performance.now() - start) / 1000,
    stage.factorSeconds + stage.solveSeconds,
    (user + system) / 1e6,
  ].map((value) => value.toFixed(1));
  console.log(
    `| ${[method, iterations[0], ...seconds, formatBytes(pool.arena.peakBytes)].join(" | ")} |`,
  );
  if (!(residuals[0] <= solver.tolerance)) process.exitCode = 1;
  await pool.close();
  pool.arena.trim();
}
