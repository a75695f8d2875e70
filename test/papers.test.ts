import { readFileSync } from "node:fs";
import { expect, test } from "vitest";
import { renderPage } from "../bench/papers/page.js";
import { papers } from "../bench/papers/papers.js";
import { pageFile, readResults } from "../bench/papers/store.js";
import { describeWithSharedData } from "./support/shared.js";

const tables = papers.flatMap((paper) => paper.tables);

test("the page of published tables shows the stored results", async () => {
  expect(readFileSync(pageFile, "utf8")).toBe(renderPage(papers, await readResults()));
});

test("every stored result belongs to a published figure", async () => {
  for (const [name, rows] of Object.entries(await readResults()))
    for (const [label, cells] of Object.entries(rows)) {
      const table = tables.find((table) => table.name === name);
      const { published } = table.rows.find((row) => row.label === label);
      for (const column of Object.keys(cells))
        if (table.decimals !== undefined) expect(table.columns).toContain(column);
        else expect(published[table.columns.indexOf(column)]).toBeTypeOf("number");
    }
});

describeWithSharedData("the thesis's tables", () => {
  test.each(["thesis-2.11", "thesis-2.12"])(
    "the first case of %s is within 2 iterations",
    async (name) => {
      const [row] = tables.find((table) => table.name === name).rows;
      const { iterations, residual } = await row.run(0);
      expect(residual).toBeLessThan(1e-7);
      expect(Math.abs(iterations - row.published[0])).toBeLessThanOrEqual(2);
    },
  );
});
