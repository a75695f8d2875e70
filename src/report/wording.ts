import { formatHertz } from "../core/units.js";

/** "1 source", "5,000 sources". */
export function counted(count: number, one: string, many = `${one}s`): string {
  return `${withCommas(count)} ${count === 1 ? one : many}`;
}

/** "682,441". `toLocaleString` would first spend milliseconds on loading a locale. */
export function withCommas(whole: number): string {
  return String(whole).replace(/\B(?=(\d{3})+$)/g, ",");
}

/** A number without the noise in its last digits. */
export function rounded(value: number, digits = 6): string {
  return String(Number(value.toPrecision(digits)));
}

/** Increasing whole numbers as runs: "0–3, 7". */
export function asRuns(numbers: readonly number[]): string {
  const runs: [number, number][] = [];
  for (const number of numbers) {
    const last = runs.at(-1);
    if (last?.[1] === number - 1) last[1] = number;
    else runs.push([number, number]);
  }
  return runs.map(([from, to]) => (from === to ? from : `${from}–${to}`)).join(", ");
}

/** "3 Hz", "3 + 4 Hz" or "6 frequencies from 3 to 8 Hz". */
export function listHertz(frequencies: readonly number[]): string {
  const hz = frequencies.toSorted((a, b) => a - b).map((one) => rounded(one));
  return `${hz.length > 3 ? `${hz.length} frequencies from ${hz[0]} to ${hz.at(-1)}` : hz.join(" + ")} Hz`;
}

/** What tells the stages of a job apart: "5 Hz", or "E = 2.4" for Schrödinger's equation. */
export function stageName({ hz, energy }: { hz: number; energy?: number }): string {
  return energy === undefined ? formatHertz(hz) : `E = ${rounded(energy)}`;
}
