import { type Network, type Recording, replay } from "../timeline/replay.js";
import type { Point } from "./design.js";
import type { Costs } from "./results.js";

/** Powers of two up to `most`, or to as many workers as the recorded work can occupy. */
export function countsToPredict({ factoring, blocks }: Recording, most: number): number[] {
  const last = Math.min(most, factoring.length * blocks.length);
  return [...Array.from({ length: Math.ceil(Math.log2(last)) }, (_, i) => 2 ** i), last];
}

/** The costs of a recorded point on more one-thread workers. Memory is the planner's estimate. */
export function predict(
  { subject, problem }: Point,
  recorded: { costs: Costs; recording: Recording },
  workers: number,
  network: Network,
): Costs {
  const capacities = Array.from({ length: workers }, () => ({ threads: 1, memoryBytes: 2 ** 53 }));
  const { blocksInFlight, bytes } = subject.planned(problem, capacities);
  const predicted = replay(recorded.recording, workers, blocksInFlight, network);
  return {
    ...recorded.costs,
    ...predicted,
    workers,
    solveSeconds: predicted.seconds - predicted.factorSeconds,
    peakMemoryBytes: Math.round(bytes),
    ...{ fastestSeconds: null, slowestSeconds: null, coordinatorBytes: null },
  };
}
