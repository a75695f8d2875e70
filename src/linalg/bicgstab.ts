// BiCGSTAB, preconditioned on the right: H. A. van der Vorst, "Bi-CGSTAB: a fast and smoothly
// converging variant of Bi-CG for the solution of nonsymmetric linear systems" (1992).
// Each half of its step counts as an iteration, which then costs what one of GMRES does.
import { withScope } from "../kernels/host.js";
import { allocateBlock, type Block } from "./block.js";
import { type Complex, conjugate, fromScalars, over, scaled, times } from "./complex.js";
import { toScalars } from "./complex.js";
import { innerProducts, type KrylovMethod } from "./gmres.js";
import { Iterate } from "./iterate.js";
import { clear, combine, type Term } from "./vectors.js";

/** Stores six vectors, however many iterations it takes. The shadow residual is b. */
export const bicgstab: KrylovMethod = (outer, system, b, x, limits) =>
  withScope(outer, async (host) => {
    const iterate = await Iterate.start(host, system, b, x, limits);
    const { r } = iterate;
    const [z, p, v, t] = [x, b, b, b].map(({ rows }) => allocateBlock(host.heap, rows, b.width));
    const products = async (left: Block[], right: Block): Promise<Complex[][]> =>
      (await innerProducts(host, system, left, right)).map(fromScalars);
    const term = (factors: Complex[], block: Block): Term => [
      toScalars(iterate.masked(factors)),
      block,
    ];
    const ones = limits.targets.map((): Complex => [1, 0]);
    let [lastRho, alpha, omega] = [ones, ones, ones];
    for (const block of [p, v]) await clear(host, block);

    while (!iterate.finished) {
      const [rho] = await products([b], r);
      const beta = rho.map((_, c) => times(over(rho[c], lastRho[c]), over(alpha[c], omega[c])));
      const back = beta.map((_, c) => scaled(times(beta[c], omega[c]), -1));
      await combine(host, p, [term(beta, p), term(back, v), term(ones, r)], "overwrite"); // p ← r + β(p − ωv)

      await system.step(p, z, v); // z ← M⁻¹p, v ← Az
      const [shadow] = await products([b], v);
      alpha = rho.map((_, c) => over(rho[c], shadow[c])); // α ← ρ/⟨b, v⟩
      await iterate.advance(alpha, z, v);
      if (iterate.finished) break;

      await system.step(r, z, t); // z ← M⁻¹r, t ← Az
      const [rt, tt] = await products([r, t], t);
      omega = rt.map((_, c) => over(conjugate(rt[c]), tt[c])); // ω ← ⟨t, r⟩/⟨t, t⟩
      await iterate.advance(omega, z, t);
      lastRho = rho;
    }
    return iterate.outcome;
  });
