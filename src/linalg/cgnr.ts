// Conjugate gradients on the normal equations AᴴAx = Aᴴb: M. R. Hestenes and E. Stiefel, "Methods of
// conjugate gradients for solving linear systems" (1952). It converges for any regular A, at a rate
// set by the singular values. An iteration applies both A and Aᴴ.
import { withScope } from "../kernels/host.js";
import { allocateBlock, type Block, scalars } from "./block.js";
import { type Complex, fromScalars, over, toScalars } from "./complex.js";
import { innerProducts, type KrylovMethod } from "./gmres.js";
import { Iterate } from "./iterate.js";
import { clear, combine, type Term } from "./vectors.js";

/** Stores six vectors. The system needs an adjoint, and has no preconditioner. */
export const cgnr: KrylovMethod = (outer, system, b, x, limits) =>
  withScope(outer, async (host) => {
    if (!system.adjoint || !system.unpreconditioned)
      throw new Error("The normal equations need an adjoint, and take no preconditioner");
    const iterate = await Iterate.start(host, system, b, x, limits);
    const [s, p, w] = [x, x, b].map(({ rows }) => allocateBlock(host.heap, rows, b.width));
    const squares = async (v: Block): Promise<Complex[]> =>
      fromScalars((await innerProducts(host, system, [v], v))[0]);
    let lastGamma = limits.targets.map((): Complex => [1, 0]);
    await clear(host, p);

    while (!iterate.finished) {
      await system.adjoint(iterate.r, s); // s ← Aᴴr
      const gamma = await squares(s);
      const beta = iterate.masked(gamma.map((value, c) => over(value, lastGamma[c])));
      const terms: Term[] = [
        [toScalars(beta), p],
        [scalars(b.width, () => 1), s],
      ];
      await combine(host, p, terms, "overwrite"); // p ← s + βp
      await system.step(p, p, w); // w ← Ap
      const alpha = (await squares(w)).map((value, c) => over(gamma[c], value)); // α ← ‖s‖²/‖w‖²
      await iterate.advance(alpha, p, w);
      lastGamma = gamma;
    }
    return iterate.outcome;
  });
