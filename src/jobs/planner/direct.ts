import type { Precision } from "../../kernels/layout.js";
import { touchSeconds } from "./costs.js";
import { baseBytes, type Option, type Situation } from "./situation.js";

/** The factor by which one solve reduces the residual, in the worst column of a large problem. */
const CONTRACTION = { single: 2e-4, double: 1e-12, lowRank: 3e-3 };
/** Shots that one random combination certifies, at most. They are lost together with a worker. */
const PRUNED_BLOCK = 256;

/** Seconds of the threads' time that go to starting a pruned solve and collecting its data. */
const PER_GROUP = 6e-3;

interface Factors {
  readonly precision: Precision;
  readonly lowRank?: true;
}

/** One order on one thread. */
interface Work {
  readonly blockSize: number;
  readonly pruned: Option["pruned"];
  readonly seconds: number;
  readonly bytes: number;
}

function waysToSolve(
  situation: Situation,
  { precision, lowRank }: Factors,
  width: number,
  blocksInFlight: number,
): Work[] {
  const { problem, discretisation, shots, workers } = situation;
  const { sources, receivers } = problem.survey;
  const box = situation.costs(discretisation.shape, precision);
  const { from, to } = situation.footprints;
  const [sourceShare, receiverShare] = [box.share(from.box), box.share(to.box)];
  const passes = Math.ceil(
    Math.log(problem.solver.tolerance) / Math.log(CONTRACTION[lowRank ? "lowRank" : precision]),
  );
  const pass = box.passSeconds(width);
  const refining = (count: number): number =>
    count && (sourceShare + 2 * count - 1) * pass + count * box.residualSeconds(width);
  const points = situation.pointCosts(width, receivers.points);
  const output = problem.wavefields ? box.outputSeconds(width) : 0;
  const whole = {
    blockSize: width,
    pruned: false as const,
    seconds: refining(passes) + points.seconds + output,
    bytes:
      points.bytes +
      2 * box.fieldBytes(width) +
      box.solveBytes(width, passes > 1 ? 1 : sourceShare),
  };
  if (
    lowRank ||
    problem.wavefields ||
    problem.solver.residualCheck === "each" ||
    sources.kind !== "points"
  )
    return [whole];

  const share = Math.ceil(shots / (blocksInFlight * workers * width)) * width;
  const blockSize = Math.min(shots, problem.solver.blockSize ?? Math.min(PRUNED_BLOCK, share));
  const before = Math.max(passes - 1, precision === "single" ? 1 : 0);
  const group =
    refining(before) +
    ((before ? 1 : sourceShare) + receiverShare) * pass +
    points.seconds +
    PER_GROUP;
  const pruned = {
    blockSize,
    pruned: { width },
    seconds: Math.ceil(blockSize / width) * group + 2 * box.passSeconds(1) + box.residualSeconds(1),
    bytes:
      points.bytes +
      16 * width * to.nodes +
      3 * box.fieldBytes(1) +
      (before
        ? box.fieldBytes(width) + Math.max(box.fieldBytes(width), box.solveBytes(width))
        : box.solveBytes(width, sourceShare)),
  };
  // A residual for each source is worth a little time.
  return pruned.seconds / blockSize < (0.8 * whole.seconds) / width ? [whole, pruned] : [whole];
}

function factorsToWeigh(situation: Situation): Factors[] {
  const { problem, discretisation, precisions, worker } = situation;
  const approximate = precisions.map((precision) => ({ precision, lowRank: true as const }));
  if (problem.solver.lowRank) return approximate;
  const exact = precisions.map((precision) => ({ precision }));
  const mayPay =
    problem.solver.lowRank === undefined &&
    discretisation.shape.length === 3 &&
    worker.kernel !== "typescript";
  const pays = ({ precision }: Factors): boolean =>
    mayPay &&
    precision === "single" &&
    situation.costs(discretisation.shape, precision).lowRankSaving > 0;
  return [...exact, ...approximate.filter(pays)];
}

export function directOptions(situation: Situation): Option[] {
  const { discretisation, shots, worker } = situation;
  const { threads } = worker;
  const cuts = discretisation.shape.map((length) => [0, length]);

  return factorsToWeigh(situation).flatMap((factors) => {
    const { precision, lowRank } = factors;
    const box = situation.costs(discretisation.shape, precision);
    const system = {
      discretisation,
      decomposition: { method: "direct" as const, ...factors, cuts },
    };
    return situation.blockSizes.flatMap((width) =>
      [...new Set([1, Math.min(Math.ceil(shots / width), threads)])].flatMap((blocksInFlight) =>
        waysToSolve(situation, factors, width, blocksInFlight).map(
          ({ blockSize, pruned, seconds, bytes }): Option => {
            // Several threads share one solve less well than they run one each.
            const busy = blocksInFlight * (threads / blocksInFlight) ** 0.85;
            const fresh = Math.max(0, blocksInFlight * bytes - box.loneWorkspaceBytes);
            return {
              system,
              workersPerCopy: 1,
              blockSize,
              blocksInFlight,
              pruned,
              memory: {
                residentBytes: [
                  (lowRank ? 129 / 128 : 1) * box.factorBytes + box.matrixBytes + 24 * box.nodes,
                ],
                solveBytes: [blocksInFlight * bytes],
                factorBytes: box.loneWorkspaceBytes,
                baseBytes: baseBytes(worker),
              },
              factorSeconds:
                (box.factorSeconds -
                  (lowRank ? box.lowRankSaving : 0) +
                  touchSeconds(box.loneWorkspaceBytes)) /
                threads ** 0.95,
              solveSeconds:
                (Math.ceil(shots / blockSize) * seconds + situation.firstTouchSeconds(fresh)) /
                busy,
              factorFlops: box.flops,
              tooLarge: !box.addressable || box.fieldBytes(pruned ? 1 : width) / 8 > 2 ** 32,
            };
          },
        ),
      ),
    );
  });
}
