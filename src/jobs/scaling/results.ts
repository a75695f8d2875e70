// What a scaling experiment found: the content of scale.json and scale.csv.
import { misses, type Outcome } from "../results.js";
import type { Network } from "../timeline/replay.js";
import type { Point } from "./design.js";
import type { Experiment } from "./names.js";

/** What one point cost. */
export interface Costs {
  readonly workers: number;
  readonly threads: number;
  readonly hz: number;
  readonly unknowns: number;
  readonly subdomains: number;
  readonly sources: number;
  readonly blockSize: number;
  /** Of the median repeat, from submission to the last result. */
  readonly seconds: number;
  readonly factorSeconds: number;
  readonly solveSeconds: number;
  /** Over the repeats. */
  readonly fastestSeconds: number | null;
  readonly slowestSeconds: number | null;
  /** The most of any source. */
  readonly iterations: number;
  readonly converged: boolean;
  /** Of the largest worker. */
  readonly peakMemoryBytes: number;
  /** While solving. */
  readonly coordinatorBytes: number | null;
  readonly workerBytes: number;
}

export interface Row extends Costs {
  readonly experiment: Experiment;
  readonly method: string;
  readonly kind: "measured" | "prediction";
  /** Whether it used more threads than there are cores. */
  readonly oversubscribed: boolean;
  readonly speedUp: number;
  readonly efficiency: number;
}

export const FITTED = ["seconds", "iterations", "peakMemoryBytes", "workerBytes"] as const;

/** Each quantity as a power of `against`, by least squares on logarithms; null without two points. */
export interface Fit extends Pick<Row, "experiment" | "method"> {
  readonly against: Variable;
  readonly exponents: Record<(typeof FITTED)[number], number | null>;
}

export interface ScaleReport {
  readonly format: 1;
  /** False after an interruption. */
  readonly complete: boolean;
  readonly version: string;
  readonly machine: { readonly cores: number; readonly processor: string; readonly kernel: string };
  readonly repeats: number;
  /** What the predictions assume. */
  readonly network: Network;
  readonly rows: Row[];
  readonly fits: Fit[];
  /** What was left out, and why. */
  readonly notes: string[];
  readonly job: unknown;
}

export const VARIABLES = {
  strong: "workers",
  threads: "threads",
  weak: "workers",
  frequency: "unknowns",
  pipeline: "sources",
} as const satisfies Record<Experiment, keyof Costs>;
type Variable = (typeof VARIABLES)[Experiment];

export function costsOf({ workers, threads }: Point, repeats: readonly Outcome[]): Costs {
  const sorted = repeats.toSorted((a, b) => a.seconds - b.seconds);
  const { seconds, phases, tallies, tolerance } = sorted[(sorted.length - 1) >> 1];
  const [{ summary, iterations, residuals }] = tallies;
  const peaks = repeats.flatMap((outcome) => outcome.workers.map((one) => one.peakMemoryBytes));
  return {
    ...{ workers, threads, hz: summary!.hz, unknowns: summary!.unknowns },
    ...{
      subdomains: summary!.subdomains,
      sources: iterations.length,
      blockSize: summary!.blockSize,
    },
    ...{ seconds, factorSeconds: phases.factor.seconds, solveSeconds: phases.solve.seconds },
    ...{ fastestSeconds: sorted[0].seconds, slowestSeconds: sorted.at(-1)!.seconds },
    iterations: iterations.reduce((a, b) => Math.max(a, b)),
    converged: !residuals.some((residual) => misses(residual, tolerance)),
    peakMemoryBytes: peaks.reduce((a, b) => Math.max(a, b)),
    coordinatorBytes: phases.solve.coordinatorBytes,
    workerBytes: phases.solve.workerBytes,
  };
}

/** Speed is unknowns × sources a second. The pipeline's leaves factoring out. */
export function rowOf(
  labels: Pick<Row, "experiment" | "method" | "kind">,
  costs: Costs,
  baseline: Costs,
  cores: number,
): Row {
  const speed = ({ unknowns, sources, seconds, solveSeconds }: Costs): number =>
    (unknowns * sources) / (labels.experiment === "pipeline" ? solveSeconds : seconds);
  const used = ({ workers, threads }: Costs): number => workers * threads;
  const speedUp = speed(costs) / speed(baseline);
  return {
    ...labels,
    oversubscribed: labels.kind === "measured" && used(costs) > cores,
    ...costs,
    speedUp,
    efficiency: (speedUp * used(baseline)) / used(costs),
  };
}

/** The b of y = a·xᵇ. Points that are not positive have no logarithm, and are left out. */
export function exponentOf(points: readonly (readonly [number, number])[]): number | null {
  const logs = points.filter(([x, y]) => x > 0 && y > 0).map((point) => point.map(Math.log));
  if (new Set(logs.map(([x]) => x)).size < 2) return null;
  const mean = (of: (point: number[]) => number): number =>
    logs.reduce((sum, point) => sum + of(point), 0) / logs.length;
  const [x0, y0] = [mean(([x]) => x), mean(([, y]) => y)];
  return mean(([x, y]) => (x - x0) * (y - y0)) / mean(([x]) => (x - x0) ** 2);
}

/** From measured points that converged and had a core for each thread. */
export function fitsOf(rows: readonly Row[]): Fit[] {
  const curves = new Map(rows.map((row) => [`${row.experiment} ${row.method}`, row]));
  return [...curves.values()].map(({ experiment, method }) => {
    const against = VARIABLES[experiment];
    const sound = rows
      .filter((row) => row.experiment === experiment && row.method === method)
      .filter(
        ({ kind, converged, oversubscribed }) =>
          kind === "measured" && converged && !oversubscribed,
      );
    const exponents = FITTED.map((key) => [
      key,
      exponentOf(sound.map((row) => [row[against], row[key]])),
    ]);
    return { experiment, method, against, exponents: Object.fromEntries(exponents) };
  });
}

const COLUMNS = [
  ...["experiment", "method", "kind", "oversubscribed", "workers", "threads", "hz", "unknowns"],
  ...["subdomains", "sources", "blockSize", "seconds", "factorSeconds", "solveSeconds"],
  ...["fastestSeconds", "slowestSeconds", "speedUp", "efficiency", "iterations", "converged"],
  ...["peakMemoryBytes", "coordinatorBytes", "workerBytes"],
] as (keyof Row)[];

/** No cell holds a user's text, so none needs quoting. */
export function csvOf(rows: readonly Row[]): string {
  const cell = (value: Row[keyof Row]): unknown =>
    typeof value === "number" && value % 1 ? Number(value.toPrecision(6)) : value;
  const lines = [COLUMNS, ...rows.map((row) => COLUMNS.map((key) => cell(row[key])))];
  return lines.map((line) => `${line.join(",")}\n`).join("");
}
