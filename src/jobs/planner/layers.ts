// What all methods in layers share: how to cut the grid, and how blocks stream through the layers.
import { InputError } from "../../core/errors.js";
import type { System } from "../../methods/method.js";
import { type BoxCosts, PER_MESSAGE, PER_TASK, touchSeconds } from "./costs.js";
import { baseBytes, type Option, type Situation } from "./situation.js";

export function layerChoices({
  problem,
  discretisation,
  workers,
}: Situation): { axis: number; layers: number }[] {
  const { shape } = discretisation;
  const { subdomains, axis: name } = problem.solver;
  if (shape.length === 2 && name === "y")
    throw new InputError("solver.axis: a 2D model has only x and z");
  // Across the longest axis, cuts are smallest. In a tie x wins, since strata mostly reflect along z.
  const axis = name ? { x: 0, y: 1, z: shape.length - 1 }[name] : shape.indexOf(Math.max(...shape));
  const most = Math.floor(shape[axis] / 2);
  if (subdomains !== undefined) {
    const layers = typeof subdomains === "number" ? subdomains : subdomains[0];
    if (layers > most)
      throw new InputError(
        `solver.subdomains: ${layers} layers need 2 planes each, and at ${discretisation.frequencyHz} Hz ` +
          `the grid has ${shape[axis]} along that axis. Ask for at most ${most}`,
      );
    return [{ axis, layers }];
  }
  const counts = [2, 3, 4, 6, 8, 12, 16, 24, 32, 64, 128, 256, 1024].flatMap((count) => [
    count,
    workers * Math.ceil(count / workers),
  ]);
  const useful = [...new Set(counts)].filter((count) => count <= Math.max(2, shape[axis] / 6));
  return useful.map((layers) => ({ axis, layers: Math.min(layers, most) }));
}

/** What one layer takes. Times are for one thread. */
export interface LayerCosts {
  readonly box: BoxCosts;
  readonly residentBytes: number;
  readonly workspaceBytes: number;
  readonly factorSeconds: number;
  readonly flops: number;
  /** One block from start to end, and what it holds all that time. */
  solveSeconds(width: number): number;
  heldBytes(width: number): number;
}

export interface Pipeline {
  readonly system: System;
  readonly layers: readonly LayerCosts[];
  /** How often a block passes through all the layers, and the rows that cross a cut each time. */
  readonly sweeps: number;
  readonly messageRows: number;
  /** The tasks in each layer's step. Default: 1. */
  readonly tasks?: number;
  /** Factoring that goes from one layer to the next, so that more workers do not shorten it. */
  readonly serialSeconds?: number;
}

export function pipelineOptions(situation: Situation, pipeline: Pipeline): Option[] {
  const { problem, shots, worker, workers } = situation;
  const { system, layers, sweeps, messageRows, tasks = 1, serialSeconds = 0 } = pipeline;
  const count = layers.length;
  const total = (of: (layer: LayerCosts) => number): number =>
    layers.reduce((sum, layer) => sum + of(layer), 0);
  const middle = layers[count >> 1];
  const spans = new Set(
    [1, 2, 4, 8, 16, 32, workers].map((span) => Math.min(span, workers, count)),
  );

  return [...spans].flatMap((span) => {
    const crowding = Math.ceil(count / span) / count;
    const factorBytes = Math.min(worker.threads, Math.ceil(count / span)) * middle.workspaceBytes;
    return situation.blockSizes.flatMap((width) => {
      const blocks = Math.ceil(shots / width);
      const work =
        total(
          (layer) =>
            layer.solveSeconds(width) +
            3 * layer.box.streamSeconds(width) +
            (problem.wavefields ? layer.box.outputSeconds(width) : 0),
        ) + situation.pointCosts(width, problem.survey.receivers.points).seconds;
      const crossing = PER_MESSAGE + (16 * messageRows * width) / 5e8;
      const overhead = sweeps * (count * tasks * PER_TASK + (span - 1) * crossing);
      // One block is in one layer at a time, where the threads share its solve.
      const latency = work / (middle.box.nodes > 20_000 ? worker.threads ** 0.7 : 1) + overhead;
      const lanes = span * worker.threads;
      const inFlight = [1, lanes, span > 1 ? 3 * lanes : lanes].map((n) => Math.min(blocks, n));
      return [...new Set(inFlight)].map((blocksInFlight): Option => {
        const solveBytes = layers.map(
          ({ box, heldBytes }) =>
            blocksInFlight * (2 * box.fieldBytes(width) + heldBytes(width)) +
            (Math.min(blocksInFlight, worker.threads) * span * box.solveBytes(width)) / count,
        );
        const fresh = Math.max(
          0,
          crowding * solveBytes.reduce((sum, bytes) => sum + bytes) - factorBytes,
        );
        // A closed queueing network: blocks wait for each other more as they outnumber the workers.
        const service = (crowding * (work + overhead)) / worker.threads;
        const cycle = Math.max(
          latency,
          blocksInFlight * service + (latency - service) * (span > 1 ? 0.6 : 0),
        );
        const factoring =
          crowding * total(({ factorSeconds }) => factorSeconds + 6 * PER_TASK) +
          touchSeconds(factorBytes) +
          serialSeconds;
        return {
          system,
          workersPerCopy: span,
          blockSize: width,
          blocksInFlight,
          pruned: false,
          memory: {
            residentBytes: layers.map(({ residentBytes }) => residentBytes),
            solveBytes,
            factorBytes,
            baseBytes: baseBytes(worker),
          },
          factorSeconds: factoring / worker.threads,
          solveSeconds:
            (blocks / blocksInFlight) * cycle + situation.firstTouchSeconds(fresh) / worker.threads,
          factorFlops: total(({ flops }) => flops),
        };
      });
    });
  });
}
