// How each transmission condition is solved with and applied.
import { wholeBox } from "../../core/box.js";
import { type Host, withScope } from "../../kernels/host.js";
import type { Block } from "../../linalg/block.js";
import { denseOf } from "../../linalg/dense.js";
import { applyPacked, counting, type Packed, PackedMatrix } from "../../linalg/packed.js";
import type { SparseMatrix } from "../../linalg/sparse.js";
import { planeBlock } from "../../linalg/stencil-planes.js";
import type { StencilMatrix } from "../../linalg/stencil.js";
import type { Mode } from "../../linalg/vectors.js";
import type { HelmholtzOperator } from "../sweeping/helmholtz.js";
import type { Layers } from "../sweeping/layers.js";
import { type Slab, slabOf } from "../sweeping/operator.js";
import { type Field, type Lazy, type Program, type Span, span } from "../sweeping/program.js";
import { addClosure, localClosure } from "./local-conditions.js";
import type { Conditions } from "./schemes.js";
import { type Difference, extended, type Factored, schurClosure, woodbury } from "./schur.js";
import { isDense } from "./settings.js";
import { type Edge, edgesOf, slabFor, type Strip } from "./strips.js";

/** What a compressed block may lose, relative to its longest column. */
const COMPRESSION = 1e-5;

export class HelmholtzConditions implements Conditions {
  private readonly host: Host;

  constructor(
    private readonly layers: Layers,
    private readonly operator: HelmholtzOperator,
    private readonly pad: number,
    /** Those of this subdomain's strips, in the order of the strips. */
    private readonly edges: readonly Edge[],
  ) {
    this.host = layers.engine.host;
  }

  solve(program: Program, strip: Strip, to: Span, from: Span, mode?: Mode): void {
    const slab = slabFor(this.operator.shape, this.layers.axis, strip, this.pad);
    const closed = edgesOf(strip).filter(
      ({ condition }) => !["pml", "dirichlet"].includes(condition),
    );
    const G =
      closed.length === 0
        ? this.layers.factored(slab)
        : this.once(["closed", slab, closed], () => this.factor(this.host, slab, closed));
    const dense = closed.filter(({ condition }) => isDense(condition));
    if (dense.length === 0) return program.solve(to, G, from, mode);

    const W = this.once(["woodbury", slab, dense], () =>
      withScope(this.host, async (scoped) => {
        const edges = [];
        for (const edge of dense) edges.push(await this.difference(scoped, edge));
        const block = await woodbury(scoped, (await G()) as Factored, edges);
        return this.packed(block, dense);
      }),
    );
    const [y, z, { area }] = [program.field(), program.field(), this.layers];
    program.solve(span(y, strip.unknown), G, from);
    dense.forEach((row, i) =>
      dense.forEach((column, j) => {
        const window = { row: i * area, rows: area, column: j * area, columns: area };
        const part = this.once(["part", slab, dense, i, j], async () => (await W()).part(window));
        program.multiply(span(z, row.plane), part, span(y, column.plane));
      }),
    );
    program.solve(
      span(y, strip.unknown),
      G,
      span(
        z,
        dense.map(({ plane }) => plane),
      ),
      "add",
    );
    program.copy(to.field, span(y, to.planes), mode);
  }

  close(program: Program, strip: Strip, edge: Edge, to: Field, from: Field): void {
    const { layers, operator } = this;
    const { plane, side, condition } = edge;
    if (condition === "pml") {
      // S − A = −A·K⁻¹·A, where K is the pad alone.
      const whole = slabFor(operator.shape, layers.axis, strip, this.pad);
      const { lo, shape } = whole.padded;
      const [first, end] =
        side < 0 ? [lo[layers.axis], plane] : [plane + 1, lo[layers.axis] + shape[layers.axis]];
      const pad = slabOf(whole, layers.axis, [first, end], [0, 0]);
      const t = span(layers.radiated(program, [plane + side], span(from, plane)), plane + side);
      program.solve(t, layers.factored(pad), t);
      const product = layers.radiated(program, [plane], t);
      return program.copy(to, span(product, plane), "add", -1);
    }
    const closure = isDense(condition) ? this.applied(edge) : () => this.sparse(edge);
    program.multiply(span(to, plane), closure, span(from, plane));
  }

