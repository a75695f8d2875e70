// Flexible GMRES: Y. Saad, "A flexible inner-outer preconditioned GMRES algorithm" (1993).
// Each column of a block has its own Krylov space, and all advance together.
import { type Host, withScope } from "../kernels/host.js";
import { allocateBlock, type Block, normsFrom, type Scalars, scalars } from "./block.js";
import { Hessenberg } from "./hessenberg.js";
import { combine, dots, type Term } from "./vectors.js";

/** A right-preconditioned system, of whose vectors each participant may hold only some rows. */
export interface KrylovSystem {
  /** z ← M⁻¹v and w ← Az. `w` has the rows of the right-hand side, and `z` those of the solution. */
  step(v: Block, z: Block, w: Block): Promise<void>;
  /** Whether M is the identity. `step` may then be given `v` itself as `z`. */
  readonly unpreconditioned?: boolean;
  /** z ← Aᴴv, for the methods that need it. */
  adjoint?(v: Block, z: Block): Promise<void>;
  /** The rows of a `v` or `w` over which inner products are taken. Absent: all. */
  measured?(v: Block): Block;
  /** Adds over all participants. */
  sum(values: Float64Array): Promise<Float64Array>;
}

export interface KrylovLimits {
  /** For each column, the residual norm at which it stops. */
  readonly targets: readonly number[];
  readonly maxIterations: number;
}

export interface KrylovOutcome {
  readonly iterations: number[];
  /** Every column's estimated residual norm, at the start and after each iteration. */
  readonly history: number[][];
}

/** Overwrites `x` with the solution, starting from zero. Each `step` counts as an iteration. */
export type KrylovMethod = typeof gmres;

/** The products ⟨left[i], right⟩ over all participants, in one sum. */
export async function innerProducts(
  host: Host,
  system: KrylovSystem,
  left: readonly Block[],
  right: Block,
): Promise<Scalars[]> {
  const measured = (v: Block): Block => system.measured?.(v) ?? v;
  const all = await system.sum(await dots(host, left.map(measured), measured(right)));
  return left.map((_, i) => all.slice(2 * right.width * i, 2 * right.width * (i + 1)));
}

/** A `KrylovMethod` that stores two vectors an iteration, or one without a preconditioner. */
export function gmres(
  host: Host,
  system: KrylovSystem,
  b: Block,
  x: Block,
  { targets, maxIterations }: KrylovLimits,
): Promise<KrylovOutcome> {
  const { width } = b;
  const products = (left: Block[], right: Block): Promise<Scalars[]> =>
    innerProducts(host, system, left, right);

  return withScope(host, async ({ heap }) => {
    let norms = normsFrom((await products([b], b))[0]);
    const small = norms.map((beta) => new Hessenberg(beta));
    const active = norms.map((beta, c) => beta > targets[c]);
    const history = [norms];
    const V: Block[] = [];
    const Z: Block[] = [];

    for (let w = b; active.includes(true) && Z.length < maxIterations;) {
      const v = w === b ? allocateBlock(heap, b.rows, width) : w;
      await combine(
        host,
        v,
        [[scalars(width, (c) => (active[c] ? 1 / norms[c] : 0)), w]],
        "overwrite",
      );
      V.push(v); // vₖ ← w/‖w‖, or zero in a column that has stopped
      Z.push(system.unpreconditioned ? v : allocateBlock(heap, x.rows, width));
      await system.step(v, Z.at(-1)!, (w = allocateBlock(heap, b.rows, width)));

      // Classical Gram–Schmidt twice: h ← Vᴴw, w ← w − Vh. It needs two sums, whatever k is.
      const subtract = (h: Scalars[]): Promise<void> =>
        combine(
          host,
          w,
          V.map((v, i): Term => [h[i].map((value) => -value), v]),
          "add",
        );
      const h = await products(V, w);
      await subtract(h);
      const again = await products([...V, w], w);
      await subtract(again);
      const squares = again.pop()!;
      norms = norms.map((_, c) => {
        const removed = again.reduce((sum, g) => sum + g[c] ** 2 + g[width + c] ** 2, 0);
        return Math.sqrt(Math.max(0, squares[c] - removed));
      });

      small.forEach((problem, c) => {
        if (!active[c]) return;
        const column = h.map(
          (g, i) => [g[c] + again[i][c], g[width + c] + again[i][width + c]] as const,
        );
        active[c] = problem.append(column, norms[c]) && problem.residual > targets[c];
      });
      history.push(small.map(({ residual }) => residual));
    }

    const y = Z.map(() => new Float64Array(2 * width));
    small.forEach((problem, c) =>
      problem.solve().forEach(([re, im], k) => ([y[k][c], y[k][width + c]] = [re, im])),
    );
    await combine(
      host,
      x,
      Z.map((z, k): Term => [y[k], z]),
      "overwrite",
    ); // x ← Zy
    return { iterations: small.map(({ size }) => size), history };
  });
}
