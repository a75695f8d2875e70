/** The shots first ≤ s < first + count. */
export interface Range {
  readonly first: number;
  readonly count: number;
}

/** A set of shots, as increasing ranges that do not touch. */
export type Ranges = readonly Range[];

export function sizeOf(ranges: Ranges): number {
  return ranges.reduce((sum, { count }) => sum + count, 0);
}

export function without(ranges: Ranges, gone: Range): Ranges {
  return ranges
    .flatMap(({ first, count }) => {
      const after = Math.max(first, gone.first + gone.count);
      return [
        { first, count: Math.min(count, gone.first - first) },
        { first: after, count: first + count - after },
      ];
    })
    .filter(({ count }) => count > 0);
}

export function including(ranges: Ranges, added: Range): Ranges {
  const merged: Range[] = [];
  for (const { first, count } of [...without(ranges, added), added].sort(
    (a, b) => a.first - b.first,
  )) {
    const last = merged.at(-1);
    if (last && last.first + last.count === first)
      merged[merged.length - 1] = { first: last.first, count: last.count + count };
    else merged.push({ first, count });
  }
  return merged;
}
