// The figures of docs/inversion.md.
// npm run bench:fwi -- [PART…], with the names in `parts`
import { existsSync } from "node:fs";
import { gradientCost, memoryGrowth } from "./fwi-cost.js";
import { cube, invertCase, marmousi, models, overthrust, withNoise } from "./fwi-cases.js";

const gaussNewton = { method: "gauss-newton", iterations: 2 } as const;
const parts: Record<string, () => Promise<object[]>> = {
  marmousi: async () => [await invertCase("Marmousi2", marmousi)],
  noisy: async () => [
    await invertCase("Marmousi2, finer data, 5% noise, unknown wavelet", withNoise(marmousi)),
  ],
  overthrust: async () => [await invertCase("Overthrust", overthrust)],
  cube: async () => [await invertCase("3D, two workers", cube(), {}, { workers: 2, threads: 1 })],
  newton: async () => [await invertCase("Marmousi2, Gauss–Newton", marmousi, gaussNewton)],
  batches: async () => [await invertCase("Marmousi2, batches of 8", marmousi, { batch: 8 })],
  plain: async () => [await invertCase("Marmousi2, not layered", marmousi, { layered: false })],
  cost: gradientCost,
  memory: memoryGrowth,
};

const names = process.argv.length > 2 ? process.argv.slice(2) : Object.keys(parts);
const unknown = names.find((name) => !Object.hasOwn(parts, name));
if (unknown) throw new Error(`"${unknown}" is none of ${Object.keys(parts).join(", ")}`);
const brief = ([key, value]: [string, unknown]): [string, unknown] => [
  key,
  typeof value === "number" && value % 1 ? Number(value.toPrecision(3)) : value,
];
for (const name of names) {
  if (name !== "cube" && !existsSync(models)) console.log(`Skipping ${name}: ${models} is absent`);
  else
    console.table(
      (await parts[name]()).map((row) => Object.fromEntries(Object.entries(row).map(brief))),
    );
}
