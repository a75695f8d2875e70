// The misfit and the Born operator of waveform inversion, in the terms of the core.
import type { Cost, Evaluation } from "../cost.js";
import type { LinearOperator } from "../operator.js";
import { scaled, type Vector } from "../vectors.js";
import type { Selection, Simulation, Simulator } from "./simulator.js";

/** What turns sums over a selection into a mean over frequencies, as if it had all the shots. */
function shareOf({ frequencies, shots: some }: Selection, shots: number): number {
  return shots / (some?.length ?? shots) / frequencies.length;
}

export function evaluationOf(
  { misfits, image }: Simulation,
  selection: Selection,
  shots: number,
): Evaluation {
  const share = shareOf(selection, shots);
  return { value: share * misfits.reduce((a, b) => a + b), gradient: scaled(share, image) };
}

/** The misfit of some data as a function of the velocity. `shots` is how many the survey has. */
export function dataMisfit(simulate: Simulator, selection: Selection, shots: number): Cost {
  return {
    async evaluate(velocity) {
      const simulation = await simulate({ ...selection, operation: "gradient", velocity });
      return evaluationOf(simulation, selection, shots);
    },
    curvature: (velocity) => async (change) => {
      const { image } = await simulate({
        ...selection,
        operation: "gauss-newton",
        velocity,
        change,
      });
      return scaled(shareOf(selection, shots), image);
    },
  };
}

/** Born modelling about a velocity, and migration as its adjoint. `traces` is how many it makes. */
export function bornOperator(
  simulate: Simulator,
  selection: Selection,
  velocity: Vector,
  traces: number,
): LinearOperator {
  return {
    domain: velocity.length,
    range: 2 * traces,
    async apply(change) {
      const born = await simulate({ ...selection, operation: "born", velocity, change });
      return born.traces.map((value) => value || 0);
    },
    applyAdjoint: async (traces) =>
      (await simulate({ ...selection, operation: "migration", velocity, traces })).image,
  };
}
