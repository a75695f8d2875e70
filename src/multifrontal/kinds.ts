import { asThreeAxes, type Shape, strides } from "../core/box.js";
import { haloed, type Patch, patchOf } from "../core/patch.js";
import { type FrontShape, Kind } from "../kernels/layout.js";
import { type Pattern, stencilOffsets } from "../linalg/stencil.js";
import { type Cell, faceOf, pivotTiles, type Subtree } from "./dissection.js";

/**
 * A cell whose boundary is in a definite order: that of elimination, so in a box the youngest face
 * first. A child's columns then keep their order in the parent, and upper triangles stay upper.
 */
export interface FrontKind {
  readonly id: number;
  readonly cell: Subtree;
  readonly low?: FrontKind;
  readonly high?: FrontKind;
  /** How much later than this cell's first node the high one's is. */
  readonly shift: number;
}

/** The index tables of every kind of front in a dissection. */
export interface Kinds {
  readonly root: FrontKind;
  readonly kinds: ArrayLike<number>;
  readonly indices: ArrayLike<number>;
}

/** A list of integers that grows. */
export class Indices {
  values: Int32Array;
  length = 0;

  constructor(capacity = 1 << 20) {
    this.values = new Int32Array(capacity);
  }

  /** Makes room for `count` more, and returns where they will start. */
  reserve(count: number): number {
    if (this.length + count > this.values.length) {
      const larger = new Int32Array(2 * (this.length + count));
      larger.set(this.values.subarray(0, this.length));
      this.values = larger;
    }
    return this.length;
  }
}

// Below, a list of nodes is an array of x, y, z triples, counted from the cell's first node.

/** A front's nodes: its pivots, then its boundary. */
function frontNodes(cell: Cell, boundary: Int32Array): Int32Array {
  const nodes = new Int32Array(3 * cell.front.pivots + boundary.length);
  let at = 0;
  for (const { x0, y0, z0, nx, ny, nz } of pivotTiles(cell).map(patchOf))
    for (let x = x0; x < x0 + nx; x++)
      for (let y = y0; y < y0 + ny; y++)
        for (let z = z0; z < z0 + nz; z++) {
          nodes[at++] = x;
          nodes[at++] = y;
          nodes[at++] = z;
        }
  nodes.set(boundary, at);
  return nodes;
}

class KindTables {
  readonly records: number[] = [];
  readonly indices = new Indices();
  private readonly known = new Map<Cell, Map<number, FrontKind>>();
  private readonly offsets: Int32Array;
  private readonly strideX: number;
  private readonly strideY: number;
  private columns = new Int32Array(0);

  constructor(
    private readonly shape: Shape,
    private readonly pattern: Pattern,
  ) {
    const offsets = stencilOffsets(shape.length, pattern);
    this.offsets = Int32Array.from(offsets.flatMap((offset) => asThreeAxes(offset, 0)));
    const [, ny, nz] = asThreeAxes(shape, 1);
    [this.strideX, this.strideY] = [ny * nz, nz];
  }

  /** `faces` lists those with neighbours, youngest first. `boundary` is called for a new kind. */
  kindOf(cell: Cell, faces: number[], boundary: () => Int32Array): FrontKind {
    if (!this.known.has(cell)) this.known.set(cell, new Map());
    const key = faces.reduce((code, face) => 8 * code + face + 1, 0);
    let kind = this.known.get(cell)!.get(key);
    if (kind) return kind;

    const { front } = cell;
    const pivots = patchOf(cell.pivots);
    const nodes = frontNodes(cell, boundary());
    const record = new Array<number>(Kind.SIZE).fill(0);
    const [low, high] = [false, true].map((isHigh) => {
      if (!cell.split) return undefined;
      const { axis } = cell.split;
      const child = isHigh ? cell.split.high : cell.split.low;
      const lo = cell.shape.map((_, a) => (isHigh && a === axis ? cell.pivots.lo[a] + 1 : 0));
      const patch = patchOf({ lo, shape: child.shape });
      const map = this.addMap(front, nodes, patch);
      record[isHigh ? Kind.RIGHT_MAP : Kind.LEFT_MAP] = map;
      const face = faceOf(axis, !isHigh);
      const order = [face, ...faces.filter((other) => other !== face)];
      return this.kindOf(child, order, () =>
        this.mapped(front, nodes, map, child.front.boundary, patch),
      );
    });
    record[Kind.PIVOTS] = cell.front.pivots;
    record[Kind.BOUNDARY] = cell.front.boundary;
    record[Kind.NODES] = this.addPivotNodes(front, nodes);
    record[Kind.ENTRIES] = this.addEntries(front, nodes, pivots);
    record[Kind.ENTRY_COUNT] = (this.indices.length - record[Kind.ENTRIES]) / 2;

    const axis = cell.split?.axis ?? 0;
    const shift = (cell.pivots.lo[axis] + 1) * strides(this.shape)[axis];
    kind = { id: this.records.length / Kind.SIZE, cell, low, high, shift };
    this.records.push(...record);
    this.known.get(cell)!.set(key, kind);
    return kind;
  }

