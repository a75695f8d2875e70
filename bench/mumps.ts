// `npm run bench`: wavesweep beside MUMPS, on the same matrix and sources.
import { existsSync, mkdirSync, rmSync } from "node:fs";
import { availableParallelism, cpus } from "node:os";
import { join } from "node:path";
import { Argument, Command, InvalidArgumentError } from "commander";
import { messageOf } from "../src/core/errors.js";
import { packagePath } from "../src/core/package.js";
import { formatBytes } from "../src/core/units.js";
import { readNpy } from "../src/formats/npy.js";
import { counted } from "../src/report/wording.js";
import { type Case, cases, writeCase } from "./cases.js";
import { buildDriver, type MumpsRun, runMumps } from "./mumps-runs.js";
import { measurePeak } from "./peak.js";
import { timeSolve, wavesweep, type WholeRun } from "./whole-process.js";

/**
 * The most that the two programs' receiver data may differ in the relative L2 norm, and the largest
 * residual accepted from MUMPS. It gets no refinement, and in complex64 often ends near 1e-3.
 */
const agreement = 1e-2;

const within =
  (low: number, high: number) =>
  (text: string): number => {
    if (Number(text) >= low && Number(text) <= high) return Number(text);
    throw new InvalidArgumentError(`It has to be from ${low} to ${high}.`);
  };

const command = new Command("npm run bench --")
  .addArgument(new Argument("[cases...]", "by default, all").choices(Object.keys(cases)))
  .option("--size <share>", "shrink each axis of the model, to try it out", within(0.1, 1), 1)
  .option("--repeats <count>", "runs of each program; the fastest counts", within(1, 100))
  .option("--method <name>", "wavesweep's method", "auto")
  .option("--mumps-threads <count>", "by default, the best of 1, 2 and all", within(1, 4096))
  .option("--no-mumps", "run wavesweep alone")
  .parse();
const flags = command.opts<{
  size: number;
  repeats?: number;
  method: string;
  mumps: boolean;
  mumpsThreads?: number;
}>();
const work = packagePath("bench", ".work");

function fastest<Run extends { seconds: number }>(runs: Run[]): Run {
  return runs.reduce((best, run) => (run.seconds < best.seconds ? run : best));
}

/** MUMPS's best run over thread counts. Pivoting slows it, so it pivots only where it has to. */
function bestOfMumps(
  run: (threads: number, threshold: number) => MumpsRun,
  isRight: (run: MumpsRun) => boolean,
  repeats: number,
): MumpsRun {
  const counts = flags.mumpsThreads
    ? [flags.mumpsThreads]
    : [...new Set([1, 2, availableParallelism()])];
  const tries = counts.flatMap((threads) => Array<number>(repeats).fill(threads));
  const unpivoted = run(tries[0], 0);
  const runs = isRight(unpivoted)
    ? [unpivoted, ...tries.slice(1).map((threads) => run(threads, 0))]
    : tries.map((threads) => run(threads, 0.01));
  return fastest(runs.some(isRight) ? runs.filter(isRight) : runs);
}

function difference(ours: ArrayLike<number>, theirs: ArrayLike<number>): number {
  if (ours.length !== theirs.length) return NaN;
  let [miss, size] = [0, 0];
  for (let at = 0; at < ours.length; at++) {
    miss += (ours[at] - theirs[at]) ** 2;
    size += theirs[at] ** 2;
  }
  return Math.sqrt(miss / size);
}

const seconds = (value: number): string => `${value.toFixed(value < 10 ? 2 : 1)} s`;

function printRow(name: string, ...cells: string[]): void {
  console.log(`  ${name.padEnd(22)}${cells.map((cell) => cell.padStart(13)).join("")}`);
}

function printRun(
  name: string,
  run: WholeRun | MumpsRun,
  residual?: number,
  ...more: string[]
): void {
  printRow(
    name,
    seconds(run.seconds),
    formatBytes(run.peakBytes),
    residual?.toExponential(1) ?? "–",
    ...more,
  );
}

