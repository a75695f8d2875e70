// Numbers as spreadsheets, Fortran and people write them.

export type DecimalMark = "point" | "comma";

const plain = /^[+-]?(?:\d+(?:\.\d*)?|\.\d+)(?:[eE][+-]?\d+)?$/;
const forms = {
  point: /^[+-]?(?:(?:\d+|[1-9]\d{0,2}(?:,\d{3})+)(?:\.\d*)?|\.\d+)(?:e[+-]?\d+)?$/,
  comma: /^[+-]?(?:(?:\d+|[1-9]\d{0,2}(?:\.\d{3})+)(?:,\d*)?|,\d+)(?:e[+-]?\d+)?$/,
};

function tidy(cell: string): string {
  return cell
    .normalize("NFKC")
    .toLowerCase()
    .replace(/[−–]/g, "-")
    .replace(/^'/, "")
    .replace(/(?<=[\d.,])d(?=[+-]?\d)/, "e")
    .replace(/(?<=\d)[ '’](?=\d{3}(?!\d))/g, "");
}

/** The cell's value with this decimal mark, or nothing if it is not a number. */
export function parseNumber(cell: string, mark: DecimalMark): number | undefined {
  if (cell.length > 100) return undefined;
  if (mark === "point" && plain.test(cell)) return Number(cell);
  const text = tidy(cell);
  if (forms[mark].test(text))
    return Number(
      mark === "point" ? text.replaceAll(",", "") : text.replaceAll(".", "").replace(",", "."),
    );
  if (/^[+-]?inf(inity)?$/.test(text)) return text[0] === "-" ? -Infinity : Infinity;
  return /^[+-]?nan$/.test(text) ? NaN : undefined;
}

export function isNumber(cell: string): boolean {
  return (parseNumber(cell, "point") ?? parseNumber(cell, "comma")) !== undefined;
}

/** The decimal mark that the first cell to allow only one reading shows. */
export function provenMark(cells: Iterable<string>): DecimalMark | undefined {
  for (const cell of cells) {
    const [point, comma] = [parseNumber(cell, "point"), parseNumber(cell, "comma")];
    if ((point === undefined) !== (comma === undefined))
      return comma === undefined ? "point" : "comma";
  }
  return undefined;
}
