// The Helmholtz equation as a layered operator.
import { createHash } from "node:crypto";
import { type Box, nodesOf, relativeTo, type Shape, strides, volume } from "../../core/box.js";
import { assemble } from "../../equations/helmholtz/assembly.js";
import { covers, maskOf, type Medium } from "../../equations/helmholtz/medium.js";
import { outerStretch, type Stretch } from "../../equations/helmholtz/stretch.js";
import { type Host, withScope } from "../../kernels/host.js";
import type { Block } from "../../linalg/block.js";
import type { SparseMatrix } from "../../linalg/sparse.js";
import { applyStencil } from "../../linalg/stencil-products.js";
import { planeBlock } from "../../linalg/stencil-planes.js";
import type { StencilMatrix } from "../../linalg/stencil.js";
import { type BoxFactors, factorBox } from "../../multifrontal/factor.js";
import { assembleFrame, type Frame, type Place } from "../frame.js";
import type { Decomposition } from "../method.js";
import { KRYLOV } from "../polarized-traces/variants.js";
import type { Solver } from "../solver.js";
import { absorbInPads, type LayeredOperator, type Slab } from "./operator.js";
import { type Iteration, prepareSweep, type Sweep } from "./sweep.js";

/**
 * kh · Im s at a pad's wall. Being the same for any width, it lets a thicker pad absorb flatter
 * waves, which are what adds iterations at high frequencies.
 */
const STEEPEST = 3.5;

/** Whether the medium is the same on every plane along an axis. */
function isUniformAlong(
  { box, compressibility, density, loss, elements }: Medium,
  axis: number,
): boolean {
  const step = strides(box.shape)[axis];
  const run = step * box.shape[axis];
  const repeats = (values: Float64Array): boolean =>
    values.every((value, node) => node % run < step || value === values[node - step]);
  return !elements && [compressibility, density, loss].every(repeats);
}

export class HelmholtzOperator implements LayeredOperator {
  readonly reach = 1;
  readonly shape: Shape;
  private readonly uniform: boolean[];
  private readonly means = new Map<string, number>();
  private readonly factored = new Map<string, Promise<BoxFactors>>();

  constructor(readonly frame: Frame) {
    this.shape = frame.system.discretisation.shape;
    this.uniform = this.shape.map((_, axis) => isUniformAlong(frame.medium, axis));
  }

  apply(host: Host, x: Block, out: Block): Promise<void> {
    const { matrix, owned, box } = this.frame;
    return applyStencil(host, matrix, relativeTo(owned, box), x, out);
  }

  couple(host: Host, rows: Box, columns: Box, within?: Slab): Promise<SparseMatrix> {
    const { frame } = this;
    const lo = rows.lo.map((low, axis) => Math.min(low, columns.lo[axis]));
    const shape = rows.shape.map((n, axis) => n + Math.abs(rows.lo[axis] - columns.lo[axis]));
    const box = !within && covers(frame.box, { lo, shape }) ? frame.box : { lo, shape };
    return withScope(host, async (scoped) => {
      const matrix = box === frame.box ? frame.matrix : await this.matrix(scoped, box, within);
      return planeBlock(host.heap, matrix, relativeTo(rows, box), relativeTo(columns, box));
    });
  }

  /** Slabs that differ only by a shift along which nothing varies share their factors. */
  factor(host: Host, slab: Slab): Promise<BoxFactors> {
    const { padded } = slab;
    const hash = createHash("sha1").update(
      `${padded.shape} ${padded.lo.filter((_, a) => !this.uniform[a])}`,
    );
    for (const along of this.stretch(padded, slab)) hash.update(along);
    const key = hash.digest("hex");
    const factor = async (scoped: Host): Promise<BoxFactors> =>
      this.factorMatrix(host, await this.matrix(scoped, padded, slab));
    if (!this.factored.has(key)) this.factored.set(key, withScope(host, factor));
    return this.factored.get(key)!;
  }

  factorMatrix(host: Host, matrix: StencilMatrix): Promise<BoxFactors> {
    return factorBox(host, matrix, this.frame.system.decomposition.precision);
  }

  /** The global matrix on a box or, with its pads and any damping, a slab's. */
  matrix(host: Host, box: Box, slab?: Slab, medium = this.frame.medium): Promise<StencilMatrix> {
    const { discretisation, decomposition } = this.frame.system;
    const damping = discretisation.damping + (slab ? (decomposition.damping ?? 0) : 0);
    return assemble(host, { ...discretisation, damping }, medium, box, this.stretch(box, slab));
  }

  /** |k| times the spacing along an axis, at each node of a box. */
  wavenumbers(box: Box, axis: number): Float64Array {
    const { frequencyHz, damping, grid } = this.frame.system.discretisation;
    const { compressibility, density, box: held } = this.frame.medium;
    const scale = Math.hypot(2 * Math.PI * frequencyHz, damping) * grid.spacing[axis];
    const [nodes, mask] = [nodesOf(box, held), maskOf(density)];
    const values = new Float64Array(nodes.length);
    for (let i = 0; i < nodes.length; i++)
      values[i] = scale * Math.sqrt(compressibility[nodes[i]] * density[nodes[i] & mask]);
    return values;
  }

  private meanWavenumber(plane: Box, axis: number): number {
    const key = `${plane.lo} ${plane.shape}`;
    if (!this.means.has(key))
      this.means.set(
        key,
        this.wavenumbers(plane, axis).reduce((a, b) => a + b) / volume(plane.shape),
      );
    return this.means.get(key)!;
  }

  private stretch(box: Box, slab?: Slab): Stretch {
    const stretch = outerStretch(this.frame.system.discretisation, box);
    if (slab)
      absorbInPads(
        stretch,
        box,
        this.shape,
        slab,
        (...plane) => this.meanWavenumber(...plane),
        () => STEEPEST,
      );
    return stretch;
  }
}

export function iterationOf({ sweeps, restart = 40 }: Decomposition): Iteration {
  return { krylov: KRYLOV[sweeps?.krylov ?? "gmres"], restart };
}

export async function sweepSolver(host: Host, place: Place): Promise<Solver & { sweep: Sweep }> {
  const { decomposition } = place.system;
  const frame = await assembleFrame(host, place);
  const [operator, iteration] = [new HelmholtzOperator(frame), iterationOf(decomposition)];
  const sweep = await prepareSweep(
    host,
    operator,
    decomposition.slabs!,
    place.subdomain,
    iteration,
  );
  return { frame, sweep, correct: (...parameters) => sweep.correct(...parameters) };
}
