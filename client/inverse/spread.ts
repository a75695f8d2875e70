// Pieces of work on a session's workers. Each call is a job of its own, which the service carries
// through the loss of workers; what the workers hold stays there from one job to the next.
import { randomBytes } from "node:crypto";
import { totalmem } from "node:os";
import type { Spread, SpreadSpec } from "../../src/jobs/imaging/problem.js";
import { layOut, type Layout, readPieces } from "../../src/jobs/imaging/spread-data.js";
import type { PiecesResult, PiecesWork } from "../../src/jobs/imaging/workload.js";
import type { Progress } from "../../src/jobs/report.js";
import type { Capacity } from "../../src/jobs/stage.js";
import type { ShareCall, ShareResult } from "../../src/methods/pieces/share.js";
import { TreeSum } from "../../src/methods/pieces/tree-sum.js";
import type { RunOptions } from "../session.js";

/** Runs a job to its result, and says how many workers took part. */
export type Submit = (
  work: PiecesWork,
  options: Pick<RunOptions, "keep" | "onProgress">,
) => Promise<{ result: PiecesResult; workers: number }>;

/** The most data that pass through this process, and through the coordinator, in one job. */
const MOST_BYTES = Math.min(2 ** 31, totalmem() / 8);

export class SessionSpread<Input, Own> implements Spread<Input, Own> {
  private readonly label = randomBytes(6).toString("hex");
  /** Rises whenever what the workers hold is to be sent anew. */
  private generation = 0;
  private sent = false;
  private workers?: readonly Capacity[];
  private layout?: Layout;
  /** Calls take turns, since each may change the layout. */
  private latest: Promise<unknown> = Promise.resolve();

  constructor(
    private readonly spec: SpreadSpec,
    private readonly submit: Submit,
    private readonly onProgress?: (progress: Progress) => void,
  ) {}

  async threads(): Promise<number> {
    return (await this.census()).reduce((sum, { threads }) => sum + threads, 0);
  }

  run(
    input: Input,
    {
      pieces = [...Array(this.spec.pieces).keys()],
      sumLength = 0,
    }: Parameters<Spread<Input, Own>["run"]>[1] = {},
  ): Promise<{ sum: Float64Array; each: Own[] }> {
    const running = this.latest.then(() => this.runInRounds(input, pieces, sumLength));
    this.latest = running.catch(() => {});
    return running;
  }

  private async runInRounds(
    input: Input,
    wanted: readonly number[],
    sumLength: number,
  ): Promise<{ sum: Float64Array; each: Own[] }> {
    const order = [...wanted.keys()].sort((a, b) => wanted[a] - wanted[b]);
    const pieces = order.map((at) => wanted[at]);
    const terms = pieces.length;
    const tree = new TreeSum(terms);
    const each = new Array<Own>(terms);
    const began = performance.now();
    let ahead: { first: number; layout: Layout; data: Promise<unknown[]> } | undefined;

    for (let first = 0; first < terms;) {
      const layout = (this.layout ??= layOut(
        this.spec,
        sumLength,
        await this.census(),
        MOST_BYTES,
      ));
      const roundAt = (from: number): number[] => pieces.slice(from, from + layout.round);
      const round = roundAt(first);
      let data: unknown[] | undefined;
      if (layout.streamed) {
        const ready = ahead?.first === first && ahead.layout === layout ? ahead.data : undefined;
        data = await (ready ?? this.read(round));
        // The next round is read while the workers are busy with this one.
        const next = first + round.length;
        ahead = { first: next, layout, data: this.read(roundAt(next)) };
        ahead.data.catch(() => {});
      }
      const call = { input, sumLength, terms, first, pieces: round, data };
      const done = await this.attempt(call, layout, began);
      if (!done) continue;
      for (const branch of done.sums) tree.add(branch);
      for (const own of done.each) each[order[first++]] = own as Own;
    }
    return { sum: tree.partialSums[0]?.values ?? new Float64Array(sumLength), each };
  }

  private read(pieces: readonly number[]): Promise<unknown[]> {
    return readPieces(this.spec.data!, pieces);
  }

  private work(call: ShareCall, rest?: Partial<PiecesWork>): PiecesWork {
    const { program, pieces } = this.spec;
    const key = `${this.label} ${this.generation}`;
    return { kind: "pieces", program, pieces, key, call, ...rest };
  }

  /** A job without a layout only finds out what workers there are. */
  private async census(): Promise<readonly Capacity[]> {
    const nothing = { sumLength: 0, terms: 0, first: 0, pieces: [] };
    const onProgress = (now: Progress): unknown =>
      now.phase === "waiting-for-workers" && this.onProgress?.(now);
    this.workers ??= (
      await this.submit(this.work(nothing), { keep: false, onProgress })
    ).result.workers;
    return this.workers;
  }

  /** Nothing, if the workers have changed so that the call has to be made again. */
  private async attempt(
    call: ShareCall,
    layout: Layout,
    began: number,
  ): Promise<ShareResult | undefined> {
    const { shared, pieces } = this.spec;
    const { first: solved, terms: total } = call;
    const all = !this.sent && layout.resident ? [...Array(pieces).keys()] : undefined;
    const holding = this.sent
      ? undefined
      : { shared: shared ?? {}, data: all && (await this.read(all)) };
    const onProgress = ({ phase }: Progress): void => {
      const secondsLeft = (((performance.now() - began) / 1000) * (total - solved)) / solved;
      const shown = phase === "factoring" ? "solving" : phase;
      this.onProgress?.({ phase: shown, solved, total, fraction: solved / total, secondsLeft });
    };
    const work = this.work(call, { layout, holding });
    const { result, workers } = await this.submit(work, { keep: this.label, onProgress });
    this.workers = result.workers;
    // After a loss, a worker may be left with two shares for good while its replacement idles.
    this.sent = result.done !== undefined && workers >= result.shares;
    if (this.sent) return result.done;
    this.generation++;
    this.layout = undefined;
    return result.done;
  }
}
