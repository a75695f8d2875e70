/** Hands out ranges of 0 ≤ i < capacity, always the lowest that fits. */
export class FirstFit {
  /** The end of the highest range ever taken. */
  peak = 0;
  // Sorted, and never touching one another.
  private readonly gaps: { start: number; end: number }[];

  constructor(capacity = Infinity) {
    this.gaps = [{ start: 0, end: capacity }];
  }

  get free(): readonly { readonly start: number; readonly end: number }[] {
    return this.gaps;
  }

  /** Where `take` would put a range of this length. */
  find(length: number): number | undefined {
    return this.gaps.find((gap) => gap.end - gap.start >= length)?.start;
  }

  /** The start of a range of this length, or nothing if none is free. */
  take(length: number): number | undefined {
    const at = this.gaps.findIndex((gap) => gap.end - gap.start >= length);
    if (at < 0) return undefined;
    const gap = this.gaps[at];
    const start = gap.start;
    gap.start += length;
    if (gap.start === gap.end) this.gaps.splice(at, 1);
    this.peak = Math.max(this.peak, start + length);
    return start;
  }

  give(start: number, length: number): void {
    if (length === 0) return;
    const { gaps } = this;
    const gap = { start, end: start + length };
    let at = gaps.findIndex((other) => other.start >= gap.end);
    if (at < 0) at = gaps.length;
    if (gaps[at]?.start === gap.end) gap.end = gaps.splice(at, 1)[0].end;
    if (gaps[at - 1]?.end === gap.start) gaps[at - 1].end = gap.end;
    else gaps.splice(at, 0, gap);
  }
}
