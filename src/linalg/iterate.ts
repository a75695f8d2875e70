import type { Host } from "../kernels/host.js";
import { allocateBlock, type Block, normsFrom, scalars } from "./block.js";
import { type Complex, scaled, toScalars } from "./complex.js";
import { innerProducts, type KrylovLimits, type KrylovOutcome } from "./gmres.js";
import type { KrylovSystem } from "./gmres.js";
import { clear, combine } from "./vectors.js";

/** A column whose residual has grown by this factor over its least has diverged. */
const DIVERGED = 1e4;

/**
 * The state of a method with short recurrences: an approximation, its residual, and which columns
 * go on. Such a residual can rise, so the caller's `x` only ever takes the best approximation yet.
 */
export class Iterate {
  /** b − A·current */
  readonly r: Block;
  private readonly current: Block;
  private readonly history: number[][] = [];
  private readonly iterations: number[];
  private least: number[] = [];
  private active: boolean[] = [];

  private constructor(
    private readonly host: Host,
    private readonly system: KrylovSystem,
    b: Block,
    private readonly x: Block,
    private readonly limits: KrylovLimits,
  ) {
    this.r = allocateBlock(host.heap, b.rows, b.width);
    this.current = allocateBlock(host.heap, x.rows, b.width);
    this.iterations = limits.targets.map(() => 0);
  }

  /** Starts from zero, on the host's heap. */
  static async start(
    host: Host,
    system: KrylovSystem,
    b: Block,
    x: Block,
    limits: KrylovLimits,
  ): Promise<Iterate> {
    const iterate = new Iterate(host, system, b, x, limits);
    await combine(host, iterate.r, [[scalars(b.width, () => 1), b]], "overwrite");
    for (const block of [x, iterate.current]) await clear(host, block);
    iterate.least = (await iterate.measure()).slice();
    iterate.active = iterate.least.map((norm, c) => norm > limits.targets[c]);
    return iterate;
  }

  get finished(): boolean {
    return !this.active.includes(true) || this.history.length > this.limits.maxIterations;
  }

  get outcome(): KrylovOutcome {
    return { iterations: this.iterations, history: this.history };
  }

  /** Zero in the columns that have stopped. One whose value is not finite has broken down, and stops. */
  masked(values: readonly Complex[]): Complex[] {
    values.forEach((value, c) => (this.active[c] &&= value.every(Number.isFinite)));
    return values.map((value, c) => (this.active[c] ? value : [0, 0]));
  }

  /** One iteration: x ← x + αz and r ← r − αw, where w = Az. */
  async advance(lengths: readonly Complex[], z: Block, w: Block): Promise<void> {
    const { host, x, current, least, active } = this;
    const alpha = this.masked(lengths);
    await combine(host, current, [[toScalars(alpha), z]], "add");
    await combine(host, this.r, [[toScalars(alpha.map((a) => scaled(a, -1))), w]], "add");
    const norms = await this.measure();
    const better = norms.map((norm, c) => Number(norm < least[c]));
    const kept = [scalars(x.width, (c) => 1 - better[c]), x] as const;
    await combine(host, x, [kept, [scalars(x.width, (c) => better[c]), current]], "overwrite");
    norms.forEach((norm, c) => {
      if (active[c]) this.iterations[c]++;
      if (better[c]) least[c] = norm;
      active[c] &&= norm > this.limits.targets[c] && norm < DIVERGED * least[c];
    });
  }

  private async measure(): Promise<number[]> {
    const norms = normsFrom((await innerProducts(this.host, this.system, [this.r], this.r))[0]);
    this.history.push(norms);
    return norms;
  }
}
