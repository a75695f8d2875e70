import { Piscina } from "piscina";
import { packagePath } from "../src/core/package.js";
import { Arena } from "../src/kernels/arena.js";
import { Heap } from "../src/kernels/heap.js";
import type { Host, Task } from "../src/kernels/host.js";
import { type KernelChoice, kernels, loadKernels } from "../src/kernels/index.js";
import { Team } from "../src/kernels/team.js";
import { CLONE_LIMIT, describeFarArrays } from "./far-arrays.js";
import type { Assignment } from "./thread.js";

/** A thread's time on a task, in milliseconds since the epoch. */
export interface Span {
  readonly task: string;
  readonly thread: number;
  readonly start: number;
  readonly end: number;
}

export interface HostOptions {
  /** Aborting makes running tasks stop at their next item. They and all later ones reject. */
  readonly signal?: AbortSignal;
  readonly onSpan?: (span: Span) => void;
  /** Waiting tasks start in increasing order of this, and then as they came. */
  readonly order?: number;
}

interface Job extends HostOptions {
  readonly task: Task<never, unknown>;
  readonly input: unknown;
  readonly resolve: (output: never) => void;
  readonly reject: (error: unknown) => void;
  team?: Int32Array;
  joined: number;
  active: number;
  output?: unknown;
  failure?: unknown;
}

const now = (): number => performance.timeOrigin + performance.now();

/**
 * A worker's threads and the memory that they share. Each task gets a thread of its own while tasks
 * are waiting, and threads with nothing else to do join the shared tasks that are running.
 */
export class Pool {
  readonly arena = new Arena(kernels);
  private readonly waiting: Job[] = [];
  /** Running tasks that a thread may still join. */
  private readonly open = new Set<Job>();
  private readonly idle: number[];
  private dispatching = false;

  private constructor(
    readonly threads: number,
    readonly kernel: KernelChoice,
    private readonly piscina: Piscina<Assignment>,
  ) {
    this.idle = Array.from({ length: threads }, (_, thread) => thread);
  }

  static async start(threads: number): Promise<Pool> {
    const kernel = await loadKernels();
    const piscina = new Piscina<Assignment>({
      filename: packagePath("dist", "thread.js"),
      minThreads: threads,
      maxThreads: threads,
      recordTiming: false,
      execArgv: [],
    });
    return new Pool(threads, kernel, piscina);
  }

  /** A host with a new heap, which the caller closes. */
  host(options: HostOptions = {}): Host {
    return {
      threads: this.threads,
      heap: new Heap(this.arena),
      compute: (task, input) =>
        new Promise((resolve, reject) => {
          const job = { ...options, task, input, resolve, reject, joined: 0, active: 0 };
          const before = this.waiting.findLastIndex(({ order = 0 }) => order <= (job.order ?? 0));
          this.waiting.splice(before + 1, 0, job);
          this.dispatchSoon();
        }),
    };
  }

  close(): Promise<void> {
    return this.piscina.destroy();
  }

  // After pending promises have run, so that the tasks they submit get threads before anyone joins.
  private dispatchSoon(): void {
    if (this.dispatching) return;
    this.dispatching = true;
    setImmediate(() => {
      this.dispatching = false;
      while (this.idle.length > 0) {
        const job = this.waiting.shift() ?? this.leastHelped();
        if (!job) return;
        if (job.joined === 0 && job.signal?.aborted) job.reject(job.signal.reason);
        else void this.join(job, this.idle.shift()!);
      }
    });
  }

  private leastHelped(): Job | undefined {
    let least: Job | undefined;
    for (const job of this.open) if (!least || job.joined < least.joined) least = job;
    return least;
  }

  private async join(job: Job, thread: number): Promise<void> {
    const { task, input, signal } = job;
    const team = (job.team ??= Team.state());
    const rank = job.joined++;
    if (task.shared && job.joined < this.threads) this.open.add(job);
    else this.open.delete(job);
    const stop = (): void => Team.stop(team);
    if (rank === 0) signal?.addEventListener("abort", stop);
    const far = this.arena.largestBuffer >= CLONE_LIMIT;
    job.active++;
    const start = now();
    try {
      const output = await this.piscina.run({
        kernel: this.kernel,
        task: task.name,
        input: far ? describeFarArrays(input) : input,
        far,
        rank,
        team,
      });
      if (rank === 0) job.output = output;
    } catch (error) {
      job.failure ??= error;
      stop();
    }
    signal?.removeEventListener("abort", stop);
    job.onSpan?.({ task: task.name, thread, start, end: now() });
    this.open.delete(job);
    this.idle.push(thread);
    this.dispatchSoon();
    if (--job.active > 0) return;
    if (signal?.aborted) job.reject(signal.reason);
    else if (job.failure) job.reject(job.failure);
    else job.resolve(job.output as never);
  }
}
