import { touchSeconds } from "./costs.js";
import { baseBytes, type Option, type Situation } from "./situation.js";

/** The factor by which one solve reduces the residual, in the worst column of a large problem. */
const CONTRACTION = { single: 1e-3, double: 1e-11 };

export function directOptions(situation: Situation): Option[] {
  const { problem, discretisation, shots, worker } = situation;
  const { sources, receivers } = problem.survey;
  const from = situation.footprint(sources.kind === "points" ? sources.points : undefined);
  const to = situation.footprint(receivers.points);
  const cuts = discretisation.shape.map((length) => [0, length]);

  return situation.precisions.flatMap((precision) => {
    const box = situation.costs(discretisation.shape, precision);
    const [sourceShare, receiverShare] = [box.share(from.box), box.share(to.box)];
    const passes = Math.ceil(Math.log(problem.solver.tolerance) / Math.log(CONTRACTION[precision]));

    return situation.blockSizes.flatMap((width) => {
      const pass = box.passSeconds(width);
      const whole = (count: number): number =>
        count && (sourceShare + 2 * count - 1) * pass + count * box.residualSeconds(width);
      const before = Math.max(passes - 1, precision === "single" ? 1 : 0);
      const last = ((before ? 1 : sourceShare) + receiverShare) * pass;
      const probe = 2 * box.passSeconds(1) + box.residualSeconds(1);
      const prunedSeconds = whole(before) + last + probe;
      const allowed = !problem.wavefields && problem.solver.residualCheck === "auto";
      const pruned = allowed && prunedSeconds < 0.8 * whole(passes);
      const output = problem.wavefields ? 12 * box.streamSeconds(width) : 0;
      const blockSeconds = (pruned ? prunedSeconds : whole(passes)) + output;

      const sparse = 16 * width * (from.nodes * Math.min(1, (2 * width) / shots) * 2 + to.nodes);
      const fields = pruned && !before ? 2 * box.fieldBytes(1) : 2 * box.fieldBytes(width);
      const blockBytes =
        sparse + fields + box.solveBytes(width, pruned && !before ? sourceShare : 1);
      const blocks = Math.ceil(shots / width);

      // Several threads share one solve less well than they run one each.
      return [...new Set([1, Math.min(blocks, worker.threads)])].map((blocksInFlight): Option => {
        const busy =
          blocksInFlight *
          Math.min(worker.threads / blocksInFlight, (worker.threads / blocksInFlight) ** 0.75);
        const fresh = Math.max(0, blocksInFlight * blockBytes - box.workspaceBytes);
        return {
          system: { discretisation, decomposition: { method: "direct", precision, cuts } },
          workersPerCopy: 1,
          blockSize: width,
          blocksInFlight,
          pruned,
          memory: {
            residentBytes: [box.factorBytes + box.matrixBytes + 24 * box.nodes],
            solveBytes: [blocksInFlight * blockBytes],
            factorBytes: box.workspaceBytes,
            baseBytes: baseBytes(worker),
          },
          factorSeconds:
            (box.factorSeconds + touchSeconds(box.workspaceBytes)) / worker.threads ** 0.95,
          solveSeconds: (blocks * blockSeconds + touchSeconds(fresh)) / busy,
          factorFlops: box.flops,
        };
      });
    });
  });
}
