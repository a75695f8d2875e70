import type { Grid } from "../../core/grid.js";
import type { Work } from "../kinds.js";
import type { Capacity } from "../stage.js";

/** What a scaling experiment itself reads and changes in a problem of any equation. */
export interface Scalable {
  readonly discretisations: readonly { readonly frequencyHz: number; readonly grid: Grid }[];
  readonly solver: { readonly method: string; readonly blockSize?: number };
  readonly wavefields: boolean;
  readonly snapshots?: boolean;
  readonly trace?: boolean;
}

/** What it needs the equation to do, with problems of one frequency. */
export interface Subject<P extends Scalable = Scalable> {
  /** Those that can be asked for, and those to compare when the job names none. */
  readonly methods: readonly string[];
  readonly usual: readonly string[];
  shots(problem: P): number;
  work(problem: P): Work;
  /** With `count` of its shots, evenly spread and repeated if it has too few. */
  withShots(problem: P, count: number): P;
  /** Fixes what the planner chooses for these workers, so that every point does the same work. */
  pinned(problem: P, method: string, workers: Capacity[]): P;
  /** At a multiple of the frequency, on a grid that grows with it. */
  atFrequency(problem: P, factor: number, workers: number): P;
  /** Throws InputError if the problem cannot be cut up as it asks. `bytes` is a worker's peak. */
  planned(problem: P, workers: Capacity[]): { blocksInFlight: number; bytes: number };
}
