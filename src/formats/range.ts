import { extremes } from "../core/extremes.js";
import { formatNumber } from "./array.js";
import { rawBytes, type Values } from "./samples.js";

export interface Range {
  readonly min: number;
  readonly max: number;
}

/** The least and greatest finite value, and how many values are not finite. */
export function rangeOf(values: Values): Range & { nonFinite: number } {
  const { min, max, others: nonFinite } = extremes(values);
  return { min, max, nonFinite };
}

export function formatRange({ min, max }: Range): string {
  return min === max ? formatNumber(min) : `${formatNumber(min)} to ${formatNumber(max)}`;
}

/** The range that the values would have in the other byte order, if only that one is believable. */
export function swappedRange(values: Values): Range | undefined {
  const believable = ({ min, max, nonFinite }: ReturnType<typeof rangeOf>): boolean => {
    const size = Math.max(-min, max);
    return nonFinite === 0 && size > 1e-12 && size < 1e12;
  };
  const sample = values.slice(0, 1 << 20);
  if (believable(rangeOf(sample))) return undefined;
  const bytes = Buffer.from(rawBytes(sample).buffer);
  if (sample instanceof Float32Array) bytes.swap32();
  else bytes.swap64();
  const swapped = rangeOf(sample);
  return believable(swapped) ? swapped : undefined;
}
