// Runs the published tables again, and writes docs/papers.md.
import { existsSync } from "node:fs";
import { availableParallelism, freemem } from "node:os";
import { Argument, Command, InvalidArgumentError } from "commander";
import { formatBytes } from "../../src/core/units.js";
import { withScope } from "../../src/kernels/host.js";
import { Pool } from "../../worker/pool.js";
import { papers } from "./papers.js";
import { readResults, writeResults } from "./store.js";
import type { Table } from "./table.js";

function parseUnknowns(text: string): number {
  if (!(Number(text) > 0)) throw new InvalidArgumentError("Give a number such as 1e6.");
  return Number(text);
}

const tables = papers.flatMap((paper) => paper.tables);
const command = new Command("npm run papers --")
  .addArgument(new Argument("[tables...]", "default: all").choices(tables.map(({ name }) => name)))
  .option("--missing", "only cases without a stored result")
  .option("--up-to <unknowns>", "only cases of at most this size", parseUnknowns, Infinity)
  .option("--page", "run nothing, and write the page")
  .parse();
const { missing, upTo, page } = command.opts();

async function runTable(table: Table, pool: Pool): Promise<void> {
  const { name, columns, rows, needs, decimals } = table;
  if (needs && !existsSync(needs)) return console.log(`${name}: skipped, as ${needs} is absent`);
  for (const row of rows)
    for (const [column, heading] of columns.entries()) {
      const published = row.published[column];
      const { unknowns, bytes } = row.size(column);
      if ((published === null && decimals === undefined) || unknowns > upTo) continue;
      if (missing && (await readResults())[name]?.[row.label]?.[heading]) continue;
      const say = (text: string): void => console.log(`${name}, ${row.label}, ${heading}: ${text}`);
      if (bytes > 0.8 * freemem()) {
        say(`skipped, as it needs ${formatBytes(bytes)}`);
        continue;
      }
      const found = await withScope(pool.host(), (host) => row.run(column, host));
      const ours =
        "value" in found
          ? { value: Number(found.value.toFixed(decimals)) }
          : { iterations: found.iterations, residual: Number(found.residual.toPrecision(2)) };
      pool.arena.trim();
      const shown = "value" in ours ? ours.value : `${ours.iterations} iterations`;
      say(`${shown}, and ${published ?? "nothing"} in the paper`);
      // Stored case by case, so that an interrupted run loses nothing.
      const results = await readResults();
      const cells = ((results[name] ??= {})[row.label] ??= {});
      cells[heading] = ours;
      await writeResults(results);
    }
}

if (!page) {
  const pool = await Pool.start(availableParallelism());
  const wanted = ({ name }: Table): boolean =>
    command.args.length === 0 || command.args.includes(name);
  for (const table of tables.filter(wanted)) await runTable(table, pool);
  await pool.close();
}
await writeResults(await readResults());
