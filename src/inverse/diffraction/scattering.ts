// The full-wave models, with the explicit Jacobian of Soubies, Pham and Unser, "Efficient inversion
// of multiple-scattering model for optical diffraction tomography". The unknown is the contrast χ.
// If R gives the wave that a source radiates in the medium χ, and S takes sources to the data, then
//
//   T·v = v + R(χv),   u = T·u_in,   data = S(χu),   Re(Jᴴr) = Re(u · T·Sᵀr̄).
//
// R is symmetric, so the adjoint is one more forward solve, and any solver can supply it.
import type { Host } from "../../kernels/host.js";
import type { Vector } from "../vectors.js";
import { blend, correlate } from "./fields.js";
import type { Model, Tally } from "./model.js";

/** The two ends of a view. Each overwrites its last argument, and `measure` may spoil the source. */
export interface Probe {
  readonly channels: number;
  incident(host: Host, view: number, field: Vector): Promise<void>;
  /** S·source */
  measure(host: Host, view: number, source: Vector, data: Vector): Promise<void>;
  /** Sᵀr̄: the data sent back, reversed in time. */
  reverse(host: Host, view: number, r: Vector, field: Vector): Promise<void>;
}

/** wave ← R·source, where (−Δ − k²(1 + χ))·wave = k²·source. */
export type Response = (host: Host, source: Vector, wave: Vector, tally: Tally) => Promise<void>;

/** Prepares R for a contrast, on the host's heap. */
export type Medium = (host: Host, contrast: Vector) => Promise<Response>;

/** Without a medium, R is 0. That is the first Born approximation. */
export function scatteringModel(probe: Probe, medium?: Medium): Model {
  return async (outer, chi) => {
    const respond = await medium?.(outer, chi);
    return async (host, view, tally) => {
      const [u, source, wave] = [0, 1, 2].map(() => host.heap.float64(2 * chi.length));
      const scatter = async (v: Vector): Promise<void> => {
        if (!respond) return;
        await blend(host, { out: source, weights: chi, field: v });
        await respond(host, source, wave, tally);
        await blend(host, { out: v, base: v, field: wave }); // v ← T·v
      };
      const measure = async (): Promise<Vector> => {
        const data = host.heap.float64(2 * probe.channels);
        await probe.measure(host, view, source, data);
        return data;
      };

      await probe.incident(host, view, u);
      await scatter(u);
      await blend(host, { out: source, weights: chi, field: u });
      return {
        data: await measure(),
        async derivative(direction) {
          await blend(host, { out: source, weights: direction, field: u });
          if (!respond) return measure();
          await respond(host, source, wave, tally);
          await blend(host, { out: source, base: source, weights: chi, field: wave });
          return measure(); // S(δu + χ·R(δu))
        },
        async addAdjoint(r, sum) {
          const w = host.heap.float64(u.length);
          await probe.reverse(host, view, r, w);
          await scatter(w);
          await correlate(host, sum, u, w);
          host.heap.free(w);
        },
      };
    };
  };
}
