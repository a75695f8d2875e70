/** The sum of the terms from ≤ i < to. */
export interface PartialSum {
  readonly from: number;
  readonly to: number;
  readonly values: Float64Array;
}

/** Where the tree divides the terms from ≤ i < to. */
const middleOf = (from: number, to: number): number => from + Math.ceil((to - from) / 2);

/**
 * Where each of `shares` even shares of the terms from ≤ i < to begins, and then `to`. The cuts are
 * the tree's own as far as they can be, so that a share comes back as few vectors.
 */
export function shareEdges(from: number, to: number, shares: number): number[] {
  if (shares === 1) return [from, to];
  const left = Math.ceil(shares / 2);
  const cut = from + Math.ceil(((to - from) * left) / shares);
  return [...shareEdges(from, cut, left).slice(0, -1), ...shareEdges(cut, to, shares - left)];
}

/**
 * Adds vectors pairwise, in a tree that depends only on how many there are. Its branches can be added
 * up anywhere and in any order, and the total is the same to the last bit.
 */
export class TreeSum {
  /** By `from`. */
  private readonly branches = new Map<number, PartialSum>();

  constructor(
    private readonly terms: number,
    /** Is given each vector that has been added into another. */
    private readonly release: (values: Float64Array) => void = () => {},
  ) {}

  /** Takes over a branch of the tree, and may change its values. */
  add(branch: PartialSum): void {
    const sibling = this.siblingOf(branch);
    const other = sibling && this.branches.get(sibling.from);
    if (!other || other.to !== sibling.to) return void this.branches.set(branch.from, branch);
    const [values, term] = [other.values, branch.values];
    for (let i = 0; i < values.length; i++) values[i] += term[i];
    this.release(term);
    this.branches.delete(other.from);
    const [from, to] = [Math.min(branch.from, other.from), Math.max(branch.to, other.to)];
    this.add({ from, to, values });
  }

  /** The largest branches that are whole. Once every term has come, that is one. */
  get partialSums(): PartialSum[] {
    return [...this.branches.values()];
  }

  private siblingOf(branch: PartialSum): { from: number; to: number } | undefined {
    let [from, to] = [0, this.terms];
    let sibling;
    while (from !== branch.from || to !== branch.to) {
      if (to - from <= 1) throw new RangeError(`${branch.from} to ${branch.to} is not a branch`);
      const middle = middleOf(from, to);
      if (branch.from < middle) [sibling, to] = [{ from: middle, to }, middle];
      else [sibling, from] = [{ from, to: middle }, middle];
    }
    return sibling;
  }
}
