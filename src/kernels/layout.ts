// How fronts lie in memory. The native kernels and their twins read the same layout, whatever the
// processor's vector width.
//
// A line is 128 bytes: the real parts of a few neighbouring columns (the lanes), then their
// imaginary parts. A strip is those columns' lines for consecutive rows. Strips are already in the
// order that the multiplication kernel wants, so nothing is ever packed.
//
// A front's columns are its pivots and then its boundary, each padded to whole strips. Its pivot
// rows are cut into panels of PANEL rows, and a panel holds the strips from its diagonal block D to
// the right. Factoring turns [D | R] into [M | Z], where D⁻¹ = MᵀM and Z = MR, so substitution is
// multiplication only. (Storing D⁻¹ itself would square the error from a box near resonance.)
// The update matrix over the boundary is an upper triangle of strips: strip t has t + 1 strips'
// worth of rows. Entries below the diagonal, in D or there, hold nothing useful.
//
// An unsymmetric matrix has a mirror: all of this once more, for its transpose. With the mirror's N
// and W in the places of M and Z, D⁻¹ = NᵀM, and the update is WᵀZ.
//
// M is not unique. In a graded panel it is chosen so that distant columns of Z are large only in
// their last rows. A strip's profile is the squared size of its first 4, 8, … rows, and says how many
// of them a product can leave out.

/** Of factors: complex64 or complex128. */
export type Precision = "single" | "double";
export type Reals = Float32Array | Float64Array;

export const PANEL = 64;
export const LINE_BYTES = 128;
export const GRADES = 16;

export function lanesOf(precision: Precision): number {
  return precision === "single" ? 16 : 8;
}

/** The fields of a record in `Tables.fronts`. Fronts are in postorder: the right child is f − 1. */
export const Front = {
  KIND: 0,
  /** The first node of the front's box. A kind's node numbers count from it. */
  ORIGIN: 1,
  /** −1 for a leaf, and for the root's parent. */
  LEFT: 2,
  PARENT: 3,
  /** In lines from the start of the front's chunk. */
  FACTOR: 4,
  /** In lines, and in rows. A negative offset is the complement of one into a thread's scratch. */
  UPDATE: 5,
  VECTOR: 6,
  SIZE: 7,
} as const;

/** The fields of a record in `Tables.kinds`, which fronts that differ only by a shift share. */
export const Kind = {
  PIVOTS: 0,
  BOUNDARY: 1,
  /** In `indices`: this front's column for each boundary node of a child, increasing. */
  LEFT_MAP: 2,
  RIGHT_MAP: 3,
  /** In `indices`: pairs of a place in the front, in reals, and a matrix entry's number. */
  ENTRIES: 4,
  ENTRY_COUNT: 5,
  /** So many more pairs follow those, for the mirror. */
  MIRROR_COUNT: 6,
  /** In `indices`: the node of each pivot. */
  NODES: 7,
  SIZE: 8,
} as const;

export interface Tables {
  readonly fronts: Int32Array;
  readonly kinds: Int32Array;
  readonly indices: Int32Array;
  /** How far the tables reach into other arrays. */
  readonly extent: {
    readonly nodes: number;
    readonly entries: number;
    /** A kind's entry numbers count from its first node's first. */
    readonly entriesPerNode: number;
    readonly updateLines: number;
    readonly scratchLines: number;
    readonly vectorRows: number;
    readonly scratchRows: number;
  };
}

/** The sizes of one front. */
export class FrontShape {
  readonly pivotStrips: number;
  readonly strips: number;
  readonly panels: number;
  readonly factorLines: number;
  readonly updateLines: number;

  constructor(
    readonly pivots: number,
    readonly boundary: number,
    readonly lanes: number,
  ) {
    this.pivotStrips = Math.ceil(pivots / lanes);
    this.strips = this.pivotStrips + Math.ceil(boundary / lanes);
    this.panels = Math.ceil(pivots / PANEL);
    const last = this.panels - 1;
    this.factorLines =
      this.linesBefore(last) + this.height(last) * (this.strips - (last * PANEL) / lanes);
    const below = this.strips - this.pivotStrips;
    this.updateLines = (lanes / 2) * below * (below + 1);
  }

  static of({ fronts, kinds }: Tables, front: number, lanes: number): FrontShape {
    const kind = fronts[front * Front.SIZE + Front.KIND] * Kind.SIZE;
    return new FrontShape(kinds[kind + Kind.PIVOTS], kinds[kind + Kind.BOUNDARY], lanes);
  }

  /** The column of the first boundary node. */
  get firstBoundary(): number {
    return this.pivotStrips * this.lanes;
  }

  /** The real operations of a textbook LDLᵀ, which is a little less than the kernels do. */
  get flops(): number {
    const { pivots: s, boundary: b } = this;
    return 8 * (s ** 3 / 6 + (s * s * b) / 2 + (s * b * (b + 1)) / 2);
  }

  height(panel: number): number {
    return Math.min(PANEL, this.pivots - panel * PANEL);
  }

  /** The first strip to the right of a panel's diagonal block. */
  trailing(panel: number): number {
    return Math.min(((panel + 1) * PANEL) / this.lanes, this.pivotStrips);
  }

  /** Where a pivot row's real part lies in the front. The imaginary part is `lanes` further on. */
  inFactor(row: number, column: number): number {
    const { lanes } = this;
    const panel = Math.floor(row / PANEL);
    const strip = Math.floor((column - panel * PANEL) / lanes);
    const line = this.linesBefore(panel) + strip * this.height(panel) + (row % PANEL);
    return 2 * lanes * line + (column % lanes);
  }

  /** The same in the update matrix, counting rows and columns from the first boundary node. */
  inUpdate(row: number, column: number): number {
    const { lanes } = this;
    const strip = Math.floor(column / lanes);
    return 2 * lanes * ((lanes * strip * (strip + 1)) / 2 + row) + (column % lanes);
  }

  private linesBefore(panel: number): number {
    return PANEL * (panel * this.strips - ((PANEL / this.lanes) * panel * (panel - 1)) / 2);
  }
}

/** The reals in one row of a solve's work vectors. */
export function rowLength(width: number, lanes: number): number {
  return width === 1 ? 2 : 2 * lanes * Math.ceil(width / lanes);
}
