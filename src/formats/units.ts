/** For each quantity, the size of each unit in SI. */
export const unitScales = {
  length: { m: 1, km: 1000, ft: 0.3048 },
  velocity: { "m/s": 1, "km/s": 1000, "ft/s": 0.3048 },
  density: { "kg/m3": 1, "g/cm3": 1000 },
} as const;

export type Quantity = keyof typeof unitScales;

const spellings: readonly (readonly [RegExp, string])[] = [
  [/³|\^3/, "3"],
  [/kilomet(er|re)s?/, "km"],
  [/met(er|re)s?/, "m"],
  [/feet|foot/, "ft"],
  [/sec(ond)?s?/, "s"],
  [/cc$/, "cm3"],
];

/** A unit as people write it ("Meters/sec", "g/cc") in the spelling of `unitScales`. */
export function normaliseUnit(unit: string): string {
  const bare = unit.toLowerCase().replace(/\s/g, "");
  return spellings.reduce((text, [from, to]) => text.replace(from, to), bare);
}

/** The size of a unit in SI, or nothing if it is not a unit of this quantity. */
export function scaleOf(quantity: Quantity, unit: string): number | undefined {
  return new Map(Object.entries(unitScales[quantity])).get(normaliseUnit(unit));
}
