import { readFile } from "node:fs/promises";
import { packagePath } from "../../src/core/package.js";
import { writeAtomically } from "../../src/formats/atomic.js";
import { renderPage } from "./page.js";
import { papers } from "./papers.js";
import type { Results } from "./table.js";

const FORMAT = 1;
const resultsFile = packagePath("bench", "papers", "results.json");
export const pageFile = packagePath("docs", "papers.md");

export async function readResults(): Promise<Results> {
  const { format, tables } = JSON.parse(await readFile(resultsFile, "utf8"));
  if (format !== FORMAT) throw new Error(`${resultsFile} has format ${format}, not ${FORMAT}`);
  return tables;
}

/** Writes the results, and the page that shows them. */
export async function writeResults(tables: Results): Promise<void> {
  await writeAtomically(resultsFile, `${JSON.stringify({ format: FORMAT, tables }, null, 2)}\n`);
  await writeAtomically(pageFile, renderPage(papers, tables));
}
