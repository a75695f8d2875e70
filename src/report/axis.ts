import { extremes } from "../core/extremes.js";
import { tickStep, ticks } from "d3-array";

/** The values at an axis's start and end: left to right, or bottom to top. */
export type Range = readonly [number, number];

export interface Axis {
  /** With its unit: "Depth (km)". */
  readonly label: string;
  readonly range: Range;
  /** A `count` axis is linear, with ticks only on 0, 1, 2 and so on. */
  readonly scale?: "linear" | "log" | "count";
  /** Replaces the automatic ticks. */
  readonly ticks?: readonly Tick[];
}

export interface Tick {
  readonly value: number;
  readonly text: string;
}

/** Where a value lies: 0 at the axis's start, 1 at its end, not finite if it cannot be shown. */
export function shareAlong({ range: [start, end], scale }: Axis, value: number): number {
  if (scale === "log") return Math.log(value / start) / Math.log(end / start);
  return (value - start) / (end - start);
}

/** The least and greatest finite values above `floor`, or nothing if there are none. */
export function extent(lists: readonly ArrayLike<number>[], floor = -Infinity): Range | undefined {
  const all = lists.map((values) => extremes(values, floor));
  const low = all.reduce((least, { min }) => Math.min(least, min), Infinity);
  const high = all.reduce((most, { max }) => Math.max(most, max), -Infinity);
  return low <= high ? [low, high] : undefined;
}

/** The range itself, or a range around it where it is too narrow to tell its ends apart. */
export function widened([low, high]: Range, by = Math.abs(low) / 10 || 1): Range {
  return high - low > 1e-9 * Math.abs(low) ? [low, high] : [low - by, high + by];
}

/** A range that holds every value that the scale can show, with a margin. */
export function fittedRange(lists: readonly ArrayLike<number>[], scale: Axis["scale"]): Range {
  if (scale === "log") {
    const [low, high] = extent(lists, 0) ?? [1, 1];
    const margin = Math.exp(Math.max(0.05 * (Math.log(high) - Math.log(low)), 0.4));
    return [low / margin || low, high * margin];
  }
  const [low, high] = widened(extent(lists) ?? [0, 1], scale === "count" ? 1 : undefined);
  return [low - 0.03 * (high - low), high + 0.03 * (high - low)];
}

/** "10⁻⁵" */
function powerOfTen(exponent: number): string {
  return `10${String(exponent).replace(/./g, (digit) => "⁰¹²³⁴⁵⁶⁷⁸⁹"[Number(digit)] ?? "⁻")}`;
}

function logTicks(low: number, high: number, wanted: number): Tick[] {
  const [first, last] = [Math.floor(Math.log10(low)), Math.ceil(Math.log10(high))];
  const decades = Math.log10(high) - Math.log10(low);
  const digits = decades < 2 ? [1, 2, 5] : [1];
  const every = Math.ceil(decades / (wanted + 1));
  const plain = first >= -3 && last <= 5;
  const found: Tick[] = [];
  for (let exponent = Math.ceil(first / every) * every; exponent <= last; exponent += every)
    for (const digit of digits) {
      const value = Number(`${digit}e${exponent}`);
      const text = plain ? String(value) : (digit > 1 ? `${digit}×` : "") + powerOfTen(exponent);
      if (value >= low && value <= high) found.push({ value, text });
    }
  return found;
}

function linearTicks(low: number, high: number, wanted: number): Tick[] {
  const last = Math.floor(Math.log10(tickStep(low, high, wanted)) + 1e-9);
  const first = Math.floor(Math.log10(Math.max(-low, high)));
  const format = (value: number): string => {
    if (value === 0) return "0";
    if (first >= -3 && first < 7) return value.toFixed(Math.max(0, -last));
    return Number(value.toPrecision(12)).toExponential().replace("e+", "e");
  };
  return ticks(low, high, wanted).map((value) => ({
    value,
    text: format(value).replaceAll("-", "−"),
  }));
}

/** About `wanted` round values on an axis, with their texts. */
export function ticksOf(axis: Axis, wanted: number): readonly Tick[] {
  if (axis.ticks) return axis.ticks;
  const [low, high] = [Math.min(...axis.range), Math.max(...axis.range)];
  const count = Math.max(2, wanted);
  if (axis.scale === "log") return logTicks(low, high, count);
  if (axis.scale !== "count") return linearTicks(low, high, count);
  return linearTicks(low, high, Math.min(count, high - low)).filter(
    ({ value }) => value >= 0 && value % 1 === 0,
  );
}
