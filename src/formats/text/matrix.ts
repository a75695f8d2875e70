import type { ReadOptions, StoredArray } from "../array.js";
import type { Bytes } from "../bytes.js";
import { allocate } from "../samples.js";
import { openTable } from "./table.js";

const delimiterNames = {
  ",": "commas",
  ";": "semicolons",
  "\t": "tabs",
  "|": "bars",
  " ": "spaces",
};

/** Whether these are evenly spaced numbers from 0 or 1, as labels are. */
function countsUp(cells: readonly string[]): boolean {
  const [first, second] = cells.map(Number);
  return (
    (cells[0] === "0" || cells[0] === "1") &&
    second > first &&
    cells.every((cell, at) => Number(cell) === first + at * (second - first))
  );
}

/** A text file of numbers as [row, column]. */
export async function parseMatrix(file: Bytes, options: ReadOptions): Promise<StoredArray> {
  const table = await openTable(file, options.decimal);
  const [top, ...below] = table.sample;
  const warnings: string[] = [];
  // pandas and R label the rows, and leave the corner above the labels empty.
  const corner = new RegExp(`^("")?[${table.delimiter}]`);
  const numberedHeader =
    top.cells[0] === "" &&
    countsUp(top.cells.slice(1)) &&
    countsUp(below.map(({ cells }) => cells[0]));
  const labelled =
    numberedHeader ||
    (table.delimiter !== " " &&
      top.cells[0] !== "" &&
      corner.test(table.preamble.at(-1)?.text ?? ""));
  if (labelled) warnings.push("its first row and column were taken as labels");
  const from = labelled
    ? 1
    : top.cells.findIndex((_, at) => table.sample.some(({ cells }) => cells[at]));
  const columns = top.cells.length - from;

  let values = allocate(file, "float64", 1 << 12);
  let rows = 0;
  await table.forEachRow((row) => {
    if (numberedHeader && row.line === top.line) return;
    if (
      row.cells.length !== top.cells.length ||
      (!labelled && row.cells.slice(0, from).some(Boolean))
    )
      throw table.error(
        row,
        `it has ${row.cells.length} columns, but line ${top.line} has ${top.cells.length}`,
      );
    if ((rows + 1) * columns > values.length) {
      const full = values;
      values = allocate(file, "float64", Math.ceil(1.5 * (rows + 1)) * columns);
      values.set(full);
    }
    for (let column = 0; column < columns; column++)
      values[rows * columns + column] = table.number(row, from + column);
    rows++;
  });
  return {
    format: "text",
    description: `text, separated by ${delimiterNames[table.delimiter]}`,
    shape: [rows, columns],
    values: values.slice(0, rows * columns),
    warnings,
  };
}
