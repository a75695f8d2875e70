// Time and memory of the pieces that every method is made of. Sizes are counted exactly from the
// dissection. Rates lie between those measured on Zen 4 and on Zen 5 processors, and are scaled by
// the kind of kernel: a plan has to be repeatable, so it does not depend on a timing.
import { type Box, type Shape, volume } from "../../core/box.js";
import { lanesOf, LINE_BYTES, type Precision, rowLength } from "../../kernels/layout.js";
import { type Pattern, stencilOffsets } from "../../linalg/stencil.js";
import { type Cell, dissect, linesReached } from "../../multifrontal/dissection.js";
import {
  type FactorSchedule,
  scheduleFactoring,
  scheduleSolving,
} from "../../multifrontal/schedule.js";

/** Single-precision operations a second in the multiplication kernel, on one thread. */
const PEAK: Record<string, number> = {
  avx512: 190e9,
  avx2: 80e9,
  simd128: 28e9,
  typescript: 0.7e9,
};

/** Shares of that peak. */
const FACTOR_EFFICIENCY = 0.8;
const SOLVE_EFFICIENCY = 0.85;
const LOW_RANK_FLOPS = 8e10;
/** Bytes a second on one thread: reading, and writing for the first time. */
const READ_RATE = 19e9;
const TOUCH_RATE = 1.25e9;
/** Seconds. */
const PER_FRONT = 4.7e-6;
const PER_FRONT_VISIT = 0.4e-6;
const PER_MATRIX_ENTRY = 24e-9;
export const PER_TASK = 0.3e-3;
export const PER_MESSAGE = 0.23e-3;

/** The costs of one box. Times are for one thread. */
export class BoxCosts {
  readonly nodes: number;
  readonly factorBytes: number;
  readonly matrixBytes: number;
  private readonly root: Cell;
  private readonly peak: number;
  private readonly vectorRows: number;
  private readonly shares = new Map<string, number>();
  private schedule?: FactorSchedule;

  constructor(
    readonly shape: Shape,
    pattern: Pattern,
    private readonly precision: Precision,
    private readonly threads: number,
    kernel = "avx512",
  ) {
    this.root = dissect(shape, pattern, precision);
    this.nodes = volume(shape);
    this.factorBytes = this.root.total.lines * LINE_BYTES;
    this.matrixBytes = 16 * stencilOffsets(shape.length, pattern).length * this.nodes;
    this.peak = (PEAK[kernel] ?? PEAK.simd128) / (precision === "single" ? 1 : 2);
    const { vectors } = scheduleSolving(this.root, threads);
    this.vectorRows = vectors.common + threads * vectors.scratch;
  }

  get flops(): number {
    return this.root.total.flops;
  }

  /** The update matrices, which are freed after factoring. */
  get workspaceBytes(): number {
    const { updates } = (this.schedule ??= scheduleFactoring(
      this.root,
      this.threads,
      128 * this.threads,
    ));
    return LINE_BYTES * updates.common;
  }

  /** The same for a box that is alone on its worker. */
  get loneWorkspaceBytes(): number {
    return this.workspaceBytes - LINE_BYTES * this.schedule!.overlap;
  }

  /** Whether its matrix and its update matrices each fit an array, which has at most 2³² elements. */
  get addressable(): boolean {
    const updates = (this.workspaceBytes * lanesOf(this.precision)) / 64;
    return Math.max(this.matrixBytes / 8, updates) <= 2 ** 32;
  }

  get assemblySeconds(): number {
    return (this.matrixBytes / 16) * PER_MATRIX_ENTRY + this.matrixBytes / TOUCH_RATE;
  }

  get arithmeticSeconds(): number {
    return this.flops / (FACTOR_EFFICIENCY * this.peak);
  }

  /** Assembling and factoring. */
  get factorSeconds(): number {
    return (
      this.arithmeticSeconds +
      this.root.total.fronts * PER_FRONT +
      this.assemblySeconds +
      this.factorBytes / TOUCH_RATE
    );
  }

  /** What low-rank fronts save of that. The saving grows with the box, from about 40³ nodes. */
  get lowRankSaving(): number {
    const kept = Math.min(1, (this.flops / LOW_RANK_FLOPS) ** -0.17);
    return ((1 - kept) * this.flops) / (FACTOR_EFFICIENCY * this.peak);
  }

  /** The share of the factors that a substitution from or to these nodes reads. */
  share(region: Box): number {
    const key = `${region.lo} ${region.shape}`;
    if (!this.shares.has(key))
      this.shares.set(key, linesReached(this.root, region) / this.root.total.lines);
    return this.shares.get(key)!;
  }

  /** A forward or a backward substitution through all of the factors. */
  passSeconds(width: number): number {
    const lanes = lanesOf(this.precision);
    const columns = width === 1 ? 1 : rowLength(width, lanes) / 2;
    const arithmetic =
      (8 * lanes * this.root.total.lines * columns) / (SOLVE_EFFICIENCY * this.peak);
    const visits = this.root.total.fronts * PER_FRONT_VISIT * Math.ceil(width / lanes);
    // With many right-hand sides, arithmetic hides about half of the reading.
    const reading = ((width === 1 ? 1 : 0.5) * this.factorBytes) / READ_RATE;
    return arithmetic + reading + visits + this.streamSeconds(width);
  }

  /** Multiplying a block by a stored matrix with this many entries. */
  productSeconds(entries: number, width: number): number {
    const lanes = lanesOf(this.precision);
    const columns = width === 1 ? 1 : rowLength(width, lanes) / 2;
    const arithmetic = (8 * entries * columns) / (SOLVE_EFFICIENCY * this.peak);
    return Math.max(arithmetic, this.storedBytes(entries) / READ_RATE);
  }

  storedBytes(entries: number): number {
    return (entries * LINE_BYTES) / lanesOf(this.precision);
  }

  /** The work vectors of a solve whose forward pass reads this share of the factors. */
  solveBytes(width: number, share = 1): number {
    const rowBytes = (64 / lanesOf(this.precision)) * rowLength(width, lanesOf(this.precision));
    return rowBytes * (this.vectorRows + this.nodes * share ** 2);
  }

  fieldBytes(width: number): number {
    return 16 * width * this.nodes;
  }

  /** Reading and writing a field once. */
  streamSeconds(width: number): number {
    return (3 * this.fieldBytes(width)) / READ_RATE;
  }

  /** Turning solutions into wavefields, and writing those out. */
  outputSeconds(width: number): number {
    return this.nodes * (160e-9 + 30e-9 * width);
  }

  residualSeconds(width: number): number {
    const links = this.matrixBytes / 8;
    return (
      (links * 8 * Math.max(width, 8)) /
        (0.25 * this.peak * (this.precision === "single" ? 0.5 : 1)) +
      this.streamSeconds(width)
    );
  }
}

export function touchSeconds(bytes: number): number {
  return bytes / TOUCH_RATE;
}