  private once<T>(key: unknown[], make: () => Promise<T>): Lazy<T> {
    return this.layers.engine.once(JSON.stringify(key), make);
  }

  private local(edge: Edge): Promise<StencilMatrix> {
    return this.once(["local", edge], () =>
      localClosure(this.host, this.operator, this.layers.axis, edge),
    )();
  }

  private sparse(edge: Edge): Promise<SparseMatrix> {
    return this.once(["sparse", edge], async () => {
      const closure = await this.local(edge);
      const plane = wholeBox(closure.shape);
      return planeBlock(this.host.heap, closure, plane, plane);
    })();
  }

  private applied(edge: Edge): Lazy<Packed> {
    return this.once(["applied", edge], async () => (await this.schur(edge)).part());
  }

  private async difference(host: Host, edge: Edge): Promise<Difference> {
    const [closure, { area }] = [await this.applied(edge)(), this.layers];
    const wanted = await denseOf(host, area, area, (host, x, out) =>
      applyPacked(host, out, closure, x),
    );
    return { plane: edge.plane, wanted, factored: await this.sparse(edge) };
  }

  private factor(
    host: Host,
    slab: Slab,
    edges: readonly Edge[],
    medium = this.operator.frame.medium,
  ): Promise<Factored> {
    return withScope(host, async (scoped) => {
      const matrix = await this.operator.matrix(scoped, slab.padded, slab, medium);
      for (const edge of edges) addClosure(matrix, slab, edge.plane, await this.local(edge));
      return { slab, factors: await this.operator.factorMatrix(host, matrix) };
    });
  }

  private packed(block: Block, edges: readonly Edge[]): Promise<PackedMatrix> {
    const { area } = this.layers;
    const compressed = edges.every(({ condition }) => condition === "compressed");
    return PackedMatrix.of(this.host, block, {
      precision: this.operator.frame.system.decomposition.precision,
      groups: edges.map((_, k) => counting(area, k * area)),
      ...(compressed && { compression: COMPRESSION }),
    });
  }

  /** S − A for a dense condition: the Schur complement of all that lies outside an edge. */
  private schur(edge: Edge): Promise<PackedMatrix> {
    const { layers, operator, host } = this;
    const { axis } = layers;
    const { plane, side, condition } = edge;
    const make = async (scoped: Host): Promise<PackedMatrix> => {
      // The recursion goes on from the nearest edge further out, or else from the grid's end.
      const further = this.edges.filter(
        (other) => other.side === side && side * (other.plane - plane) > 0,
      );
      const far = condition === "constant" ? undefined : further.at(side < 0 ? -1 : 0);
      const near = {
        plane: plane + side,
        inward: await layers.coupling(plane, plane + side)(),
        outward: await layers.coupling(plane + side, plane)(),
      };
      const closing = far && (await this.difference(scoped, far));
      const last = far?.plane ?? (side < 0 ? 0 : operator.shape[axis] - 1);
      const slab = slabOf(
        operator.shape,
        axis,
        side < 0 ? [last, plane] : [plane + 1, last + 1],
        [0, 0],
      );
      let { medium } = operator.frame;
      if (condition === "constant") {
        const planes = side < 0 ? ([0, plane + 1] as const) : ([plane, last + 1] as const);
        medium = extended(scoped, medium, axis, planes, (at) => (at === plane ? at : plane + side));
      }
      const exterior = await this.factor(scoped, slab, far ? [far] : [], medium);
      return this.packed(await schurClosure(scoped, exterior, near, closing), [edge]);
    };
    return this.once(["schur", edge], () => withScope(host, make))();
  }
}
