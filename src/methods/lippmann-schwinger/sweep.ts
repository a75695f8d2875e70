// L. Zepeda-Núñez and H. Zhao, "Fast alternating bi-directional preconditioner for the 2D
// high-frequency Lippmann–Schwinger equation". Sweeps over thin slabs, along one axis or two in turn,
// precondition an inner GMRES on the sparsified system, which stands in for its factors.
//
// A subdomain holds consecutive slabs along each of those axes, and some planes of every vector.
import { type Box, grow, slab, volume, wholeBox } from "../../core/box.js";
import { sparsify } from "../../equations/lippmann-schwinger/sparsified.js";
import { type Stencils, stencilsTask } from "../../equations/lippmann-schwinger/stencils.js";
import { type Host, withScope } from "../../kernels/host.js";
import { allocateBlock, type Block } from "../../linalg/block.js";
import { type Mode, multiply } from "../../linalg/vectors.js";
import type { Exchange } from "../exchange.js";
import type { Run } from "../frame.js";
import { together } from "../mailbox.js";
import { ownedBox, subdomainCount } from "../method.js";
import { type Inverse, iterate, type Operator, roughly, sum } from "../iteration.js";
import { type Piece, redistribute, shareOf } from "./shares.js";
import { factorSlab, RoundTrip, type Slab } from "./slab.js";
import type { Equation } from "./sparsifying.js";
import { innerStopping, type Strategy, type Sweeps } from "./strategy.js";

/** The planes of a vector that each subdomain holds, with `halo` more on either side. */
function planesOf(strategy: Strategy, block: Block, halo = 0): Piece[] {
  const shape = strategy.cuts.map((along) => along.at(-1)!);
  return Array.from({ length: subdomainCount(strategy) }, (_, owner) => ({
    owner,
    box: grow(ownedBox(strategy, owner), halo, shape),
    block,
  }));
}

/** The links of a subdomain's slabs, of which the first and the last reach its neighbours. */
function linked(local: Exchange, outer: Exchange): Exchange {
  const isLocal = (other: number): boolean => other >= 0 && other < local.subdomains;
  const beyond = (other: number): number => outer.self + (other < 0 ? -1 : 1);
  return {
    ...local,
    send: (to, ...message) =>
      isLocal(to) ? local.send(to, ...message) : outer.send(beyond(to), ...message),
    receive: (from, tag) =>
      isLocal(from) ? local.receive(from, tag) : outer.receive(beyond(from), tag),
  };
}

interface Place {
  readonly equation: Omit<Equation, "K">;
  readonly stencils: Stencils;
  readonly strategy: Strategy;
  readonly subdomain: number;
}

/** Factors the slabs along one axis, and returns M: out ← Mg, or out += Mg. */
async function sweepAlong(
  host: Host,
  { equation, stencils, strategy, subdomain }: Place,
  { axis, cuts }: Sweeps["passes"][number],
): Promise<(run: Run, g: Block, out: Block, mode: Mode) => Promise<void>> {
  const [whole, parts] = [wholeBox(equation.lattice.shape), subdomainCount(strategy)];
  const layout: { owner: number; box: Box; slab?: Slab }[] = [];
  for (let owner = 0; owner < parts; owner++)
    for (let { first, count } = shareOf(cuts.length - 1, parts, owner); count-- > 0; first++) {
      const owned = slab(whole, axis, cuts[first], cuts[first + 1] - cuts[first]);
      const job = { owned, axis, pad: strategy.sweeps!.pad, precision: strategy.precision };
      const factored = owner === subdomain && (await factorSlab(host, equation, stencils, job));
      layout.push({ owner, box: owned, ...(factored && { slab: factored }) });
    }
  const own = [...layout.keys()].filter((at) => layout[at].slab);

  return (run, g, out, mode) =>
    withScope(run.host, async (scoped) => {
      const field = (box: Box): Block => allocateBlock(scoped.heap, volume(box.shape), g.width);
      const f = layout.map(({ owner, box, slab }) => ({ owner, box, block: slab && field(box) }));
      const v = layout.map(({ owner, box, slab }) => ({
        ...{ owner, box },
        ...(slab && { within: slab.box, block: field(slab.box) }),
      }));
      await redistribute(run, planesOf(strategy, g), f);
      await together(own.length, (local) => {
        const at = own[local.self];
        const { layer, ownedNodes: nodes } = layout[at].slab!;
        const trip = new RoundTrip(scoped, linked(local, run.exchange), layer, g.width);
        return trip.solve({ nodes, block: f[at].block! }, v[at].block!);
      });
      await redistribute(run, v, planesOf(strategy, out), mode);
    });
}

/** The subdomain's rows of Q, or with `q` of P. */
async function sparseOperator(host: Host, place: Place, q?: Float64Array): Promise<Operator> {
  const { equation, stencils, strategy, subdomain } = place;
  const owned = ownedBox(strategy, subdomain);
  const { lo, shape } = grow(owned, 1, equation.lattice.shape);
  const area = volume(shape.slice(1));
  const first = (owned.lo[0] - lo[0]) * area;
  const rows = [first, first + volume(owned.shape)] as const;
  const matrix = await sparsify(host, { shape, stencils, rows, q: q?.subarray(2 * lo[0] * area) });
  return (run, x, out) =>
    withScope(run.host, async ({ heap }) => {
      const wide = volume(shape) > x.rows ? allocateBlock(heap, volume(shape), x.width) : x;
      if (wide !== x) await redistribute(run, planesOf(strategy, x), planesOf(strategy, wide, 1));
      await multiply(run.host, out, matrix, wide);
    });
}

export interface SweptSystem {
  readonly Q: Operator;
  readonly P: Operator;
  /** Of P. */
  readonly inverse: Inverse;
}

/** Factors a subdomain's slabs onto the host's heap. */
export async function sweptSystem(
  host: Host,
  equation: Omit<Equation, "K">,
  strategy: Strategy,
  subdomain: number,
): Promise<SweptSystem> {
  const stencils = await host.compute(stencilsTask, equation.lattice);
  const place = { equation, stencils, strategy, subdomain };
  const Q = await sparseOperator(host, place);
  const P = await sparseOperator(host, place, equation.q);
  const [one, other] = strategy.sweeps!.passes;
  const first = await sweepAlong(host, place, one);
  const second = other && (await sweepAlong(host, place, other));
  const precondition: Operator = async (run, g, u) => {
    await first(run, g, u, "overwrite"); // u ← M₁g
    if (!second) return;
    await withScope(run.host, async (scoped) => {
      const r = allocateBlock(scoped.heap, g.rows, g.width);
      await P(run, u, r);
      await sum(scoped, r, [-1, 1], [r, g]);
      await second(run, r, u, "add"); // u += M₂(g − Pu)
    });
  };
  return { Q, P, inverse: iterate({ krylov: "gmres", apply: P, precondition }) };
}

/** r ↦ nearly P⁻¹Qr. That is not linear, so the outer iteration has to be flexible. */
export function sweepingPreconditioner({ Q, inverse }: SweptSystem, sweeps: Sweeps): Operator {
  return (run, r, z) =>
    withScope(run.host, async ({ heap }) => {
      const b = allocateBlock(heap, r.rows, r.width);
      await Q(run, r, b);
      await roughly(run, inverse, [b, z], innerStopping(sweeps));
    });
}