async function compare(name: string, benchmark: Case, driver?: string): Promise<void> {
  const folder = join(work, name);
  const job = await writeCase(benchmark, flags.size, folder, flags.method);
  const repeats = flags.repeats ?? benchmark.repeats;
  const ours = fastest(Array.from({ length: repeats }, () => timeSolve(job, join(folder, "out"))));
  const [solved] = ours.report.frequencies;
  const size = `${counted(solved.unknowns, "unknown")}, ${counted(solved.residuals.length, "source")}`;
  const aim = flags.size === 1 ? `target ${benchmark.target}×` : "REDUCED SIZE";
  console.log(`\n${benchmark.title}: ${size} (${aim}, best of ${repeats})`);
  const ratios = driver ? ["time ÷ ours", "peak ÷ ours", "data differ"] : [];
  printRow("", "time", "peak memory", "residual", ...ratios);
  printRun("wavesweep", ours, Math.max(...solved.residuals.map((residual) => residual ?? NaN)));
  const notes = [describeOurs(ours), await shareOfPeak(ours)];

  if (driver) {
    const system = join(folder, "system");
    wavesweep(["export", job, system]);
    const { values } = await readNpy(join(folder, "out", "data.npy"));
    const ways: [string, Record<string, number>][] = [["MUMPS", { block: benchmark.mumpsBlock }]];
    if (!benchmark.wavefields) ways.push(["MUMPS, Schur", { schur: 1 }]);
    const isRight = ({ data, residual = 0 }: MumpsRun): boolean =>
      difference(values, data) <= agreement && residual <= agreement;
    for (const [label, settings] of ways) {
      const once = (threads: number, cntl1: number): MumpsRun =>
        runMumps(driver, system, threads, { ...settings, cntl1 });
      const run = bestOfMumps(once, isRight, repeats);
      const apart = difference(values, run.data);
      const [time, peak] = [run.seconds / ours.seconds, run.peakBytes / ours.peakBytes];
      printRun(
        label,
        run,
        run.residual,
        `${time.toFixed(2)}×`,
        `${peak.toFixed(2)}×`,
        apart.toExponential(1),
      );
      notes.push(`${label}: ${describeMumps(run)}`);
      if (isRight(run)) continue;
      notes.push(`FAILED: the difference or the residual of ${label} is above ${agreement}`);
      process.exitCode = 1;
    }
    rmSync(system, { recursive: true });
  }
  console.log(`\n${notes.map((note) => `  ${note}`).join("\n")}`);
}

function describeOurs({ report }: WholeRun): string {
  const [{ method, precision, subdomains, residualCheck }] = report.frequencies;
  const { factor, solve } = report.phases;
  return (
    `wavesweep: ${method}, ${counted(subdomains, "subdomain")}, ${precision}, ${report.kernel}, ` +
    `residual check "${residualCheck}"; factor ${seconds(factor.seconds)}, solve ${seconds(solve.seconds)}`
  );
}

async function shareOfPeak({ report, seconds }: WholeRun): Promise<string> {
  const threads = report.workers.reduce((sum, worker) => sum + worker.threads, 0);
  const peak = threads * (await measurePeak(report.frequencies[0].precision));
  const measured = `the kernels' peak of ${(peak / 1e9).toFixed(0)} GFLOP/s on ${counted(threads, "thread")}`;
  const share = (time: number): string =>
    `${((100 * report.frequencies[0].factorFlops) / time / peak).toFixed(0)}%`;
  // Low-rank fronts are credited with the operations of exact ones, so they can pass 100%.
  return `wavesweep: factors at ${share(report.phases.factor.seconds)} of ${measured}; ${share(seconds)} over the whole process`;
}

function describeMumps(run: MumpsRun): string {
  const phases = (["analysis", "factorization", "solve"] as const).map(
    (phase) => `${phase} ${seconds(run[phase])}`,
  );
  return `${run.version}, OpenBLAS ${run.blas}, ${counted(run.threads, "thread")}, pivot threshold ${run.threshold}; ${phases.join(", ")}`;
}

try {
  mkdirSync(work, { recursive: true });
  const driver = flags.mumps ? buildDriver(work) : undefined;
  console.log(
    `${cpus()[0].model}, ${counted(availableParallelism(), "core")}, Node ${process.version}`,
  );
  console.log("wavesweep is timed as a whole process; MUMPS in analysis, factorization and solve.");
  console.log('"Schur" gets the receiver data alone from MUMPS, with no field and no residual.');
  // The first solve on a machine compiles the kernels.
  timeSolve(
    await writeCase(cases.random, 0.1, join(work, "warm-up"), "auto"),
    join(work, "warm-up", "out"),
  );
  for (const name of command.args.length > 0 ? command.args : Object.keys(cases)) {
    const { needs, title } = cases[name];
    if (needs && !existsSync(needs)) console.log(`\nSkipping ${title}: ${needs} is absent`);
    else await compare(name, cases[name], driver);
  }
} catch (error) {
  console.error(messageOf(error));
  process.exitCode = 1;
}
