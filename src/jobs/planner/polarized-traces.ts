import { slab, volume, wholeBox } from "../../core/box.js";
import { InputError } from "../../core/errors.js";
import type { Precision } from "../../kernels/layout.js";
import type { SweepOptions, System } from "../../methods/method.js";
import { LARGEST_CLOSED_PLANE } from "../../methods/polarized-traces/closures.js";
import { factoredBox } from "../../methods/subdomain.js";
import { PER_MESSAGE, PER_TASK, touchSeconds } from "./costs.js";
import { baseBytes, evenCuts, type Option, type Situation } from "./situation.js";

/**
 * Absorbing planes at each cut, by dimension. Past four, the medium's own reflections set the
 * iteration count. Two cost about one iteration more than three, and are much cheaper to factor.
 */
const PADS: Record<number, number[]> = { 2: [4], 3: [2, 3] };

function layerChoices({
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
  if (typeof subdomains === "number") {
    if (subdomains > most)
      throw new InputError(
        `solver.subdomains: ${subdomains} layers need 2 planes each, and at ${discretisation.frequencyHz} Hz ` +
          `the grid has ${shape[axis]} along that axis. Ask for at most ${most}`,
      );
    return [{ axis, layers: subdomains }];
  }
  const counts = [2, 3, 4, 6, 8, 12, 16, 24, 32, 64, 128, 256, 1024].flatMap((count) => [
    count,
    workers * Math.ceil(count / workers),
  ]);
  const useful = [...new Set(counts)].filter((count) => count <= Math.max(2, shape[axis] / 6));
  return useful.map((layers) => ({ axis, layers: Math.min(layers, most) }));
}

/** A typical count: a medium with strong reflectors takes up to twice as many. */
function iterationsFor(tolerance: number, layers: number): number {
  return layers === 1 ? 0 : -Math.log10(tolerance) * (0.5 + 0.06 * Math.log2(layers));
}

/** What the job's choice of sweeps costs: factors on the default's figures, and each layer's closure. */
function variantCosts(
  { sweep, krylov, closure = "jump" }: SweepOptions,
  area: number,
): { iterations: number; vectors: number; bytes: number; seconds: number } {
  if (closure !== "jump" && area > LARGEST_CLOSED_PLANE)
    throw new InputError(
      `solver.closure: ${closure} takes cuts of at most ${LARGEST_CLOSED_PLANE} nodes, and these have ${area}. Use jump`,
    );
  const dense = closure === "jump" ? 0 : area ** 2;
  return {
    iterations: (sweep === "jacobi" ? 2 : 1) * (krylov === "none" ? 1.5 : 1),
    vectors: sweep === "jacobi" ? 5 / 3 : 1,
    bytes: 36 * dense,
    seconds: 40e-9 * dense * area,
  };
}

function optionsFor(
  situation: Situation,
  axis: number,
  layers: number,
  pad: number,
  precision: Precision,
): Option[] {
  const { problem, discretisation, shots, worker, workers } = situation;
  const { shape } = discretisation;
  const cuts = shape.map((length, a) => (a === axis ? evenCuts(length, layers, pad) : [0, length]));
  const { sweep, krylov: accelerator, closure } = problem.solver;
  const sweeps = { sweep, krylov: accelerator, closure };
  const system: System = {
    discretisation,
    decomposition: { method: "polarized-traces", precision, cuts, layerPad: pad, sweeps },
  };
  const boxes = Array.from({ length: layers }, (_, l) =>
    situation.costs(factoredBox(system, l).shape, precision),
  );
  const total = (of: (box: (typeof boxes)[number]) => number): number =>
    boxes.reduce((sum, box) => sum + of(box), 0);
  const middle = boxes[layers >> 1];
  const area = volume(shape) / shape[axis];
  const variant = variantCosts(sweeps, area);
  // The two pairs of planes reach about twice what one does, short of everything.
  const onePair = middle.share(slab(wholeBox(middle.shape), axis, pad - 1, 2));
  const bothPairs = Math.min(1, 1.5 * onePair);
  const restarts =
    precision === "single" ? Math.ceil(Math.log10(problem.solver.tolerance) / -5.01) : 1;
  const iterations =
    iterationsFor(problem.solver.tolerance, layers) * variant.iterations * (pad < 3 ? 1.25 : 1) +
    restarts -
    1;
  const passes = restarts * (3 + bothPairs) + 2 * iterations * (onePair + bothPairs);
  const steps = 2 * (iterations + restarts) * layers;

  const spans = [
    ...new Set([1, 2, 4, 8, 16, 32, workers].map((span) => Math.min(span, workers, layers))),
  ];
  return spans.flatMap((span) => {
    const crowding = Math.ceil(layers / span) / layers;
    const atOnce = Math.min(worker.threads, Math.ceil(layers / span));
    const factorBytes = atOnce * (middle.workspaceBytes + middle.matrixBytes);
    return situation.blockSizes.flatMap((width) => {
      const blocks = Math.ceil(shots / width);
      const pairBytes = 32 * area * width;
      const krylov = (layers * pairBytes * (12 * iterations + 3 * iterations ** 2)) / 15e9;
      const points = situation.pointCosts(width, problem.survey.receivers.points);
      const work =
        total(
          (box) =>
            passes * box.passSeconds(width) +
            restarts * box.residualSeconds(width) +
            3 * box.streamSeconds(width) +
            (problem.wavefields ? box.outputSeconds(width) : 0),
        ) +
        krylov +
        points.seconds;
      const overhead =
        steps * PER_TASK + (steps / layers) * (span - 1) * (PER_MESSAGE + pairBytes / 5e8);
      // One block is in one layer at a time, where the threads share its solve.
      const latency = work / (middle.nodes > 20_000 ? worker.threads ** 0.7 : 1) + overhead;
      const lanes = span * worker.threads;
      return [
        ...new Set(
          [1, lanes, span > 1 ? 3 * lanes : lanes].map((count) => Math.min(blocks, count)),
        ),
      ].map((blocksInFlight): Option => {
        const solveBytes = boxes.map(
          (box) =>
            blocksInFlight *
              (2 * box.fieldBytes(width) + variant.vectors * pairBytes * (3 * iterations + 6)) +
            (Math.min(blocksInFlight, worker.threads) * span * box.solveBytes(width)) / layers,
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
        return {
          system,
          workersPerCopy: span,
          blockSize: width,
          blocksInFlight,
          pruned: false,
          memory: {
            residentBytes: boxes.map(
              (box) =>
                box.factorBytes +
                box.matrixBytes * (1 - (2 * pad - 2) / box.shape[axis]) +
                24 * box.nodes +
                variant.bytes +
                800 * area * (shape.length === 3 ? 1 : 0.4),
            ),
            solveBytes,
            factorBytes,
            baseBytes: baseBytes(worker),
          },
          factorSeconds:
            (crowding * total((box) => box.factorSeconds + variant.seconds + 6 * PER_TASK) +
              touchSeconds(factorBytes)) /
            worker.threads,
          solveSeconds:
            (blocks / blocksInFlight) * cycle + situation.firstTouchSeconds(fresh) / worker.threads,
          factorFlops: total((box) => box.flops),
        };
      });
    });
  });
}

export function polarizedOptions(situation: Situation): Option[] {
  const { problem, discretisation, precisions } = situation;
  const pads = problem.solver.pad ? [problem.solver.pad] : PADS[discretisation.shape.length];
  return layerChoices(situation).flatMap(({ axis, layers }) =>
    pads.flatMap((pad) =>
      precisions.flatMap((precision) => optionsFor(situation, axis, layers, pad, precision)),
    ),
  );
}

/** Less than any sweep can take on all the workers: thin layers without pads, and one iteration. */
export function sweepFloorSeconds(situation: Situation): number {
  const { discretisation, shots, worker, workers } = situation;
  const { shape } = discretisation;
  const axis = shape.indexOf(Math.max(...shape));
  const thin = situation.costs(shape.with(axis, Math.min(8, shape[axis])), "single");
  const width = Math.min(shots, 32);
  const seconds = thin.factorSeconds + (8 * thin.passSeconds(width) * shots) / width;
  return (seconds * volume(shape)) / thin.nodes / (workers * worker.threads);
}
