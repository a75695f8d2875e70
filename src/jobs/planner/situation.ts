import { type Box, intersect, type Shape, volume, wholeBox } from "../../core/box.js";
import { patternOf } from "../../equations/helmholtz/assembly.js";
import type { Discretisation } from "../../equations/helmholtz/discretisation.js";
import { indexAt } from "../../equations/helmholtz/points.js";
import { shotCount } from "../../equations/helmholtz/survey.js";
import type { Precision } from "../../kernels/layout.js";
import type { Decomposition } from "../../methods/method.js";
import { stripCount } from "../../methods/schwarz/strips.js";
import type { Problem } from "../problem.js";
import type { Capacity, Stage } from "../stage.js";
import { BoxCosts, touchSeconds } from "./costs.js";

/** How far a point's weights reach, in cells. */
const REACH = 6;

interface Footprint {
  readonly box: Box;
  readonly nodes: number;
}

/** The widest block that holds several fields a shot. Wider ones gain little for their memory. */
const HELD = 48;

/** One frequency of a problem on some workers: what every method's estimates start from. */
export class Situation {
  readonly discretisation: Discretisation;
  readonly shots: number;
  private known?: { from: Footprint; to: Footprint };
  private readonly boxes = new Map<string, BoxCosts>();

  constructor(
    readonly problem: Problem,
    readonly frequency: number,
    /** What each of the workers has at least. */
    readonly worker: Capacity,
    readonly workers: number,
  ) {
    this.discretisation = problem.discretisations[frequency];
    this.shots = shotCount(problem.survey.sources, this.discretisation.shape.length);
  }

  get precisions(): Precision[] {
    const { precision } = this.problem.solver;
    return precision === "auto" ? ["single", "double"] : [precision];
  }

  /** Powers of two, evened out so that the last block is not much shorter than the others. */
  get blockSizes(): number[] {
    const { blockSize } = this.problem.solver;
    if (blockSize) return [Math.min(blockSize, this.shots)];
    const even = (size: number): number => {
      const shared = Math.ceil(this.shots / Math.ceil(this.shots / size));
      return Math.min(this.shots, size < 16 ? size : 16 * Math.ceil(shared / 16));
    };
    const sizes = [1, 8, 16, 32, 64, 128].map(even);
    if (!this.problem.demand) return [...new Set(sizes)];
    // Where each block costs much besides its solves, one for each thread may be best.
    const share = 8 * Math.ceil(this.shots / (8 * this.worker.threads * this.workers));
    return [...new Set([...sizes, Math.min(this.shots, share)])].filter((size) => size <= HELD);
  }

  /** What solves pay for this much new memory. An inversion pays once for all of its jobs. */
  firstTouchSeconds(bytes: number): number {
    return this.problem.demand ? 0 : touchSeconds(bytes);
  }

  costs(shape: Shape, precision: Precision): BoxCosts {
    const key = `${shape} ${precision}`;
    const { threads, kernel } = this.worker;
    if (!this.boxes.has(key))
      this.boxes.set(
        key,
        new BoxCosts(shape, patternOf(this.discretisation), precision, threads, kernel),
      );
    return this.boxes.get(key)!;
  }

  get footprints(): { from: Footprint; to: Footprint } {
    const { sources, receivers } = this.problem.survey;
    return (this.known ??= {
      from: this.footprint(sources.kind === "points" ? sources.points : undefined),
      to: this.footprint(receivers.points),
    });
  }

  /** Building a block's right-hand sides, and sampling its fields at these receivers. */
  pointCosts(width: number, receivers: Float64Array): { seconds: number; bytes: number } {
    const dimensions = this.discretisation.shape.length;
    const weights = (2 * REACH - 2) ** dimensions;
    const entries = (weights * receivers.length) / dimensions;
    const sources =
      16 *
      width *
      Math.min(
        this.footprints.from.nodes,
        this.problem.survey.sources.kind === "points" ? width * weights : Infinity,
      );
    return {
      seconds: 95e-9 * width * weights + 0.6e-9 * entries * Math.max(width, 8),
      bytes: 44 * entries + 2 * sources,
    };
  }

  /** The unknowns that some points touch: their bounding box, and roughly how many. */
  footprint(points?: Float64Array): Footprint {
    const { shape } = this.discretisation;
    if (!points) return { box: wholeBox(shape), nodes: volume(shape) };
    const [lo, hi] = [shape.map(() => Infinity), shape.map(() => -Infinity)];
    points.forEach((value, i) => {
      const axis = i % shape.length;
      const index = Math.round(indexAt(this.discretisation, axis, value));
      lo[axis] = Math.min(lo[axis], index - REACH);
      hi[axis] = Math.max(hi[axis], index + REACH);
    });
    const box = intersect({ lo, shape: hi.map((high, axis) => high - lo[axis]) }, wholeBox(shape));
    return {
      box,
      nodes: Math.min(
        volume(box.shape),
        (points.length / shape.length) * (2 * REACH) ** shape.length,
      ),
    };
  }
}

/** One way to solve a frequency. */
export type Option = Omit<Stage, "frequency" | "key" | "reason"> & {
  /** Set where no amount of memory would be enough. */
  readonly tooLarge?: boolean;
};

/** What a worker needs whatever it holds: the runtime, its libraries and the threads' heaps. */
export function baseBytes({ threads }: Capacity): number {
  return 100e6 + 20e6 * threads;
}

export function describe(decomposition: Decomposition): string {
  const { method, precision, cuts, nesting, interfaces, slabs, strips, cycle } = decomposition;
  if (slabs) return `${method} on ${slabs.slabs.length - 1} slabs in ${precision} precision`;
  if (strips && strips.special !== "two-step")
    return `${method} on ${stripCount(strips)} strips in ${precision} precision`;
  const counts = cuts.map((along) => along.length - 1).filter((count) => count > 1);
  const pieces =
    counts.length === 0
      ? ""
      : ` on ${counts.join(" × ")} ${method === "l-sweeps" ? "cells" : "layers"}`;
  const cells = nesting ? `${pieces ? " of" : " on"} ${nesting.cuts.length - 1} cells` : "";
  const fronts = decomposition.lowRank ? " with low-rank fronts" : "";
  const blocks = interfaces?.compression ? " with compressed blocks" : fronts;
  const grids = cycle ? ` with ${cycle.shape.toUpperCase()}-cycles on ${cycle.levels} grids` : "";
  return `${method}${grids}${pieces}${cells}${blocks} in ${precision} precision`;
}

/** Cuts `length` planes into pieces that are equally thick once each cut has `pad` more a side. */
export function evenCuts(length: number, pieces: number, pad: number): number[] {
  const extra = Math.max(0, Math.min(pad, Math.floor((length - 2 * pieces) / 2)));
  const inner = (k: number): number => extra + Math.round((k * (length - 2 * extra)) / pieces);
  return [0, ...Array.from({ length: pieces - 1 }, (_, k) => inner(k + 1)), length];
}
