import { Front, FrontShape, Kind, type Reals, type Tables } from "../layout.js";

/** One front's records, read out of the tables. */
export class FrontView {
  readonly shape: FrontShape;
  /** The chunk from this front on. Meaningful only for a front in the chunk. */
  readonly factors: Reals;
  /** The same of the mirror, which for a symmetric matrix is the chunk itself. */
  readonly mirror: Reals;

  constructor(
    private readonly job: { readonly tables: Tables; readonly factors: Reals },
    readonly index: number,
    mirror = job.factors,
  ) {
    const lanes = 64 / job.factors.BYTES_PER_ELEMENT;
    this.shape = FrontShape.of(job.tables, index, lanes);
    this.factors = job.factors.subarray(2 * lanes * this.field(Front.FACTOR));
    this.mirror = mirror.subarray(2 * lanes * this.field(Front.FACTOR));
  }

  field(name: number): number {
    return this.job.tables.fronts[this.index * Front.SIZE + name];
  }

  kind(name: number): number {
    return this.job.tables.kinds[this.field(Front.KIND) * Kind.SIZE + name];
  }

  list(name: number, length: number): Int32Array {
    return this.job.tables.indices.subarray(this.kind(name), this.kind(name) + length);
  }

  get children(): FrontView[] {
    const left = this.field(Front.LEFT);
    return left < 0 ? [] : [left, this.index - 1].map((index) => new FrontView(this.job, index));
  }

  get parent(): FrontView | undefined {
    const index = this.field(Front.PARENT);
    return index < 0 ? undefined : new FrontView(this.job, index);
  }

  /** The parent's column for each boundary node. */
  get map(): Int32Array {
    const side = this.field(Front.PARENT) === this.index + 1 ? Kind.RIGHT_MAP : Kind.LEFT_MAP;
    return this.parent!.list(side, this.shape.boundary);
  }

  /** The work space that an offset field points to. */
  place(name: number, unit: number, common: Reals, scratch: Reals): Reals {
    const offset = this.field(name);
    return offset >= 0 ? common.subarray(offset * unit) : scratch.subarray(~offset * unit);
  }

  isPadding(column: number): boolean {
    const { pivots, firstBoundary, boundary } = this.shape;
    return column >= (column < firstBoundary ? pivots : firstBoundary + boundary);
  }
}
