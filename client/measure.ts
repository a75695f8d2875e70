// Runs the points of a scaling experiment on worker processes.
import { type Outcome, resultOf } from "../src/jobs/results.js";
import type { Point } from "../src/jobs/scaling/design.js";
import { type Costs, costsOf } from "../src/jobs/scaling/results.js";
import type { Scalable } from "../src/jobs/scaling/subject.js";
import { type Recording, recordingOf } from "../src/jobs/timeline/replay.js";
import { openSession } from "./session.js";

export interface Measuring {
  readonly repeats: number;
  /** Adds a traced run, for a replay. It needs one worker with one thread. */
  readonly record?: boolean;
  readonly memory?: number;
  readonly signal?: AbortSignal;
  onMessage?(text: string): void;
}

export interface Measurement {
  readonly costs: Costs;
  readonly kernel: string;
  /** Absent unless asked for, or if the trace was too long. */
  readonly recording?: Recording;
}

/** Fresh workers, so that peak memory is this point's. Their start and warm-up are not timed. */
export async function measure(point: Point, options: Measuring): Promise<Measurement> {
  const { workers, threads, subject, problem } = point;
  const { repeats, record, memory, signal, onMessage } = options;
  const session = await openSession({ workers, threads, memory });
  const run = async (changed: Scalable): Promise<Outcome> => {
    const outcome = await session.run(subject.work(changed), { signal, onMessage });
    resultOf(outcome, signal);
    return { ...outcome, status: "finished", result: undefined };
  };
  try {
    // Enough blocks to reach every worker.
    const shots = subject.shots(problem);
    await run(
      subject.withShots(
        problem,
        Math.min(shots, 3 * workers * threads * (problem.solver.blockSize ?? shots)),
      ),
    );
    const outcomes: Outcome[] = [];
    while (outcomes.length < repeats) outcomes.push(await run(problem));
    const traced = record ? await run({ ...problem, trace: true }) : undefined;
    return {
      costs: costsOf(point, outcomes),
      kernel: outcomes[0].workers[0].kernel,
      recording:
        traced?.timeline?.cut === false ? recordingOf(traced.timeline, traced.seconds) : undefined,
    };
  } finally {
    await session.close();
  }
}
