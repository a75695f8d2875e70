// The iteration counts of docs/l-sweeps.md. They do not depend on the machine.
// npm run bench:l-sweeps -- [coarse] [models]
import { availableParallelism } from "node:os";
import { Pool } from "../worker/pool.js";
import { againstDirect } from "./l-sweeps-models.js";
import { coarseGridTable } from "./l-sweeps-paper.js";

const boards = [
  ...[1, 2, 4].map((r) => ({ subdomains: [8 * r, 2 * r] })),
  { subdomains: [8, 2], windows: false },
];
const parts = {
  coarse: coarseGridTable,
  models: async ({ host }) => [
    ...(await againstDirect("Marmousi2", 10, boards, host)),
    ...(await againstDirect("BP 2004", 5, boards, host)),
  ],
};

const names = process.argv.length > 2 ? process.argv.slice(2) : Object.keys(parts);
const unknown = names.find((name) => !Object.hasOwn(parts, name));
if (unknown) throw new Error(`"${unknown}" is none of ${Object.keys(parts).join(", ")}`);
const pool = await Pool.start(availableParallelism());
const brief = ([key, value]) => [key, value % 1 ? Number(value.toPrecision(2)) : value];
for (const name of names) {
  const rows = await parts[name]({ host: pool.host() });
  console.table(rows.map((row) => Object.fromEntries(Object.entries(row).map(brief))));
}
await pool.close();
