// From bytes to lines, and from lines to cells.
import { type Bytes, fileError, piecesOf } from "../bytes.js";
import { decoderFor } from "../encoding.js";
import { type DecimalMark, isNumber } from "./numbers.js";

/** A space stands for any run of white space. */
export type Delimiter = "," | ";" | "\t" | "|" | " ";

const longestLine = 1 << 24;

/** The lines of a text in batches, whatever its encoding and line ends. */
export async function* lineBatches(file: Bytes): AsyncGenerator<string[]> {
  let decoder: ReturnType<typeof decoderFor> | undefined;
  let [rest, read] = ["", 0];
  for await (const piece of piecesOf(file)) {
    decoder ??= decoderFor(piece);
    const more = (read += piece.length) < file.size;
    const text = rest + decoder.decode(piece, { stream: more });
    if (text.includes("\0")) throw fileError(file, "this is not a text file; check format");
    // A carriage return at the end of a piece may be half of a line end.
    const lines = text.split(more ? /\r?\n|\r(?!$)/ : /\r?\n|\r/);
    rest = more ? lines.pop()! : "";
    if (rest.length > longestLine)
      throw fileError(file, `a line is longer than ${longestLine} characters`);
    yield lines;
  }
}

const commentStart = /^\s*"?(?:#(?![A-Z/0]+[!?]|N\/A)|%|!|\/\/)+/;

export function isComment(line: string): boolean {
  return commentStart.test(line);
}

/** What a comment line says, or a data line without its trailing comment. */
export function contentOf(line: string): string {
  // Spreadsheets, DOS and concatenated files leave invisible characters behind.
  // eslint-disable-next-line no-control-regex
  const visible = line.replace(/[\x1a\u200b\ufeff]/g, "");
  if (isComment(visible)) return visible.replace(commentStart, "");
  return visible.includes('"') ? visible : visible.replace(/(?<=[\d.]\s{1,40})(#|%|!|\/\/).*/, "");
}

/** A line's cells, trimmed and unquoted, without empty ones at its end. */
export function splitCells(line: string, delimiter: Delimiter): string[] {
  let cells: string[];
  if (!line.includes('"'))
    cells = delimiter === " " ? line.trim().split(/\s+/) : line.split(delimiter);
  else if (delimiter === " ") cells = line.match(/"[^"]*"|\S+/g)!;
  else {
    cells = [];
    let open = false;
    for (const part of line.split(delimiter)) {
      if (open) cells[cells.length - 1] += delimiter + part;
      else cells.push(part);
      if (part.split('"').length % 2 === 0 && (open || /^\s*=?"/.test(part))) open = !open;
    }
  }
  cells = cells.map((cell) =>
    (cell.includes('"') ? cell.trim().replace(/^=?"(.*)"$/, "$1") : cell).trim(),
  );
  while (cells.at(-1) === "") cells.pop();
  return cells;
}

/** The delimiter that turns most of these lines into numbers. */
export function chooseDelimiter(lines: readonly string[], mark?: DecimalMark): Delimiter {
  const sample = lines
    .filter((line) => /\d/.test(line))
    .slice(-60)
    .map((line) => line.slice(0, 2000));
  // How many digits end up in numbers: a wrong delimiter leaves some in cells that are not.
  const score = (delimiter: Delimiter): number =>
    sample
      .map((line) => splitCells(line, delimiter))
      .filter((cells) => cells.length > 1)
      .flat()
      .filter((cell) => isNumber(cell) && (delimiter !== "," || !/\d\s+\d/.test(cell)))
      .join("")
      .replace(/\D/g, "").length;
  const most = (pattern: RegExp): boolean =>
    sample.filter((line) => pattern.test(line.replace(/"[^"]*"/g, ""))).length > sample.length / 2;
  if (most(/;[^;]*\d|\d.*;.*[^\s;]/)) return ";";
  if (most(/\|/)) return "|";
  // Tabs that only align columns come in runs of any length, mixed with spaces.
  const tabbed = sample.map((line) => splitCells(line, "\t"));
  const aligned =
    tabbed.some((cells) => cells.includes("")) &&
    new Set(tabbed.map(({ length }) => length)).size > 1;
  if (most(/\t/) && !most(/,\s/) && score("\t") >= score(" ") + Number(aligned)) return "\t";
  if (mark === "comma" && !most(/,\s/) && !sample.some((line) => line.includes('"'))) return " ";
  return score(",") >= score(" ") && most(/,/) ? "," : " ";
}
