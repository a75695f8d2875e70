// The misfit, the Born operator and the scaling of waveform inversion, in the terms of the core.
import { volume } from "../../core/box.js";
import type { Grid } from "../../core/grid.js";
import type { Property } from "../../equations/helmholtz/model.js";
import type { Cost, Evaluation } from "../cost.js";
import { compose, diagonal, type LinearOperator } from "../operator.js";
import { smoothing } from "../regularisers.js";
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

/** The inverse square root of a stand-in for the Hessian's diagonal, and zero at fixed nodes. */
export function inverseRootDiagonal(
  illumination: Vector,
  velocity: Vector,
  density: Property = 1,
  fixed?: Uint8Array,
): Float32Array {
  const rho = (i: number): number => (typeof density === "number" ? density : density[i]);
  const h = illumination.map((lit, i) => (fixed?.[i] ? 0 : lit / rho(i) ** 2 / velocity[i] ** 6));
  const free = fixed ? fixed.reduce((n, f) => n + 1 - f, 0) : h.length;
  const mean = h.reduce((a, b) => a + b) / free;
  return Float32Array.from(h, (v, i) => (fixed?.[i] ? 0 : 1 / Math.sqrt(v / mean + 0.01)));
}

/** D·S·D for a scaling D and a blur S with these standard deviations, in metres. */
export function preconditioner(
  { shape, spacing }: Grid,
  scaling: Float32Array,
  lengths: readonly number[],
): LinearOperator {
  if (scaling.length !== volume(shape)) throw new RangeError("The scaling does not fit the grid");
  const blur = smoothing(
    shape,
    lengths.map((length, axis) => length / spacing[axis]),
  );
  return compose(diagonal(scaling), blur, diagonal(scaling));
}
