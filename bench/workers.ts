// What a second worker buys, and what workers and the coordinator hold and carry. It needs two idle
// cores.
// npm run bench:workers -- [beams] [cells] [layers] [traffic] [memory]
import { localCapacities } from "../client/capacity.js";
import { measure } from "../client/measure.js";
import { formatBytes } from "../src/core/units.js";
import { helmholtzSubject, pinned } from "../src/jobs/scaling/helmholtz.js";
import { predict } from "../src/jobs/scaling/prediction.js";
import { withShots } from "../src/jobs/scaling/shots.js";
import { smoothRandom } from "../test/support/media.js";
import { problemOn } from "../test/support/problems.js";
import { defaultSolver } from "../test/support/solve.js";

const REPEATS = Number(process.env.REPEATS ?? 3);
/** ZeroMQ between two processes of one machine. */
const LOOPBACK = { latencySeconds: 70e-6, bytesPerSecond: 780e6 };

/** A smooth random medium at 6 points a wavelength, solved to 1e-4 with single-precision factors. */
function problemFor(method, shape, shots, solver) {
  const problem = problemOn(shape, smoothRandom(shape, 1500), { shots, receivers: 64 });
  const settings = { ...defaultSolver, precision: "single", tolerance: 1e-4, ...solver };
  const plain = withShots({ ...problem, snapshots: false, solver: settings }, shots);
  return pinned(plain, method, localCapacities({ workers: 2, threads: 1 }));
}

const on = (workers, problem, options) =>
  measure({ workers, threads: 1, subject: helmholtzSubject({}), problem }, options);

function verdict(text, isMet, target) {
  console.log(`  ${text} (target: ${target})${isMet ? "" : "  MISSED"}`);
  if (!isMet) process.exitCode = 1;
}

async function speedUp(title, problem, target) {
  const one = await on(1, problem, { repeats: REPEATS, record: true });
  const two = await on(2, problem, { repeats: REPEATS });
  console.log(`${title}: ${one.costs.unknowns} unknowns, ${one.costs.iterations} iterations`);
  for (const { costs } of [one, two]) {
    const { workers, seconds, fastestSeconds, slowestSeconds, converged } = costs;
    if (!converged) throw new Error("The solve missed its tolerance");
    const predicted = predict(problem, one, workers, LOOPBACK).seconds;
    const [time, range] = [
      seconds.toFixed(2),
      [fastestSeconds, slowestSeconds].map((s) => s.toFixed(2)),
    ];
    const error = predicted / seconds - 1;
    const text = `${workers} × 1 thread: ${time} s (${range.join(" to ")}); prediction ${predicted.toFixed(2)} s, ${(100 * error).toFixed(0)}%`;
    verdict(text, Math.abs(error) <= 0.2, "within 20%");
  }
  const ratio = one.costs.seconds / two.costs.seconds;
  verdict(`two workers are ${ratio.toFixed(2)} times as fast`, ratio >= target, target);
}

const BOARDS = [
  ["l-sweeps", [4, 2]],
  ["polarized-traces", 8],
];

const parts = {
  beams: () =>
    speedUp(
      "L-sweeps in 3D, one source, 4 × 3 beams",
      problemFor("l-sweeps", [96, 72, 12], 1, { subdomains: [4, 3] }),
      1.6,
    ),

  cells: () =>
    speedUp(
      "L-sweeps in 2D, one source, 4 × 3 cells",
      problemFor("l-sweeps", [1000, 750], 1, { subdomains: [4, 3] }),
      1.6,
    ),

  layers: () =>
    speedUp(
      "Polarized traces in 3D, 160 sources in blocks of 8, 2 layers",
      problemFor("polarized-traces", [56, 24, 24], 160, { subdomains: 2, blockSize: 8, axis: "x" }),
      1.7,
    ),

  async traffic() {
    console.log("Bytes while solving, on two workers, as the cuts get longer");
    for (const [method, subdomains] of BOARDS) {
      const bytes = [];
      for (const length of [100, 800]) {
        const problem = problemFor(method, [200, length], 1, { subdomains, axis: "x" });
        const { coordinatorBytes, workerBytes } = (await on(2, problem, { repeats: 1 })).costs;
        const carried = `${formatBytes(workerBytes)} between workers, ${formatBytes(coordinatorBytes)} through the coordinator`;
        console.log(`  ${method}, cuts of ${length}: ${carried}`);
        bytes.push(coordinatorBytes);
      }
      const ratio = bytes[1] / bytes[0];
      verdict(`the coordinator's share grew ${ratio.toFixed(2)} times`, ratio < 1.2, "no growth");
    }
  },

  async memory() {
    console.log("Peak memory of the largest worker, and its part above that of a tiny job");
    for (const [method, subdomains] of BOARDS) {
      const peakOf = async (workers, shape) => {
        const problem = problemFor(method, shape, 1, { subdomains, tolerance: 1e-2, axis: "x" });
        return (await on(workers, problem, { repeats: 1 })).costs.peakMemoryBytes;
      };
      const base = await peakOf(1, [60, 40]);
      const peaks = [];
      for (const workers of [1, 2, 4]) {
        peaks.push(await peakOf(workers, [1400, 700]));
        console.log(
          `  ${method} on ${workers}: ${formatBytes(peaks.at(-1))}, ${formatBytes(peaks.at(-1) - base)}`,
        );
      }
      const ratio = (peaks[0] - base) / (peaks[2] - base);
      verdict(
        `on four workers, that part is ${ratio.toFixed(2)} times smaller`,
        ratio >= 3.2,
        "4, within 20%",
      );
    }
  },
};

const names = process.argv.length > 2 ? process.argv.slice(2) : Object.keys(parts);
const unknown = names.find((name) => !Object.hasOwn(parts, name));
if (unknown) throw new Error(`"${unknown}" is none of ${Object.keys(parts).join(", ")}`);
for (const name of names) await parts[name]();
