// Rows of numbers in a text file, past whatever titles, headers and comments surround them.
import type { InputError } from "../../core/errors.js";
import { type Bytes, fileError } from "../bytes.js";
import {
  chooseDelimiter,
  contentOf,
  type Delimiter,
  isComment,
  lineBatches,
  splitCells,
} from "./cells.js";
import { type DecimalMark, isNumber, parseNumber, provenMark } from "./numbers.js";

export interface Row {
  /** Counted from 1. */
  readonly line: number;
  readonly cells: readonly string[];
}

export interface Table {
  readonly delimiter: Delimiter;
  /** The lines before the data, comments included, without their comment marks. */
  readonly preamble: readonly { readonly text: string; readonly comment: boolean }[];
  /** The first rows of data. */
  readonly sample: readonly Row[];
  forEachRow(visit: (row: Row) => void): Promise<void>;
  /** A cell's value. Refuses a cell that is not clearly a number. */
  number(row: Row, column: number): number;
  error(row: Row, cause: string): InputError;
}

function isMissing(cell: string): boolean {
  return /^(#?n\/?a|null|#[a-z/0]+[!?])$/i.test(cell);
}

function countNumbers({ cells }: Row): number {
  return cells.filter(isNumber).length;
}

/**
 * The first row of data. A row that is only partly numbers counts as data, so that a mistake in it
 * is reported, unless a header follows or it is plainly a sentence.
 */
function firstDataRow(rows: readonly Row[]): number {
  const counts = rows.map(countNumbers);
  const numeric = counts.filter((count) => count > 0).sort((a, b) => a - b);
  const usual = numeric[numeric.length >> 1];
  const filled = ({ cells }: Row): number => cells.filter((cell) => cell !== "").length;
  const typical = rows[counts.lastIndexOf(usual)];
  const isData = (row: Row, at: number): boolean =>
    counts[at] === filled(row) ||
    (counts[at] >= usual && (row.cells.length <= typical.cells.length || isNumber(row.cells[0])));
  const isHeader = (row: Row, at: number): boolean => counts[at] === 0 && filled(row) > 1;

  let first = rows.findIndex((row, at) => counts[at] >= usual && isData(row, at));
  // Under a title with numbers in it, such as "Line, 12", the header is still to come.
  if (
    first < 5 &&
    counts.slice(first + 1).some(Boolean) &&
    rows[first + 1] &&
    isHeader(rows[first + 1], first + 1) &&
    counts[first] < filled(rows[first])
  )
    first += 1 + firstDataRow(rows.slice(first + 1));
  const looksLikeData = (row: Row, at: number): boolean =>
    isData(row, at) ||
    row.cells.every((cell) => /^[^\p{L}]{0,2}\d/u.test(cell)) ||
    ((counts[at] > 0 || row.cells.some(isMissing)) && row.cells.length === typical.cells.length);
  while (first > 0 && looksLikeData(rows[first - 1], first - 1)) first--;
  return first;
}

/** Works out a table's dialect from its start. `stated` is the decimal mark, if the user gave it. */
export async function openTable(file: Bytes, stated?: DecimalMark): Promise<Table> {
  const start: string[] = [];
  for await (const batch of lineBatches(file)) {
    for (let size = 0; start.length < Math.min(batch.length, 5000) && size < 1e5;) {
      const line = batch[start.length];
      size += start.push(line) > 8 ? line.length : 0;
    }
    if (start.length > 0) break;
  }
  const delimiter = chooseDelimiter(
    start.filter((line) => !isComment(line)).map(contentOf),
    stated,
  );
  const rowAt = (text: string, line: number): Row => ({
    line,
    cells: isComment(text) ? [] : splitCells(contentOf(text), delimiter),
  });
  const rows = start.map((text, at) => rowAt(text, at + 1)).filter(({ cells }) => cells.length > 0);
  if (!rows.some(countNumbers)) throw fileError(file, "it holds no rows of numbers");
  const sample = rows.slice(firstDataRow(rows));
  const firstLine = sample[0].line;

  // "1,500" alone settles nothing. Nor does "1.500" beside whole numbers between semicolons.
  const cells = sample.flatMap((row) => row.cells);
  const mark = stated ?? provenMark(cells);
  const unclear = delimiter === ";" && cells.some((cell) => /^\d{1,3}$/.test(cell)) ? /[.,]/ : /,/;
  const error = ({ line }: Row, cause: string): InputError =>
    fileError(file, `line ${line}: ${cause}`);
  return {
    delimiter,
    sample,
    error,
    preamble: start
      .slice(0, firstLine - 1)
      .map((line) => ({ text: contentOf(line), comment: isComment(line) }))
      .filter(({ text }) => /[\p{L}\d]/u.test(text)),
    async forEachRow(visit) {
      let line = 0;
      for await (const batch of lineBatches(file))
        for (const text of batch) {
          const row = ++line >= firstLine && rowAt(text, line);
          if (row && row.cells.length > 0) visit(row);
        }
    },
    number(row, column) {
      const cell = row.cells[column] ?? "";
      const value = parseNumber(cell, mark ?? "point");
      if (value !== undefined && (mark || !unclear.test(cell))) return value;
      if (cell === "") throw error(row, `column ${column + 1} is empty`);
      const quoted = JSON.stringify(cell.slice(0, 40));
      if (!isNumber(cell))
        throw error(row, `${quoted} is not a number; start the line with # if it is not data`);
      if (mark)
        throw error(
          row,
          `${quoted} does not have the decimal ${mark} of the other numbers; check decimal`,
        );
      throw error(
        row,
        `${quoted} may have a decimal mark or a thousands separator; set decimal to point or comma`,
      );
    },
  };
}
