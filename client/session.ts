// Somewhere to run jobs, one after another or several at once: this machine, or a service.
import { InputError } from "../src/core/errors.js";
import type { ComplexArray } from "../src/jobs/forward.js";
import type { ResultOf, Work } from "../src/jobs/kinds.js";
import type { Progress } from "../src/jobs/report.js";
import type { Outcome } from "../src/jobs/results.js";
import type { Keep } from "../src/jobs/work.js";
import { checkSizes, type WorkerSizes } from "./capacity.js";

export interface SessionOptions extends WorkerSizes {
  /** A service, as tcp://HOST:PORT. `workers` is then how many its jobs wait for. */
  readonly coordinator?: string;
  /** The folder of keys for it. */
  readonly keys?: string;
}

export interface RunOptions {
  /** What the service's status shows. */
  readonly name?: string;
  /** Default: a service keeps factors, and a local session frees each stage's when it is finished. */
  readonly keep?: Keep;
  /**
   * An existing folder for the journal and the wavefield files. Without one, nothing is written,
   * and wavefields come back in memory.
   */
  readonly checkpoint?: { readonly folder: string; readonly resume: boolean };
  /**
   * Whether it continues earlier jobs of this session. A service then treats it like a job that has
   * begun: it goes on with the workers that are left, and waits for more only if it does not fit.
   */
  readonly underWay?: boolean;
  /** Plain data that a service keeps with the job, for a client that attaches later. */
  readonly notes?: unknown;
  /** Aborting it ends the job as "cancelled". */
  readonly signal?: AbortSignal;
  onProgress?(progress: Progress): void;
  onMessage?(text: string): void;
}

export type RunOutcome<Result> = Outcome<Result> & {
  readonly fields?: ComplexArray[];
  /** Deletes what a service keeps of the job. Call it when the results are safe. */
  forget?(): Promise<unknown>;
};

export interface Session {
  /**
   * Rejects only if the job cannot be started. Otherwise the outcome says how it ended, and
   * `resultOf` turns that into a result or an exception.
   */
  run<W extends Work>(work: W, options?: RunOptions): Promise<RunOutcome<ResultOf<W>>>;
  /** Cancels what is running, and ends every thread, process and socket of the session. */
  close(): Promise<void>;
}

/** Local workers are still starting when this resolves, so read the job meanwhile. */
export async function openSession(options: SessionOptions): Promise<Session> {
  const { coordinator, keys, workers, threads, memory } = options;
  checkSizes(options);
  if (coordinator !== undefined) {
    if ((threads ?? memory) !== undefined)
      throw new InputError("threads, memory: the workers of a coordinator have their own");
    const { RemoteSession } = await import("./remote-session.js");
    return new RemoteSession({ coordinator, keys }, workers);
  }
  const crew = await (await import("./crew.js")).startCrew(options);
  return (await import("./local-session.js")).localSession(crew);
}