  /** The columns of a front whose nodes are neighbours of a child's box. */
  private addMap(front: FrontShape, nodes: Int32Array, { x0, y0, z0, nx, ny, nz }: Patch): number {
    const start = this.indices.reserve(nodes.length / 3);
    const { values } = this.indices;
    const reach = this.pattern === "full" ? 3 : 1;
    const padding = front.firstBoundary - front.pivots;
    let at = start;
    for (let i = 0; 3 * i < nodes.length; i++) {
      const x = nodes[3 * i] - x0;
      const y = nodes[3 * i + 1] - y0;
      const z = nodes[3 * i + 2] - z0;
      if (x < -1 || x > nx || y < -1 || y > ny || z < -1 || z > nz) continue;
      const outside =
        (x < 0 || x === nx ? 1 : 0) + (y < 0 || y === ny ? 1 : 0) + (z < 0 || z === nz ? 1 : 0);
      if (outside <= reach) values[at++] = i < front.pivots ? i : i + padding;
    }
    this.indices.length = at;
    return start;
  }

  /** The nodes of those columns, as the child sees them. */
  private mapped(
    front: FrontShape,
    nodes: Int32Array,
    map: number,
    count: number,
    { x0, y0, z0 }: Patch,
  ): Int32Array {
    const boundary = new Int32Array(3 * count);
    const padding = front.firstBoundary - front.pivots;
    for (let at = 0; at < boundary.length; at += 3) {
      const column = this.indices.values[map++];
      const from = 3 * (column < front.pivots ? column : column - padding);
      boundary[at] = nodes[from] - x0;
      boundary[at + 1] = nodes[from + 1] - y0;
      boundary[at + 2] = nodes[from + 2] - z0;
    }
    return boundary;
  }

  private addPivotNodes(front: FrontShape, nodes: Int32Array): number {
    const start = this.indices.reserve(front.pivots);
    for (let at = 0; at < 3 * front.pivots; at += 3)
      this.indices.values[this.indices.length++] =
        nodes[at] * this.strideX + nodes[at + 1] * this.strideY + nodes[at + 2];
    return start;
  }

  /** The matrix entries between a pivot and itself or a later column. */
  private addEntries(front: FrontShape, nodes: Int32Array, pivots: Patch): number {
    const { offsets, strideX, strideY } = this;
    const perNode = offsets.length / 3;
    // Each node's column, over the pivots and one layer around them.
    const { x0, y0, z0, nx, ny, nz } = haloed({ ...pivots, flat: false });
    if (this.columns.length < nx * ny * nz) this.columns = new Int32Array(4 * nx * ny * nz);
    const columns = this.columns.fill(-1, 0, nx * ny * nz);
    const padding = front.firstBoundary - front.pivots;
    for (let i = 0; 3 * i < nodes.length; i++) {
      const x = nodes[3 * i] - x0;
      const y = nodes[3 * i + 1] - y0;
      const z = nodes[3 * i + 2] - z0;
      if (x >= 0 && x < nx && y >= 0 && y < ny && z >= 0 && z < nz)
        columns[(x * ny + y) * nz + z] = i < front.pivots ? i : i + padding;
    }

    const start = this.indices.reserve(4 * perNode * front.pivots);
    const { values } = this.indices;
    let at = start;
    for (let row = 0; row < front.pivots; row++) {
      const x = nodes[3 * row];
      const y = nodes[3 * row + 1];
      const z = nodes[3 * row + 2];
      const here = ((x - x0) * ny + y - y0) * nz + z - z0;
      const node = x * strideX + y * strideY + z;
      for (let e = 0; e < perNode; e++) {
        const step = (offsets[3 * e] * ny + offsets[3 * e + 1]) * nz + offsets[3 * e + 2];
        if (columns[here + step] >= row) {
          values[at++] = front.inFactor(row, columns[here + step]);
          values[at++] = node * perNode + e;
        }
        if (columns[here - step] > row) {
          const before =
            offsets[3 * e] * strideX + offsets[3 * e + 1] * strideY + offsets[3 * e + 2];
          values[at++] = front.inFactor(row, columns[here - step]);
          values[at++] = (node - before) * perNode + e;
        }
      }
    }
    this.indices.length = at;
    return start;
  }
}

export function buildKinds(cell: Cell, pattern: Pattern): Kinds {
  const tables = new KindTables(cell.shape, pattern);
  const root = tables.kindOf(cell, [], () => new Int32Array(0));
  const { values, length } = tables.indices;
  return { root, kinds: tables.records, indices: values.subarray(0, length) };
}
