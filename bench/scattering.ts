// 64 plane waves on the 383² square cavity, with the sparsifying preconditioner and without any.
// Usage: npm run bench:scattering [-- ITERATIONS]
//
// Without a preconditioner only a few directions are solved, for at most ITERATIONS. The time of that
// phase alone is scaled to all 64, so the ratio is a lower bound unless they converge.
import { solve } from "../client/index.js";
import { profiles, sparsifyingJob } from "./scattering-media.js";

const [DIRECTIONS, FEW, TOLERANCE] = [64, 2, 1e-6];
const maxIterations = Number(process.argv[2] ?? 1000);

async function timed(planeWaves: number, solver: object) {
  const keys = { sources: { planeWaves }, solver: { tolerance: TOLERANCE, ...solver } };
  const { report } = await solve(sparsifyingJob(profiles.squareCavity, 383, 2, keys));
  const [{ method, iterations, residuals }] = report.frequencies;
  const [most, worst] = [iterations, residuals].map((all) => Math.max(...(all as number[])));
  console.log(
    `${method}, ${planeWaves} directions: ${report.seconds.toFixed(1)} s, ${report.status}, ` +
      `at most ${most} iterations, true residual ${worst.toExponential(1)}`,
  );
  return report;
}

const { seconds } = await timed(DIRECTIONS, { method: "sparsifying" });
await timed(DIRECTIONS, { method: "auto" });
for (const method of ["gmres", "bicgstab"]) {
  const { phases, status } = await timed(FEW, { method, maxIterations });
  const ratio = (phases.solve.seconds * DIRECTIONS) / FEW / seconds;
  const bound = status === "converged" ? "" : "more than ";
  console.log(`  The preconditioner is ${bound}${Math.floor(ratio)} times as fast.`);
}
